//! What the replies to a round of commits prove about balances, with no reading.

use flash_proto::{Amount, Cause};

use crate::{Edge, Graph, Part, Reply, path, totals::EdgeTotals};

/// A limit on what a direction could carry before the round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bound {
    AtLeast(Amount),
    AtMost(Amount),
}

/// The bounds that hold in whatever order the parts met each other on the way.
pub(crate) fn of_round(graph: &Graph, parts: &[Part], replies: &[Reply]) -> Vec<(Edge, Bound)> {
    let mut bounds = Vec::new();
    // What is held for certain, and so was there all at once.
    let mut held = EdgeTotals::default();
    // What may have been in a refused part's way, if only for a moment.
    let mut passed = EdgeTotals::default();
    let mut short_of_funds = Vec::new();
    for (part, reply) in parts.iter().zip(replies) {
        // A part whose time locks are too long never left, so the hops before it prove nothing.
        if matches!(reply, Reply::Refused(refused) if refused.cause == Cause::Timelock) {
            continue;
        }
        let hops = path::carried(graph, &part.path, part.amount);
        for (hop, (edge, amount)) in hops.into_iter().enumerate() {
            match reply {
                Reply::Refused(refused) if hop == refused.hop => {
                    if refused.cause == Cause::Liquidity {
                        short_of_funds.push((edge, amount));
                    }
                    break;
                }
                // This hold may have been reversed before the next came, so it counts alone.
                Reply::Refused(_) => bounds.push((edge, Bound::AtLeast(amount))),
                Reply::Ack { .. } => {
                    held.add(edge, amount);
                    bounds.push((edge, Bound::AtLeast(held.on(edge))));
                }
                Reply::Lost => {}
            }
            passed.add(edge, amount);
        }
    }
    for (edge, amount) in short_of_funds {
        let too_much = amount.saturating_add(passed.on(edge));
        bounds.push((edge, Bound::AtMost(too_much.saturating_sub(graph.rules().unit()))));
    }
    bounds
}
