//! Experiments on a payment-channel network, and the simulator that runs them in virtual time.
//!
//! An [`Experiment`] goes into an engine, and an [`Outcome`] comes out. [`run`] is the simulator:
//! the daemon's own nodes, driven from one event queue. A [`Simulation`] does the same with a
//! progress bar, a way to stop early, or [step by step](Simulation::start). One seed gives one result, but for [`Outcome::elapsed`].
//! The other engine is the testbed in `flash-launcher`, which shares the scheduler and the audit.
//!
//! ```
//! use flash_sim::Experiment;
//! use flash_topologies::{Amounts, Generator};
//!
//! let network = Generator::new(20).generate(1)?;
//! let workload = Amounts::Ripple.draw(&network, 100, 1)?;
//! let mut experiment = Experiment::new(network, workload, 1);
//! experiment.routing.scheme = "flash:k=8".into();
//! let outcome = flash_sim::run(&experiment)?;
//! assert!(outcome.audit.ok && outcome.payments.len() == 100);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod audit;
mod blueprint;
mod chaos;
mod client;
mod error;
mod experiment;
mod feasible;
mod outcome;
mod placement;
#[doc(hidden)]
pub mod progress;
#[doc(hidden)]
pub mod scheduler;
mod simulation;
mod stepping;
#[cfg(test)]
mod tests;
mod world;

pub use blueprint::DEFAULT_LATENCY;
pub use error::Error;
pub use experiment::Experiment;
pub use outcome::{Audit, Chaos, Details, OutageEffects, Outcome};
pub use placement::Placement;
pub use simulation::{Simulation, run};
pub use stepping::{RunningSimulation, SimulatedNode};
