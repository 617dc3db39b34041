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
//!
//! An [`Agent`] is whatever else a node does of its own accord, such as setting its fees. Agents
//! come from the same registry.

mod agent;
mod agents;
mod bounds;
mod derived;
mod digest;
mod embedding;
mod failure;
mod fee_limit;
mod flow;
mod graph;
mod in_flight;
mod itinerary;
mod mailbox;
pub mod path;
mod payment;
mod policies;
mod progress;
#[cfg(test)]
mod random_changes;
mod registry;
mod reply;
mod request;
mod router;
mod scheme;
pub mod schemes;
pub mod search;
mod settings;
mod spec;
pub mod split;
mod survey;
mod timed;
mod totals;
mod view;

#[doc(hidden)]
pub use agent::{
    Action, ActionResult, AgentYield, Decision, HoldOutcome, HopState, HopWait, HopYield, OwnState,
};
pub use agent::{
    ActionError, Agent, AgentError, AgentNode, AgentRun, HeldPart, HopPart, PayOrder, Receipt,
    Verdict,
};
pub use derived::Derived;
pub use failure::{Failure, SchemeFault};
pub use fee_limit::{FeeLimit, ParseFeeLimitError};
pub use graph::{Edge, Graph, NodeIx};
pub use in_flight::{InFlight, Reservation};
pub use itinerary::{Itinerary, ItineraryError};
#[doc(hidden)]
pub use mailbox::Command;
pub use payment::{PARTS_AT_ONCE_MAX, Payment};
pub use policies::Change;
pub use progress::Progress;
pub use registry::{Parameters, Registry};
pub use reply::{PartReply, Refused, Reply};
pub use request::{Order, Part, Request};
#[doc(hidden)]
pub use router::Yield;
pub use router::{Route, Router};
pub use scheme::Scheme;
pub use settings::{Class, Settings, SettingsError};
pub use spec::Spec;
pub use survey::Survey;
#[doc(hidden)]
pub use timed::StepKind;
pub use view::View;
