//! The report of a comparison.

use super::{
    Comparison, Metric, Results, WHOLE_MIX, headlines,
    layout::{Figure, Topic},
    metric, over_time,
    shared::{SHARED_METRICS, SharedMetric},
};
use crate::{
    chart::{Axis, Chart, Plot, Series},
    page::{Block, Headline, Page, Table},
};

/// The main charts of bars, each with what it counts. Each has a chart of differences too.
const MAIN_CHARTS: [(Metric, &str); 11] = [
    (metric::VOLUME, "The sum of the amounts delivered. More is better."),
    (metric::RATIO, "The share of payments delivered. More is better."),
    (
        metric::FEASIBLE_SUCCESS,
        "The share delivered of the payments for which a flow existed when they started.",
    ),
    (metric::TIMED_OUT, "Payments that were still open at their time limit. They count as failed."),
    (metric::DELIVERED_ATTEMPTS, "Commits of parts, held or refused, per delivered payment."),
    (metric::UNDELIVERED_ATTEMPTS, "The commits that a scheme makes before it gives a payment up."),
    (
        metric::DELIVERED_DELAY,
        "From request to last acknowledgement, over the payments that each scheme delivered.",
    ),
    (metric::UNDELIVERED_DELAY, "How long a scheme takes to give a payment up."),
    (metric::MESSAGES, "Peer messages over every hop, in both directions. Fewer is better."),
    (metric::PROBE_HOPS, "Hops that probes travelled outward. Fewer is better."),
    (
        metric::FEE_RATE,
        "Fees per unit delivered. Each scheme counts only the payments that it delivered.",
    ),
];

/// The charts that count delivered and undelivered payments alike.
const POOLED_CHARTS: [(Metric, &str); 4] = [
    (metric::DELAY, "Failures are included, so giving up early lowers it."),
    (metric::MICE_DELAY, "The same for the payments at or below the threshold."),
    (metric::DELAYS[2], "The delay that 99% of the payments stay within."),
    (metric::ATTEMPTS, "Failures are included, so giving up early lowers it."),
];

/// The charts of a comparison with agents.
pub(super) const AGENT_CHARTS: [(Metric, &str); 6] = [
    (
        metric::NET_INCOME_WITH_AGENT,
        "Fees earned, less the fees of the payments that a node's agents sent.",
    ),
    (metric::NET_INCOME_WITHOUT_AGENT, "The fees that the other nodes earned."),
    (metric::RATIO_WITH_AGENT, "The share delivered of the payments that these nodes sent."),
    (metric::RATIO_WITHOUT_AGENT, "The share delivered of the payments that the others sent."),
    (
        metric::NET_INCOME_GAP,
        "Net income per node with an agent less that without, within each run. The groups may \
         differ in more than their agents, such as in their nodes' size.",
    ),
    (metric::AGENT_FEES, "Per node with an agent."),
];

pub(super) const AGENT_TITLE: &str = "Nodes with an agent and without";
pub(super) const POOLED_TITLE: &str = "Delivered and undelivered payments together";

pub(super) fn page(results: &Results) -> Page {
    let comparison = results.sweep.first();
    let chart = |(metric, caption): (Metric, &str)| Chart {
        name: metric.slug(),
        title: metric.title(),
        caption: caption.into(),
        plot: Plot::Bars { value: comparison.axis(&metric), series: comparison.bars(&metric) },
    };
    let costs = [metric::MESSAGES, metric::DELIVERED_DELAY];
    let mut charts = Vec::from(costs.map(|cost| trade_off(comparison, &cost)));
    charts.extend(MAIN_CHARTS.map(chart));

    let mut headlines = headlines::all(comparison);
    headlines.extend(Headline::stopped_agents(results.stopped_agent_count()));
    let mut blocks = vec![Block::Headlines(headlines)];
    blocks.extend(introduction(results, "A mark or a bar", "its whisker is"));
    if results.has_agents() {
        blocks.push(Block::Heading(AGENT_TITLE.into()));
        blocks.push(Block::Charts(AGENT_CHARTS.map(chart).into()));
        blocks.push(Block::Heading("All payments".into()));
    }
    blocks.push(Block::Charts(charts));
    blocks.extend(over_time::section(results));
    let metrics = MAIN_CHARTS.map(|(metric, _)| metric);
    blocks.extend(paired_sections(results, &metrics, |topic, value, figure| {
        let others = comparison.contenders().filter(|&(own, ..)| comparison.is_paired(own));
        let bar = |(own, label, look)| {
            Series::new(label, look, figure(0, own).map(|spread| (0.0, spread)))
        };
        vec![topic.chart(Plot::Bars { value, series: others.map(bar).collect() })]
    }));
    blocks.push(Block::Heading(POOLED_TITLE.into()));
    blocks.push(Block::Charts(POOLED_CHARTS.map(chart).into()));
    blocks.extend(figures_heading(results));
    blocks.push(Block::Table(table(results)));
    finish(results, title(comparison), blocks)
}

/// Says what the charts' marks and intervals stand for.
pub(super) fn introduction(results: &Results, mark: &str, interval: &str) -> Vec<Block> {
    let comparison = results.sweep.first();
    let meaning = if results.has_intervals() {
        format!("{mark} is the mean of the runs, and {interval} the 95% confidence interval.")
    } else if comparison.rounds.len() > 1 {
        format!("{mark} is the mean of the runs.")
    } else {
        "One run gives no interval, so any difference may be chance.".into()
    };
    let mut paragraphs = results.variation_notes();
    paragraphs.push(format!("{meaning} {}", comparison.engine.clock_note()));
    paragraphs.into_iter().map(Block::Text).collect()
}

/// The end of the caption of a chart of paired figures.
pub(super) fn chance_advice(results: &Results) -> &'static str {
    match results.has_intervals() {
        true => " Where an interval crosses the line, the gap may be chance.",
        false => "",
    }
}

/// The sections that set each contender against the first: the differences in `metrics`, and the
/// ratios on the payments that both deliver. `draw` charts one figure on the axis that it is given.
pub(super) fn paired_sections(
    results: &Results,
    metrics: &[Metric],
    draw: impl Fn(Topic, Axis, Figure<'_>) -> Vec<Chart>,
) -> Vec<Block> {
    let comparison = results.sweep.first();
    if comparison.labels.len() == 1 {
        return Vec::new();
    }
    let first = &comparison.labels[0];
    let advice = chance_advice(results);
    let difference = |metric: &Metric| {
        let topic = Topic {
            name: format!("{}-difference", metric.slug()),
            title: format!("Difference in {}", metric.label),
            caption: format!("Each scheme minus {first}, on the same inputs.{advice}"),
        };
        let axis = results.axis(metric).of_differences();
        draw(topic, axis, &|point, own| results.at(point).difference(own, metric))
    };
    let ratio = |metric: &SharedMetric| {
        let topic = Topic {
            name: format!("shared-{}", metric.name),
            title: format!("Relative {} on the same payments", metric.name),
            caption: format!(
                "As a multiple of {first}'s, on the payments that both deliver.{advice}"
            ),
        };
        draw(topic, metric.ratio_axis(), &|point, own| {
            results.at(point).shared_ratio(own, 0, metric)
        })
    };
    let mut blocks = vec![
        Block::Heading(format!("Differences from {first}")),
        Block::Charts(metrics.iter().flat_map(difference).collect()),
    ];
    if let Some(rows) = results.shared_rows() {
        blocks.extend([
            Block::Heading(results.shared_title()),
            Block::Table(Table { text_columns: results.text_columns(), ..Table::of_numbers(rows) }),
            Block::Charts(SHARED_METRICS.iter().flat_map(ratio).collect()),
        ]);
    }
    blocks
}

pub(super) fn title(comparison: &Comparison) -> String {
    match &comparison.labels[..] {
        [only] if only == WHOLE_MIX => "Mixed networks".into(),
        [only] => only.clone(),
        [schemes @ .., _] if comparison.is_mix() => {
            format!("{} in one network", schemes.join(" and "))
        }
        [first, second] => format!("{first} against {second}"),
        all => format!("{} routing schemes compared", all.len()),
    }
}

pub(super) fn figures_heading(results: &Results) -> [Block; 2] {
    let mut legend = results.legend();
    if let [first, _, ..] = &results.sweep.first().labels[..] {
        legend = format!("Below each mean is its difference from {first}'s. {legend}");
    }
    [Block::Heading("Figures".into()), Block::Text(legend)]
}

/// Adds what every report of `compare` ends with.
pub(super) fn finish(results: &Results, title: String, mut blocks: Vec<Block>) -> Page {
    blocks.extend(
        results.lag_note().into_iter().chain(results.sweep.failed_audits()).map(Block::Text),
    );
    blocks.extend(results.stopped_agent_notes().into_iter().map(Block::Text));
    blocks.push(Block::Settings(results.settings.clone()));
    let Comparison { engine, rounds, labels, .. } = results.sweep.first();
    let mut footnote = format!("{} on the {engine}; mean of {}", results.size(), rounds.len());
    // A sweep's chart of one scheme may have no other place for its name.
    if let [only] = &labels[..]
        && results.grid.is_sweep()
    {
        footnote += &format!("\nScheme: {only}");
    }
    Page { command: "compare", title, subtitle: results.description(), footnote, blocks }
}

/// Each scheme gets a row, so that the table fits a narrow screen.
fn table(results: &Results) -> Table {
    let comparison = results.sweep.first();
    let mut rows = vec![["", "scheme", "mean"].map(String::from).to_vec()];
    for metric in results.metrics() {
        let mut name = metric.label;
        for (label, cell) in comparison.labels.iter().zip(comparison.cells(&metric)) {
            rows.push(vec![std::mem::take(&mut name).into(), label.clone(), cell]);
        }
    }
    Table { text_columns: 2, ..Table::of_numbers(rows) }
}

/// What each scheme delivers, against what that costs it.
fn trade_off(comparison: &Comparison, cost: &Metric) -> Chart {
    let series = comparison.contenders().map(|(position, label, look)| {
        let [mean_cost, volume] =
            [cost, &metric::VOLUME].map(|metric| comparison.spread(position, metric));
        let mut series = Series::new(label, look, mean_cost.map(|cost| cost.mean).zip(volume));
        let run = |run| cost.of(run).zip(metric::VOLUME.of(run));
        series.runs = comparison.runs(position).filter_map(run).collect();
        series
    });
    let [x, y] = [cost, &metric::VOLUME].map(|metric| comparison.axis(metric));
    Chart {
        name: format!("volume-against-{}", cost.slug()),
        title: format!("Volume against {}", cost.label),
        caption: "Higher and further left is better. Each faint mark is one run.".into(),
        plot: Plot::Scatter { x, y, series: series.collect() },
    }
}
