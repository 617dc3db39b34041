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
        self.parts.iter().filter(move |part| part.path == path).map(|part| part.amount)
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
        self.tally(graph, self.parts.len() - 1, Amount::saturating_add);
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
        for position in 0..self.parts.len() {
            if rest.is_zero() || self.parts[position].path != path {
                continue;
            }
            self.tally(graph, position, Amount::saturating_sub);
            let most = path::most(graph, path, |edge| self.left(edge, room(edge)));
            let amount = &mut self.parts[position].amount;
            let more = most.saturating_sub(*amount).min(rest);
            (*amount, rest) = (amount.saturating_add(more), rest.saturating_sub(more));
            self.tally(graph, position, Amount::saturating_add);
            count += 1;
        }
        while !rest.is_zero() && count < PARTS_PER_PATH_MAX {
            let added = self.add(graph, path, rest, room);
            if added.is_zero() {
                break;
            }
            (rest, count) = (rest.saturating_sub(added), count + 1);
        }
        want.saturating_sub(rest)
    }

    fn tally(&mut self, graph: &Graph, position: usize, apply: fn(Amount, Amount) -> Amount) {
        let Part { ref path, mut amount } = self.parts[position];
        for &edge in path.iter().rev() {
            let used = self.used.entry(edge).or_default();
            *used = apply(*used, amount);
            amount = graph.gross(edge, amount).unwrap_or(Amount::LIMIT);
        }
    }
}
