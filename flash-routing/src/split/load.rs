//! Parts laid on paths that may share channels, in exact integers.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use crate::{Edge, Graph, Part, path};

/// The most parts on one path, where a channel's maximum calls for several.
const PARTS_PER_PATH_MAX: usize = 128;

/// A set of parts that fits: together they keep within each channel's room, fees included, and
/// each keeps within the part limits of its path.
#[derive(Debug, Clone, Default)]
pub(crate) struct Load {
    parts: Vec<Part>,
    used: FxHashMap<Edge, Amount>,
}

impl Load {
    pub(crate) fn parts(&self) -> &[Part] {
        &self.parts
    }

    pub(crate) fn into_parts(self) -> Vec<Part> {
        self.parts
    }

    /// What the parts deliver together.
    pub(crate) fn total(&self) -> Amount {
        self.parts.iter().map(|part| part.amount).sum()
    }

    /// The size of each part on `path`.
    pub(crate) fn on(&self, path: &[Edge]) -> impl Iterator<Item = Amount> {
        let parts = &self.parts[..self.parts_to_search(path)];
        parts.iter().filter(move |part| part.path == path).map(|part| part.amount)
    }

    /// How many parts may be on `path`: none if one of its channels is unused, and otherwise all.
    fn parts_to_search(&self, path: &[Edge]) -> usize {
        if path.iter().all(|edge| self.used.contains_key(edge)) { self.parts.len() } else { 0 }
    }

    /// What the parts put on a direction, fees included.
    pub(crate) fn used(&self, edge: Edge) -> Amount {
        self.used.get(&edge).copied().unwrap_or_default()
    }

    /// What the parts leave of a direction's `room`.
    pub(crate) fn left(&self, edge: Edge, room: Amount) -> Amount {
        room.saturating_sub(self.used(edge))
    }

    /// Adds one part of up to `want`, and returns its size: zero if none fits.
    pub(crate) fn add(
        &mut self,
        graph: &Graph,
        path: &[Edge],
        want: Amount,
        room: &impl Fn(Edge) -> Amount,
    ) -> Amount {
        let want = graph.rules().round_down(want);
        let amount = want.min(path::most(graph, path, |edge| self.left(edge, room(edge))));
        if amount < path::least(graph, path) {
            return Amount::ZERO;
        }
        self.parts.push(Part { path: path.to_vec(), amount });
        self.tally(graph, path, amount, Amount::saturating_add);
        amount
    }

    /// Delivers up to `want` more over `path`, and returns how much. The parts that are there grow
    /// before new ones are added, since each part pays the base fees again.
    pub(crate) fn pour(
        &mut self,
        graph: &Graph,
        path: &[Edge],
        want: Amount,
        room: &impl Fn(Edge) -> Amount,
    ) -> Amount {
        let want = graph.rules().round_down(want);
        let (mut rest, mut count) = (want, 0);
        if rest.is_zero() {
            return Amount::ZERO;
        }
        let largest = path::most(graph, path, room);
        for position in 0..self.parts_to_search(path) {
            if rest.is_zero() || self.parts[position].path != path {
                continue;
            }
            count += 1;
            let amount = self.parts[position].amount;
            if amount < largest {
                self.tally(graph, path, amount, Amount::saturating_sub);
                let most = path::most(graph, path, |edge| self.left(edge, room(edge)));
                let more = most.saturating_sub(amount).min(rest);
                self.parts[position].amount = amount.saturating_add(more);
                self.tally(graph, path, amount.saturating_add(more), Amount::saturating_add);
                rest = rest.saturating_sub(more);
            }
        }
        while !rest.is_zero() && count < PARTS_PER_PATH_MAX {
            let added = self.add(graph, path, rest, room);
            if added.is_zero() {
                break;
            }
            let wanted = (rest.micros() / added.micros()).min((PARTS_PER_PATH_MAX - count) as u128);
            let parts = 1 + self.repeat(graph, path, added, wanted as usize - 1, room);
            rest = rest.saturating_sub(Amount::from_micros(added.micros() * parts as u128));
            count += parts;
        }
        want.saturating_sub(rest)
    }

    /// Adds up to `wanted` more parts like one that was just added, and returns how many fit.
    fn repeat(
        &mut self,
        graph: &Graph,
        path: &[Edge],
        amount: Amount,
        wanted: usize,
        room: &impl Fn(Edge) -> Amount,
    ) -> usize {
        if wanted == 0 {
            return 0;
        }
        let Some(carried) = graph.hop_amounts(path, amount) else { return 0 };
        let fitting =
            |(&edge, each): (&Edge, &Amount)| self.left(edge, room(edge)).micros() / each.micros();
        let count = path.iter().zip(&carried).map(fitting).fold(wanted as u128, u128::min);
        let add = |used: Amount, each: Amount| {
            used.saturating_add(Amount::from_micros(each.micros() * count))
        };
        self.tally(graph, path, amount, add);
        self.parts.extend((0..count).map(|_| Part { path: path.to_vec(), amount }));
        count as usize
    }

    fn tally(
        &mut self,
        graph: &Graph,
        path: &[Edge],
        mut amount: Amount,
        apply: impl Fn(Amount, Amount) -> Amount,
    ) {
        for &edge in path.iter().rev() {
            let used = self.used.entry(edge).or_default();
            *used = apply(*used, amount);
            amount = graph.gross(edge, amount).unwrap_or(Amount::LIMIT);
        }
    }
}

#[cfg(test)]
mod tests {
    use flash_proto::{ChannelId, NodeId, Policy};

    use super::*;

    #[test]
    fn pouring_lays_the_same_parts_as_adding_them_one_by_one() {
        let micros = Amount::from_micros;
        for (max, want, room) in (1..400).map(|n| (n % 13 + 3, n * 7 % 900, n * 31 % 1100)) {
            let mut policy = Policy::default().with_fee(micros(1), 100_000);
            (policy.min, policy.max) = (micros(2), Some(micros(max)));
            let mut graph = Graph::default();
            let nodes = [0, 1, 2].map(|id| graph.add_node(NodeId(id), ""));
            let path = [0, 1].map(|hop| {
                let ends = [nodes[hop], nodes[hop + 1]];
                graph.add_channel(ChannelId(hop as u64), ends, micros(room), [policy; 2])
            });
            let (mut poured, mut added, room) =
                (Load::default(), Load::default(), |_| micros(room));
            poured.pour(&graph, &path, micros(want), &room);
            for _ in 0..PARTS_PER_PATH_MAX {
                added.add(&graph, &path, micros(want).saturating_sub(added.total()), &room);
            }
            assert_eq!((poured.parts, poured.used), (added.parts, added.used));
        }
    }
}
