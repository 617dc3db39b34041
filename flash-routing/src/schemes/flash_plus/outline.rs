//! The graph's directions with their terms in outline, packed for a search to run through. Most
//! are too small or too dear for a payment, which shows here without pricing them exactly.

use flash_proto::Amount;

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
            ln_width: (1.001 * max.min(2.0 * capacity)).ln(),
        }
    }
}

/// For each node, the directions out of it and those into it.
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
    fn fee_surcharge(self, node: NodeIx, terms: &Terms) -> f64 {
        let fee = f64::from(terms.base_fee) + self.size * f64::from(terms.fee_rate);
        let is_own = node == self.sender || terms.next == self.sender;
        if is_own { 0.0 } else { fee * self.per_fee * MARGIN }
    }
}

impl Outline {
    pub(super) fn of(graph: &Graph) -> Self {
        let lists = |node| {
            let edges = graph.edges(node).iter();
            let outbound = edges.clone().map(|&(edge, next)| Terms::new(graph, edge, next, edge));
            let inbound = edges.map(|&(edge, next)| Terms::new(graph, edge, next, edge.reverse()));
            [outbound.collect(), inbound.collect()]
        };
        Self(graph.nodes().map(lists).collect())
    }

    pub(super) fn update(&mut self, graph: &Graph, changes: &[Change]) {
        for &Change { edge: paid, .. } in changes {
            // A direction is listed as outbound at its source, and as inbound at its target.
            for (side, edge) in [paid, paid.reverse()].into_iter().enumerate() {
                let terms = Terms::new(graph, edge, graph.target(edge), paid);
                let list = &mut self.0[graph.source(edge).index()][side];
                match list.binary_search_by_key(&edge, |terms| terms.edge) {
                    Ok(position) => list[position] = terms,
                    Err(position) => list.insert(position, terms),
                }
            }
        }
    }

    /// The steps from `node` that may carry one part of the size, with the surcharge for its fee.
    pub(super) fn steps_of_part(
        &self,
        node: NodeIx,
        side: usize,
        wanted: Wanted,
    ) -> impl Iterator<Item = Step> {
        let size = (wanted.size * MARGIN) as f32;
        let room = if wanted.minds_capacity { size } else { 0.0 };
        // `&` and not `&&`: a second branch would cost more than the comparison that it saves.
        let fits = move |terms: &&Terms| (terms.max >= size) & (terms.capacity >= room);
        let step = move |terms: &Terms| (terms.edge, terms.next, wanted.fee_surcharge(node, terms));
        self.0[node.index()][side].iter().filter(fits).map(step)
    }

    /// Every step from `node`, with the surcharge for the fee and `per_ln` for each factor of e by
    /// which the direction is too narrow.
    pub(super) fn steps_of_flow(
        &self,
        node: NodeIx,
        side: usize,
        wanted: Wanted,
        per_ln: f64,
    ) -> impl Iterator<Item = Step> {
        let ln_size = if wanted.minds_capacity { wanted.size.ln() } else { f64::NEG_INFINITY };
        self.0[node.index()][side].iter().map(move |terms| {
            let narrowness = (ln_size - f64::from(terms.ln_width)).max(0.0);
            (terms.edge, terms.next, wanted.fee_surcharge(node, terms) + narrowness * per_ln)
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

            let steps = outline.steps_of_part(a, 0, wanted(size.to_f64()));
            let fees: Vec<_> = steps.map(|(.., fee)| fee / (size.to_f64() * 1.333_333)).collect();
            assert!(matches!(fees[..], [0.999..=1.0]), "{micros}: {fees:?}");
            assert_eq!(outline.steps_of_part(a, 0, wanted(size.to_f64() * 1.001)).count(), 0);
        }
    }
}
