//! The graph's directions with their terms in outline, packed for a search to run through. Most
//! are too small or too dear for a payment, which shows here without pricing them exactly.

use std::cmp::Reverse;

use flash_proto::Amount;

use super::risk_floor::SizeClass;
use crate::{Change, Edge, Graph, NodeIx, search::Step};

/// Keeps each bound on its safe side, in spite of rounding to `f32`.
const MARGIN: f64 = 1.0 - 1e-5;

/// One direction. `f32` keeps it small, so that a hub's directions are quick to run through.
#[derive(Debug, PartialEq)]
struct Terms {
    edge: Edge,
    next: NodeIx,
    base_fee: f32,
    fee_rate: f32,
    /// The largest part, which is zero if the direction is disabled.
    max: f32,
    capacity: f32,
    class: SizeClass,
    /// The logarithm of the most that a path of a flow could put on it, with what that cancels.
    ln_width: f32,
}

impl Terms {
    /// A step along `edge` to `next`, for a payment that takes the direction `paid`.
    fn new(graph: &Graph, edge: Edge, next: NodeIx, paid: Edge) -> Self {
        let policy = graph.policy(paid);
        let max = policy.max.unwrap_or(Amount::LIMIT).to_f64() as f32;
        let capacity = graph.capacity(edge).to_f64() as f32;
        Self {
            edge,
            next,
            base_fee: policy.base_fee.to_f64() as f32,
            fee_rate: policy.fee_ppm as f32 / 1e6,
            max: if policy.enabled { max } else { 0.0 },
            capacity,
            class: SizeClass::at_least(graph.capacity(edge).to_f64()),
            ln_width: (1.001 * max.min(2.0 * capacity)).ln(),
        }
    }

    /// Its place in a list, which no change of terms moves. Sizes sort as their bits do.
    fn order(&self) -> (Reverse<u32>, Edge) {
        (Reverse(self.capacity.to_bits()), self.edge)
    }
}

/// For each node, the directions out of it and those into it, the largest channels first.
#[derive(Debug, PartialEq)]
pub(super) struct Outline(Vec<[Vec<Terms>; 2]>);

/// What a search looks for.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) sender: NodeIx,
    pub(super) size: f64,
    /// Whether a balance is taken to be at most its channel's capacity.
    pub(super) minds_capacity: bool,
    /// The surcharge for one unit of fees.
    pub(super) per_fee: f64,
}

impl Wanted {
    /// The least surcharge for the fee of each step from `node`.
    fn fee_surcharge(self, node: NodeIx) -> impl Fn(&Terms) -> f32 {
        let per_fee = if node == self.sender { 0.0 } else { self.per_fee * MARGIN };
        // An infinite factor would make a NaN of a zero fee.
        let per_base_fee = (per_fee as f32).min(f32::MAX);
        let per_rate = ((per_fee * self.size) as f32).min(f32::MAX);
        move |terms| {
            if terms.next == self.sender {
                return 0.0;
            }
            (terms.base_fee * per_base_fee + terms.fee_rate * per_rate).min(f32::MAX)
        }
    }
}

impl Outline {
    pub(super) fn of(graph: &Graph) -> Self {
        let lists = |node| {
            let edges = graph.edges(node).iter();
            let outbound = edges.clone().map(|&(edge, next)| Terms::new(graph, edge, next, edge));
            let inbound = edges.map(|&(edge, next)| Terms::new(graph, edge, next, edge.reverse()));
            let mut lists: [Vec<_>; 2] = [outbound.collect(), inbound.collect()];
            for list in &mut lists {
                list.sort_unstable_by_key(Terms::order);
            }
            lists
        };
        Self(graph.nodes().map(lists).collect())
    }

    pub(super) fn update(&mut self, graph: &Graph, changes: &[Change]) {
        for &Change { edge: paid, .. } in changes {
            // A direction is listed as outbound at its source, and as inbound at its target.
            for (side, edge) in [paid, paid.reverse()].into_iter().enumerate() {
                let terms = Terms::new(graph, edge, graph.target(edge), paid);
                let list = &mut self.0[graph.source(edge).index()][side];
                match list.binary_search_by_key(&terms.order(), Terms::order) {
                    Ok(position) => list[position] = terms,
                    Err(position) => list.insert(position, terms),
                }
            }
        }
    }

    /// The steps from `node` that may carry one part of the size for less than `surcharge_max`, each
    /// with the surcharge for its fee and what `risk_min` gives for a channel of its class.
    pub(super) fn steps_of_part(
        &self,
        node: NodeIx,
        side: usize,
        wanted: Wanted,
        surcharge_max: f64,
        risk_min: impl Fn(Edge, SizeClass) -> f32,
    ) -> impl Iterator<Item = Step> {
        let size = (wanted.size * MARGIN) as f32;
        let room = if wanted.minds_capacity { size } else { 0.0 };
        let fee_surcharge = wanted.fee_surcharge(node);
        let list = &self.0[node.index()][side];
        let large_enough = list.iter().take_while(move |terms| terms.capacity >= room);
        large_enough.filter_map(move |terms| {
            // The risk rises along the list, so this branch is easy to predict, unlike the next.
            let risk = risk_min(terms.edge, terms.class);
            if f64::from(risk) >= surcharge_max {
                return None;
            }
            let least = f64::from(fee_surcharge(terms) + risk);
            let is_useful = (terms.max >= size) & (least < surcharge_max);
            is_useful.then_some((terms.edge, terms.next, least))
        })
    }

    /// The steps from `node` below `surcharge_max`, each with the surcharge for its fee and `per_ln`
    /// for each factor of e by which the direction is too narrow.
    pub(super) fn steps_of_flow(
        &self,
        node: NodeIx,
        side: usize,
        wanted: Wanted,
        surcharge_max: f64,
        per_ln: f64,
    ) -> impl Iterator<Item = Step> {
        let ln_size = if wanted.minds_capacity { wanted.size.ln() } else { f64::NEG_INFINITY };
        let fee_surcharge = wanted.fee_surcharge(node);
        self.0[node.index()][side].iter().filter_map(move |terms| {
            let narrowness = (ln_size - f64::from(terms.ln_width)).max(0.0);
            let least = f64::from(fee_surcharge(terms)) + narrowness * per_ln;
            // A disabled direction is infinitely narrow, and passes only if there is no limit.
            (least <= surcharge_max).then_some((terms.edge, terms.next, least))
        })
    }
}

#[cfg(test)]
mod tests {
    use flash_proto::{ChannelId, NodeId, Policy};

    use super::*;

    #[test]
    fn an_updated_outline_equals_one_built_afresh() {
        crate::random_changes::check_updates(Outline::of, Outline::update);
    }

    #[test]
    fn rounding_never_hides_a_direction_that_just_fits_nor_overstates_its_fee() {
        for micros in (0..60).map(|power| 3u128.pow(power) + 1) {
            let size = Amount::from_micros(micros);
            let mut policy = Policy::default().with_fee(size, 333_333);
            policy.max = Some(size);
            let mut graph = Graph::default();
            let [sender, a, b] = [0, 1, 2].map(|id| graph.add_node(NodeId(id), ""));
            graph.add_channel(ChannelId(0), [a, b], size, [policy; 2]);
            let outline = Outline::of(&graph);
            let wanted = |size| Wanted { sender, size, minds_capacity: true, per_fee: 1.0 };
            let steps = |size| outline.steps_of_part(a, 0, wanted(size), f64::INFINITY, |_, _| 0.0);

            let fee = size.to_f64() * 1.333_333;
            let shares: Vec<_> = steps(size.to_f64()).map(|(.., least)| least / fee).collect();
            assert!(matches!(shares[..], [0.999..=1.0]), "{micros}: {shares:?}");
            assert_eq!(steps(size.to_f64() * 1.001).count(), 0);
        }
    }
}
