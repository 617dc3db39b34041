//! Networks of real node processes.
