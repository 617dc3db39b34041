//! One node of the Flash payment-channel network, as a deterministic state machine.
//!
//! A [`Node`] is a ledger, a routing scheme and the payments in flight. It opens no socket and
//! reads no clock. A *driver*, the daemon or the simulator, does both for it. The page of [`Node`]
//! gives the order in which a driver must call it. This one joins two nodes in memory:
//!
//! ```
//! use std::{sync::Arc, time::Duration};
//!
//! use flash_node::{NewPayment, Node, Output, Setup, Status, Ticket};
//! use flash_proto::{Amount, ChannelId, Identity, NodeId};
//! use flash_routing::{Graph, Registry, Settings};
//!
//! let mut graph = Graph::default();
//! let ends = [graph.add_node(NodeId(0), "alice"), graph.add_node(NodeId(1), "bob")];
//! graph.add_channel(ChannelId(0), ends, Amount::from_units(200), Default::default());
//! let (graph, now) = (Arc::new(graph), Duration::ZERO);
//! let mut nodes = ends.map(|me| {
//!     let identity = Identity::from_seed([me.index() as u8; 32]);
//!     let setup = Setup::founder(graph.clone(), me, |_| Amount::from_units(100), identity);
//!     let mut node = Node::new(setup, Registry::default().build(&Settings::default()).unwrap());
//!     node.link_up(now, NodeId(1 - me.index() as u64));
//!     node
//! });
//!
//! nodes[0].pay(now, Ticket(1), NewPayment::new(ends[1], Amount::from_units(30)))?;
//! let mut active = 0;
//! let answer = loop {
//!     match nodes[active].poll_output() {
//!         Some(Output::Send(to, message)) => {
//!             let from = NodeId(active as u64);
//!             active = to.0 as usize;
//!             nodes[active].receive(now, from, message);
//!         }
//!         Some(Output::Answer(_, answer)) => break answer,
//!         other => panic!("unexpected {other:?}"),
//!     }
//! };
//! assert_eq!(answer.payment.status, Status::Succeeded);
//! assert_eq!(nodes[1].channels()[0].balance, Amount::from_units(130));
//! # Ok::<(), flash_node::Error>(())
//! ```

mod action;
mod error;
mod limits;
mod node;
mod record;
mod status;
pub mod store;

pub use action::{ActionKind, ActionRecord, AgentFailure};
pub use error::{Error, SetupError, StartError};
pub use limits::{
    CHANNELS_MAX, ID_BYTES_MAX, PAYMENTS_OPEN_MAX, RECENT_PAYMENTS_MAX, REPLY_TIMEOUT_DEFAULT,
    STALLED_PER_RECEIVER_MAX, WAIT_MAX, WAITING_PARTS_MAX, reply_timeout, reply_timeout_under,
    wait_or_default,
};
pub use node::{DELAY_BUCKETS_US, Node, Output, Setup, Ticket};
#[doc(hidden)]
pub use node::{PublishedGraph, Update};
#[doc(hidden)]
pub use record::INCOMPLETE_ROUND_WARNING;
pub use record::{
    Effort, NewPayment, PartRecord, PayAnswer, PaymentRecord, Reason, RefusalKind, RefusalRecord,
    Status, StepRecord,
};
pub use status::{ChannelStatus, Counters, NodeStatus, PeerStatus, Waits};

/// The node logs as a part of its daemon, so that `RUST_LOG=flashd=debug` includes it.
const LOG_TARGET: &str = "flashd::node";
