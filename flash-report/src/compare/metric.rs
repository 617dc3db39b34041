//! The figures that runs are compared by.

use flash_proto::Amount;

use crate::{
    Figures, Summary,
    chart::{Axis, Unit},
};

#[derive(Debug, Clone, Copy)]
pub struct Metric {
    /// Its name in JSON, CSV and file names.
    pub key: &'static str,
    /// Its name for a person.
    pub label: &'static str,
    pub unit: Unit,
    pub(super) read: Read,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Read {
    /// A statistic, which a run with no such payments does not have.
    Number(fn(&Summary) -> Option<f64>),
    /// A sum of money, which files hold exactly.
    Money(fn(&Summary) -> Amount),
}

impl Metric {
    const fn number(
        key: &'static str,
        label: &'static str,
        unit: Unit,
        read: fn(&Summary) -> Option<f64>,
    ) -> Self {
        Self { key, label, unit, read: Read::Number(read) }
    }

    const fn money(key: &'static str, label: &'static str, read: fn(&Summary) -> Amount) -> Self {
        Self { key, label, unit: Unit::Number, read: Read::Money(read) }
    }

    pub fn of(&self, run: &Summary) -> Option<f64> {
        match self.read {
            Read::Number(read) => read(run),
            Read::Money(read) => Some(read(run).to_f64()),
        }
    }

    pub fn axis(&self) -> Axis {
        Axis::new(self.label, self.unit)
    }

    /// Its label with a capital, to start a chart's title.
    pub fn title(&self) -> String {
        self.label[..1].to_uppercase() + &self.label[1..]
    }

    /// Its part of a chart's name.
    pub fn slug(&self) -> String {
        self.key.trim_end_matches("_us").replace('_', "-")
    }
}

fn some(figures: &Figures) -> Option<&Figures> {
    (figures.payments > 0).then_some(figures)
}

pub const RATIO: Metric = Metric::number("success_ratio", "success ratio", Unit::Share, |run| {
    Some(some(&run.all)?.success_ratio)
});
pub const VOLUME: Metric =
    Metric::money("success_volume", "success volume", |run| run.all.success_volume);
pub const MESSAGES: Metric =
    Metric::number("messages_per_payment", "messages per payment", Unit::Number, |run| {
        Some(some(&run.all)?.each(run.all.messages))
    });
pub const PROBE_HOPS: Metric =
    Metric::number("probe_hops", "probe hops", Unit::Number, |run| Some(run.all.probe_hops as f64));
pub const DELAY: Metric = Metric::number("mean_delay_us", "mean delay", Unit::Micros, |run| {
    Some(some(&run.all)?.delay_us.mean)
});
pub const MICE_DELAY: Metric =
    Metric::number("mice_mean_delay_us", "mean delay of mice", Unit::Micros, |run| {
        Some(some(&run.mice)?.delay_us.mean)
    });
pub const FEES: Metric = Metric::money("fees", "fees", |run| run.all.fees);
pub const FEE_RATE: Metric =
    Metric::number("fee_rate", "fee per unit delivered", Unit::Share, |run| run.all.fee_rate());
pub const ELEPHANT_FEE_RATE: Metric =
    Metric::number("elephant_fee_rate", "fee per unit for elephants", Unit::Share, |run| {
        run.elephants.fee_rate()
    });
pub const MICE_VOLUME: Metric =
    Metric::money("mice_success_volume", "success volume of mice", |run| run.mice.success_volume);
pub const MICE_PROBE_HOPS: Metric =
    Metric::number("mice_probe_hops", "probe hops of mice", Unit::Number, |run| {
        Some(run.mice.probe_hops as f64)
    });

/// What `compare` reports.
pub(super) const COMPARED: [Metric; 8] =
    [RATIO, VOLUME, MESSAGES, PROBE_HOPS, DELAY, MICE_DELAY, FEES, FEE_RATE];
