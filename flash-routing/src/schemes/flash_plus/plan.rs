//! Choosing the parts that would cover a payment if the sender's beliefs were right.

use flash_proto::Amount;

use super::belief::Belief;
use crate::{Edge, Failure, Part, flow::Flow, split};

/// The most paths in a plan, which bounds the time that one takes. A payment between two hubs can
/// need hundreds.
const PATHS_MAX: usize = 512;

/// So high that only fees count.
const FEE_WEIGHT_MAX: f64 = 1e6;

/// Parts for all that the payment has yet to hold. It fails only if they cannot be found even with
/// every unknown balance at its ceiling. `fee_weight` is as in [`Belief::surcharge`].
pub(super) fn plan(belief: &Belief, fee_weight: f64) -> Result<Vec<Part>, Failure> {
    if !ends_could_cover(belief) {
        return Err(belief.payment.shortfall());
    }
    let ceiling = |edge| belief.ceiling(edge);
    let expected = within(belief, |edge| belief.estimate(edge), fee_weight);
    match expected.or_else(|_| within(belief, ceiling, fee_weight)) {
        Err(Failure::FeeLimit) => within(belief, ceiling, FEE_WEIGHT_MAX),
        plan => plan,
    }
}

/// Most hopeless payments are too large for one of their ends, which takes no search to see.
fn ends_could_cover(belief: &Belief) -> bool {
    let Belief { graph, payment, .. } = belief;
    let outbound = graph.edges(payment.sender()).iter().map(|&(edge, _)| belief.ceiling(edge));
    let inbound = graph.edges(payment.receiver()).iter().map(|&(e, _)| belief.ceiling(e.reverse()));
    outbound.sum::<Amount>().min(inbound.sum()) >= payment.remaining()
}

/// Adds cheapest residual paths until they cover the amount, if each direction has `room`.
fn within(
    belief: &Belief,
    room: impl Fn(Edge) -> Amount,
    fee_weight: f64,
) -> Result<Vec<Part>, Failure> {
    let Belief { graph, payment, .. } = belief;
    let (mut flow, demand) = (Flow::new(payment), payment.remaining());
    for _ in 0..PATHS_MAX {
        // Part limits can leave a payment uncovered by a flow that is large enough.
        let missing = if flow.missing().is_zero() { demand } else { flow.missing() }.to_f64();
        let surcharge =
            |edge, left: Amount| belief.surcharge(edge, missing, left.to_f64(), fee_weight);
        let Some(path) = flow.cheapest_residual_path(graph, &room, surcharge) else { break };
        flow.augment(graph, &path, &room);
        if flow.covers(graph, &room, |_| true) {
            break;
        }
    }
    let split = |offers: &[Part]| split::cheapest_within_limits(payment, offers, &room);
    split::widening(payment, flow.offers(), &room, split)
}
