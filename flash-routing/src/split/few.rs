//! Splits and paths for a payment that may have only a few parts.

use flash_proto::Amount;

use super::{Load, cheapest, fee, in_order};
use crate::{Edge, Graph, Part, Payment, path, search};

/// How often the search for the widest path halves the range of widths.
const BISECTIONS: usize = 8;
/// How many paths of one width are tried, since fees make some of them too narrow.
const CANDIDATES_MAX: usize = 4;

/// The cheapest split of `amount` into at most `parts_max` parts that it can find among `offers`.
pub(super) fn split(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    parts_max: usize,
    room: impl Fn(Edge) -> Amount,
) -> Option<Vec<Part>> {
    let mut splits = Vec::new();
    for preference in [Preference::Widest, Preference::Cheapest] {
        let chosen = choose(graph, offers, amount, parts_max, preference, &room);
        splits.extend(in_order(graph, &chosen, amount, &room));
        splits.extend(cheapest(graph, &chosen, amount, &room));
    }
    splits.retain(|parts| parts.len() <= parts_max);
    splits.into_iter().min_by_key(|parts| (fee(graph, parts), parts.len()))
}

/// Which path [`choose`] takes for the next part.
#[derive(Clone, Copy)]
enum Preference {
    /// The widest that is left.
    Widest,
    /// The cheapest that carries at least an equal share of the rest, or else the widest.
    Cheapest,
}

/// A path, with the size of the part that it would get.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    path: &'a [Edge],
    size: Amount,
}

impl Candidate<'_> {
    fn fee_rate(&self, graph: &Graph) -> f64 {
        let fee = path::fee(graph, self.path, self.size).unwrap_or(Amount::LIMIT);
        fee.to_f64() / self.size.to_f64()
    }
}

/// Picks one path for each part.
fn choose(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    parts_max: usize,
    preference: Preference,
    room: &impl Fn(Edge) -> Amount,
) -> Vec<Part> {
    let mut load = Load::default();
    let mut paths = Vec::new();
    for parts_left in (1..=parts_max).rev() {
        let rest = amount.saturating_sub(load.total());
        if rest.is_zero() {
            break;
        }
        let mut candidates = Vec::new();
        for Part { path, .. } in offers {
            let most = path::most(graph, path, |edge| load.left(edge, room(edge)));
            let least = path::least(graph, path);
            if least <= most.min(amount) {
                candidates.push(Candidate { path, size: most.min(rest).max(least) });
            }
        }
        let preferred = match preference {
            Preference::Widest => None,
            Preference::Cheapest => candidates
                .iter()
                .filter(|candidate| candidate.size >= equal_share(rest, parts_left))
                .min_by(|a, b| a.fee_rate(graph).total_cmp(&b.fee_rate(graph))),
        };
        // Of equals `max_by_key` takes the last, and the first is wanted.
        let widest = candidates.iter().rev().max_by_key(|candidate| candidate.size);
        let Some(&Candidate { path, size }) = preferred.or(widest) else { break };
        load.add(graph, path, size, room);
        if !paths.contains(&path) {
            paths.push(path);
        }
    }
    paths
        .into_iter()
        .map(|path| Part { path: path.to_vec(), amount: load.on(path).sum() })
        .collect()
}

/// The least that the largest of so many `parts` of `amount` can be.
pub(crate) fn equal_share(amount: Amount, parts: usize) -> Amount {
    Amount::from_micros(amount.micros().div_ceil(parts as u128))
}

/// Adds to `offers` the paths that cover the rest of `payment` in the fewest parts: each is about
/// the widest that the earlier ones leave. A search for short or cheap paths may miss them all.
pub(crate) fn add_widest(offers: &mut Vec<Part>, payment: &Payment, room: impl Fn(Edge) -> Amount) {
    let graph = &*payment.graph();
    let mut load = Load::default();
    for parts_left in (1..=payment.parts_left().min(super::PARTS_MAX)).rev() {
        let rest = payment.unsent().saturating_sub(load.total());
        if rest.is_zero() {
            break;
        }
        let left = |edge| load.left(edge, room(edge));
        let carrying = |size: Amount| {
            let is_wide =
                |edge| left(edge) >= size && graph.policy(edge).max.is_none_or(|max| max >= size);
            let usable = |edge| is_wide(edge) && graph.policy(edge).min <= rest;
            let paths = search::shortest_paths(graph, payment.sender(), payment.receiver(), usable);
            paths
                .take(CANDIDATES_MAX)
                .chain(search::lifted_by_fees(graph, payment.ends(), rest, is_wide))
                .find(|path| path::most(graph, path, left) >= size)
        };
        // Later paths are no wider, so one below an equal share cannot lead to a full payment.
        let narrowest = equal_share(rest, parts_left);
        let found = carrying(rest).or_else(|| widest(narrowest, rest, carrying));
        let Some(path) = found else { break };
        load.add(graph, &path, rest, &room);
        if offers.iter().all(|offer| offer.path != path) {
            offers.push(Part { path, amount: Amount::ZERO });
        }
    }
}

/// Bisects between a width that is enough and one that no path has.
fn widest(
    mut low: Amount,
    mut high: Amount,
    carrying: impl Fn(Amount) -> Option<Vec<Edge>>,
) -> Option<Vec<Edge>> {
    let mut best = carrying(low)?;
    for _ in 0..BISECTIONS {
        let middle = Amount::from_micros(low.micros().midpoint(high.micros()));
        match carrying(middle) {
            Some(path) => {
                best = path;
                low = middle;
            }
            None => high = middle,
        }
    }
    Some(best)
}
