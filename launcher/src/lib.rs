//! Runs, simulates and measures Flash payment-channel networks.
//!
//! An [`Experiment`] goes into an engine, the [`testbed`] or the simulator ([`sim`]), and an
//! [`Outcome`] comes out. [`results`] sums it up and writes it down.

mod audit;
mod bench;
pub mod cli;
mod compare;
mod experiment;
mod paper;
mod report;
pub mod results;
pub mod sim;
pub mod testbed;

pub use experiment::{Audit, Chaos, Experiment, Outcome};
