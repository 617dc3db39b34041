//! The linear program that splits an amount, and the only module that knows the solver.

use std::panic::catch_unwind;

use minilp::{ComparisonOp, OptimizationDirection, Problem};

/// Shares closer than this are equal, as far as the solver can tell.
pub(super) const TOLERANCE: f64 = 1e-9;

/// One path's share of the amount, between 0 and 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    pub(super) cost: f64,
    pub(super) least: f64,
    pub(super) most: f64,
}

/// A channel that several paths cross: the sum of `weight × share` must not exceed `room`.
#[derive(Debug, Clone)]
pub(super) struct Limit {
    pub(super) weights: Vec<(usize, f64)>,
    pub(super) room: f64,
}

impl Limit {
    pub(super) fn holds(&self, share: impl Fn(usize) -> f64) -> bool {
        self.weights.iter().map(|&(path, weight)| weight * share(path)).sum::<f64>() <= self.room
    }
}

/// The cheapest shares that add up to 1. `None` if there are none, or the solver fails.
pub(super) fn solve(shares: &[Share], limits: &[Limit]) -> Option<Vec<f64>> {
    // What is best with no shared channels is best with them too, if it fits.
    let greedy = cheapest_first(shares)?;
    if limits.iter().all(|limit| limit.holds(|path| greedy[path])) {
        return Some(greedy);
    }
    // Rates span many orders of magnitude, and the solver's tolerance is absolute.
    let typical: f64 = shares.iter().zip(&greedy).map(|(share, x)| share.cost * x).sum();
    let scale = typical.max(1e-6);
    // minilp panics on a singular basis.
    catch_unwind(|| simplex(shares, limits, scale)).ok()?
}

fn simplex(shares: &[Share], limits: &[Limit], scale: f64) -> Option<Vec<f64>> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let variables: Vec<_> = (shares.iter())
        .map(|share| problem.add_var((share.cost / scale).min(1e7), (share.least, share.most)))
        .collect();
    problem.add_constraint(variables.iter().map(|&x| (x, 1.0)), ComparisonOp::Eq, 1.0);
    for limit in limits {
        // Scaled so that no coefficient is above 1.
        let largest = limit.weights.iter().map(|&(_, weight)| weight).fold(1.0, f64::max);
        let terms = limit.weights.iter().map(|&(path, weight)| (variables[path], weight / largest));
        problem.add_constraint(terms, ComparisonOp::Le, limit.room / largest);
    }
    let solution = problem.solve().ok()?;
    let values: Vec<f64> = variables.iter().map(|&variable| solution[variable]).collect();
    if values.iter().all(|value| value.is_finite()) { Some(values) } else { None }
}

/// The best shares if no channel were shared: each path's least, and then the cheapest filled first.
fn cheapest_first(shares: &[Share]) -> Option<Vec<f64>> {
    let mut values: Vec<_> = shares.iter().map(|share| share.least).collect();
    let mut rest = 1.0 - values.iter().sum::<f64>();
    let mut order: Vec<_> = (0..shares.len()).collect();
    order.sort_by(|&a, &b| shares[a].cost.total_cmp(&shares[b].cost));
    for path in order {
        let more = rest.min(shares[path].most - values[path]).max(0.0);
        values[path] += more;
        rest -= more;
    }
    if rest.abs() <= TOLERANCE { Some(values) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_the_solver_is_no_answer() {
        // minilp panics on a constraint that names a variable twice.
        let share = |cost| Share { cost, least: 0.0, most: 1.0 };
        let limit = Limit { weights: vec![(0, 1.0), (0, 1.0)], room: 0.5 };
        assert_eq!(solve(&[share(1.0), share(2.0)], &[limit]), None);
    }
}
