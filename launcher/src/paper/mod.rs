//! The paper's experiments, each beside the paper's claim.
