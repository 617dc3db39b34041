//! The trait that every routing scheme implements.

use flash_proto::Walk;

use crate::{Edge, Failure, Payment, View};

/// One node's way of choosing paths.
///
/// A node routes many payments at once, so `route` takes `&self`. Keep what is remembered between
/// payments in a `RefCell`, and do not hold a borrow of it across an `await`.
pub trait Scheme: 'static {
    /// Commits parts until they add up to the payment's amount, or says why it cannot.
    ///
    /// The node runs the second phase. On `Ok` it confirms the held parts, if they are exactly the
    /// amount, and reverses those in flight. On `Err` it reverses all. Await only the methods of
    /// `payment`. A panic fails this payment, and the node goes on.
    fn route(&self, payment: &mut Payment) -> impl Future<Output = Result<(), Failure>>;

    /// Chooses where another node's [`Payment::walk_all`] probe goes from here. `visited` is its
    /// path so far. By default the probe is forwarded as SpeedyMurmurs requires, so that senders
    /// can use that scheme whatever the other nodes run.
    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge> {
        let _ = visited;
        view.steer_by_embedding(walk)
    }
}
