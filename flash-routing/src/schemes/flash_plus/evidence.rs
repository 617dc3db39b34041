//! The range that one payment's replies have put each balance in. A reading is a range of one value.

use flash_proto::{Amount, Ask, Cause};
use rustc_hash::FxHashMap;

use super::memory::{Memory, share};
use crate::{
    Edge, Graph, NodeIx, Part, Payment, Reply, Survey,
    bounds::{self, Bound},
};

#[derive(Default)]
pub(super) struct Evidence {
    /// The readings, the faults and what the payment holds.
    pub(super) survey: Survey,
    /// What commits have shown of balances before the payment's own holds, where nothing was read.
    bounds: FxHashMap<Edge, [Amount; 2]>,
    /// Whether each node that a commit was meant to cross is down.
    down: FxHashMap<NodeIx, bool>,
}

impl Evidence {
    /// The least and the most that a direction has beside what the payment holds on it. The most
    /// is [`Amount::LIMIT`] where nothing has shown one.
    pub(super) fn range(&self, payment: &Payment, graph: &Graph, edge: Edge) -> [Amount; 2] {
        if !self.survey.allows(graph, edge) {
            return [Amount::ZERO; 2];
        }
        match (self.survey.balance(payment, edge), self.bounds.get(&edge)) {
            (Some(balance), _) => [balance; 2],
            (_, Some(range)) => range.map(|end| end.saturating_sub(self.survey.held(edge))),
            _ => [Amount::ZERO, Amount::LIMIT],
        }
    }

    pub(super) fn is_down(&self, node: NodeIx) -> Option<bool> {
        self.down.get(&node).copied()
    }

    pub(super) async fn commit(
        &mut self,
        payment: &mut Payment,
        parts: &[Part],
        ask: Ask,
    ) -> Vec<Reply> {
        let edges = parts.iter().flat_map(|part| &part.path);
        let held: FxHashMap<_, _> = edges.map(|&edge| (edge, self.survey.held(edge))).collect();
        let graph = payment.graph();
        let replies = self.survey.commit(payment, parts, ask).await;
        for (edge, bound) in bounds::of_round(&graph, parts, &replies) {
            let [low, high] = self.bounds.entry(edge).or_insert([Amount::ZERO, Amount::LIMIT]);
            // Another payment can move a balance out of its range. The newer bound then stands.
            match bound {
                Bound::AtLeast(least) => {
                    *low = least.saturating_add(held[&edge]).max(*low);
                    *high = if *high < *low { Amount::LIMIT } else { *high };
                }
                Bound::AtMost(most) => {
                    *high = most.saturating_add(held[&edge]).min(*high);
                    *low = if *high < *low { held[&edge] } else { *low };
                }
            }
        }
        self.note_nodes(&graph, parts.iter().map(|part| &part.path), &replies);
        replies
    }

    pub(super) async fn probe(&mut self, payment: &mut Payment, paths: &[Vec<Edge>], ask: Ask) {
        let replies = self.survey.probe(payment, paths, ask).await;
        self.note_nodes(&payment.graph(), paths.iter(), &replies);
    }

    fn note_nodes<'a>(
        &mut self,
        graph: &Graph,
        paths: impl Iterator<Item = &'a Vec<Edge>>,
        replies: &[Reply],
    ) {
        for (path, reply) in paths.zip(replies) {
            let (crossed, is_next_down) = match reply {
                Reply::Ack { .. } => (path.len(), false),
                Reply::Refused(refused) => (refused.hop, refused.cause == Cause::PeerDown),
                Reply::Lost => continue,
            };
            let nodes = path.iter().map(|&edge| graph.target(edge)).enumerate();
            let known = nodes.take(crossed + usize::from(is_next_down));
            self.down.extend(known.map(|(hop, node)| (node, hop == crossed)));
        }
    }

    /// Tells the memory all that was seen, and what the payment has moved if it `is_paid`.
    pub(super) fn remember(&self, payment: &Payment, is_paid: bool, memory: &mut Memory) {
        let (graph, now) = (&*payment.graph(), payment.number());
        let mut ranges = FxHashMap::default();
        for (&edge, range) in &self.bounds {
            let range = range.map(|end| share(graph, edge, end));
            // What is not on one side is on the other.
            ranges.entry(edge.reverse()).or_insert([1.0 - range[1], 1.0 - range[0]]);
            ranges.insert(edge, range);
        }
        let readings = self.survey.before_holds();
        ranges.extend(readings.map(|(edge, balance)| (edge, [share(graph, edge, balance); 2])));
        ranges.extend(
            self.survey
                .faulty()
                .filter(|&edge| !self.is_at_node_down(graph, edge))
                .map(|edge| (edge, [0.0; 2])),
        );
        for (edge, range) in ranges {
            let is_own = [graph.source(edge), graph.target(edge)].contains(&payment.sender());
            let [sent, gained] =
                [edge, edge.reverse()].map(|e| share(graph, e, self.survey.held(e)));
            if !is_own {
                memory.record(edge, range, if is_paid { gained - sent } else { 0.0 }, now);
            }
        }
        self.down.iter().for_each(|(&node, &is_down)| memory.set_down(node, is_down, now));
    }

    fn is_at_node_down(&self, graph: &Graph, edge: Edge) -> bool {
        [graph.source(edge), graph.target(edge)]
            .iter()
            .any(|&node| self.is_down(node) == Some(true))
    }
}
