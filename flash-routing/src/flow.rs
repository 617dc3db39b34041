//! A flow that grows by augmenting paths, and stays a set of parts that could be committed.
//!
//! An augmenting path may run against the flow on a channel. A `COMMIT` cannot, since the reverse
//! side is credited only after `CONFIRM`. So opposite flows are cancelled at once, and the net flow
//! is decomposed into loop-free paths again.

use std::collections::BTreeMap;

use flash_proto::Amount;
use petgraph::{
    algo::astar,
    graph::{DiGraph, NodeIndex},
    visit::{EdgeFiltered, EdgeRef},
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Edge, Graph, NodeIx, Part, Payment, path, search, split, split::Load, totals::EdgeTotals,
};

/// The most augmenting paths for one payment, whatever the settings allow.
pub(crate) const AUGMENTATIONS_MAX: usize = 10_000;

/// How many paths a detour is chosen from.
const DETOURS_MAX: usize = 16;

/// A flow from a payment's sender to its receiver.
#[derive(Debug, Clone)]
pub(crate) struct Flow {
    from: NodeIx,
    to: NodeIx,
    /// What is to be paid. No path takes more, but together they may.
    demand: Amount,
    load: Load,
    /// What the parts that cross each direction deliver, so without their fees.
    carried: EdgeTotals,
    /// Every path met that a part could take, in the order found, in use or not.
    paths: Vec<Vec<Edge>>,
    /// Directions with some room left that the path across them could not use, for its fees or
    /// part limits. They are closed so that the search moves on.
    stuck: FxHashSet<Edge>,
}

impl Flow {
    /// An empty flow for what `payment` has yet to send.
    pub(crate) fn new(payment: &Payment) -> Self {
        Self {
            from: payment.sender(),
            to: payment.receiver(),
            demand: payment.unsent(),
            load: Load::default(),
            carried: EdgeTotals::default(),
            paths: Vec::new(),
            stuck: FxHashSet::default(),
        }
    }

    /// How far the flow falls short of the demand.
    pub(crate) fn missing(&self) -> Amount {
        self.demand.saturating_sub(self.load.total())
    }

    /// The paths found, each with its share of the flow.
    pub(crate) fn offers(&self) -> Vec<Part> {
        let offer = |path: &Vec<_>| Part { path: path.clone(), amount: self.load.on(path).sum() };
        self.paths.iter().map(offer).collect()
    }

    /// Whether the paths that `counts` accepts can carry the demand.
    pub(crate) fn covers(
        &self,
        graph: &Graph,
        room: impl Fn(Edge) -> Amount,
        counts: impl Fn(&[Edge]) -> bool,
    ) -> bool {
        let counted = self.load.parts().iter().filter(|part| counts(&part.path));
        if counted.map(|part| part.amount).sum::<Amount>() < self.demand {
            return false;
        }
        let mut offers = self.offers();
        offers.retain(|offer| counts(&offer.path));
        split::in_order(graph, &offers, self.demand, room).is_some()
    }

    /// For a flow that has no residual path left: whether that proves that no parts can carry the
    /// demand. Other paths might spend less room on fees, or use what the stuck directions have left.
    pub(crate) fn is_out_of_reach(&self, graph: &Graph, room: impl Fn(Edge) -> Amount) -> bool {
        let unused = |&edge| self.load.left(edge, room(edge)).saturating_add(self.opposing(edge));
        let stuck: Amount = self.stuck.iter().map(unused).sum();
        let fees = split::fee(graph, self.load.parts());
        stuck.saturating_add(fees) < self.missing()
    }

    /// A shortest path in the residual graph, where an unknown balance counts as unlimited.
    pub(crate) fn shortest_residual_path(
        &self,
        graph: &Graph,
        balance: impl Fn(Edge) -> Option<Amount>,
    ) -> Option<Vec<Edge>> {
        let room = |edge| balance(edge).unwrap_or(Amount::LIMIT);
        let is_open = |edge| !self.residual(graph, edge, room(edge)).is_zero();
        search::breadth_first(graph, self.from, self.to, is_open)
            .or_else(|| self.detour(graph, room))
            .or_else(|| self.lifted(graph, room))
    }

    /// A cheapest path in the residual graph, over `steps` as in [`search::cheapest_below`].
    /// `surcharge` is also told what a direction has left.
    pub(crate) fn cheapest_residual_path<I: Iterator<Item = search::Step>>(
        &self,
        graph: &Graph,
        room: impl Fn(Edge) -> Amount,
        steps: impl Fn(NodeIx, usize, f64) -> I,
        surcharge: impl Fn(Edge, Amount) -> f64,
    ) -> Option<Vec<Edge>> {
        let surcharge = |edge| {
            let left = self.residual(graph, edge, room(edge));
            if left.is_zero() {
                return None;
            }
            Some(surcharge(edge, left))
        };
        search::cheapest_below(graph, [self.from, self.to], f64::INFINITY, steps, surcharge)
            .or_else(|| self.detour(graph, &room))
            .or_else(|| self.lifted(graph, &room))
    }

    /// A new path whose minimum is above the demand, but not above the demand with its fees.
    fn lifted(&self, graph: &Graph, room: impl Fn(Edge) -> Amount) -> Option<Vec<Edge>> {
        if self.missing().is_zero() {
            return None;
        }
        let usable = |edge| !room(edge).is_zero() && room(edge) >= graph.policy(edge).min;
        let carries_a_part =
            |path: &[Edge]| path::most(graph, path, &room) >= path::least(graph, path);
        search::lifted_by_fees(graph, [self.from, self.to], self.demand, usable)
            .find(|path| !self.paths.contains(path) && carries_a_part(path))
    }

    /// A new path that closing the stuck directions may have hidden, if the demand is not covered:
    /// one for all or some of what is missing, or one that could carry the demand alone.
    fn detour(&self, graph: &Graph, room: impl Fn(Edge) -> Amount) -> Option<Vec<Edge>> {
        if self.stuck.is_empty() {
            return None;
        }
        let is_covered = self.covers(graph, &room, |_| true)
            || split::cheapest(graph, &self.offers(), self.demand, &room).is_some();
        if is_covered {
            return None;
        }
        let missing = self.missing();
        let quarter = Amount::from_micros(missing.micros() / 4);
        self.new_path_for(graph, missing, &self.load, &room)
            .or_else(|| self.new_path_for(graph, quarter, &self.load, &room))
            .or_else(|| self.new_path_for(graph, self.demand, &Load::default(), &room))
    }

    /// A path not met before that can carry `size` beside `load`.
    fn new_path_for(
        &self,
        graph: &Graph,
        size: Amount,
        load: &Load,
        room: &impl Fn(Edge) -> Amount,
    ) -> Option<Vec<Edge>> {
        if size.is_zero() {
            return None;
        }
        let left = |edge| load.left(edge, room(edge));
        let usable = |edge| left(edge) >= size && graph.policy(edge).min <= size;
        // Fees and part limits can make a path carry less than its narrowest channel.
        let carries_all = |path: &[Edge]| Load::default().pour(graph, path, size, &left) == size;
        search::shortest_paths(graph, self.from, self.to, usable)
            .take(DETOURS_MAX)
            .find(|path| !self.paths.contains(path) && carries_all(path))
    }

    /// What more can be sent over a direction that has `room`, counting flow that it would cancel.
    fn residual(&self, graph: &Graph, edge: Edge, room: Amount) -> Amount {
        if self.stuck.contains(&edge) {
            return Amount::ZERO;
        }
        let policy = graph.policy(edge);
        let is_open = policy.enabled && policy.min <= self.demand;
        let left = if is_open { self.load.left(edge, room) } else { Amount::ZERO };
        left.saturating_add(self.opposing(edge))
    }

    /// The flow that runs against a direction.
    fn opposing(&self, edge: Edge) -> Amount {
        self.carried.on(edge.reverse())
    }

    /// Sends what it can along a residual path. Afterward that path is no longer residual.
    pub(crate) fn augment(&mut self, graph: &Graph, path: &[Edge], room: impl Fn(Edge) -> Amount) {
        if path.iter().all(|&edge| self.opposing(edge).is_zero()) {
            self.fill(graph, path, &room);
        } else {
            self.reroute(graph, path, &room);
        }
    }

    /// Augments along a path that cancels no flow.
    fn fill(&mut self, graph: &Graph, path: &[Edge], room: &impl Fn(Edge) -> Amount) {
        self.pour(graph, path, self.demand, room);
        // Fees and part limits may leave room on every channel. The search would then find the
        // same path again.
        let is_still_residual =
            path.iter().all(|&edge| !self.residual(graph, edge, room(edge)).is_zero());
        if is_still_residual {
            let (hop, _) = path::bottleneck(graph, path, |edge| self.load.left(edge, room(edge)));
            self.stuck.insert(path[hop]);
        }
    }

    /// Augments along a path that cancels some flow, and lays the net flow on new paths.
    fn reroute(&mut self, graph: &Graph, path: &[Edge], room: &impl Fn(Edge) -> Amount) {
        // A later split may still want this path as it is.
        self.pour(graph, path, Amount::ZERO, room);
        let residuals = path.iter().map(|&edge| (self.residual(graph, edge, room(edge)), edge));
        let Some((bottleneck, narrowest)) = residuals.min() else { return };
        if bottleneck.is_zero() {
            return;
        }
        let net = self.cancel(path, bottleneck.min(self.demand));
        let old_load = std::mem::take(&mut self.load);
        let old_carried = std::mem::take(&mut self.carried);
        for part in decompose(graph, self.from, self.to, &net) {
            self.pour(graph, &part.path, part.amount, room);
        }
        if self.load.total() > old_load.total() {
            // The directions whose flow was cancelled have room again.
            self.stuck.retain(|edge| !path.contains(&edge.reverse()));
        } else {
            // The new paths lose more to fees and part limits than the augmentation gains.
            self.load = old_load;
            self.carried = old_carried;
            self.stuck.insert(narrowest);
        }
    }

    /// Lists `path` among those found, unless it has no room at all, and sends up to `want` over it.
    fn pour(&mut self, graph: &Graph, path: &[Edge], want: Amount, room: &impl Fn(Edge) -> Amount) {
        if path::most(graph, path, room).is_zero() {
            return;
        }
        if !self.paths.iter().any(|known| known == path) {
            self.paths.push(path.to_vec());
        }
        let poured = self.load.pour(graph, path, want, room);
        for &edge in path {
            self.carried.add(edge, poured);
        }
    }

    /// The net flow on each direction once `amount` more runs along `path`.
    fn cancel(&self, path: &[Edge], amount: Amount) -> BTreeMap<Edge, Amount> {
        let mut net: BTreeMap<_, _> = self.carried.iter().collect();
        for &edge in path {
            let opposing = self.opposing(edge);
            net.insert(edge.reverse(), opposing.saturating_sub(amount));
            let forward = net.entry(edge).or_default();
            *forward = forward.saturating_add(amount.saturating_sub(opposing));
        }
        net
    }
}

/// A direction with the flow on it that no path accounts for yet.
struct Remainder {
    edge: Edge,
    amount: Amount,
}

/// Loop-free paths that add up to a flow, shortest first. Flow that runs in circles is left out.
fn decompose(graph: &Graph, from: NodeIx, to: NodeIx, flow: &BTreeMap<Edge, Amount>) -> Vec<Part> {
    // A graph of only the directions in the flow, which are few.
    let mut remainders = DiGraph::<(), Remainder>::new();
    let mut nodes = FxHashMap::default();
    let mut place = |remainders: &mut DiGraph<_, _>, node| {
        *nodes.entry(node).or_insert_with(|| remainders.add_node(()))
    };
    let from = place(&mut remainders, from);
    let to = place(&mut remainders, to);
    for (&edge, &amount) in flow {
        let source = place(&mut remainders, graph.source(edge));
        let target = place(&mut remainders, graph.target(edge));
        remainders.add_edge(source, target, Remainder { edge, amount });
    }

    let mut parts = Vec::new();
    while let Some(part) = take_shortest(&mut remainders, from, to) {
        // Every later path is at least as long.
        if part.path.len() > graph.rules().hops_max() {
            break;
        }
        parts.push(part);
    }
    parts
}

/// Takes out of `remainders` the shortest path that still has flow, with all that it can carry.
fn take_shortest(
    remainders: &mut DiGraph<(), Remainder>,
    from: NodeIndex,
    to: NodeIndex,
) -> Option<Part> {
    let flowing = EdgeFiltered::from_fn(&*remainders, |arc| !arc.weight().amount.is_zero());
    let (_, nodes) = astar(&flowing, from, |node| node == to, |_| 1, |_| 0)?;
    let mut arcs = Vec::new();
    for ends in nodes.windows(2) {
        let parallel = remainders.edges_connecting(ends[0], ends[1]);
        let widest = parallel.max_by_key(|arc| arc.weight().amount)?;
        arcs.push(widest.id());
    }
    let amount = arcs.iter().map(|&arc| remainders[arc].amount).min()?;
    for &arc in &arcs {
        remainders[arc].amount = remainders[arc].amount.saturating_sub(amount);
    }
    let path = arcs.iter().map(|&arc| remainders[arc].edge).collect();
    Some(Part { path, amount })
}
