//! The two properties of real payments that Flash is designed around: a few carry most of the
//! volume, and the same pairs pay again and again.

use std::collections::HashMap;

use flash_proto::Amount;
use flash_report::{
    chart::{Axis, Chart, Group, Plot, Series, Unit, theme},
    human,
};
use flash_topologies::{Trace, Transfer};

use super::{
    Claim, Finding, StudyContext,
    claim::{self, Form, Rule},
};

/// The paper's 2.6 million payments over 1,306 days come to about so many per day.
const WINDOW_ROWS: usize = 2000;
/// Larger amounts are left out of the volume, which one row of 7e17 dollars would otherwise be.
const CUTOFF: u64 = 10_000_000;
/// The chart shows how much that choice matters.
const CUTOFFS: [u64; 5] = [100_000, 1_000_000, CUTOFF, 100_000_000, 1_000_000_000];
const FAVOURITES: usize = 5;

/// The figures of one window of rows, each a share of its payments.
struct Window {
    /// Those whose pair appears more than once.
    recurring: f64,
    /// Those whose pair has appeared before.
    repeats: f64,
    /// Those that go to one of their sender's five most frequent receivers.
    to_favourites: f64,
}

impl Window {
    fn of(rows: &[Transfer]) -> Self {
        let mut pairs = HashMap::new();
        rows.iter().for_each(|row| *pairs.entry((row.sender, row.receiver)).or_insert(0) += 1);
        let mut counts: Vec<(_, usize)> = pairs.iter().map(|(pair, &n)| (pair.0, n)).collect();
        counts.sort_unstable();
        let senders = counts.chunk_by(|a, b| a.0 == b.0);
        let favourites = senders.flat_map(|receivers| receivers.iter().rev().take(FAVOURITES));
        let share = |count: usize| count as f64 / rows.len() as f64;
        Self {
            recurring: share(pairs.values().filter(|&&count| count > 1).sum()),
            repeats: share(rows.len() - pairs.len()),
            to_favourites: share(favourites.map(|(_, count)| count).sum()),
        }
    }
}

/// The share of the volume in the largest tenth of the `sorted` amounts up to `cutoff`.
fn top_tenth(sorted: &[Amount], cutoff: u64) -> Option<f64> {
    let kept = &sorted[..sorted.partition_point(|&amount| amount <= Amount::from_units(cutoff))];
    let volume = |amounts: &[Amount]| amounts.iter().copied().sum::<Amount>().to_f64();
    (kept.len() >= 10).then(|| volume(&kept[kept.len() - kept.len() / 10..]) / volume(kept))
}

/// By nearest rank.
fn percentile<T: Copy>(sorted: &[T], percent: usize) -> Option<T> {
    sorted.get((sorted.len() * percent).div_ceil(100).checked_sub(1)?).copied()
}

pub(super) fn study(context: &StudyContext) -> Finding {
    let rows = context.inputs.trace.as_ref().map_or(&[][..], Trace::rows);
    let mut amounts: Vec<_> = rows.iter().map(|row| row.amount).collect();
    amounts.sort_unstable();
    let windows: Vec<_> = rows.chunks_exact(WINDOW_ROWS).map(Window::of).collect();
    let shares: [fn(&Window) -> f64; 3] = [|w| w.recurring, |w| w.repeats, |w| w.to_favourites];
    let [recurring, repeats, to_favourites] = shares.map(|share| {
        let mut shares: Vec<_> = windows.iter().map(share).collect();
        shares.sort_unstable_by(f64::total_cmp);
        shares
    });

    let near_share = |paper| Rule::Near { paper, within: 0.05, form: Form::Plain(Unit::Share) };
    let near_amount =
        |paper| Rule::Near { paper, within: paper * 0.2, form: Form::Plain(Unit::Number) };
    let amount = |percent| percentile(&amounts, percent).map(Amount::to_f64);
    let share = |share| Unit::Share.or_dash(share);
    let cutoff = human::compact(CUTOFF as f64);
    let over_70 = Rule::AtLeast { paper: "over 70%", least: 0.7, form: Form::Plain(Unit::Share) };
    let mut claims = vec![
        Claim::new(
            "Volume in the largest tenth of payments",
            near_share(0.945),
            top_tenth(&amounts, CUTOFF),
        )
        .with_detail(format!(
            "of amounts up to {cutoff}; {} up to 100k, {} up to 1B",
            share(top_tenth(&amounts, CUTOFFS[0])),
            share(top_tenth(&amounts, CUTOFFS[4]))
        )),
        Claim::new("Median payment, in dollars", near_amount(4.8), amount(50)),
        Claim::new("90th percentile, in dollars", near_amount(1740.0), amount(90)),
        Claim::new(
            "Payments whose pair recurs within a day",
            near_share(0.86),
            percentile(&recurring, 50),
        )
        .with_detail(format!(
            "{} to {} across windows; {} without each pair's first",
            share(claim::least(&recurring)),
            share(claim::most(&recurring)),
            share(percentile(&repeats, 50)),
        )),
        Claim::new(
            "Payments to a sender's top five receivers",
            over_70,
            percentile(&to_favourites, 50),
        ),
    ];
    let title = "The Ripple trace";
    if rows.is_empty() {
        claims.iter_mut().for_each(|claim| claim.detail = "needs --trace".into());
        let setup =
            "Generated payments would say nothing about real ones: give the trace with --trace.";
        return Finding { title, setup: setup.into(), charts: Vec::new(), claims };
    }
    let setup = format!(
        "The trace has no timestamps, so each {} rows stand for one of the paper's days, and a \
         figure is the median over those windows. Amounts above {cutoff} dollars are left out of the volume.",
        human::count(WINDOW_ROWS)
    );
    let charts = vec![
        sizes(&amounts),
        cutoffs(&amounts),
        over_windows("recurring", "Payments whose pair recurs", recurring),
        over_windows("top-five", "Payments to a sender's top five receivers", to_favourites),
    ];
    Finding { title, setup, charts, claims }
}

fn sizes(sorted: &[Amount]) -> Chart {
    let kept = sorted.iter().take_while(|&&amount| amount <= Amount::from_units(CUTOFF));
    let series =
        Series::cumulative("payments", theme::BLUE, kept.map(|amount| amount.to_f64()).collect());
    Chart {
        name: "trace-sizes".into(),
        title: "Payment sizes".into(),
        caption: "The share of payments at or below an amount.".into(),
        plot: Plot::Cumulative {
            x: Axis::log("dollars", Unit::Number),
            y: Axis::new("share of payments", Unit::Share),
            series: vec![series],
        },
    }
}

fn cutoffs(sorted: &[Amount]) -> Chart {
    let points = (0u32..)
        .zip(CUTOFFS)
        .filter_map(|(x, cutoff)| Some((x.into(), top_tenth(sorted, cutoff)?)));
    let group = |cutoff| Group { label: human::compact(cutoff as f64), payments: None };
    Chart {
        name: "trace-cutoffs".into(),
        title: "Volume in the largest tenth of payments".into(),
        caption: "A few absurd rows decide it, so it depends on where they are cut off.".into(),
        plot: Plot::Columns {
            x: Axis::new("largest amount counted", Unit::Number),
            groups: CUTOFFS.map(group).into(),
            y: Axis::new("share of volume", Unit::Share),
            series: vec![Series::new("largest tenth", theme::BLUE, points)],
        },
    }
}

fn over_windows(name: &str, title: &str, shares: Vec<f64>) -> Chart {
    Chart {
        name: format!("trace-{name}"),
        title: title.into(),
        caption: "The share of windows in which they are at most so much of the payments.".into(),
        plot: Plot::Cumulative {
            x: Axis::new("share of payments", Unit::Share),
            y: Axis::new("share of windows", Unit::Share),
            series: vec![Series::cumulative(name, theme::BLUE, shares)],
        },
    }
}
