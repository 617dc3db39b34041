//! The two charts over time, which a run and a comparison share.

use flash_routing::Class;

use super::{Checkpoint, EVEN_PAYMENTS_MAX};
use crate::chart::{Axis, Chart, Plot, Series, Unit};

/// A point for one class waits until it covers this many payments.
const CLASS_PAYMENTS_MIN: usize = 20;

/// What is charted against the number of payments sent.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Trend {
    Success,
    Depletion,
}

impl Trend {
    pub(crate) const ALL: [Self; 2] = [Self::Success, Self::Depletion];

    /// The start of a title.
    pub(crate) fn subject(self) -> &'static str {
        match self {
            Self::Success => "Success",
            Self::Depletion => "Depleted channels",
        }
    }

    /// The figure at each checkpoint of one run that has it.
    pub(crate) fn points(self, timeline: &[Checkpoint]) -> Vec<(f64, f64)> {
        match self {
            Self::Success => success_ratios(timeline, 1, |at| (at.succeeded, at.payments)),
            Self::Depletion => {
                let point = |at: &Checkpoint| Some((at.payments as f64, at.depleted_share()?));
                timeline.iter().filter_map(point).collect()
            }
        }
    }

    pub(crate) fn chart(self, mut series: Vec<Series>) -> Chart {
        let (name, label, caption) = match self {
            Self::Success => (
                "success-over-time",
                "success ratio",
                "Each point covers the payments since the point before it.",
            ),
            Self::Depletion => (
                "depleted-over-time",
                "share of channels",
                "A channel is depleted when 95% or more of its funds are on one side. Closed, \
                 disabled and empty channels are left out.",
            ),
        };
        let is_long = series.iter().any(|series| series.reaches_past(EVEN_PAYMENTS_MAX as f64));
        let x = match is_long {
            true => Axis::log("payments sent", Unit::Number),
            false => Axis::new("payments sent", Unit::Number),
        };
        let mut y = Axis::new(label, Unit::Share);
        // Success ratios are often all near 100%, and a line needs no base.
        y.has_zero = matches!(self, Self::Depletion);
        for line in &mut series {
            line.is_dense = true;
        }
        Chart {
            name: name.into(),
            title: format!("{} as the run goes on", self.subject()),
            caption: caption.into(),
            plot: Plot::Lines { x, y, series },
        }
    }
}

/// The success ratio of one class as the run goes on.
pub(crate) fn class_success(timeline: &[Checkpoint], class: Class) -> Vec<(f64, f64)> {
    success_ratios(timeline, CLASS_PAYMENTS_MIN, |at| match class {
        Class::Elephant => (at.elephants_succeeded, at.elephants),
        Class::Mouse => (at.succeeded - at.elephants_succeeded, at.payments - at.elephants),
    })
}

/// The success ratio of each stretch between checkpoints. `counts` says how many payments have
/// succeeded, of how many. Stretches are joined until they have `payments_min`, if the run has that.
fn success_ratios(
    timeline: &[Checkpoint],
    payments_min: usize,
    counts: impl Fn(&Checkpoint) -> (usize, usize),
) -> Vec<(f64, f64)> {
    let Some(last) = timeline.last() else { return Vec::new() };
    let (_, sent_in_all) = counts(last);
    let mut points = Vec::new();
    let (mut succeeded_before, mut sent_before) = (0, 0);
    for checkpoint in timeline {
        let (succeeded, sent) = counts(checkpoint);
        let stretch = sent - sent_before;
        let leaves_enough = sent_in_all - sent >= payments_min;
        let is_last = checkpoint.payments == last.payments;
        if (stretch >= payments_min && leaves_enough) || (is_last && stretch > 0) {
            let ratio = (succeeded - succeeded_before) as f64 / stretch as f64;
            points.push((checkpoint.payments as f64, ratio));
            (succeeded_before, sent_before) = (succeeded, sent);
        }
    }
    points
}
