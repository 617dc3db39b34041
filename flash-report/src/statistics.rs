//! What several runs say about a figure's mean.

use std::f64::consts::FRAC_PI_2;

use serde::Serialize;

const CONFIDENCE: f64 = 0.95;

/// The least, the mean and the most of several runs, and the mean's 95% confidence interval by
/// Student's t. One run gives no interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Spread {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
    pub ci_low: Option<f64>,
    pub ci_high: Option<f64>,
}

impl Spread {
    /// `None` if there are no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let min = values.iter().copied().reduce(f64::min)?;
        let max = values.iter().copied().reduce(f64::max)?;
        let (count, degrees) = (values.len() as f64, values.len() - 1);
        // Rounding could put the mean of equal values just outside them.
        let mean = (values.iter().sum::<f64>() / count).max(min).min(max);
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let margin =
            (degrees > 0).then(|| critical_t(degrees) * (squares / (count - 1.0) / count).sqrt());
        Some(Self {
            min,
            mean,
            max,
            ci_low: margin.map(|m| mean - m),
            ci_high: margin.map(|m| mean + m),
        })
    }

    /// The ratio of two means, from each run's `(figure, baseline)`. `None` if the baseline is zero.
    ///
    /// A mean of the runs' own ratios would be too high, and more so the more they scatter. The
    /// interval is the delta method's, in which what a run adds to both figures cancels out.
    pub(crate) fn of_ratio(pairs: &[(f64, f64)]) -> Option<Self> {
        let baseline_sum: f64 = pairs.iter().map(|&(_, baseline)| baseline).sum();
        if baseline_sum == 0.0 {
            return None;
        }
        let ratio = pairs.iter().map(|&(figure, _)| figure).sum::<f64>() / baseline_sum;
        let baseline_mean = baseline_sum / pairs.len() as f64;
        let linearised =
            |&(figure, baseline): &(f64, f64)| ratio + (figure - ratio * baseline) / baseline_mean;
        let spread = Self::of(pairs.iter().map(linearised))?;
        let each = pairs.iter().map(|(figure, baseline)| figure / baseline);
        let Self { min, max, .. } = Self::of(each.filter(|ratio| ratio.is_finite()))?;
        Some(Self { min, max, ..spread }.within(0.0, f64::INFINITY))
    }

    /// Ends the interval where the figure's possible values end.
    #[must_use]
    pub(crate) fn within(self, least: f64, most: f64) -> Self {
        let ci_low = self.ci_low.map(|low| low.max(least));
        let ci_high = self.ci_high.map(|high| high.min(most));
        Self { ci_low, ci_high, ..self }
    }

    #[must_use]
    pub(crate) fn without_interval(self) -> Self {
        Self { ci_low: None, ci_high: None, ..self }
    }

    pub(crate) fn interval(&self) -> Option<(f64, f64)> {
        self.ci_low.zip(self.ci_high)
    }

    /// Whether it has an interval, and all of that lies on one side of zero.
    pub(crate) fn excludes_zero(&self) -> bool {
        self.interval().is_some_and(|(low, high)| low > 0.0 || high < 0.0)
    }

    /// Half the width of the interval, unless [`Spread::within`] has shortened one side.
    pub(crate) fn margin(&self) -> Option<f64> {
        let (low, high) = self.interval()?;
        let (below, above) = (self.mean - low, high - self.mean);
        let rounding = 1e-9 * (self.mean.abs() + above);
        ((above - below).abs() <= rounding).then_some(above)
    }
}

impl From<f64> for Spread {
    fn from(value: f64) -> Self {
        Self { min: value, mean: value, max: value, ci_low: None, ci_high: None }
    }
}

/// The t that Student's distribution stays within, on both sides, with the chance [`CONFIDENCE`].
fn critical_t(degrees: usize) -> f64 {
    // With t = √degrees · tan(angle), that chance is a finite series in the angle's cosine.
    let chance = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let is_odd = degrees % 2 == 1;
        let (mut term, mut sum) = (if is_odd { cos } else { 1.0 }, 0.0);
        for power in (degrees % 2..degrees - 1).step_by(2) {
            sum += term;
            term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
        }
        if is_odd { (angle + sin * sum) / FRAC_PI_2 } else { sin * sum }
    };
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..52 {
        let middle = f64::midpoint(low, high);
        if chance(middle) < CONFIDENCE {
            low = middle;
        } else {
            high = middle;
        }
    }
    (degrees as f64).sqrt() * low.tan()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_are_those_of_the_printed_tables() {
        let table = [
            (1, 12.706),
            (2, 4.303),
            (3, 3.182),
            (4, 2.776),
            (9, 2.262),
            (30, 2.042),
            (999, 1.962),
        ];
        for (degrees, t) in table {
            assert!((critical_t(degrees) - t).abs() < 5e-4, "{degrees}: {}", critical_t(degrees));
        }
    }

    #[test]
    fn an_interval_is_t_standard_errors_to_each_side_and_one_run_has_none() {
        // The standard deviation is √2.5, so the standard error is √0.5.
        let spread = Spread::of([1.0, 2.0, 3.0, 4.0, 5.0]).unwrap();
        assert!((spread.ci_low.unwrap() - (3.0 - 2.7764 * 0.5f64.sqrt())).abs() < 1e-4);
        assert_eq!(Spread::of([0.1; 3]).unwrap().margin(), Some(0.0));
        assert_eq!(Spread::of([7.0]), Some(7.0.into()));
    }

    #[test]
    fn a_ratio_is_that_of_the_means_and_what_both_figures_share_adds_no_spread() {
        let doubled = Spread::of_ratio(&[(2.0, 1.0), (20.0, 10.0), (200.0, 100.0)]).unwrap();
        assert_eq!(doubled.interval(), Some((2.0, 2.0)));

        // The residuals are ±1 on a mean baseline of 10, so the standard error is 0.1 / √3.
        let even =
            Spread::of_ratio(&[(6.0, 5.0), (14.0, 15.0), (11.0, 10.0), (9.0, 10.0)]).unwrap();
        assert!((even.mean - 1.0).abs() < 1e-12);
        assert!((even.margin().unwrap() - 0.3182 / 3f64.sqrt()).abs() < 1e-4);
        assert_eq!(Spread::of_ratio(&[(1.0, 0.0)]), None);
    }
}
