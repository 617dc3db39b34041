//! Success and depletion as the runs of a comparison go on.

use super::{Comparison, Results, WHOLE_MIX};
use crate::{
    Checkpoint,
    chart::{Chart, Series, Spread, theme},
    page::Block,
    timeline::charts::Trend,
};

/// How many values of a sweep get a line.
const LINES_MAX: usize = 6;

/// One line per contender. In a sweep, each contender has charts with one line per value instead.
pub(super) fn section(results: &Results) -> [Block; 2] {
    let first = results.sweep.first();
    // The schemes of a mixed network share one run, and so one timeline.
    let has_timeline = |label| !first.is_mix() || label == WHOLE_MIX;
    let contenders: Vec<_> = first.contenders().filter(|own| has_timeline(own.1)).collect();
    let mut charts = Vec::new();
    if results.grid.is_sweep() {
        for (number, &(contender, label, _)) in (1..).zip(&contenders) {
            for trend in Trend::ALL {
                let mut chart = by_value(results, contender, trend);
                if contenders.len() > 1 {
                    chart.name = format!("{}-{number}", chart.name);
                    chart.title = format!("{}: {label}", trend.subject());
                }
                charts.push(chart);
            }
        }
    } else {
        for trend in Trend::ALL {
            let line = |&(own, label, look)| Series::new(label, look, first.trend(own, trend));
            charts.push(trend.chart(contenders.iter().map(line).collect()));
        }
    }
    if results.has_intervals() {
        for chart in &mut charts {
            chart.caption += " A band is the 95% confidence interval.";
        }
    }
    [Block::Heading("Over time".into()), Block::Charts(charts)]
}

/// A long sweep shows its first and last values, and some that are evenly spaced between them.
fn by_value(results: &Results, contender: usize, trend: Trend) -> Chart {
    let points = &results.sweep.points;
    let lines = points.len().min(LINES_MAX);
    let line = |line: usize| {
        let (point, comparison) = &points[line * (points.len() - 1) / (lines - 1).max(1)];
        Series::new(&point.label, theme::nth(line), comparison.trend(contender, trend))
    };
    trend.chart((0..lines).map(line).collect())
}

impl Comparison {
    /// One contender's figure at each checkpoint that all of its runs have. Runs differ in length
    /// if each has a payments file of its own.
    fn trend(&self, contender: usize, trend: Trend) -> Vec<(f64, Spread)> {
        let is_common = |checkpoint: &&Checkpoint| {
            let is_same = |other: &Checkpoint| other.payments == checkpoint.payments;
            self.runs(contender).all(|run| run.timeline.iter().any(is_same))
        };
        let mut points = Vec::new();
        for run in self.runs(contender) {
            let common: Vec<_> = run.timeline.iter().filter(is_common).copied().collect();
            points.extend(trend.points(&common));
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let over_runs = |points: &[(f64, f64)]| {
            let spread = Spread::of(points.iter().map(|point| point.1))?;
            Some((points[0].0, self.qualified(spread.within(0.0, 1.0))))
        };
        points.chunk_by(|a, b| a.0 == b.0).filter_map(over_runs).collect()
    }
}
