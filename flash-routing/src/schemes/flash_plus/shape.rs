//! How this network's channels divide their funds, as far as one node has seen.

/// The bins of the poorer side's share of a channel. The first stands for an empty side.
const LIMITS: [f64; BINS + 1] = [0.0, 1e-9, 0.001, 0.005, 0.02, 0.06, 0.15, 0.3, 0.42, 0.5];
const BINS: usize = 9;

/// Before any observation, about half of all channels are taken to be one-sided.
const PRIOR: [f64; BINS] = [0.04, 0.03, 0.06, 0.12, 0.19, 0.18, 0.17, 0.12, 0.09];
/// How many observations that guess is worth.
const PRIOR_WEIGHT: f64 = 12.0;
const FIT_STEPS: usize = 6;

/// The distribution of the share of a channel that is on one side. It is the same for both sides.
#[derive(Debug, Clone)]
pub(super) struct Shape {
    weights: [f64; BINS],
    /// For each bin, the sum of the weights before it.
    sums: [f64; BINS],
}

impl Default for Shape {
    fn default() -> Self {
        Self::with_weights(PRIOR)
    }
}

impl Shape {
    fn with_weights(weights: [f64; BINS]) -> Self {
        let sums = std::array::from_fn(|bin| weights[..bin].iter().sum());
        Self { weights, sums }
    }

    /// The chance that a side has less than `share`.
    pub(super) fn below(&self, share: f64) -> f64 {
        // First the chance that the poorer side has less, which either side is half of the time.
        let poorer = share.min(1.0 - share).max(0.0);
        let bin = bin_of(poorer);
        let width = LIMITS[bin + 1] - LIMITS[bin];
        let sum = self.sums[bin] + self.weights[bin] * (poorer - LIMITS[bin]) / width;
        if share <= 0.5 { sum / 2.0 } else { 1.0 - sum / 2.0 }
    }

    /// Fits the weights to shares that are each known to lie in a range, by expectation and
    /// maximisation (Turnbull's estimator).
    pub(super) fn fit(&mut self, ranges: impl Iterator<Item = [f64; 2]>) {
        let covers: Vec<_> = ranges.map(cover).collect();
        for _ in 0..FIT_STEPS {
            let mut counts = PRIOR.map(|weight| weight * PRIOR_WEIGHT);
            for cover in &covers {
                let masses: [f64; BINS] = std::array::from_fn(|bin| cover[bin] * self.weights[bin]);
                let total: f64 = masses.iter().sum();
                // An observation is divided among the bins that it may be in.
                for (count, mass) in counts.iter_mut().zip(masses) {
                    *count += mass / total;
                }
            }
            let observations = PRIOR_WEIGHT + covers.len() as f64;
            *self = Self::with_weights(counts.map(|count| count / observations));
        }
    }
}

/// The bin of the poorer side's share. Counting takes no branches, so it is quicker than a search.
fn bin_of(poorer: f64) -> usize {
    LIMITS[1..BINS].iter().filter(|&&limit| limit <= poorer).count()
}

/// How much of each bin a range covers, in proportion. A single share covers its own bin.
fn cover([low, high]: [f64; 2]) -> [f64; BINS] {
    let covered = std::array::from_fn(|bin| {
        let start = LIMITS[bin];
        let end = LIMITS[bin + 1];
        let overlap = |low: f64, high: f64| (high.min(end) - low.max(start)).max(0.0);
        (overlap(low, high) + overlap(1.0 - high, 1.0 - low)) / (end - start)
    });
    if covered.iter().sum::<f64>() > 1e-12 {
        return covered;
    }
    let poorer = low.min(1.0 - low);
    let mut covered = [0.0; BINS];
    covered[bin_of(poorer)] = 1.0;
    covered
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_recovers_a_distribution_from_exact_shares_and_from_bounds_alone() {
        let one_sided = |u: f64| if u < 0.5 { u / 25.0 } else { 1.0 - (1.0 - u) / 25.0 };
        let uniform: fn(f64) -> f64 = |u| u;
        let cases = [(uniform, [0.1, 0.3]), (one_sided, [0.5, 0.5])];
        for ((quantile, expected), is_exact) in cases.iter().flat_map(|c| [(c, true), (c, false)]) {
            let observe = |n: u32| {
                let share = quantile(f64::from(n) / 2000.0);
                let asked = f64::from(n % 23) / 46.0;
                match (is_exact, share >= asked) {
                    (true, _) => [share, share],
                    (_, true) => [asked, 1.0],
                    (_, false) => [0.0, asked],
                }
            };
            let mut shape = Shape::default();
            for _ in 0..10 {
                shape.fit((0..2000).map(observe));
            }
            for (share, expected) in [0.1, 0.3].into_iter().zip(expected) {
                assert!((shape.below(share) - expected).abs() < 0.05, "{is_exact}: {shape:?}");
            }
        }
    }
}
