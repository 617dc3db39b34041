//! Path searches and routing schemes for payment-channel networks.
//!
//! A [`Scheme`] routes one [`Payment`] in one `async` function: it reads the public [`Graph`],
//! probes, and commits parts. No runtime is involved. A node drives that function through a
//! [`Router`], so the same code runs in the daemon and in the simulator. The built-in schemes are
//! listed in [`schemes`].

mod graph;
mod payment;
mod router;
mod scheme;
pub mod schemes;
mod settings;

pub use graph::{Edge, Graph, NodeIx};
pub use payment::{Part, Payment, Refused, Reply};
pub use router::{Order, Progress, Request, Route, Router, View};
pub use scheme::{Failure, Scheme};
pub use settings::{Class, Settings};
