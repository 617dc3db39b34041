//! Yen's algorithm: every loop-free path, shortest first.

use std::{collections::BTreeMap, fmt};

use super::shortest_after;
use crate::{Edge, Graph, NodeIx};

/// Every path from `from` to `to`, in order of hops. Each is computed when it is asked for.
pub fn shortest_paths<F: Fn(Edge) -> bool>(
    graph: &Graph,
    from: NodeIx,
    to: NodeIx,
    usable: F,
) -> ShortestPaths<'_, F> {
    let mut paths = ShortestPaths { graph, from, to, usable, queue: BTreeMap::new(), queued: 0 };
    paths.push(0, Family { path: Vec::new(), root: 0, banned: Vec::new() });
    paths
}

/// The iterator that [`shortest_paths`] returns.
pub struct ShortestPaths<'a, F> {
    graph: &'a Graph,
    from: NodeIx,
    to: NodeIx,
    usable: F,
    /// Families that together hold each remaining path once, by the fewest hops that a member can
    /// have. Among equals, one that is already searched comes first, which saves most searches.
    queue: BTreeMap<(usize, bool, usize), Family>,
    /// How many families have been queued, which keeps equals in order of arrival.
    queued: usize,
}

/// The paths that begin with `path[..root]` and do not go on by a `banned` direction.
struct Family {
    /// Just the root at first, and the shortest member once that has been searched for.
    path: Vec<Edge>,
    root: usize,
    banned: Vec<Edge>,
}

impl Family {
    fn needs_search(&self) -> bool {
        self.path.len() == self.root
    }
}

impl<F: Fn(Edge) -> bool> ShortestPaths<'_, F> {
    fn push(&mut self, hops: usize, family: Family) {
        self.queued += 1;
        self.queue.insert((hops, family.needs_search(), self.queued), family);
    }

    /// Splits the other members of a family by the hop at which they leave its shortest, which it
    /// returns.
    fn branch(&mut self, family: Family) -> Vec<Edge> {
        let Family { path, root, mut banned } = family;
        for hop in root..path.len() {
            // The family's own bans apply at its root, so only the first branch inherits them.
            let mut banned = std::mem::take(&mut banned);
            banned.push(path[hop]);
            self.push(path.len(), Family { path: path[..hop].to_vec(), root: hop, banned });
        }
        path
    }

    /// The shortest way on from a family's root that does not cross that root again.
    fn spur(&self, family: &Family) -> Option<Vec<Edge>> {
        let graph = self.graph;
        let start = family.path.last().map_or(self.from, |&edge| graph.target(edge));
        let passed: Vec<_> = family.path.iter().map(|&edge| graph.source(edge)).collect();
        let spur = shortest_after(graph, &family.path, [start, self.to], |edge| {
            !family.banned.contains(&edge)
                && !passed.contains(&graph.source(edge))
                && !passed.contains(&graph.target(edge))
                && (self.usable)(edge)
        });
        spur.filter(|spur| family.root + spur.len() <= graph.rules().hops_max())
    }
}

impl<F: Fn(Edge) -> bool> Iterator for ShortestPaths<'_, F> {
    type Item = Vec<Edge>;

    fn next(&mut self) -> Option<Vec<Edge>> {
        loop {
            let (_, mut family) = self.queue.pop_first()?;
            if !family.needs_search() {
                return Some(self.branch(family));
            }
            if let Some(spur) = self.spur(&family) {
                family.path.extend(spur);
                self.push(family.path.len(), family);
            }
        }
    }
}

impl<F> fmt::Debug for ShortestPaths<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShortestPaths").finish_non_exhaustive()
    }
}
