//! A wider search for a split, for when a flow's own paths give none that keeps every limit.
//!
//! A flow knows only what each channel has room for. With minimums, base fees and a limit on the
//! parts or the fee, the problem is NP-hard, and the paths that solve it may be ones that the flow
//! never met. So this lists paths that are good in each respect, and tries combinations of them.

use flash_proto::Amount;

use super::{Load, PARTS_MAX, add_widest, cheapest_within_limits, fee};
use crate::{Edge, Failure, Graph, Part, Payment, path, search};

/// How many of the shortest paths are listed.
const SHORT_PATHS: usize = 24;
/// The cheapest paths are listed for parts of the amount divided by each of these.
const DIVISORS: [u128; 4] = [1, 2, 4, 16];
/// The most paths that are listed for each of those sizes.
const CHEAP_PATHS_MAX: usize = 6;
/// The most parts in a combination.
const COMBINED_MAX: usize = 16;
/// The most combinations that are tried, which bounds the time that a hopeless payment takes.
const COMBINATIONS_MAX: usize = 400;

/// The rest of `payment` split within all limits, over `offers` and any other paths.
pub(crate) fn rescue(
    payment: &Payment,
    mut offers: Vec<Part>,
    room: impl Fn(Edge) -> Amount,
) -> Result<Vec<Part>, Failure> {
    if payment.parts_left() < PARTS_MAX {
        add_widest(&mut offers, payment, &room);
    }
    for path in [cheap_paths(payment, &room), short_paths(payment, &room)].concat() {
        if offers.iter().all(|offer| offer.path != path) {
            offers.push(Part { path, amount: Amount::ZERO });
        }
    }
    let failure = match cheapest_within_limits(payment, &offers, &room) {
        Ok(parts) => return Ok(parts),
        Err(failure) => failure,
    };
    let graph = &*payment.graph();
    let lanes = lanes(graph, &offers, payment.unsent(), &room);
    let mut combinations = Combinations { payment, graph, room, tried: 0 };
    combinations.extend(&mut Vec::new(), &lanes).ok_or(failure)
}

fn short_paths(payment: &Payment, room: &impl Fn(Edge) -> Amount) -> Vec<Vec<Edge>> {
    let graph = &*payment.graph();
    let usable = |edge| {
        let min = graph.policy(edge).min;
        min <= payment.unsent() && room(edge) >= min.max(graph.rules().unit())
    };
    let paths = search::shortest_paths(graph, payment.sender(), payment.receiver(), usable);
    paths.take(SHORT_PATHS).collect()
}

/// For parts of several sizes: the cheapest path, the cheapest that this leaves, and so on.
fn cheap_paths(payment: &Payment, room: &impl Fn(Edge) -> Amount) -> Vec<Vec<Edge>> {
    let graph = &*payment.graph();
    let amount = payment.unsent();
    let mut paths = Vec::new();
    for divisor in DIVISORS {
        let size = Amount::from_micros(amount.micros().div_ceil(divisor));
        let mut load = Load::default();
        for _ in 0..CHEAP_PATHS_MAX {
            let fee = |edge| {
                let policy = graph.policy(edge);
                let left = load.left(edge, room(edge));
                let width = policy.max.map_or(left, |max| max.min(left));
                if policy.min > amount || width < size.max(policy.min) {
                    return None;
                }
                let is_own = graph.source(edge) == payment.sender();
                Some(if is_own { 0.0 } else { policy.fee(size)?.to_f64() })
            };
            let Some(path) = search::lightest(graph, payment.sender(), payment.receiver(), fee)
            else {
                break;
            };
            let poured = load.pour(graph, &path, amount, room);
            paths.push(path);
            if poured.is_zero() || load.total() >= amount {
                break;
            }
        }
    }
    paths
}

/// A path, with the parts that it could take if it were the only one.
struct Lane<'a> {
    path: &'a [Edge],
    least: Amount,
    most: Amount,
    /// What it delivers in any number of parts.
    total: Amount,
    /// Its fee per unit, at `most`.
    rate: f64,
}

/// The paths that can take a part, cheapest first.
fn lanes<'a>(
    graph: &Graph,
    offers: &'a [Part],
    amount: Amount,
    room: &impl Fn(Edge) -> Amount,
) -> Vec<Lane<'a>> {
    let mut lanes = Vec::new();
    for Part { path, .. } in offers {
        let mut alone = Load::default();
        let total = alone.pour(graph, path, amount, room);
        let Some(first) = alone.parts().first() else { continue };
        let most = first.amount;
        let rate = fee(graph, std::slice::from_ref(first)).to_f64() / most.to_f64();
        lanes.push(Lane { path, least: path::least(graph, path), most, total, rate });
    }
    lanes.sort_by(|a, b| a.rate.total_cmp(&b.rate));
    lanes
}

/// A depth-first search for a lane for each part.
struct Combinations<'a, R> {
    payment: &'a Payment,
    graph: &'a Graph,
    room: R,
    tried: usize,
}

impl<R: Fn(Edge) -> Amount> Combinations<'_, R> {
    /// A split that has a part on each lane of `chosen`, and further parts on some of `others`.
    fn extend<'a>(
        &mut self,
        chosen: &mut Vec<&'a Lane<'a>>,
        others: &'a [Lane<'a>],
    ) -> Option<Vec<Part>> {
        let load = self.lay(chosen)?;
        let missing = self.payment.unsent().saturating_sub(load.total());
        let fee = fee(self.graph, load.parts());
        // Further parts are dearer, so they cannot bring the fee back within the limit.
        if !self.payment.affords(fee) {
            return None;
        }
        if missing.is_zero() {
            return Some(load.into_parts());
        }
        let parts_max = self.payment.parts_left().min(COMBINED_MAX);
        let parts_left = parts_max.saturating_sub(chosen.len());
        for (position, lane) in others.iter().enumerate() {
            let candidates = &others[position..];
            if self.tried >= COMBINATIONS_MAX || !could_cover(candidates, parts_left, missing) {
                break;
            }
            // No later lane carries the rest for less. The margin allows for the rounding of fees.
            let rest_fee =
                Amount::from_micros((0.99 * lane.rate * missing.micros() as f64) as u128);
            if !self.payment.affords(fee.saturating_add(rest_fee)) {
                break;
            }
            // A full lane adds nothing.
            let left = |edge| load.left(edge, (self.room)(edge));
            if path::most(self.graph, lane.path, left).is_zero() {
                continue;
            }
            self.tried += 1;
            chosen.push(lane);
            // A lane with a maximum may take several parts.
            let next = if lane.total > lane.most { candidates } else { &candidates[1..] };
            if let Some(parts) = self.extend(chosen, next) {
                return Some(parts);
            }
            chosen.pop();
        }
        None
    }

    /// Lays the smallest part on each lane, and then enlarges them in order. `None` if even the
    /// smallest do not fit.
    fn lay(&self, lanes: &[&Lane]) -> Option<Load> {
        let mut load = Load::default();
        let mut rest = self.payment.unsent();
        for lane in lanes {
            rest = rest.checked_sub(lane.least)?;
            if load.add(self.graph, lane.path, lane.least, &self.room).is_zero() {
                return None;
            }
        }
        for (position, lane) in lanes.iter().enumerate() {
            let grown = load.grow(self.graph, position, lane.path, rest, &self.room);
            rest = rest.saturating_sub(grown);
        }
        Some(load)
    }
}

/// Whether that many parts on these lanes might deliver `missing`, if they shared no channel.
fn could_cover(lanes: &[Lane], parts: usize, missing: Amount) -> bool {
    let widest = lanes.iter().map(|lane| lane.most).max().unwrap_or_default();
    let total: Amount = lanes.iter().map(|lane| lane.total).sum();
    total >= missing && widest.micros().saturating_mul(parts as u128) >= missing.micros()
}
