//! Follows which nodes are down as time goes on.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::Duration,
};

use flash_topologies::Outage;

#[derive(Debug)]
pub(super) struct Timeline {
    /// The time, whether it is an outage's end, and the node. Starts sort first, so a node stays
    /// down between two outages that touch.
    changes: VecDeque<(Duration, bool, usize)>,
    /// How many outages each node that is down is in.
    down: BTreeMap<usize, usize>,
    /// The nodes that have been down.
    pub(super) struck: BTreeSet<usize>,
}

impl Timeline {
    pub(super) fn new(outages: &[Outage]) -> Self {
        let starts = outages.iter().map(|o| (o.from, false, o.node.index()));
        let ends = outages.iter().filter_map(|o| Some((o.until?, true, o.node.index())));
        let mut changes: Vec<_> = starts.chain(ends).collect();
        changes.sort_unstable();
        Self { changes: changes.into(), down: BTreeMap::new(), struck: BTreeSet::new() }
    }

    pub(super) fn is_down(&self, node: usize) -> bool {
        self.down.contains_key(&node)
    }

    pub(super) fn any_down(&self) -> bool {
        !self.down.is_empty()
    }

    pub(super) fn next_time(&self) -> Option<Duration> {
        self.changes.front().map(|&(time, ..)| time)
    }

    /// The next node to change by `now`, and whether it is online from then on.
    pub(super) fn next_change(&mut self, now: Duration) -> Option<(usize, bool)> {
        while let Some((_, is_end, node)) = self.changes.pop_front_if(|change| change.0 <= now) {
            let outages = self.down.entry(node).or_default();
            *outages = if is_end { *outages - 1 } else { *outages + 1 };
            match (is_end, *outages) {
                (true, 0) => return self.down.remove(&node).map(|_| (node, true)),
                (false, 1) => {
                    self.struck.insert(node);
                    return Some((node, false));
                }
                _ => {}
            }
        }
        None
    }

    /// Cancels the changes to come, and returns a node that must be brought back.
    pub(super) fn end(&mut self) -> Option<usize> {
        self.changes.clear();
        self.down.pop_first().map(|(node, _)| node)
    }
}
