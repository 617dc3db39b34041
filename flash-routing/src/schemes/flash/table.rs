//! The routing table for mice: the m shortest paths to each recent receiver.

use rustc_hash::FxHashMap;

use crate::{Edge, NodeIx, Payment, search};

/// The most receivers in a table.
const ENTRIES_MAX: usize = 512;

/// An entry expires once the node has sent this many payments without using it.
const IDLE_PAYMENTS_MAX: u64 = 2048;

/// Only this many times m shortest paths are ever used. After the last of them, the table starts
/// again with the shortest, which may have funds again by then.
const RANKS_PER_PATH: usize = 8;

#[derive(Debug)]
pub(super) struct Table {
    m: usize,
    /// Tells which directions were enabled when the entries were made. The shortest paths depend on
    /// nothing else, so a new fee leaves them in place.
    enabled_digest: u64,
    entries: FxHashMap<NodeIx, Entry>,
}

#[derive(Debug, Default)]
struct Entry {
    paths: Vec<Vec<Edge>>,
    /// The rank, in Yen's order, of the next path to take.
    next_rank: usize,
    /// Whether paths are missing. They are computed on the next use, which may never come.
    has_gaps: bool,
    /// The number of the payment that last used it.
    last_used: u64,
}

impl Entry {
    fn is_live(&self, now: u64) -> bool {
        now.saturating_sub(self.last_used) <= IDLE_PAYMENTS_MAX
    }

    /// Adds the next shortest paths until there are `m`, or every rank has been looked at.
    fn fill_gaps(&mut self, payment: &Payment, m: usize) {
        let graph = payment.graph();
        let ranked = || {
            search::shortest_paths(&graph, payment.sender(), payment.receiver(), |_| true)
                .take(m * RANKS_PER_PATH)
                .enumerate()
        };
        // After the last rank it starts again with the first.
        let mut candidates = ranked().skip(self.next_rank).chain(ranked().take(self.next_rank));
        while self.paths.len() < m
            && let Some((rank, path)) = candidates.next()
        {
            self.next_rank = rank + 1;
            if !self.paths.contains(&path) {
                self.paths.push(path);
            }
        }
        self.has_gaps = false;
    }
}

impl Table {
    pub(super) fn new(m: usize) -> Self {
        Self { m, enabled_digest: 0, entries: FxHashMap::default() }
    }

    /// Up to m paths to the payment's receiver.
    pub(super) fn paths(&mut self, payment: &Payment) -> Vec<Vec<Edge>> {
        let enabled_digest = payment.graph().enabled_digest();
        if self.enabled_digest != enabled_digest {
            self.enabled_digest = enabled_digest;
            self.entries.clear();
        }
        let now = payment.number();
        let receiver = payment.receiver();
        if !self.entries.get(&receiver).is_some_and(|entry| entry.is_live(now)) {
            self.make_room(now);
        }
        let empty = || Entry { has_gaps: true, ..Entry::default() };
        let entry = self.entries.entry(receiver).or_insert_with(empty);
        entry.last_used = now;
        if entry.has_gaps {
            entry.fill_gaps(payment, self.m);
        }
        entry.paths.clone()
    }

    /// Removes the entries that have expired and, if the table is still full, the one idle longest.
    fn make_room(&mut self, now: u64) {
        self.entries.retain(|_, entry| entry.is_live(now));
        if self.entries.len() < ENTRIES_MAX {
            return;
        }
        let oldest = self.entries.iter().map(|(&node, entry)| (entry.last_used, node)).min();
        if let Some((_, receiver)) = oldest {
            self.entries.remove(&receiver);
        }
    }

    /// Gives up a path for the next shortest.
    pub(super) fn replace(&mut self, receiver: NodeIx, path: &[Edge]) {
        if let Some(entry) = self.entries.get_mut(&receiver) {
            entry.paths.retain(|known| known != path);
            entry.has_gaps = true;
        }
    }
}
