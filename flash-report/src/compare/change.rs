//! How a figure changes from a sweep's first value to each other one.
//!
//! Every value runs with the same seeds, so values are paired as schemes are. A *difference* lies
//! between two schemes at one value, and a *change* between two values for one scheme.

use super::{Metric, Results, metric};
use crate::chart::{Spread, Unit};

/// What the change along each variable of a grid is called in files.
pub(super) const KEYS: [&str; super::Grid::VARIABLES_MAX] = ["change", "second_change"];

/// The metrics whose changes are shown to a person. The files have those of all.
const SHOWN: [Metric; 10] = [
    metric::NET_INCOME_WITH_AGENT,
    metric::NET_INCOME_WITHOUT_AGENT,
    metric::RATIO,
    metric::VOLUME,
    metric::FEASIBLE_SUCCESS,
    metric::TIMED_OUT,
    metric::MESSAGES,
    metric::DELIVERED_ATTEMPTS,
    metric::DELIVERED_DELAY,
    metric::FEE_RATE,
];

/// The changes along one variable, as a table.
pub(super) struct ChangeTable {
    pub(super) variable: usize,
    pub(super) title: String,
    /// The header first.
    pub(super) rows: Vec<Vec<String>>,
}

impl Results {
    /// A contender's figure at a point and at the first value of `variable`, for each seed that
    /// has both.
    fn paired_values(
        &self,
        variable: usize,
        point: usize,
        contender: usize,
        metric: &Metric,
    ) -> Vec<(f64, f64)> {
        let baseline = self.at(self.grid.baseline(point, variable));
        let runs = self.at(point).runs(contender).zip(baseline.runs(contender));
        runs.filter_map(|(own, base)| metric.of(own).zip(metric.of(base))).collect()
    }

    /// A contender's figure at a point, less that with the same seed at the first value of
    /// `variable`. `None` at that first value.
    pub(super) fn change(
        &self,
        variable: usize,
        point: usize,
        contender: usize,
        metric: &Metric,
    ) -> Option<Spread> {
        let baseline = self.grid.baseline(point, variable);
        if baseline == point {
            return None;
        }
        let pairs = self.paired_values(variable, point, contender, metric);
        let spread = Spread::of(pairs.iter().map(|(own, base)| own - base))?;
        // The changes are independent samples if the runs at either value are.
        let judge = if self.at(point).has_intervals() { point } else { baseline };
        Some(self.at(judge).qualified(spread.within(-metric.most, metric.most)))
    }

    pub(super) fn change_metrics(&self) -> Vec<Metric> {
        SHOWN.into_iter().filter(|metric| self.is_worth_a_row(metric)).collect()
    }

    /// One for each variable that has more than one value.
    pub(super) fn change_tables(&self) -> Vec<ChangeTable> {
        let table = |variable: usize| {
            let first = self.grid.variables[variable].setting(0);
            let title = format!("Changes from {first}");
            ChangeTable { variable, title, rows: self.change_rows(variable) }
        };
        let tables = (0..self.grid.variables.len()).map(table);
        tables.filter(|table| table.rows.len() > 1).collect()
    }

    fn change_rows(&self, variable: usize) -> Vec<Vec<String>> {
        let mut rows = vec![self.header(["ratio".into(), "change".into()])];
        for metric in self.change_metrics() {
            rows.extend(self.rows_of(metric.label, |point, contender| {
                let change = self.change(variable, point, contender, &metric)?;
                let pairs = self.paired_values(variable, point, contender, &metric);
                let own: f64 = pairs.iter().map(|&(own, _)| own).sum();
                let base: f64 = pairs.iter().map(|&(_, base)| base).sum();
                let ratio = (own >= 0.0 && base > 0.0).then(|| own / base);
                Some(vec![Unit::Times.or_dash(ratio), metric.unit.difference(Some(change))])
            }));
        }
        rows
    }
}
