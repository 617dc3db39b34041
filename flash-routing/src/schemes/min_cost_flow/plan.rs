//! From a flow to parts that keep every limit, in exact amounts.

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use super::{
    MinCostFlow,
    problem::Problem,
    terms::{Range, TermsTable},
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
    /// The least and the most that a direction could still carry, where more is known than the
    /// public graph says.
    bounds: FxHashMap<Edge, [Amount; 2]>,
    /// Directions that an earlier flow chose, but that no part could use.
    closed: Vec<Edge>,
    survey: &'a Survey,
    table: &'a TermsTable,
}

impl<'a> Planner<'a> {
    pub(super) fn new(
        scheme: &MinCostFlow,
        payment: &'a Payment,
        survey: &'a Survey,
        table: &'a TermsTable,
    ) -> Self {
        let graph = payment.graph();
        let mut bounds = FxHashMap::default();
        for (edge, known) in scheme.knowledge.borrow().all() {
            let upper = known.upper().min(graph.capacity(edge));
            bounds.insert(edge, [known.lower().min(upper), upper]);
        }
        for (edge, held) in scheme.in_flight.all() {
            let ends = bounds.entry(edge).or_insert([Amount::ZERO, graph.capacity(edge)]);
            *ends = ends.map(|end| end.saturating_sub(held));
        }
        for &(edge, _) in graph.edges(payment.sender()) {
            bounds.insert(edge, [payment.balance(edge).unwrap_or_default(); 2]);
        }
        Self {
            payment,
            sats_per_unit: scheme.sats_per_unit,
            bounds,
            closed: Vec::new(),
            survey,
            table,
        }
    }

    fn bounds(&self, graph: &Graph, edge: Edge) -> [Amount; 2] {
        self.bounds.get(&edge).copied().unwrap_or_else(|| [Amount::ZERO, graph.capacity(edge)])
    }

    /// The most that parts may put on a direction, fees included. Like a flow, they leave the last
    /// 5% of a narrowed range unused. Otherwise a part whose fees just exceed a bound would be cut
    /// down to it, and each refusal would lower that bound by only one unit.
    fn room(&self, graph: &Graph, edge: Edge) -> Amount {
        let Some(&[lower, upper]) = self.bounds.get(&edge) else { return graph.capacity(edge) };
        let unused = Amount::from_micros(upper.saturating_sub(lower).micros() / 20);
        upper.saturating_sub(unused)
    }

    /// What each direction could carry beside `load`, by its row in the table.
    fn ranges(&self, graph: &Graph, load: &Load) -> Vec<Range> {
        let mut ranges = self.table.public_ranges.clone();
        if self.survey.faults() > 0 {
            let edges = (0..2 * graph.channel_count()).map(Edge::at);
            for edge in edges.filter(|&edge| !self.survey.allows(graph, edge)) {
                ranges[self.table.row(edge)].upper = 0.0;
            }
        }
        // Only a few directions differ from that, so the others are spared a look-up.
        let loaded = load.parts().iter().flat_map(|part| &part.path);
        for &edge in self.bounds.keys().chain(loaded) {
            if self.survey.allows(graph, edge) {
                let [lower, upper] =
                    self.bounds(graph, edge).map(|end| load.left(edge, end).to_f64());
                ranges[self.table.row(edge)] = Range { lower, upper };
            }
        }
        for &edge in &self.closed {
            ranges[self.table.row(edge)].upper = 0.0;
        }
        ranges
    }

    /// Parts for all that the payment has yet to send.
    ///
    /// A flow ignores the room that fees take up, so its paths may carry less than it says. What
    /// is then missing is solved again, on top of the parts so far.
    pub(super) fn plan(mut self) -> Result<Vec<Part>, Failure> {
        let payment = self.payment;
        let graph = &*payment.graph();
        let mut load = Load::default();
        let mut mu_index = 0;
        let mut hop_cost = 1.0;
        let mut may_be_single = true;
        // It takes long to build, so it is kept while only the costs change.
        let mut kept_problem = None;
        for _ in 0..FLOWS_MAX {
            let rest = payment.unsent().saturating_sub(load.total());
            if rest.is_zero() {
                return self.fold(graph, load);
            }
            let is_single =
                may_be_single && rest.to_f64() * self.sats_per_unit <= SINGLE_PATH_SATS_MAX;
            let problem = kept_problem.get_or_insert_with(|| {
                let ranges = self.ranges(graph, &load);
                Problem::new(graph, self.table, ranges, payment.ends(), rest, is_single)
            });
            let solved = problem.solve(MUS[mu_index], hop_cost);
            let Some(flow) = solved.or_else(|| self.lifted(graph, rest, &load)) else {
                if !is_single {
                    break;
                }
                may_be_single = false;
                kept_problem = None;
                continue;
            };
            if flow.iter().any(|part| part.path.len() > graph.rules().hops_max()) {
                hop_cost *= 8.0;
                continue;
            }

            let extended = self.repair(graph, &flow, &load);
            let fee = split::fee(graph, extended.parts());
            // A flow that covers a share of the amount may use that share of the fee limit.
            let share = extended.total().to_f64() / payment.unsent().to_f64();
            let is_expensive =
                payment.fee_left().is_some_and(|limit| fee.to_f64() > limit.to_f64() * share);
            if is_expensive && mu_index + 1 < MUS.len() {
                mu_index += 1;
                continue;
            }
            if !payment.affords(fee) {
                return Err(Failure::FeeLimit);
            }
            load = extended;
            kept_problem = None;
        }
        Err(payment.shortfall())
    }

    /// One path for `amount` among those whose minimums keep them out of the flow problem.
    fn lifted(&self, graph: &Graph, amount: Amount, load: &Load) -> Option<Vec<Part>> {
        let usable = |edge| {
            load.left(edge, self.room(graph, edge)) >= amount.max(graph.policy(edge).min)
                && self.survey.allows(graph, edge)
                && !self.closed.contains(&edge)
        };
        let path = search::lifted_by_fees(graph, self.payment.ends(), amount, usable).next()?;
        Some(vec![Part { path, amount }])
    }

    /// Lays a flow's paths on top of `load`, as far as fees and limits let it. A path that carries
    /// nothing has a channel closed, so that the next flow differs.
    fn repair(&mut self, graph: &Graph, flow: &[Part], load: &Load) -> Load {
        let mut load = load.clone();
        let mut closed = Vec::new();
        let mut used = Vec::new();
        let room = |edge| self.room(graph, edge);
        for Part { path, amount } in flow {
            // The sender's own channel adds no time lock.
            let forwarding = &path[1..];
            let blocks: u64 = forwarding.iter().map(|&edge| u64::from(graph.timelock(edge))).sum();
            if blocks > BLOCKS_MAX {
                let longest_lock = forwarding.iter().max_by_key(|&&edge| graph.timelock(edge));
                closed.extend(longest_lock);
                continue;
            }
            let poured = load.pour(graph, path, *amount, &room);
            if !poured.is_zero() {
                used.push(path);
            } else if *amount < path::least(graph, path) {
                let highest_minimum = path.iter().max_by_key(|&&edge| graph.policy(edge).min);
                closed.extend(highest_minimum);
            } else {
                let (narrowest, _) =
                    path::bottleneck(graph, path, |edge| load.left(edge, room(edge)));
                closed.push(path[narrowest]);
            }
        }
        // What rounding and fees have left over goes on any path in use that has room.
        for path in used {
            let rest = self.payment.unsent().saturating_sub(load.total());
            load.pour(graph, path, rest, &room);
        }
        self.closed.extend(closed);
        load
    }

    /// Folds the parts beyond the limit into the widest.
    fn fold(&self, graph: &Graph, load: Load) -> Result<Vec<Part>, Failure> {
        let payment = self.payment;
        let mut offers = load.into_parts();
        if offers.len() <= payment.parts_left() {
            return split::afford(payment, Some(offers));
        }
        let room = |edge| {
            if self.survey.allows(graph, edge) { self.room(graph, edge) } else { Amount::ZERO }
        };
        offers.sort_by_key(|part| std::cmp::Reverse(part.amount));
        let widest = &offers[..payment.parts_left()];
        if let Some(parts) = split::in_order(graph, widest, payment.unsent(), room)
            && let Ok(parts) = split::afford(payment, Some(parts))
        {
            return Ok(parts);
        }
        // The widest do not suffice, so any of the paths may be chosen, and wider ones sought.
        let cheapest = |offers: &[Part]| split::cheapest_within_limits(payment, offers, room);
        split::widening(payment, split::one_per_path(offers), room, cheapest)
    }
}
