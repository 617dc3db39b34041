//! From a flow to parts that keep every limit, in exact amounts.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use super::{
    MinCostFlow,
    problem::{Problem, Range},
};
use crate::{
    Edge, Failure, Graph, Part, Payment, Survey, path, search,
    split::{self, Load},
};

/// Up to this amount, one path is sought first.
const SINGLE_PATH_SATS_MAX: f64 = 1000.0;
/// How much fees count against risk, in 100, as one plan after another costs too much.
const MUS: [f64; 11] = [1.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0, 100.0];
const BLOCKS_MAX: u64 = 2016;
/// The most flows solved for one plan.
const FLOWS_MAX: usize = 48;

pub(super) struct Planner<'a> {
    payment: &'a Payment,
    sats_per_unit: f64,
    /// What each direction that is not as the public graph says could still carry.
    bounds: FxHashMap<Edge, [Amount; 2]>,
    closed: Vec<Edge>,
    survey: &'a Survey,
}

impl<'a> Planner<'a> {
    pub(super) fn new(scheme: &MinCostFlow, payment: &'a Payment, survey: &'a Survey) -> Self {
        let (graph, mut bounds) = (payment.graph(), FxHashMap::default());
        for (edge, [lower, upper]) in scheme.knowledge.borrow().all() {
            let upper = upper.unwrap_or(Amount::LIMIT).min(graph.capacity(edge));
            bounds.insert(edge, [lower.unwrap_or_default().min(upper), upper]);
        }
        for (edge, held) in scheme.in_flight.all() {
            let ends = bounds.entry(edge).or_insert([Amount::ZERO, graph.capacity(edge)]);
            *ends = ends.map(|end| end.saturating_sub(held));
        }
        for &(edge, _) in graph.edges(payment.sender()) {
            bounds.insert(edge, [payment.balance(edge).unwrap_or_default(); 2]);
        }
        Self { payment, sats_per_unit: scheme.sats_per_unit, bounds, closed: Vec::new(), survey }
    }

    fn upper(&self, graph: &Graph, edge: Edge) -> Amount {
        self.bounds.get(&edge).map_or_else(|| graph.capacity(edge), |ends| ends[1])
    }

    /// What each direction could carry beside `load`.
    fn ranges(&self, graph: &Graph, load: &Load) -> Vec<Range> {
        let unknown = |index: usize| {
            let edge = Edge::at(index);
            let upper =
                if self.survey.allows(graph, edge) { graph.capacity(edge).to_f64() } else { 0.0 };
            Range { lower: 0.0, upper }
        };
        let mut ranges: Vec<_> = (0..2 * graph.channel_count()).map(unknown).collect();
        let loaded = load.parts().iter().flat_map(|part| &part.path);
        for &edge in
            self.bounds.keys().chain(loaded).filter(|&&edge| self.survey.allows(graph, edge))
        {
            let ends =
                self.bounds.get(&edge).copied().unwrap_or([Amount::ZERO, graph.capacity(edge)]);
            let [lower, upper] = ends.map(|end| load.left(edge, end).to_f64());
            ranges[edge.index()] = Range { lower, upper };
        }
        self.closed.iter().for_each(|edge| ranges[edge.index()].upper = 0.0);
        ranges
    }

    /// Parts for all that the payment has yet to hold.
    pub(super) fn plan(mut self) -> Result<Vec<Part>, Failure> {
        let (payment, graph) = (self.payment, &*self.payment.graph());
        let (mut load, mut mu, mut hop_cost) = (Load::default(), 0, 1.0);
        let (mut problem, mut may_be_single) = (None, true);
        for _ in 0..FLOWS_MAX {
            let rest = payment.remaining().saturating_sub(load.total());
            if rest.is_zero() {
                return self.fold(graph, load);
            }
            let is_single =
                may_be_single && rest.to_f64() * self.sats_per_unit <= SINGLE_PATH_SATS_MAX;
            let flow = problem.get_or_insert_with(|| {
                Problem::new(graph, payment.ends(), rest, &self.ranges(graph, &load), is_single)
            });
            let flow =
                match flow.solve(MUS[mu], hop_cost).or_else(|| self.lifted(graph, rest, &load)) {
                    Some(flow) => flow,
                    None if is_single => {
                        (may_be_single, problem) = (false, None);
                        continue;
                    }
                    None => break,
                };
            if flow.iter().any(|part| part.path.len() > graph.rules().hops_max()) {
                hop_cost *= 8.0;
                continue;
            }
            let more = self.repair(graph, &flow, &load);
            // A flow that covers a share of the amount may use that share of the fee limit.
            let share = more.total().to_f64() / payment.remaining().to_f64();
            let fee = split::fee(graph, more.parts());
            let is_dear =
                payment.fee_left().is_some_and(|limit| fee.to_f64() > limit.to_f64() * share);
            match is_dear {
                true if mu + 1 < MUS.len() => mu += 1,
                _ if !payment.affords(fee) => return Err(Failure::FeeLimit),
                _ => (load, problem) = (more, None),
            }
        }
        Err(payment.shortfall())
    }

    /// One path for `amount` among those whose minimums keep them out of the flow problem.
    fn lifted(&self, graph: &Graph, amount: Amount, load: &Load) -> Option<Vec<Part>> {
        let usable = |edge| {
            load.left(edge, self.upper(graph, edge)) >= amount.max(graph.policy(edge).min)
                && self.survey.allows(graph, edge)
                && !self.closed.contains(&edge)
        };
        let path = search::lifted_by_fees(graph, self.payment.ends(), amount, usable).next()?;
        Some(vec![Part { path, amount }])
    }

    /// Lays a flow's paths on top of `load`, as far as fees and limits let it. A path that carries
    /// nothing has a channel closed, so that the next flow differs.
    fn repair(&mut self, graph: &Graph, flow: &[Part], load: &Load) -> Load {
        let (mut load, mut closed, mut used) = (load.clone(), Vec::new(), Vec::new());
        let (room, amount) = (|edge| self.upper(graph, edge), self.payment.remaining());
        for Part { path, amount: share } in flow {
            let blocks = |edge: &&Edge| graph.timelock(**edge);
            if path[1..].iter().map(|edge| u64::from(blocks(&edge))).sum::<u64>() > BLOCKS_MAX {
                closed.extend(path[1..].iter().max_by_key(blocks));
            } else if !load.pour(graph, path, *share, &room).is_zero() {
                used.push(path);
            } else if *share < path::least(graph, path) {
                closed.extend(path.iter().max_by_key(|&&edge| graph.policy(edge).min));
            } else {
                closed.push(path[path::bottleneck(graph, path, |e| load.left(e, room(e))).0]);
            }
        }
        for path in used {
            load.pour(graph, path, amount.saturating_sub(load.total()), &room);
        }
        self.closed.extend(closed);
        load
    }

    /// Folds the parts beyond the limit into the widest.
    fn fold(&self, graph: &Graph, load: Load) -> Result<Vec<Part>, Failure> {
        let (mut offers, payment) = (load.into_parts(), self.payment);
        if offers.len() <= payment.parts_left() {
            return split::afford(payment, Some(offers));
        }
        let room = |edge| {
            if self.survey.allows(graph, edge) { self.upper(graph, edge) } else { Amount::ZERO }
        };
        offers.sort_by_key(|part| std::cmp::Reverse(part.amount));
        let widest =
            split::in_order(graph, &offers[..payment.parts_left()], payment.remaining(), room);
        widest.and_then(|parts| split::afford(payment, Some(parts)).ok()).map_or_else(
            || {
                offers.sort_by(|a, b| a.path.cmp(&b.path));
                offers.dedup_by(|a, b| a.path == b.path);
                split::widening(payment, offers, room, |offers| {
                    split::cheapest_within_limits(payment, offers, room)
                })
            },
            Ok,
        )
    }
}
