//! Sums up experiments and writes them down: statistics, result files, tables, charts and pages.
//!
//! [`Summary::new`] gives the figures of a run. For its files, make a [`Folder`] before the run,
//! so that a bad `--out` costs no time, and hand it to [`write()`] or [`publish`] afterwards.
//!
//! ```
//! use flash_report::{Engine, Folder, Summary};
//! use flash_sim::Experiment;
//! use flash_topologies::{Amounts, Generator};
//!
//! let network = Generator::new(20).generate(1)?;
//! let workload = Amounts::Ripple.draw(&network, 100, 1)?;
//! let experiment = Experiment::new(network, workload, 1);
//! let out = tempfile::tempdir()?;
//! let folder = Folder::for_run(Some(out.path()), Engine::Sim)?;
//!
//! let outcome = flash_sim::run(&experiment)?;
//! let summary = Summary::new(&experiment, &outcome, Engine::Sim, serde_json::Value::Null);
//! flash_report::write(&folder, &experiment, &outcome, &summary)?;
//! assert!(summary.all.success_ratio > 0.5 && out.path().join("report.html").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod agents;
mod channels;
// The hidden modules are plumbing for the launcher's `compare` and `paper`.
#[doc(hidden)]
pub mod chart;
#[doc(hidden)]
pub mod compare;
mod engine;
mod figures;
mod folder;
#[doc(hidden)]
pub mod human;
#[doc(hidden)]
pub mod page;
mod run;
mod sent;
mod signed_amount;
#[doc(hidden)]
pub mod statistics;
mod summary;
mod timeline;
mod traffic;

pub use agents::{AgentFigures, NodeGroup};
pub use engine::Engine;
pub use figures::{Delays, Figures, Phases, Subtotal};
pub use folder::{Error, Folder};
pub use run::{publish, write};
pub use signed_amount::SignedAmount;
pub use summary::{Load, Removed, SchemeFigures, Summary};
pub use timeline::Checkpoint;
