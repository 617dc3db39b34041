//! Starts and drives real Flash nodes, and holds the `flash-launcher` commands.
//!
//! [`testbed`] runs a [`flash_sim::Experiment`] on real processes. [`cli::main_with`] is the whole
//! command line, for a program that adds routing schemes of its own:
//!
//! ```no_run
//! use flash_routing::{Failure, Payment, Registry, Scheme};
//!
//! struct Never;
//!
//! impl Scheme for Never {
//!     async fn route(&self, _: &mut Payment) -> Result<(), Failure> {
//!         Err(Failure::NoRoute)
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     flash_launcher::cli::main_with(Registry::default().with("never", |_| Ok(Never)))
//! }
//! ```

mod agent_trouble;
mod bench;
mod checksum;
pub mod cli;
mod compare;
mod compat;
mod interrupt;
mod invocation;
mod paper;
mod program;
mod remote;
mod stepper;
pub mod testbed;
mod watch;

pub use compat::*;

/// What the Python package needs to run the commands inside its own process.
#[doc(hidden)]
pub mod embed {
    pub use crate::{
        cli::{CommandError, execute, take_notes},
        invocation::Invocation,
        program::Program,
        remote::Remote,
        stepper::Stepper,
    };
}
