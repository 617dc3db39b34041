//! The charts of which payments succeeded.

use std::collections::BTreeMap;

use flash_node::Status;
use flash_routing::Class;

use crate::{
    Summary,
    chart::{
        Axis, Chart, Group, Plot, Series, Unit,
        theme::{self, Look},
    },
    human,
    sent::Measured,
    timeline::charts::{Trend, class_success},
};

pub(super) const CLASSES: [(Class, &str, Look); 2] =
    [(Class::Mouse, "mice", theme::BLUE), (Class::Elephant, "elephants", theme::AMBER)];

pub(super) fn all(payments: &[Measured<'_>], summary: &Summary) -> Vec<Chart> {
    let mut charts = vec![success_by_size(payments, summary.money_unit()), failures(payments)];
    charts.extend((!summary.by_scheme.is_empty()).then(|| success_by_scheme(summary)));
    charts
}

fn success_by_scheme(summary: &Summary) -> Chart {
    let names: Vec<_> = summary.by_scheme.keys().collect();
    let series = summary.by_scheme.iter().zip(theme::schemes(&names)).map(|((name, own), look)| {
        let point = (own.all.payments > 0).then_some((0.0, own.all.success_ratio));
        Series::new(name, look, point)
    });
    Chart {
        name: "success-by-scheme".into(),
        title: "Success by the sender's scheme".into(),
        caption: "The senders of every scheme compete for the same channels.".into(),
        plot: Plot::Bars {
            value: Axis::new("success ratio", Unit::Share),
            series: series.collect(),
        },
    }
}

/// How many payments succeeded, of how many.
#[derive(Debug, Clone, Copy, Default)]
struct SuccessCount {
    succeeded: usize,
    sent: usize,
}

impl SuccessCount {
    fn add(&mut self, payment: &Measured<'_>) {
        self.succeeded += usize::from(payment.is_delivered());
        self.sent += 1;
    }

    fn point(&self, x: f64) -> Option<(f64, f64)> {
        (self.sent > 0).then(|| (x, self.succeeded as f64 / self.sent as f64))
    }
}

fn success_by_size(payments: &[Measured<'_>], unit: &str) -> Chart {
    const GROUPS_MAX: u32 = 7;
    let decade =
        |payment: &Measured<'_>| payment.record.amount.micros().checked_ilog10().unwrap_or(0);
    let mut counts = [0; 40];
    payments.iter().for_each(|payment| counts[decade(payment) as usize] += 1);
    let decades = || (0u32..).zip(counts).filter(|&(_, count)| count > 0).map(|(decade, _)| decade);
    let (least, most) = (decades().next().unwrap_or(0), decades().last().unwrap_or(0));
    // The outer groups take in what lies beyond them. Large payments are the ones that fail, so
    // the groups end where the largest half percent begins.
    let above = |decade: u32| counts[decade as usize..].iter().sum::<usize>();
    let top = decades().filter(|&decade| above(decade) * 200 >= payments.len()).last().unwrap_or(0);
    let first = least.max((top + 1).saturating_sub(GROUPS_MAX));
    let last = most.min(first + GROUPS_MAX - 1);
    let mut tallies = vec![SuccessCount::default(); (last - first + 1) as usize];
    for payment in payments {
        tallies[(decade(payment).clamp(first, last) - first) as usize].add(payment);
    }
    let bound = |decade: u32| human::compact(10f64.powi(decade as i32 - 6));
    let group = |(decade, tally): (u32, &SuccessCount)| Group {
        label: match decade {
            _ if decade == last => format!("≥ {}", bound(decade)),
            _ => format!("< {}", bound(decade + 1)),
        },
        payments: Some(tally.sent),
    };
    let points = (0u32..).zip(&tallies).filter_map(|(x, tally)| tally.point(x.into()));
    Chart {
        name: "success-by-size".into(),
        title: "Success by payment size".into(),
        caption: "Each bar covers one power of ten of the amount, and the outer bars also cover \
                  all amounts beyond. The number of payments is shown below each bar."
            .into(),
        plot: Plot::Columns {
            x: Axis::new("amount", Unit::Number).counting(unit),
            groups: (first..).zip(&tallies).map(group).collect(),
            y: Axis::new("success ratio", Unit::Share),
            series: vec![Series::new("all", theme::BLUE, points)],
        },
    }
}

pub(super) fn over_time(summary: &Summary) -> Vec<Chart> {
    let whole = |trend: Trend, look| Series::new("all", look, trend.points(&summary.timeline));
    let mut success = vec![whole(Trend::Success, theme::GREEN)];
    for (class, name, look) in CLASSES {
        success.push(Series::new(name, look, class_success(&summary.timeline, class)));
    }
    let depletion = vec![whole(Trend::Depletion, theme::BLUE)];
    vec![Trend::Success.chart(success), Trend::Depletion.chart(depletion)]
}

fn failures(payments: &[Measured<'_>]) -> Chart {
    let failed = || payments.iter().filter(|payment| payment.status() == Status::Failed);
    let mut series = Vec::new();
    for (class, name, look) in CLASSES {
        let mut counts = BTreeMap::new();
        for reason in
            failed().filter(|payment| payment.record.class == class).filter_map(Measured::failure)
        {
            *counts.entry(reason).or_insert(0.0) += 1.0;
        }
        series.extend(counts.into_iter().map(|(reason, count): (_, f64)| {
            Series::new(
                format!("{name}: {}", reason.code().replace('_', " ")),
                look,
                [(0.0, count)],
            )
        }));
    }
    let money = match payments.iter().any(Measured::timed_out) {
        true => "One that timed out may have settled later. The others moved no money.",
        false => "A failed payment moves no money.",
    };
    let [failed, sent] = [failed().count(), payments.len()].map(human::count);
    Chart {
        name: "failures".into(),
        title: "Why payments failed".into(),
        caption: format!("{failed} of {sent} payments failed. {money}"),
        plot: Plot::Bars { value: Axis::new("payments", Unit::Number), series },
    }
}
