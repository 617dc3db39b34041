//! Makes, reads and writes payment-channel networks and workloads.
//!
//! A [`Topology`] comes from a file ([`Topology::read`]) or a [`Generator`]. A workload is a list
//! of [`Transfer`]s, replayed from [`Payments`] or drawn from a [`Trace`] or built-in [`Amounts`].
//! Every random choice follows from a seed.
//!
//! ```
//! use flash_topologies::{Amounts, Generator, threshold};
//!
//! let network = Generator::new(50).generate(1)?;
//! let workload = Amounts::Ripple.draw(&network, 1000, 1)?;
//! let largest_mouse = threshold(&workload, 0.9).unwrap();
//! assert_eq!(workload.iter().filter(|payment| payment.amount > largest_mouse).count(), 100);
//! # Ok::<(), flash_topologies::Error>(())
//! ```

mod builder;
mod error;
mod export;
mod formats;
mod generate;
#[doc(hidden)]
pub mod latency;
pub mod limits;
mod node_set;
mod outages;
mod resolver;
mod seed;
mod text;
mod topology;
mod transform;
mod workload;

pub use error::{Error, ErrorKind};
pub use export::Export;
pub use formats::{Format, Loaded, ReadOptions};
pub use generate::{Generator, Model};
pub use latency::{Latencies, ParseLatencyError};
pub use node_set::NodeSetError;
pub use outages::{Outage, Outages};
pub use resolver::{NameError, Resolver};
pub use text::{Column, DecimalMark, Encoding, Row, Table, TextOptions, cell};
pub use topology::{ChannelSpec, Topology, Unit};
pub use transform::{Fees, Split};
pub use workload::{
    Amounts, Pairs, Participants, Payments, Trace, Transfer, poisson_times, recurring_share,
    threshold,
};
