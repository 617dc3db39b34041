//! The trait that every routing scheme implements.

use flash_proto::Walk;

use crate::{Edge, Payment, View};

/// One node's way of choosing paths.
///
/// A node routes many payments at once, so `route` takes `&self`. Keep what is remembered between
/// payments in a `RefCell`, and do not hold a borrow of it across an `await`.
pub trait Scheme: 'static {
    /// Commits parts until they add up to the payment's amount, or says why it cannot.
    ///
    /// The node runs the second phase: it confirms the held parts on `Ok`, and reverses them on
    /// `Err`. Await only the methods of `payment`. A panic fails this payment, and the node goes on.
    fn route(&self, payment: &mut Payment) -> impl Future<Output = Result<(), Failure>>;

    /// Chooses where another node's [`Payment::walk_all`] probe goes from here. `visited` is its
    /// path so far. By default the probe is forwarded as SpeedyMurmurs requires, so that senders
    /// can use that scheme whatever the other nodes run.
    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge> {
        let _ = visited;
        view.steer_by_embedding(walk)
    }
}

/// Why a scheme gave up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// No enabled path leads to the receiver.
    NoRoute,
    /// The paths tried cannot carry the amount.
    Liquidity,
    /// They can, but only for more than the payment's fee limit.
    FeeLimit,
    /// The scheme has a fault of its own. A panic is reported as this.
    SchemeError,
    /// The paths can carry it, but only in more parts than the payment may have.
    PartLimit,
}
