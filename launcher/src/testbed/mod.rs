//! Runs an [`Experiment`](flash_sim::Experiment) on real processes: one per node, linked by TCP on loopback.
//!
//! [`run`] does all of it. A [`Testbed`] does the same in steps, for a caller that sends several
//! workloads or measures the processes. Both block, so keep them off an async runtime's threads.
//!
//! ```no_run
//! use flash_launcher::testbed;
//! use flash_sim::Experiment;
//! use flash_topologies::{Amounts, Generator};
//!
//! let network = Generator::new(20).generate(1)?;
//! let workload = Amounts::Ripple.draw(&network, 1000, 1)?;
//! let mut options = testbed::Options::default();
//! options.command = vec!["flashd".into()];
//! let outcome = testbed::run_with(&Experiment::new(network, workload, 1), &options)?;
//! assert!(outcome.audit.ok);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod agents;
mod batch;
mod books;
mod chaos;
mod clock;
pub(crate) mod deploy;
mod directory;
mod draft;
mod driver;
mod error;
mod hosts;
pub(crate) mod member;
mod node_config;
mod options;
mod persistent;
mod port;
mod process;
pub(crate) mod session;
mod temporary;
mod tuning;

pub use self::{
    batch::Batch,
    error::{Error, NODES_MAX},
    options::Options,
    temporary::{Testbed, run, run_with},
};
pub(crate) use self::{
    books::Inspection,
    hosts::Host,
    node_config::{NodeConfigs, node_config, placements},
    persistent::{Monitoring, NodeReport, PersistentNetwork},
    tuning::spawn_at_fixed_addresses,
};
