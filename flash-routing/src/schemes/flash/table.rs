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
    /// The revision of the graph from which the entries were made.
    revision: u64,
    entries: FxHashMap<NodeIx, Entry>,
}

#[derive(Debug, Default)]
struct Entry {
    paths: Vec<Vec<Edge>>,
    /// The rank, in Yen's order, of the next path to take.
    next: usize,
    /// Whether paths are missing. They are computed on the next use, which may never come.
    has_gaps: bool,
    /// The number of the payment that last used it.
    used: u64,
}

impl Table {
    pub(super) fn new(m: usize) -> Self {
        Self { m, revision: 0, entries: FxHashMap::default() }
    }

    /// Up to m paths to the payment's receiver.
    pub(super) fn paths(&mut self, payment: &Payment) -> Vec<Vec<Edge>> {
        let (graph, now) = (payment.graph(), payment.number());
        if self.revision != graph.revision() {
            self.revision = graph.revision();
            self.entries.clear();
        }
        let is_live = |entry: &Entry| now.saturating_sub(entry.used) <= IDLE_PAYMENTS_MAX;
        if !self.entries.get(&payment.receiver()).is_some_and(is_live) {
            self.entries.retain(|_, entry| is_live(entry));
            if self.entries.len() >= ENTRIES_MAX {
                let oldest = self.entries.iter().map(|(&node, entry)| (entry.used, node)).min();
                self.entries.retain(|&node, entry| Some((entry.used, node)) != oldest);
            }
        }
        let entry = (self.entries.entry(payment.receiver()))
            .or_insert_with(|| Entry { has_gaps: true, ..Entry::default() });
        entry.used = now;
        if std::mem::take(&mut entry.has_gaps) {
            let ranked = || {
                search::shortest_paths(&graph, payment.sender(), payment.receiver(), |_| true)
                    .take(self.m * RANKS_PER_PATH)
                    .enumerate()
            };
            let mut candidates = ranked().skip(entry.next).chain(ranked().take(entry.next));
            while entry.paths.len() < self.m
                && let Some((rank, path)) = candidates.next()
            {
                entry.next = rank + 1;
                if !entry.paths.contains(&path) {
                    entry.paths.push(path);
                }
            }
        }
        entry.paths.clone()
    }

    /// Gives up a path for the next shortest.
    pub(super) fn replace(&mut self, receiver: NodeIx, path: &[Edge]) {
        if let Some(entry) = self.entries.get_mut(&receiver) {
            entry.paths.retain(|known| known != path);
            entry.has_gaps = true;
        }
    }
}
