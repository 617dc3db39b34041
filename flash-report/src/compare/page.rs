//! The report of a comparison.

use flash_routing::schemes::Oracle;

use super::{Comparison, Metric, Results, metric};
use crate::{
    chart::{Axis, Chart, Plot, Series, Spread, Unit},
    page::{Block, Headline, Page, Table},
};

/// Each chart of bars, with what it counts.
const CHARTS: [(Metric, &str); 6] = [
    (metric::VOLUME, "The sum of the amounts delivered. More is better."),
    (metric::RATIO, "The share of payments delivered. More is better."),
    (metric::MESSAGES, "Peer messages over every hop, in both directions. Fewer is better."),
    (metric::PROBE_HOPS, "Hops that probes travelled outward. Fewer is better."),
    (metric::DELAY, "From request to last acknowledgement, failures included. Less is better."),
    (metric::MICE_DELAY, "The same, for payments at or below the threshold."),
];

pub(super) fn page(Results { comparison, settings }: &Results) -> Page {
    let chart = |(metric, caption): (Metric, &str)| Chart {
        name: metric.slug(),
        title: metric.title(),
        caption: caption.into(),
        plot: Plot::Bars { value: metric.axis(), series: comparison.bars(&metric) },
    };
    let mut charts =
        Vec::from([metric::MESSAGES, metric::DELAY].map(|cost| trade_off(comparison, &cost)));
    charts.extend(CHARTS.map(chart));
    let first = &comparison.labels[0];
    let mut shared = Vec::new();
    if comparison.has_fees() {
        charts.push(chart((metric::FEE_RATE, "Each scheme over the payments that it delivered.")));
        if comparison.labels.len() > 1 {
            charts.push(shared_fees(comparison));
            shared.push(Block::Heading(format!("Fees on the payments that {first} delivers too")));
            shared.push(Block::Table(Table::of_numbers(comparison.shared_fee_rows())));
        }
    }
    let mut blocks = vec![
        Block::Headlines(headlines(comparison)),
        Block::Text(
            "A mark or a bar is the mean of the runs, and a whisker goes from the least to the most."
                .into(),
        ),
        Block::Charts(charts),
        Block::Heading("Figures".into()),
        Block::Table(table(comparison)),
    ];
    blocks.extend(shared);
    blocks.extend(comparison.failed_audits().into_iter().map(Block::Text));
    blocks.push(Block::Settings(settings.clone()));
    let title = match &comparison.labels[..] {
        [only] => only.clone(),
        [first, second] => format!("{first} against {second}"),
        all => format!("{} routing schemes compared", all.len()),
    };
    let (size, runs) = (comparison.rounds[0].summaries[0].size(), comparison.rounds.len());
    let footnote = format!("{size} on the {}; mean of {runs}", comparison.engine);
    Page { command: "compare", title, subtitle: comparison.description(), footnote, blocks }
}

/// The best mean of each main figure, and who has it. The oracle is a yardstick, and takes no part.
fn headlines(comparison: &Comparison) -> Vec<Headline> {
    let best = |(label, metric, sign): (_, Metric, f64)| {
        let mean = |(position, name, _)| Some((name, comparison.spread(position, &metric)?.mean));
        let schemes = comparison.contenders().filter(|&(_, name, _)| name != Oracle::NAME);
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
        ("Fewest messages", metric::MESSAGES, -1.0),
        ("Least mean delay", metric::DELAY, -1.0),
    ];
    let (runs, failed) =
        (comparison.rounds.len() * comparison.labels.len(), comparison.failed_audits().len());
    let audit = Headline::audit(failed == 0, format!("{} of {runs} runs add up", runs - failed));
    contests.into_iter().filter_map(best).chain([audit]).collect()
}

fn table(comparison: &Comparison) -> Table {
    let mut rows = vec![[String::new()].into_iter().chain(comparison.labels.clone()).collect()];
    for metric in comparison.metrics() {
        let cell = |(position, _, _)| match comparison.spread(position, metric) {
            Some(spread) if spread.min != spread.max => {
                let [min, max] = [spread.min, spread.max].map(|value| metric.unit.short(value));
                format!("{}\n{min} to {max}", metric.unit.full(spread.mean))
            }
            spread => metric.unit.or_dash(spread.map(|spread| spread.mean)),
        };
        rows.push(
            [metric.label.into()].into_iter().chain(comparison.contenders().map(cell)).collect(),
        );
    }
    Table::of_numbers(rows)
}

/// What each scheme delivers, against what that costs it.
fn trade_off(comparison: &Comparison, cost: &Metric) -> Chart {
    let series = comparison.contenders().map(|(position, label, look)| {
        let [cost, volume] =
            [cost, &metric::VOLUME].map(|metric| comparison.spread(position, metric));
        Series::new(label, look, cost.zip(volume).map(|(cost, volume)| (cost.mean, volume.mean)))
    });
    Chart {
        name: format!("volume-against-{}", cost.slug()),
        title: format!("Volume delivered against {}", cost.label),
        caption: "Higher and further left is better.".into(),
        plot: Plot::Scatter { x: cost.axis(), y: metric::VOLUME.axis(), series: series.collect() },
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
