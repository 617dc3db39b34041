//! The report of a sweep: each metric against what was swept.

use super::{
    Metric, Results,
    change::{self, ChangeTable},
    layout::{Layout, Topic},
    metric::{self, DELAYS, RESPONSES},
    over_time, page,
};
use crate::{
    chart::{Axis, Chart, Spread, Unit, theme},
    page::{Block, Headline, Page, Table},
};

struct Charts<'a> {
    results: &'a Results,
    layout: Layout<'a>,
}

impl Charts<'_> {
    /// The same axis in powers of ten, if lines of these metrics span a wide range.
    fn log_if_wide(&self, axis: Axis, metrics: &[Metric]) -> Axis {
        if !self.layout.has_lines() {
            return axis;
        }
        let mut means = Vec::new();
        for comparison in self.results.sweep.comparisons() {
            for (contender, ..) in comparison.contenders() {
                let spreads = metrics.iter().filter_map(|own| comparison.spread(contender, own));
                means.extend(spreads.map(|spread| spread.mean));
            }
        }
        axis.log_if_wide(means)
    }

    fn axis(&self, metric: &Metric) -> Axis {
        let mut axis = self.results.axis(metric);
        // Proportions are often all near 100%, and a line needs no base.
        axis.has_zero = metric.most != 1.0 || !self.layout.has_lines();
        axis
    }

    fn of_metric(&self, metric: &Metric, y: &Axis, caption: &str) -> Vec<Chart> {
        let topic = Topic { name: metric.slug(), title: metric.title(), caption: caption.into() };
        self.layout.charts(topic, y, &|point, own| self.results.at(point).spread(own, metric))
    }

    fn of_metrics(&self, metrics: &[Metric]) -> Vec<Chart> {
        metrics.iter().flat_map(|metric| self.of_metric(metric, &self.axis(metric), "")).collect()
    }

    /// Charts of times, which all get the same kind of axis.
    fn times(&self, metrics: &[Metric]) -> Vec<Chart> {
        let charts =
            |metric| self.of_metric(metric, &self.log_if_wide(self.axis(metric), metrics), "");
        metrics.iter().flat_map(charts).collect()
    }

    /// The first contender's three percentiles in one chart.
    fn percentiles(
        &self,
        name: &str,
        label: &str,
        metrics: &[Metric; 3],
        caption: &str,
    ) -> Vec<Chart> {
        let topic = Topic {
            name: format!("{name}-percentiles"),
            title: format!("Percentiles of {label}"),
            caption: format!("For {}. {caption}", self.results.sweep.first().labels[0]),
        };
        let y = self.log_if_wide(Axis::new(label, Unit::Micros), &[DELAYS, RESPONSES].concat());
        let looks = [("p50", theme::BLUE), ("p90", theme::GREEN), ("p99", theme::VERMILION)];
        self.layout.chart_per_slice(&topic, &y, |slice| {
            let series = metrics.iter().zip(looks).map(|(metric, (name, look))| {
                let figure = |point| self.results.at(point).spread(0, metric);
                self.layout.series(name, look, slice, figure)
            });
            series.collect()
        })
    }

    /// The section that sets each value of one variable against its first.
    fn changes(&self, table: ChangeTable) -> [Block; 3] {
        let Self { results, layout } = self;
        let variable = table.variable;
        let first = results.grid.variables[variable].setting(0);
        let advice = page::chance_advice(results);
        let charts = |metric: &Metric| {
            let topic = Topic {
                name: format!("{}-{}", metric.slug(), change::KEYS[variable].replace('_', "-")),
                title: format!("Change in {} from {first}", metric.label),
                caption: format!("Each value minus {first}, with the same seeds.{advice}"),
            };
            let y = results.axis(metric).of_changes();
            layout.charts(topic, &y, &|point, contender| {
                // On the axis, the first value stays in view as the level that the others leave.
                if variable == layout.across && results.grid.position(point, variable) == 0 {
                    return results.at(point).spread(contender, metric).map(|_| Spread::from(0.0));
                }
                results.change(variable, point, contender, metric)
            })
        };
        let text_columns = results.text_columns();
        [
            Block::Heading(table.title),
            Block::Charts(results.change_metrics().iter().flat_map(charts).collect()),
            Block::Table(Table { text_columns, ..Table::of_numbers(table.rows) }),
        ]
    }
}

pub(super) fn page(results: &Results) -> Page {
    use metric::*;

    let (first, failed) = (results.sweep.first(), results.sweep.failed_audits());
    let charts = Charts { results, layout: Layout::new(results) };
    let audit = Headline::audit(failed.is_empty(), "of every run".into());
    let mut headlines = vec![audit];
    headlines.extend(Headline::stopped_agents(results.stopped_agent_count()));
    let mut blocks = vec![Block::Headlines(headlines)];
    blocks.extend(match charts.layout.has_lines() {
        true => page::introduction(results, "A mark", "its whisker and band give"),
        false => page::introduction(results, "A bar", "its whisker is"),
    });
    let mut section =
        |title: &str, charts| blocks.extend([Block::Heading(title.into()), Block::Charts(charts)]);

    if results.has_agents() {
        let of_metric = |(metric, caption): &(Metric, &str)| {
            charts.of_metric(metric, &charts.axis(metric), caption)
        };
        section(page::AGENT_TITLE, page::AGENT_CHARTS.iter().flat_map(of_metric).collect());
    }
    if results.has_load() {
        let delay = "From the sender accepting a payment until it ends.";
        let response = "From when a payment was due, so a backlog at the start counts too.";
        let mut percentiles = charts.percentiles("delay", "delay", &DELAYS, delay);
        percentiles.extend(charts.percentiles("response", "wait and delay", &RESPONSES, response));
        section("Under load", percentiles);
    }
    section("Success", charts.of_metrics(&[RATIO, VOLUME, FEASIBLE, FEASIBLE_SUCCESS, TIMED_OUT]));
    let costs = [
        DELIVERED_ATTEMPTS,
        UNDELIVERED_ATTEMPTS,
        MESSAGES,
        PROBE_HOPS,
        FEES,
        FEE_RATE,
        THROUGHPUT,
    ];
    section("Cost and throughput", charts.of_metrics(&costs));
    let workload: Vec<_> = WORKLOAD.into_iter().filter(|own| results.is_worth_a_row(own)).collect();
    section("Workload", charts.of_metrics(&workload));
    section("Delay", charts.times(&[DELIVERED_DELAY, UNDELIVERED_DELAY, DELIVERED_P99]));
    if results.has_load() {
        section("Wait and delay", charts.times(&[WAIT, RESPONSES[0], RESPONSES[1], RESPONSES[2]]));
    }
    blocks.extend(results.change_tables().into_iter().flat_map(|table| charts.changes(table)));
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
    blocks.extend(page::paired_sections(results, &paired, |topic, y, figure| {
        charts.layout.charts(topic, &y, figure)
    }));
    let mut pooled = charts.times(&[DELAY, MICE_DELAY, DELAYS[0], DELAYS[1], DELAYS[2]]);
    pooled.extend(charts.of_metrics(&[ATTEMPTS]));
    blocks.extend([Block::Heading(page::POOLED_TITLE.into()), Block::Charts(pooled)]);

    blocks.extend(page::figures_heading(results));
    blocks.extend(results.metrics().iter().map(|metric| Block::Table(table(results, metric))));
    let title = format!("{}, by {}", page::title(first), charts.layout.subject());
    page::finish(results, title, blocks)
}

/// One metric, with a row for each point and a column for each contender.
fn table(results: &Results, metric: &Metric) -> Table {
    let mut header = vec![format!("{}\nby {}", metric.label, results.grid.names().join(", "))];
    header.extend(results.sweep.first().labels.clone());
    let mut rows = vec![header];
    for (point, comparison) in results.sweep.comparisons().enumerate() {
        let mut row = vec![results.grid.labels(point).join(", ")];
        row.extend(comparison.cells(metric));
        rows.push(row);
    }
    Table::of_numbers(rows)
}
