//! A minimum-cost flow by successive shortest paths, for costs that are convex and linear in pieces.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::{Edge, Graph, NodeIx};

const UNREACHED: i64 = i64::MAX;
const UNPRICED: u32 = u32::MAX;

/// A direction as up to four arcs. The costs of those that are not empty do not fall, so they fill
/// in order.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Arcs {
    /// The flow at which each is full.
    pub(super) ends: [u16; 4],
    /// The cost of one unit of flow on each: at least 1.
    pub(super) costs: [i64; 4],
}

impl Arcs {
    /// The cost of more flow, and how much more costs that.
    fn more(&self, flow: u16) -> Option<(i64, u16)> {
        let arc = self.ends.iter().position(|&end| flow < end)?;
        Some((self.costs[arc], self.ends[arc] - flow))
    }

    /// The same for less flow.
    fn less(&self, flow: u16) -> Option<(i64, u16)> {
        if flow == 0 {
            return None;
        }
        let arc = self.ends.iter().position(|&end| flow <= end)?;
        let start = if arc == 0 { 0 } else { self.ends[arc - 1] };
        Some((-self.costs[arc], flow - start))
    }
}

struct Solver<'a> {
    graph: &'a Graph,
    /// Gives a direction's arcs. The searches reach few directions, so each is priced on first use.
    price: &'a dyn Fn(Edge) -> Arcs,
    priced: Vec<Arcs>,
    /// For each direction, its position in `priced`, or [`UNPRICED`].
    positions: Vec<u32>,
    flows: Vec<u16>,
    /// Subtracting a step's drop in potential from its cost leaves no cost negative.
    potentials: Vec<i64>,
    /// From the latest search: each node's distance to the receiver, and its first step there.
    distances: Vec<i64>,
    via: Vec<Edge>,
}

/// The cheapest flow of up to `demand` units on each direction. It is less only if no more fits.
pub(super) fn solve(
    graph: &Graph,
    price: &dyn Fn(Edge) -> Arcs,
    from: NodeIx,
    to: NodeIx,
    demand: u16,
) -> Vec<u16> {
    let nodes = graph.node_count();
    let directions = 2 * graph.channel_count();
    let mut solver = Solver {
        graph,
        price,
        priced: Vec::new(),
        positions: vec![UNPRICED; directions],
        flows: vec![0; directions],
        potentials: vec![0; nodes],
        distances: vec![UNREACHED; nodes],
        via: vec![Edge::new(0, 0); nodes],
    };
    let mut missing = demand;
    // Each search starts at the receiver. Its potentials then lead the next almost straight back.
    while missing > 0 && solver.search(to, from) {
        missing -= solver.augment(from, to, missing);
    }
    solver.flows
}

impl Solver<'_> {
    fn arcs(&mut self, edge: Edge) -> Arcs {
        let position = &mut self.positions[edge.index()];
        if *position == UNPRICED {
            *position = self.priced.len() as u32;
            self.priced.push((self.price)(edge));
        }
        self.priced[*position as usize]
    }

    /// The cheapest way to send more along `edge`: undoing flow on its reverse comes first.
    fn step(&mut self, edge: Edge) -> Option<(i64, u16)> {
        let back = edge.reverse();
        match self.flows[back.index()] {
            0 => self.arcs(edge).more(self.flows[edge.index()]),
            flow => self.arcs(back).less(flow),
        }
    }

    /// Finds the cheapest residual path from `goal` to `root`, and says whether there is one.
    fn search(&mut self, root: NodeIx, goal: NodeIx) -> bool {
        self.distances.fill(UNREACHED);
        self.distances[root.index()] = 0;
        // Of equally near nodes, the one found last goes first, which keeps to one path.
        let mut found: u32 = 0;
        let mut queue = BinaryHeap::from([(Reverse(0), found, root)]);
        while let Some((Reverse(distance), _, node)) = queue.pop() {
            if distance >= self.distances[goal.index()] {
                break;
            }
            if distance > self.distances[node.index()] {
                continue;
            }
            for &(outward, next) in self.graph.edges(node) {
                let to_beat = self.distances[next.index()].min(self.distances[goal.index()]);
                if distance >= to_beat {
                    continue;
                }
                let edge = outward.reverse();
                let Some((cost, _)) = self.step(edge) else { continue };
                let potential_drop = self.potentials[next.index()] - self.potentials[node.index()];
                let next_distance = distance + cost - potential_drop;
                if next_distance < to_beat {
                    self.distances[next.index()] = next_distance;
                    self.via[next.index()] = edge;
                    found += 1;
                    queue.push((Reverse(next_distance), found, next));
                }
            }
        }
        let reach = self.distances[goal.index()];
        if reach == UNREACHED {
            return false;
        }
        // The search stopped at the goal, so any farther node counts as just that far.
        for (potential, &distance) in self.potentials.iter_mut().zip(&self.distances) {
            *potential += distance.min(reach);
        }
        true
    }

    /// Sends up to `most` along the path that was found, and returns how much.
    fn augment(&mut self, from: NodeIx, to: NodeIx, most: u16) -> u16 {
        let mut path = Vec::new();
        let mut amount = most;
        let mut node = from;
        while node != to {
            let edge = self.via[node.index()];
            if let Some((_, room)) = self.step(edge) {
                amount = amount.min(room);
            }
            path.push(edge);
            node = self.graph.target(edge);
        }
        for edge in path {
            let back = edge.reverse().index();
            if self.flows[back] > 0 {
                self.flows[back] -= amount;
            } else {
                self.flows[edge.index()] += amount;
            }
        }
        amount
    }
}

/// Cuts a flow into paths, each as wide as a greedy walk finds. A cheapest flow has no cycle.
pub(super) fn paths(
    graph: &Graph,
    mut flows: Vec<u16>,
    from: NodeIx,
    to: NodeIx,
) -> Vec<(Vec<Edge>, u16)> {
    let mut paths = Vec::new();
    loop {
        let path = follow_widest(graph, &flows, from, to);
        let Some(width) = path.iter().map(|edge| flows[edge.index()]).min() else {
            return paths;
        };
        for edge in &path {
            flows[edge.index()] -= width;
        }
        paths.push((path, width));
    }
}

/// Walks from `from` to `to`, always by the direction with the most flow. It is empty if no flow
/// leaves `from`.
fn follow_widest(graph: &Graph, flows: &[u16], from: NodeIx, to: NodeIx) -> Vec<Edge> {
    let mut path = Vec::new();
    let mut node = from;
    while node != to {
        let flowing = graph.edges(node).iter().filter(|(edge, _)| flows[edge.index()] > 0);
        let widest = flowing.max_by_key(|(edge, _)| flows[edge.index()]);
        let Some(&(edge, next)) = widest else { break };
        path.push(edge);
        node = next;
    }
    path
}
