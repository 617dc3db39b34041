//! Several schemes on the same inputs.
