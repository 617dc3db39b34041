//! Path searches and routing schemes for payment-channel networks.
//!
//! A [`Scheme`] routes one [`Payment`] in one `async` function: it reads the public [`Graph`],
//! probes, and commits parts. No runtime is involved. A node drives that function through a
//! [`Router`], so the same code runs in the daemon and in the simulator. A [`Registry`] offers
//! schemes by name, and its page has an example. The built-in ones are in [`schemes`].
//!
//! They are made of pieces that a new scheme can use too: [`search`] finds paths, [`path`] works
//! out what one costs and carries, [`split`] divides an amount among several, and a [`Survey`]
//! keeps what the replies have shown.

mod bounds;
mod derived;
mod digest;
mod embedding;
mod fee_limit;
mod flow;
mod graph;
mod in_flight;
pub mod path;
mod payment;
mod registry;
mod router;
mod scheme;
pub mod schemes;
pub mod search;
mod settings;
mod spec;
pub mod split;
mod survey;
mod totals;

pub use derived::Derived;
pub use fee_limit::{FeeLimit, ParseFeeLimitError};
pub use graph::{Edge, Graph, NodeIx};
pub use in_flight::{InFlight, Reservation};
pub use payment::{Part, Payment, Refused, Reply};
pub use registry::{Parameters, Registry};
pub use router::{Order, Progress, Request, Route, Router, View};
pub use scheme::{Failure, Scheme};
pub use settings::{Class, Settings, SettingsError};
pub use spec::Spec;
pub use survey::Survey;
