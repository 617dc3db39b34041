//! The report of a sweep: each metric against the flag.

use super::{
    Comparison, Metric, Results,
    metric::{self, DELAYS, RESPONSES},
    over_time, page,
};
use crate::{
    chart::{Axis, Chart, Plot, Unit, theme},
    page::{Block, Headline, Page, Table},
};

/// The axis for a flag's values.
fn axis(results: &Results, flag: &str) -> Axis {
    let (points, money) = (&results.sweep.points, results.sweep.first().first_run().money_unit());
    let number = |label| Axis::new(label, Unit::Number);
    let axis = match flag {
        "rate" => number("offered load").counting("payments per second"),
        "scale" => Axis::new("multiple of every balance", Unit::Times),
        "offline" => Axis::new("share of nodes offline", Unit::Share),
        "mice_share" => Axis::new("share of mice", Unit::Share),
        "latency" => number("link latency").counting("ms"),
        "mpp_timeout" => number("MPP timeout").counting("s"),
        "concurrency" => number("payments in flight"),
        "count" => number("payments"),
        "degree" => number("channels per node"),
        "sample" => number("nodes"),
        "max_fee" if points[0].0.label.ends_with('%') => Axis::new("fee limit", Unit::Share),
        "max_fee" => number("fee limit").counting(money),
        "threshold" | "balance" => number(flag).counting(money),
        _ => Axis::new(flag.replace('_', " "), Unit::Number),
    };
    let values = || points.iter().map(|(point, _)| point.x);
    let can_be_log = values().all(|x| x > 0.0);
    axis.log_if_wide(values().filter(|_| can_be_log))
}

struct Charts<'a> {
    results: &'a Results,
    x: Axis,
}

impl Charts<'_> {
    fn means(&self, metrics: &[Metric]) -> Vec<f64> {
        let at = |comparison: &Comparison| {
            let pairs =
                comparison.contenders().flat_map(|(own, ..)| metrics.iter().map(move |m| (own, m)));
            pairs
                .filter_map(|(own, metric)| Some(comparison.spread(own, metric)?.mean))
                .collect::<Vec<_>>()
        };
        self.results.sweep.comparisons().flat_map(at).collect()
    }

    fn lines(&self, metric: &Metric) -> Chart {
        let mut plot = self.results.sweep.lines(self.x.clone(), metric);
        if let Plot::Lines { y, .. } = &mut plot {
            // Proportions are often all near 100%, and a line needs no base.
            y.has_zero = metric.most != 1.0;
        }
        Chart { name: metric.slug(), title: metric.title(), caption: String::new(), plot }
    }

    /// Charts of times, which all get the same kind of axis.
    fn times(&self, metrics: &[Metric]) -> Vec<Chart> {
        let means = self.means(metrics);
        let chart = |metric| {
            let mut chart = self.lines(metric);
            if let Plot::Lines { y, .. } = &mut chart.plot {
                *y = y.clone().log_if_wide(means.iter().copied());
            }
            chart
        };
        metrics.iter().map(chart).collect()
    }

    /// The first contender's three percentiles in one chart.
    fn percentiles(&self, name: &str, label: &str, metrics: &[Metric; 3], caption: &str) -> Chart {
        let sweep = &self.results.sweep;
        let looks = [("p50", theme::BLUE), ("p90", theme::GREEN), ("p99", theme::VERMILION)];
        let series = metrics.iter().zip(looks).map(|(metric, (name, look))| {
            let mut series = sweep.series(|at, own| at.spread(own, metric)).swap_remove(0);
            (series.name, series.look) = (name.into(), look);
            series
        });
        let y =
            Axis::new(label, Unit::Micros).log_if_wide(self.means(&[DELAYS, RESPONSES].concat()));
        Chart {
            name: format!("{name}-percentiles"),
            title: format!("Percentiles of {label}"),
            caption: format!("For {}. {caption}", sweep.first().labels[0]),
            plot: Plot::Lines { x: self.x.clone(), y, series: series.collect() },
        }
    }
}

pub(super) fn page(results: &Results, flag: &str) -> Page {
    use metric::*;

    let (first, failed) = (results.sweep.first(), results.sweep.failed_audits());
    let charts = Charts { results, x: axis(results, flag) };
    let audit = Headline::audit(failed.is_empty(), "of every run".into());
    let mut headlines = vec![audit];
    headlines.extend(Headline::stopped_agents(results.stopped_agent_count()));
    let mut blocks = vec![Block::Headlines(headlines)];
    blocks.extend(page::introduction(results, "A mark", "its whisker and band give"));
    let mut section =
        |title: &str, charts| blocks.extend([Block::Heading(title.into()), Block::Charts(charts)]);

    if results.has_agents() {
        let chart = |(metric, caption): (Metric, &str)| Chart {
            caption: caption.into(),
            ..charts.lines(&metric)
        };
        section(page::AGENT_TITLE, page::AGENT_CHARTS.map(chart).into());
    }
    if results.has_load() {
        let delay = "From the sender accepting a payment until it ends.";
        let response = "From when a payment was due, so a backlog at the start counts too.";
        section(
            "Under load",
            vec![
                charts.percentiles("delay", "delay", &DELAYS, delay),
                charts.percentiles("response", "wait and delay", &RESPONSES, response),
            ],
        );
    }
    let success = [RATIO, VOLUME, FEASIBLE, FEASIBLE_SUCCESS, TIMED_OUT];
    section("Success", success.iter().map(|metric| charts.lines(metric)).collect());
    let costs = [
        DELIVERED_ATTEMPTS,
        UNDELIVERED_ATTEMPTS,
        MESSAGES,
        PROBE_HOPS,
        FEES,
        FEE_RATE,
        THROUGHPUT,
    ];
    section("Cost and throughput", costs.iter().map(|metric| charts.lines(metric)).collect());
    section("Delay", charts.times(&[DELIVERED_DELAY, UNDELIVERED_DELAY, DELIVERED_P99]));
    if results.has_load() {
        section("Wait and delay", charts.times(&[WAIT, RESPONSES[0], RESPONSES[1], RESPONSES[2]]));
    }
    blocks.extend(over_time::section(results));
    let paired = [
        RATIO,
        VOLUME,
        FEASIBLE_SUCCESS,
        TIMED_OUT,
        DELIVERED_ATTEMPTS,
        DELIVERED_DELAY,
        MESSAGES,
        FEE_RATE,
    ];
    blocks.extend(page::paired_sections(results, &paired, |y, figure| Plot::Lines {
        x: charts.x.clone(),
        y,
        series: results.sweep.series(figure),
    }));
    let mut pooled = charts.times(&[DELAY, MICE_DELAY, DELAYS[0], DELAYS[1], DELAYS[2]]);
    pooled.push(charts.lines(&ATTEMPTS));
    blocks.extend([Block::Heading(page::POOLED_TITLE.into()), Block::Charts(pooled)]);

    blocks.extend(page::figures_heading(results));
    for metric in results.metrics() {
        let header =
            [format!("{}\nby {flag}", metric.label)].into_iter().chain(first.labels.clone());
        let mut rows = vec![header.collect()];
        for (point, comparison) in &results.sweep.points {
            rows.push([point.label.clone()].into_iter().chain(comparison.cells(&metric)).collect());
        }
        blocks.push(Block::Table(Table::of_numbers(rows)));
    }
    page::finish(results, format!("{}, by {}", page::title(first), charts.x.label), blocks)
}
