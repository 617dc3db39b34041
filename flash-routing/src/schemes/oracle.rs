//! `oracle`: Edmonds-Karp on the true balances.

use std::{fmt, rc::Rc};

use flash_proto::{Amount, Ask};

use super::{ATTEMPTS_MAX, replies::next_replies};
use crate::{
    Edge, Failure, Part, Payment, Scheme, Survey,
    flow::{AUGMENTATIONS_MAX, Flow},
    split,
};

/// The scheme that sees every balance, and so pays whenever a flow exists, with no probe.
///
/// Under limits on the fee, the parts or their sizes, its search is bounded and can miss a split.
/// Only a simulator can build it. It is a yardstick and not an upper bound: a payment that it
/// accepts now can block later ones.
pub struct Oracle {
    truth: Rc<dyn Fn(Edge) -> Amount>,
}

impl Oracle {
    /// Its name in results. It is not in [`super::NAMES`].
    pub const NAME: &str = "oracle";

    /// `truth` gives what can be sent over a direction right now. It is never asked about one that
    /// leaves the sender, so it need not look into the node that is running.
    pub fn new(truth: Rc<dyn Fn(Edge) -> Amount>) -> Self {
        Self { truth }
    }

    fn plan(&self, payment: &Payment, survey: &Survey) -> Result<Vec<Part>, Failure> {
        let graph = payment.graph();
        let room = |edge| {
            let balance = payment.balance(edge).unwrap_or_else(|| (self.truth)(edge));
            if survey.allows(&graph, edge) { balance } else { Amount::ZERO }
        };
        let mut flow = Flow::new(payment);
        for _ in 0..AUGMENTATIONS_MAX {
            let balance = |edge| Some(room(edge));
            let Some(path) = flow.shortest_residual_path(&graph, balance) else {
                if flow.is_out_of_reach(&graph, room) {
                    return Err(payment.shortfall());
                }
                break;
            };
            flow.augment(&graph, &path, room);
            if flow.covers(&graph, room, |_| true) {
                break;
            }
        }
        let offers = flow.offers();
        split::in_order_within_limits(payment, &offers, room)
            .or_else(|_| split::rescue(payment, offers, room))
    }
}

impl Scheme for Oracle {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        for _ in 0..ATTEMPTS_MAX {
            let parts = self.plan(payment, &survey)?;
            if payment.graph().rules().acknowledges_parts() {
                survey.commit(payment, &parts, Ask::Nothing).await;
            } else {
                // A round would wait for the parts that have arrived to time out.
                for part in parts {
                    payment.dispatch(&part.path, part.amount);
                }
                let replies = next_replies(payment).await;
                survey.record(payment, &replies);
            }
            if payment.remaining().is_zero() {
                return Ok(());
            }
        }
        Err(payment.shortfall())
    }
}

impl fmt::Debug for Oracle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Oracle").finish_non_exhaustive()
    }
}
