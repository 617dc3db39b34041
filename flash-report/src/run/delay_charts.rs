//! The charts of what payments took: time and messages.

use flash_node::Status;

use super::payment_charts::CLASSES;
use crate::{
    Engine, Figures, Summary,
    chart::{Axis, Chart, Group, Plot, Series, Unit, theme},
    sent::Measured,
};

pub(super) fn all(payments: &[Measured<'_>], summary: &Summary) -> Vec<Chart> {
    let ended: Vec<_> = payments.iter().copied().filter(Measured::has_delay).collect();
    let clock = match summary.engine {
        Engine::Sim => "in virtual time",
        Engine::Testbed => "on the sender's clock",
    };
    let delay = |name: &str, status: Status| Chart {
        name: name.into(),
        title: format!("Delay of payments that {status}"),
        caption: format!("The share of these payments that end within each delay, {clock}."),
        plot: distribution(&ended, Some(status), "delay", Unit::Micros, |p| p.delay_us()),
    };
    let mut charts = vec![
        delay("delay", Status::Succeeded),
        delay("delay-failed", Status::Failed),
        phases(&ended),
        Chart {
            name: "messages".into(),
            title: "Messages per payment".into(),
            caption:
                "The share of payments that take at most each number of messages, over every hop \
                      and in both directions."
                    .into(),
            plot: distribution(&ended, None, "messages", Unit::Number, |p| p.record.messages),
        },
    ];
    charts.extend(summary.load.map(|_| wait_over_time(&ended)));
    charts
}

/// The distribution of one figure for each class, over the payments with this `status` or over all.
/// The kind of axis depends on all, so that the charts for each status match.
fn distribution(
    payments: &[Measured<'_>],
    status: Option<Status>,
    label: &str,
    unit: Unit,
    of: fn(&Measured<'_>) -> u64,
) -> Plot {
    let shown = || payments.iter().filter(|p| status.is_none_or(|status| p.status() == status));
    let series = CLASSES.map(|(class, name, look)| {
        let values = shown().filter(|p| p.record.class == class).map(|p| of(p) as f64);
        Series::cumulative(name, look, values.collect())
    });
    let x = Axis::new(label, unit).log_if_wide(payments.iter().map(|p| of(p) as f64));
    Plot::Cumulative { x, y: Axis::new("share of payments", Unit::Share), series: series.into() }
}

fn phases(payments: &[Measured<'_>]) -> Chart {
    let mut kinds = Vec::new();
    for status in [Status::Succeeded, Status::Failed] {
        for (class, name, _) in CLASSES {
            let own = payments.iter().filter(|p| (p.status(), p.record.class) == (status, class));
            let figures = Figures::of_measured(own.copied());
            kinds.extend(
                (figures.payments > 0).then(|| (format!("{name} {status}"), figures.phases_us)),
            );
        }
    }
    let phases =
        [("probing", theme::SKY), ("committing", theme::VERMILION), ("settling", theme::GREY)];
    let series = phases.into_iter().enumerate().map(|(phase, (name, look))| {
        let times = kinds.iter().map(|(_, us)| [us.probing, us.committing, us.settling][phase]);
        Series::new(name, look, (0u32..).map(f64::from).zip(times))
    });
    Chart {
        name: "delay-phases".into(),
        title: "Probing, committing and settling".into(),
        caption:
            "The mean time in each phase. Settling is confirming the parts, or reversing them."
                .into(),
        plot: Plot::Columns {
            x: Axis::new("payments", Unit::Number),
            series: series.collect(),
            groups: kinds.into_iter().map(|(label, _)| Group { label, payments: None }).collect(),
            y: Axis::new("mean time", Unit::Micros),
        },
    }
}

fn wait_over_time(payments: &[Measured<'_>]) -> Chart {
    let slice = |chunk: &[Measured<'_>]| {
        Some((chunk.last()?.details?.start_us as f64, Figures::of_measured(chunk.iter().copied())))
    };
    let slices: Vec<_> =
        payments.chunks(payments.len().div_ceil(20).max(1)).filter_map(slice).collect();
    let line = |name, look, of: fn(&Figures) -> f64| {
        Series::new(name, look, slices.iter().map(|(time, figures)| (*time, of(figures))))
    };
    Chart {
        name: "wait-over-time".into(),
        title: "Wait and delay as the run goes on".into(),
        caption: "A payment waits from when it is due until its sender accepts it. A rising line \
                  means that the load is more than the network can take."
            .into(),
        plot: Plot::Lines {
            x: Axis::new("time due", Unit::Micros),
            y: Axis::new("mean time", Unit::Micros),
            series: vec![
                line("wait", theme::VERMILION, |figures| figures.wait_us.mean),
                line("delay", theme::BLUE, |figures| figures.delay_us.mean),
            ],
        },
    }
}
