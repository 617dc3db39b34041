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
        if amount < path::least(graph, path) || path::timelock_overrun(graph, path).is_some() {
            return Amount::ZERO;
        }
        self.parts.push(Part { path: path.to_vec(), amount });
        self.update_used(graph, path, amount, Amount::saturating_add);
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
        if want.is_zero() {
            return Amount::ZERO;
        }
        let mut rest = want;
        let mut parts_on_path = 0;
        let largest = path::most(graph, path, room);
        for position in 0..self.parts_to_search(path) {
            if rest.is_zero() || self.parts[position].path != path {
                continue;
            }
            parts_on_path += 1;
            if self.parts[position].amount < largest {
                let grown = self.grow(graph, position, path, rest, room);
                rest = rest.saturating_sub(grown);
            }
        }
        while !rest.is_zero() && parts_on_path < PARTS_PER_PATH_MAX {
            let size = self.add(graph, path, rest, room);
            if size.is_zero() {
                break;
            }
            // Where a maximum sets the size, many equal parts follow. They are laid in one step.
            let allowed = (PARTS_PER_PATH_MAX - parts_on_path) as u128;
            let wanted = (rest.micros() / size.micros()).min(allowed) as usize;
            let added = 1 + self.repeat(graph, path, size, wanted - 1, room);
            rest = rest.saturating_sub(Amount::from_micros(size.micros() * added as u128));
            parts_on_path += added;
        }
        want.saturating_sub(rest)
    }

    /// Enlarges the part at `position`, which is on `path`, by up to `want`, and returns by how much.
    pub(super) fn grow(
        &mut self,
        graph: &Graph,
        position: usize,
        path: &[Edge],
        want: Amount,
        room: &impl Fn(Edge) -> Amount,
    ) -> Amount {
        // Fees are not linear, so the part is taken off and laid again at its new size.
        let old_size = self.parts[position].amount;
        self.update_used(graph, path, old_size, Amount::saturating_sub);
        let most = path::most(graph, path, |edge| self.left(edge, room(edge)));
        let more = most.saturating_sub(old_size).min(want);
        let new_size = old_size.saturating_add(more);
        self.parts[position].amount = new_size;
        self.update_used(graph, path, new_size, Amount::saturating_add);
        more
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
        let mut count = wanted as u128;
        for (&edge, each) in path.iter().zip(carried) {
            let fitting = self.left(edge, room(edge)).micros() / each.micros();
            count = count.min(fitting);
        }
        let add = |used: Amount, each: Amount| {
            used.saturating_add(Amount::from_micros(each.micros() * count))
        };
        self.update_used(graph, path, amount, add);
        self.parts.extend((0..count).map(|_| Part { path: path.to_vec(), amount }));
        count as usize
    }

    /// Replaces what is used of each direction by `apply(used, carried)`, for a part of `amount`.
    /// Planning calls this very often, so it does not allocate as [`path::carried`] does.
    fn update_used(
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
            policy.min = micros(2);
            policy.max = Some(micros(max));
            let mut graph = Graph::default();
            let nodes = [0, 1, 2].map(|id| graph.add_node(NodeId(id), ""));
            let path = [0, 1].map(|hop| {
                let ends = [nodes[hop], nodes[hop + 1]];
                graph.add_channel(ChannelId(hop as u64), ends, micros(room), [policy; 2])
            });
            let mut poured = Load::default();
            let mut added = Load::default();
            let room = |_| micros(room);
            poured.pour(&graph, &path, micros(want), &room);
            for _ in 0..PARTS_PER_PATH_MAX {
                added.add(&graph, &path, micros(want).saturating_sub(added.total()), &room);
            }
            assert_eq!((poured.parts, poured.used), (added.parts, added.used));
        }
    }
}
