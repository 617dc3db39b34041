//! Sums up a run and writes it down.
