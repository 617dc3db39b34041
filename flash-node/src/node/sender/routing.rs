//! The state of a payment's first phase.

use flash_routing::{Edge, Order, Reply, Route};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Probe,
    Walk,
    Commit,
}

/// A request of the current round.
#[derive(Debug)]
pub(super) struct Slot {
    pub(super) kind: Kind,
    pub(super) path: Vec<Edge>,
    pub(super) reply: Option<Reply>,
}

/// A payment that is not decided yet.
#[derive(Debug)]
pub(super) struct Routing {
    pub(super) order: Order,
    /// `None` until the scheme starts, and again when it must start afresh.
    pub(super) route: Option<Route>,
    pub(super) round: Vec<Slot>,
    /// The part index of the round's first request. Indexes are never used twice.
    pub(super) first_index: u32,
    pub(super) requests: usize,
    pub(super) restarts: u32,
    pub(super) met_stale_fee: bool,
    pub(super) met_dead_node: bool,
    pub(super) met_congestion: bool,
}
