//! Exact arithmetic on one path: what it costs, and the least and the most that it delivers.
//!
//! Fees use up capacity on every earlier channel, and part limits apply to what a channel carries,
//! later fees included. These functions turn both into amounts at the receiver.

use flash_proto::{Amount, Policy, Rules};

use crate::{Edge, Graph};

const MILLION: u128 = 1_000_000;

/// What the sender pays on top of `amount`. `None` if that overflows.
pub fn fee(graph: &Graph, path: &[Edge], amount: Amount) -> Option<Amount> {
    let mut sent = amount;
    // The sender pays no fee on its own channel.
    for &edge in path.iter().skip(1).rev() {
        sent = graph.gross(edge, sent)?;
    }
    sent.checked_sub(amount)
}

/// Each direction of the path, with what it carries for `amount` to arrive. It is empty if a fee
/// overflows, since such a part is never sent.
pub(crate) fn carried(graph: &Graph, path: &[Edge], amount: Amount) -> Vec<(Edge, Amount)> {
    let amounts = graph.hop_amounts(path, amount).unwrap_or_default();
    path.iter().copied().zip(amounts).collect()
}

/// The position of the channel at which the path's time-lock deltas add up to more than the rules
/// allow, if there is one. The sender's own channel adds none.
pub fn timelock_overrun(graph: &Graph, path: &[Edge]) -> Option<usize> {
    let limit = u64::from(graph.rules().timelock_max()?);
    let mut sum = 0;
    for (hop, &edge) in path.iter().enumerate().skip(1) {
        sum += u64::from(graph.timelock(edge));
        if sum > limit {
            return Some(hop);
        }
    }
    None
}

/// Whether no part pays a fee on this path.
pub fn is_free(graph: &Graph, path: &[Edge]) -> bool {
    path.iter().skip(1).all(|&edge| graph.policy(edge).is_free())
}

/// The smallest part that meets every minimum on the path. It is never zero.
pub fn least(graph: &Graph, path: &[Edge]) -> Amount {
    let rules = graph.rules();
    let unit = rules.unit();
    // The least that the latest channel can carry, given the minimums up to and including it.
    let mut least = Amount::ZERO;
    for &edge in path {
        let policy = graph.policy(edge);
        let own_minimum = rules.round_up(policy.min);
        least = if least <= policy.base_fee {
            // The base fee alone meets the earlier minimums.
            own_minimum
        } else {
            let too_little = forwardable(rules, policy, least.saturating_sub(unit));
            too_little.saturating_add(unit).max(own_minimum)
        };
    }
    least.max(unit)
}

/// The largest part that meets every maximum on the path, when each channel can carry `room`.
/// The path carries no part at all if this is below [`least`].
pub fn most(graph: &Graph, path: &[Edge], room: impl Fn(Edge) -> Amount) -> Amount {
    let (_, most) = bottleneck(graph, path, room);
    most
}

/// The position of the channel that sets [`most`], and that amount.
pub fn bottleneck(graph: &Graph, path: &[Edge], room: impl Fn(Edge) -> Amount) -> (usize, Amount) {
    let mut narrowest = 0;
    let mut most = Amount::ZERO;
    for (hop, &edge) in path.iter().enumerate() {
        let policy = graph.policy(edge);
        let room = if policy.enabled { room(edge) } else { Amount::ZERO };
        let room = graph.rules().round_down(policy.max.map_or(room, |max| max.min(room)));
        most = forwardable(graph.rules(), policy, most);
        if hop == 0 || room < most {
            narrowest = hop;
            most = room;
        }
    }
    (narrowest, most)
}

/// The most that a node forwards when a whole amount reaches it: the inverse of [`Rules::gross`].
fn forwardable(rules: Rules, policy: &Policy, arriving: Amount) -> Amount {
    // The fee is rounded down, so it may be just under a unit more before rounding.
    let slack = Amount::from_micros(rules.unit().micros() - 1);
    let rest = arriving.saturating_add(slack).saturating_sub(policy.base_fee);
    if policy.fee_ppm == 0 {
        return rules.round_down(rest);
    }
    // The largest x with x·divisor < (rest + 1)·1e6, in parts so that no product overflows.
    let divisor = MILLION + u128::from(policy.fee_ppm);
    let quotient = rest.micros() / divisor;
    let remainder = rest.micros() % divisor;
    let micros = quotient * MILLION + ((remainder + 1) * MILLION - 1) / divisor;
    rules.round_down(Amount::from_micros(micros))
}
