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
    ends: [u16; 4],
    fee: f64,
    risks: [f64; 4],
}

impl Direction {
    fn risks_in_use(&self) -> impl Iterator<Item = f64> {
        let starts = [0].into_iter().chain(self.ends);
        starts
            .zip(self.ends)
            .zip(self.risks)
            .filter(|((start, end), _)| start < end)
            .map(|(_, risk)| risk)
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
        let (whole, size) = (amount.to_f64(), unit.to_f64());
        let direction = |(index, &Range { lower, upper }): (usize, &Range)| {
            let edge = Edge::at(index);
            let policy = Some(graph.policy(edge))
                .filter(|p| upper >= size && p.enabled && p.min <= amount)?;
            let most = ((policy.max.map_or(whole, Amount::to_f64) / size) as u16).min(demand);
            let parts = if is_single { 1.0 } else { PARTS_ASSUMED };
            let fee = policy.fee_ppm as f64 + policy.base_fee.to_f64() * parts * 1e6 / whole;
            let fee = if graph.source(edge) == ends[0] { 0.0 } else { fee };
            if is_single {
                let chance = if whole <= lower { 1.0 } else { (upper - whole) / (upper - lower) };
                return (chance > 0.0).then(|| Direction {
                    edge,
                    ends: [most; 4],
                    fee,
                    risks: [-chance.ln() * 1000.0; 4],
                });
            }
            let certain = (lower / size).floor();
            let width = (upper / size).floor() + 1.0 - certain;
            let (mut ends, mut risks, mut end) =
                ([(certain as u16).min(most); 4], [0.0; 4], certain);
            for arc in 1..4 {
                end += (SHARES[arc - 1] * width).floor();
                ends[arc] = (end as u16).min(most);
                risks[arc] = SLOPES[arc - 1] * 1000.0 * f64::from(demand) / width;
            }
            Some(Direction { edge, ends, fee, risks })
        };
        let directions: Vec<_> = ranges.iter().enumerate().filter_map(direction).collect();
        let arcs = || directions.iter().flat_map(|d| d.risks_in_use().map(|risk| (d.fee, risk)));
        let (fee, risk) = (median(arcs().map(|arc| arc.0)), median(arcs().map(|arc| arc.1)));
        // askrene would ignore risk altogether where the median fee is zero.
        let risk_scale = if fee < 1.0 || risk < 0.001 { 1.0 } else { fee / risk };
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
        let is_enough =
            paths.iter().map(|path| path.1).sum::<u16>() >= self.demand - self.demand / 100;
        let part = |(path, width): (Vec<Edge>, u16)| Part {
            path,
            amount: Amount::from_micros(self.unit.micros() * u128::from(width)),
        };
        is_enough.then(|| paths.into_iter().map(part).collect())
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
