//! askrene's linear model of what each direction costs in fees and in risk.

use flash_proto::Amount;

use super::solver::{self, Arcs};
use crate::{Edge, Graph, NodeIx, Part};

/// An amount is solved in so many units of flow.
const UNITS: u16 = 1000;
/// Beyond its lower bound, a direction is arcs for these shares of its uncertain range, with these
/// slopes of −ln P. The last 5% is not used.
const SHARES: [f64; 3] = [0.5, 0.3, 0.15];
const SLOPES: [f64; 3] = [1.386, 3.054, 9.242];
/// A base fee counts as if a part were one in so many of the amount.
const PARTS_ASSUMED: f64 = 10.0;
/// Keeps any sum of costs within 63 bits.
const COST_MAX: f64 = 1e12;

/// What a direction can carry, in the network's units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Range {
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// A usable direction with its costs apart. Fees and risks are per unit of flow.
struct Direction {
    edge: Edge,
    /// The flow at which each arc is full.
    ends: [u16; 4],
    fee: f64,
    risks: [f64; 4],
}

impl Direction {
    /// The risk of each arc that is not empty.
    fn risks_in_use(&self) -> impl Iterator<Item = f64> {
        let start = |arc: usize| if arc == 0 { 0 } else { self.ends[arc - 1] };
        (0..4).filter(move |&arc| start(arc) < self.ends[arc]).map(|arc| self.risks[arc])
    }
}

/// Turns a direction's terms and range into arcs, for one amount.
struct Pricing<'a> {
    graph: &'a Graph,
    sender: NodeIx,
    amount: Amount,
    /// The amount and one unit of flow, in the network's units.
    whole: f64,
    unit: f64,
    demand: u16,
    is_single: bool,
}

impl Pricing<'_> {
    /// `None` if the direction can carry no unit of flow.
    fn direction(&self, edge: Edge, range: Range) -> Option<Direction> {
        let policy = self.graph.policy(edge);
        if range.upper < self.unit || !policy.enabled || policy.min > self.amount {
            return None;
        }
        let largest_part = policy.max.map_or(self.whole, Amount::to_f64);
        let most = ((largest_part / self.unit) as u16).min(self.demand);
        let fee = self.fee_ppm(edge);
        if self.is_single {
            let risk = self.risk_of_whole(range)?;
            return Some(Direction { edge, ends: [most; 4], fee, risks: [risk; 4] });
        }

        // The first arc is what the direction has for certain, at no risk.
        let certain = (range.lower / self.unit).floor();
        let uncertain = (range.upper / self.unit).floor() + 1.0 - certain;
        let mut ends = [(certain as u16).min(most); 4];
        let mut risks = [0.0; 4];
        let mut end = certain;
        for arc in 1..4 {
            end += (SHARES[arc - 1] * uncertain).floor();
            ends[arc] = (end as u16).min(most);
            risks[arc] = SLOPES[arc - 1] * 1000.0 * f64::from(self.demand) / uncertain;
        }
        Some(Direction { edge, ends, fee, risks })
    }

    /// The fee as one rate, with the base fee spread over a part.
    fn fee_ppm(&self, edge: Edge) -> f64 {
        if self.graph.source(edge) == self.sender {
            return 0.0;
        }
        let policy = self.graph.policy(edge);
        let parts = if self.is_single { 1.0 } else { PARTS_ASSUMED };
        policy.fee_ppm as f64 + policy.base_fee.to_f64() * parts * 1e6 / self.whole
    }

    /// The risk of sending the whole amount as one part. `None` if that has no chance.
    fn risk_of_whole(&self, Range { lower, upper }: Range) -> Option<f64> {
        let chance = if self.whole <= lower { 1.0 } else { (upper - self.whole) / (upper - lower) };
        if chance > 0.0 { Some(-chance.ln() * 1000.0) } else { None }
    }
}

/// The flow problem for one amount.
pub(super) struct Problem<'a> {
    graph: &'a Graph,
    ends: [NodeIx; 2],
    /// What one unit of flow delivers, and how many units are wanted.
    unit: Amount,
    demand: u16,
    directions: Vec<Direction>,
    /// Brings risks to the scale of fees: askrene's k.
    risk_scale: f64,
}

impl<'a> Problem<'a> {
    /// `ranges` has one entry per direction. With `is_single`, the whole amount is one unit of flow.
    pub(super) fn new(
        graph: &'a Graph,
        ends: [NodeIx; 2],
        amount: Amount,
        ranges: &[Range],
        is_single: bool,
    ) -> Self {
        let units = if is_single { 1 } else { u128::from(UNITS) };
        let unit = graph.rules().round_up(Amount::from_micros(amount.micros().div_ceil(units)));
        let demand = (amount.micros() / unit.micros()) as u16;
        let [sender, _] = ends;
        let pricing = Pricing {
            graph,
            sender,
            amount,
            whole: amount.to_f64(),
            unit: unit.to_f64(),
            demand,
            is_single,
        };
        let priced = |(index, &range)| pricing.direction(Edge::at(index), range);
        let directions: Vec<_> = ranges.iter().enumerate().filter_map(priced).collect();
        let risk_scale = risk_scale(&directions);
        Self { graph, ends, unit, demand, directions, risk_scale }
    }

    /// The paths of the cheapest flow, widest first, where fees count for `mu` in 100 and each
    /// channel costs `hop_cost` more. `None` if the flow falls short by more than rounding explains.
    pub(super) fn solve(&self, mu: f64, hop_cost: f64) -> Option<Vec<Part>> {
        let mut arcs = vec![Arcs::default(); 2 * self.graph.channel_count()];
        for &Direction { edge, ends, fee, risks } in &self.directions {
            let cost = |risk: f64| {
                (hop_cost + mu * fee + (100.0 - mu) * self.risk_scale * risk).min(COST_MAX) as i64
            };
            arcs[edge.index()] = Arcs { ends, costs: risks.map(cost) };
        }
        let [from, to] = self.ends;
        let flows = solver::solve(self.graph, &arcs, from, to, self.demand);
        let mut paths = solver::paths(self.graph, flows, from, to);
        paths.sort_by_key(|&(_, width)| std::cmp::Reverse(width));
        let delivered: u16 = paths.iter().map(|&(_, width)| width).sum();
        if delivered < self.demand - self.demand / 100 {
            return None;
        }
        let part = |(path, width): (Vec<Edge>, u16)| Part {
            path,
            amount: Amount::from_micros(self.unit.micros() * u128::from(width)),
        };
        Some(paths.into_iter().map(part).collect())
    }
}

/// The median fee over the median risk, among all arcs.
fn risk_scale(directions: &[Direction]) -> f64 {
    let mut fees = Vec::new();
    let mut risks = Vec::new();
    for direction in directions {
        for risk in direction.risks_in_use() {
            fees.push(direction.fee);
            risks.push(risk);
        }
    }
    let fee = median(fees);
    let risk = median(risks);
    // askrene would ignore risk altogether where the median fee is zero.
    if fee < 1.0 || risk < 0.001 { 1.0 } else { fee / risk }
}

fn median(mut values: Vec<f64>) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let middle = values.len() / 2;
    let (_, median, _) = values.select_nth_unstable_by(middle, f64::total_cmp);
    *median
}
