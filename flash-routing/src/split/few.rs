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
    let choices =
        [false, true].map(|by_fee| choose(graph, offers, amount, parts_max, by_fee, &room));
    let splits = choices.iter().flat_map(|chosen| {
        [in_order(graph, chosen, amount, &room), cheapest(graph, chosen, amount, &room)]
    });
    let allowed = splits.flatten().filter(|parts| parts.len() <= parts_max);
    allowed.min_by_key(|parts| (fee(graph, parts), parts.len()))
}

/// Picks one path for each part: the widest that is left, or, `by_fee`, the cheapest that carries
/// at least an equal share of the rest.
fn choose(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    parts_max: usize,
    by_fee: bool,
    room: &impl Fn(Edge) -> Amount,
) -> Vec<Part> {
    let (mut load, mut paths) = (Load::default(), Vec::<&[Edge]>::new());
    for parts_left in (1..=parts_max).rev() {
        let rest = amount.saturating_sub(load.total());
        let sized = offers.iter().filter_map(|Part { path, .. }| {
            let most = path::most(graph, path, |edge| load.left(edge, room(edge)));
            let least = path::least(graph, path);
            (least <= most.min(amount)).then(|| (path, most.min(rest).max(least)))
        });
        let rate = |&(path, size): &(&Vec<Edge>, Amount)| {
            path::fee(graph, path, size).unwrap_or(Amount::LIMIT).to_f64() / size.to_f64()
        };
        let enough = sized.clone().filter(|&(_, size)| by_fee && size >= share(rest, parts_left));
        let best = (enough.min_by(|a, b| rate(a).total_cmp(&rate(b))))
            .or_else(|| sized.rev().max_by_key(|&(_, size)| size));
        let Some((path, size)) = best.filter(|_| !rest.is_zero()) else { break };
        load.add(graph, path, size, room);
        if !paths.contains(&path.as_slice()) {
            paths.push(path);
        }
    }
    paths
        .into_iter()
        .map(|path| Part { path: path.to_vec(), amount: load.on(path).sum() })
        .collect()
}

fn share(amount: Amount, parts: usize) -> Amount {
    Amount::from_micros(amount.micros().div_ceil(parts as u128))
}

/// Adds to `offers` the paths that cover the rest of `payment` in the fewest parts: each is about
/// the widest that the earlier ones leave. A search for short or cheap paths may miss them all.
pub(crate) fn add_widest(offers: &mut Vec<Part>, payment: &Payment, room: impl Fn(Edge) -> Amount) {
    let (graph, mut load) = (&*payment.graph(), Load::default());
    for parts_left in (1..=payment.parts_left().min(super::PARTS_MAX)).rev() {
        let rest = payment.remaining().saturating_sub(load.total());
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
        let Some(path) = carrying(rest).or_else(|| widest(share(rest, parts_left), rest, carrying))
        else {
            break;
        };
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
            Some(path) => (best, low) = (path, middle),
            None => high = middle,
        }
    }
    Some(best)
}
