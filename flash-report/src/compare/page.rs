//! The report of a comparison.

use flash_routing::schemes::Oracle;

use super::{Comparison, Metric, Results, metric, table::LEGEND};
use crate::{
    chart::{Axis, Chart, Plot, Series, Spread, Unit},
    page::{Block, Headline, Page, Table},
};

/// Each chart of bars, with what it counts.
const CHARTS: [(Metric, &str); 8] = [
    (metric::VOLUME, "The sum of the amounts delivered. More is better."),
    (metric::RATIO, "The share of payments delivered. More is better."),
    (metric::MESSAGES, "Peer messages over every hop, in both directions. Fewer is better."),
    (metric::PROBE_HOPS, "Hops that probes travelled outward. Fewer is better."),
    (metric::DELAY, "From request to last acknowledgement, failures included. Less is better."),
    (
        metric::MICE_DELAY,
        "The mean delay of small payments, which are those at or below the threshold.",
    ),
    (metric::DELAYS[2], "The delay that 99% of the payments stay within."),
    (metric::ATTEMPTS, "Commits of parts, held or refused. Fewer is better."),
];

pub(super) fn page(results: &Results) -> Page {
    let comparison = results.sweep.first();
    let chart = |(metric, caption): (Metric, &str)| Chart {
        name: metric.slug(),
        title: metric.title(),
        caption: caption.into(),
        plot: Plot::Bars { value: comparison.axis(&metric), series: comparison.bars(&metric) },
    };
    let mut charts =
        Vec::from([metric::MESSAGES, metric::DELAY].map(|cost| trade_off(comparison, &cost)));
    charts.extend(CHARTS.map(chart));
    let first = &comparison.labels[0];
    let mut shared = Vec::new();
    if comparison.has_fees() {
        charts.push(chart((
            metric::FEE_RATE,
            "Fees per unit delivered. Each scheme counts only the payments that it delivered.",
        )));
        if comparison.has_shared_fees() {
            charts.push(shared_fees(comparison));
            shared.push(Block::Heading(format!("Fees on the payments that {first} delivers too")));
            shared.push(Block::Table(Table::of_numbers(comparison.shared_fee_rows())));
        }
    }
    let mut blocks = vec![
        Block::Headlines(headlines(comparison)),
        Block::Text(
            "A mark or a bar is the mean of the runs, and its whisker is the 95% confidence interval."
                .into(),
        ),
        Block::Charts(charts),
    ];
    blocks.extend(figures_heading(comparison));
    blocks.push(Block::Table(table(results)));
    blocks.extend(shared);
    finish(results, title(comparison), blocks)
}

pub(super) fn title(comparison: &Comparison) -> String {
    match &comparison.labels[..] {
        [schemes @ .., _] if comparison.is_mix() => {
            format!("{} in one network", schemes.join(" and "))
        }
        [only] => only.clone(),
        [first, second] => format!("{first} against {second}"),
        all => format!("{} routing schemes compared", all.len()),
    }
}

pub(super) fn figures_heading(comparison: &Comparison) -> [Block; 2] {
    let first = &comparison.labels[0];
    let legend = format!("Below each mean is its difference from {first}'s. {LEGEND}");
    let legend = if comparison.labels.len() > 1 { legend } else { LEGEND.into() };
    [Block::Heading("Figures".into()), Block::Text(legend)]
}

/// Adds what every report of `compare` ends with.
pub(super) fn finish(results: &Results, title: String, mut blocks: Vec<Block>) -> Page {
    blocks.extend(
        results.lag_note().into_iter().chain(results.sweep.failed_audits()).map(Block::Text),
    );
    blocks.push(Block::Settings(results.settings.clone()));
    let Comparison { engine, rounds, .. } = results.sweep.first();
    let footnote = format!("{} on the {engine}; mean of {}", results.size(), rounds.len());
    Page { command: "compare", title, subtitle: results.description(), footnote, blocks }
}

/// The best mean of each main figure, and who has it. The oracle is a yardstick, and takes no part.
fn headlines(comparison: &Comparison) -> Vec<Headline> {
    let best = |(label, metric, sign): (_, Metric, f64)| {
        let mean = |(position, name, _)| Some((name, comparison.spread(position, &metric)?.mean));
        let schemes = comparison.contenders().filter(|&(own, name, _)| {
            name != Oracle::NAME && (own == 0 || comparison.is_paired(own))
        });
        let means: Vec<_> = schemes.filter_map(mean).collect();
        let best =
            means.iter().map(|(_, mean)| *mean).max_by(|a, b| (a * sign).total_cmp(&(b * sign)))?;
        let names: Vec<_> =
            means.iter().filter(|(_, mean)| *mean == best).map(|(name, _)| *name).collect();
        Some(Headline::new(label, metric.unit.short(best), names.join(", ")))
    };
    let contests = [
        ("Most volume", metric::VOLUME, 1.0),
        ("Highest success ratio", metric::RATIO, 1.0),
        ("Fewest attempts", metric::ATTEMPTS, -1.0),
        ("Fewest messages", metric::MESSAGES, -1.0),
        ("Least mean delay", metric::DELAY, -1.0),
    ];
    let audit = Headline::audit(comparison.failed_audits().is_empty(), "of every run".into());
    contests.into_iter().filter_map(best).chain([audit]).collect()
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

fn shared_fees(comparison: &Comparison) -> Chart {
    let series = comparison.contenders().map(|(position, label, look)| {
        let base = comparison.shared_fee_rate(0, position);
        let times =
            comparison.shared(position, 0).filter_map(|own| Some(own.fee_rate()? / base?.mean));
        let spread = Spread::of(times.filter(|times| times.is_finite()));
        Series::new(label, look, spread.map(|spread| (0.0, spread)))
    });
    let first = &comparison.labels[0];
    Chart {
        name: "shared-fees".into(),
        title: "Fees on the same payments".into(),
        caption: format!(
            "Each scheme's fees as a multiple of {first}'s, on the payments that both deliver."
        ),
        plot: Plot::Bars {
            value: Axis::new("relative fees", Unit::Times),
            series: series.collect(),
        },
    }
}
