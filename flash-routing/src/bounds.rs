//! What the replies to a round of commits prove about balances, with no reading.

use flash_proto::{Amount, Cause};
use rustc_hash::FxHashMap;

use crate::{Edge, Graph, Part, Reply};

/// A limit on what a direction could carry before the round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bound {
    AtLeast(Amount),
    AtMost(Amount),
}

/// The bounds that hold in whatever order the parts met each other on the way.
pub(crate) fn of_round(graph: &Graph, parts: &[Part], replies: &[Reply]) -> Vec<(Edge, Bound)> {
    // What may have been in a refused part's way, and what is held for certain.
    let (mut passed, mut held) = (FxHashMap::<Edge, Amount>::default(), FxHashMap::default());
    let (mut bounds, mut refused) = (Vec::new(), Vec::new());
    let add = |sums: &mut FxHashMap<Edge, Amount>, edge, amount| {
        let sum = sums.entry(edge).or_default();
        *sum = sum.saturating_add(amount);
        *sum
    };
    for (part, reply) in parts.iter().zip(replies) {
        let amounts = graph.hop_amounts(&part.path, part.amount).unwrap_or_default();
        for (hop, (&edge, amount)) in part.path.iter().zip(amounts).enumerate() {
            match reply {
                Reply::Refused(no) if hop == no.hop => {
                    refused.extend((no.cause == Cause::Liquidity).then_some((edge, amount)));
                    break;
                }
                Reply::Refused(_) => bounds.push((edge, Bound::AtLeast(amount))),
                Reply::Ack { .. } => {
                    bounds.push((edge, Bound::AtLeast(add(&mut held, edge, amount))))
                }
                Reply::Lost => {}
            }
            add(&mut passed, edge, amount);
        }
    }
    for (edge, amount) in refused {
        let too_much = amount.saturating_add(passed.get(&edge).copied().unwrap_or_default());
        bounds.push((edge, Bound::AtMost(too_much.saturating_sub(graph.rules().unit()))));
    }
    bounds
}
