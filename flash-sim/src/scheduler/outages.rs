//! Follows which nodes are down as time goes on.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::Duration,
};

use flash_topologies::Outage;

/// The start or the end of an outage. At one time starts sort first, so a node stays down between
/// two outages that touch.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Change {
    time: Duration,
    is_end: bool,
    node: usize,
}

#[derive(Debug)]
pub(super) struct Timeline {
    /// Those to come, in order.
    changes: VecDeque<Change>,
    /// How many outages each node that is down is in.
    down: BTreeMap<usize, usize>,
    /// The nodes that have been down.
    pub(super) struck: BTreeSet<usize>,
}

impl Timeline {
    pub(super) fn new(outages: &[Outage]) -> Self {
        let mut changes = Vec::new();
        for outage in outages {
            let node = outage.node.index();
            changes.push(Change { time: outage.from, is_end: false, node });
            if let Some(time) = outage.until {
                changes.push(Change { time, is_end: true, node });
            }
        }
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
        self.changes.front().map(|change| change.time)
    }

    /// The next node to change by `now`, and whether it is online from then on.
    pub(super) fn next_change(&mut self, now: Duration) -> Option<(usize, bool)> {
        while let Some(change) = self.changes.pop_front_if(|change| change.time <= now) {
            let Change { is_end, node, .. } = change;
            let outages = self.down.entry(node).or_default();
            if is_end {
                *outages -= 1;
                if *outages == 0 {
                    self.down.remove(&node);
                    return Some((node, true));
                }
            } else {
                *outages += 1;
                if *outages == 1 {
                    self.struck.insert(node);
                    return Some((node, false));
                }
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
