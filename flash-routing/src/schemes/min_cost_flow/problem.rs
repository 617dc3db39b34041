//! askrene's linear model of what each direction costs in fees and in risk.

use flash_proto::Amount;

use super::{
    solver::{self, Arcs},
    terms::{Range, Terms, TermsTable},
};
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

/// The arcs of a direction that take some flow, cheapest first, before its fee is added.
#[derive(Default)]
struct Shape {
    count: usize,
    /// The flow at which each arc is full. The arcs past `count` are empty.
    ends: [u16; 4],
    /// Per unit of flow.
    risks: [f64; 4],
}

impl Shape {
    #[inline]
    fn add_arc(&mut self, end: i64, risk: f64) {
        self.ends[self.count..].fill(end as u16);
        self.risks[self.count] = risk;
        self.count += 1;
    }
}

/// The flow problem for one amount.
pub(super) struct Problem<'a> {
    graph: &'a Graph,
    table: &'a TermsTable,
    ranges: Vec<Range>,
    ends: [NodeIx; 2],
    is_single: bool,
    /// What one unit of flow delivers, and how many units are wanted.
    unit: Amount,
    demand: u16,
    /// The amount and one unit of flow, in the network's units.
    whole: f64,
    step: f64,
    /// Brings risks to the scale of fees: askrene's k.
    risk_scale: f64,
}

impl<'a> Problem<'a> {
    /// `ranges` has one entry per row of `table`. With `is_single`, the whole amount is one unit
    /// of flow.
    pub(super) fn new(
        graph: &'a Graph,
        table: &'a TermsTable,
        ranges: Vec<Range>,
        ends: [NodeIx; 2],
        amount: Amount,
        is_single: bool,
    ) -> Self {
        let units = if is_single { 1 } else { u128::from(UNITS) };
        let unit = graph.rules().round_up(Amount::from_micros(amount.micros().div_ceil(units)));
        let mut problem = Self {
            graph,
            table,
            ranges,
            ends,
            is_single,
            unit,
            demand: (amount.micros() / unit.micros()) as u16,
            whole: amount.to_f64(),
            step: unit.to_f64(),
            risk_scale: 1.0,
        };
        problem.risk_scale = problem.ratio_of_medians();
        problem
    }

    /// The paths of the cheapest flow, widest first, where fees count for `mu` in 100 and each
    /// channel costs `hop_cost` more. `None` if the flow falls short by more than rounding explains.
    pub(super) fn solve(&self, mu: f64, hop_cost: f64) -> Option<Vec<Part>> {
        let arcs = |edge| {
            let row = self.table.row(edge);
            let terms = &self.table.terms[row];
            let Shape { ends, risks, .. } = self.shape(self.ranges[row], self.part_max(terms));
            let fee = self.fee_ppm(terms);
            let cost = |risk: f64| {
                (hop_cost + mu * fee + (100.0 - mu) * self.risk_scale * risk).min(COST_MAX) as i64
            };
            Arcs { ends, costs: risks.map(cost) }
        };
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

    /// The median fee over the median risk, among all arcs.
    fn ratio_of_medians(&self) -> f64 {
        let mut fees = Vec::with_capacity(2 * self.ranges.len());
        let mut risks = Vec::new();
        let limits = |row: usize| (self.ranges[row], self.part_max(&self.table.terms[row]));
        let mut row = 0;
        while row < self.ranges.len() {
            // The rows that follow with the same limits have the same shape.
            let first = row;
            let (range, part_max) = limits(first);
            let shape = self.shape(range, part_max);
            while row < self.ranges.len() && limits(row) == (range, part_max) {
                for _ in 0..shape.count {
                    fees.push(self.fee_ppm(&self.table.terms[row]));
                }
                row += 1;
            }
            for &risk in &shape.risks[..shape.count] {
                risks.push((risk, row - first));
            }
        }
        let fee = median(fees);
        let risk = weighted_median(&mut risks);
        // askrene would ignore risk altogether where the median fee is zero.
        if fee < 1.0 || risk < 0.001 { 1.0 } else { fee / risk }
    }

    /// The largest part that a direction takes. Limits that are well above the amount are all alike.
    #[inline]
    fn part_max(&self, terms: &Terms) -> f64 {
        if terms.smallest_part > self.whole {
            return 0.0;
        }
        terms.largest_part.unwrap_or(self.whole).min(self.whole + self.step)
    }

    #[inline(always)]
    fn shape(&self, range: Range, part_max: f64) -> Shape {
        let mut shape = Shape::default();
        if range.upper < self.step || part_max < self.step {
            return shape;
        }
        if self.is_single {
            if let Some(risk) = self.risk_of_whole(range) {
                shape.add_arc(1, risk);
            }
            return shape;
        }

        // The first arc is what the direction has for certain, at no risk.
        let most = self.whole_units(part_max).min(self.demand.into());
        let certain = self.whole_units(range.lower);
        if certain > 0 {
            shape.add_arc(certain.min(most), 0.0);
        }
        let uncertain = (self.whole_units(range.upper) - certain) as f64 + 1.0;
        let mut end = certain;
        for (share, slope) in SHARES.into_iter().zip(SLOPES) {
            let width = (share * uncertain) as i64;
            if end >= most || width == 0 {
                break;
            }
            end += width;
            shape.add_arc(end.min(most), slope * 1000.0 * f64::from(self.demand) / uncertain);
        }
        shape
    }

    /// How many units of flow fit in a value.
    #[inline]
    fn whole_units(&self, value: f64) -> i64 {
        (value / self.step) as i64
    }

    /// The fee as one rate, with the base fee spread over a part.
    #[inline]
    fn fee_ppm(&self, terms: &Terms) -> f64 {
        let [sender, _] = self.ends;
        if terms.source == sender {
            return 0.0;
        }
        let parts = if self.is_single { 1.0 } else { PARTS_ASSUMED };
        terms.fee_ppm + terms.base_fee * parts * 1e6 / self.whole
    }

    /// The risk of sending the whole amount as one part. `None` if that has no chance.
    fn risk_of_whole(&self, Range { lower, upper }: Range) -> Option<f64> {
        let chance = if self.whole <= lower { 1.0 } else { (upper - self.whole) / (upper - lower) };
        if chance > 0.0 { Some(-chance.ln() * 1000.0) } else { None }
    }
}

/// None of the values is below zero, so without its sign each sorts as its bits do.
fn median(mut values: Vec<f64>) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let middle = values.len() / 2;
    let (_, median, _) = values.select_nth_unstable_by_key(middle, |value| value.abs().to_bits());
    *median
}

/// The same for values that each occur so many times.
fn weighted_median(mut values: &mut [(f64, usize)]) -> f64 {
    let total = |values: &[(f64, usize)]| values.iter().map(|&(_, times)| times).sum::<usize>();
    let mut position = total(values) / 2;
    while !values.is_empty() {
        let middle = values.len() / 2;
        let (below, &mut (value, times), above) =
            values.select_nth_unstable_by_key(middle, |(value, _)| value.abs().to_bits());
        let count_below = total(below);
        if position < count_below {
            values = below;
        } else if position < count_below + times {
            return value;
        } else {
            position -= count_below + times;
            values = above;
        }
    }
    0.0
}
