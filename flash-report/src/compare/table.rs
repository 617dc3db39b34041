//! A comparison as tables for a person.

use std::fmt;

use flash_proto::terminal;

use super::{Comparison, Metric, Results, metric};
use crate::{Summary, chart::Unit, human};

/// How to read a table's figures.
pub(super) const LEGEND: &str = "± gives the 95% confidence interval of a mean. Differences are paired: \
    each is taken within one run, on the same inputs. A difference that is larger than its ± is \
    unlikely to be chance.";

impl Results {
    /// What ran, in a sentence.
    pub(super) fn description(&self) -> String {
        let comparison = self.sweep.first();
        let (first, runs) = (comparison.first_run(), comparison.rounds.len());
        let runs = match runs {
            1 => format!("one run with seed {}", first.seed),
            _ => format!("{runs} runs with seeds from {}", first.seed),
        };
        let cut_short = if comparison.interrupted { ", then interrupted" } else { "" };
        let each = if self.flag.is_some() { " at each value" } else { "" };
        format!("{} on the {}; {runs}{each}{cut_short}", self.size(), comparison.engine)
    }

    /// How large each run is, or else the first and the last.
    pub(super) fn size(&self) -> String {
        let size = |comparison: &Comparison| {
            comparison.all_runs().max_by_key(|run| run.all.payments).map(Summary::size)
        };
        let mut sizes: Vec<_> = self.sweep.comparisons().filter_map(size).collect();
        sizes.dedup();
        match &sizes[..] {
            [first, .., last] => format!("from {first} to {last}"),
            _ => sizes.concat(),
        }
    }

    pub(super) fn has_fees(&self) -> bool {
        self.sweep.comparisons().any(Comparison::has_fees)
    }

    /// Whether payments had their own start times.
    pub(super) fn has_load(&self) -> bool {
        self.sweep.first().first_run().load.is_some()
    }

    /// The metrics for a table: fewer in a sweep, and none about fees or waits where there are none.
    pub(super) fn metrics(&self) -> Vec<Metric> {
        use metric::*;

        let mut metrics = match self.flag {
            Some(_) => vec![RATIO, VOLUME, ATTEMPTS, DELAYS[0], DELAYS[2]],
            None => {
                vec![RATIO, VOLUME, ATTEMPTS, MESSAGES, PROBE_HOPS, DELAY, MICE_DELAY, DELAYS[2]]
            }
        };
        if self.has_load() {
            metrics.extend([WAIT, RESPONSES[2], THROUGHPUT]);
        }
        if self.has_fees() {
            metrics.extend([FEES, FEE_RATE].into_iter().skip(usize::from(self.flag.is_some())));
        }
        metrics
    }

    /// Says where runs fell behind their schedule, if any did.
    pub(super) fn lag_note(&self) -> Option<String> {
        let behind =
            self.sweep.points.iter().filter(|(_, at)| at.all_runs().any(Summary::fell_behind));
        let values: Vec<_> = behind.map(|(point, _)| point.label.as_str()).collect();
        let place = self.flag.as_ref().map(|flag| format!(" at {flag} {}", values.join(", ")));
        let place = place.unwrap_or_default();
        (!values.is_empty()).then(|| format!("Runs fell behind schedule{place}: see the waits."))
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let (first, is_alone) =
            (&self.sweep.first().labels[0], self.sweep.first().labels.len() == 1);
        let mut header = vec![String::new()];
        header.extend(self.flag.clone().into_iter().chain(["scheme".into(), "mean".into()]));
        header
            .extend([format!("of {first}"), "difference".into()].into_iter().filter(|_| !is_alone));
        let mut rows = vec![header];
        for metric in self.metrics() {
            let mut name = metric.label;
            for (point, comparison) in &self.sweep.points {
                let mut value = point.label.clone();
                for (contender, label, _) in comparison.contenders() {
                    let mut row = vec![std::mem::take(&mut name).into()];
                    row.extend(self.flag.as_ref().map(|_| std::mem::take(&mut value)));
                    row.push(label.into());
                    row.push(metric.unit.with_margin(comparison.spread(contender, &metric)));
                    if comparison.is_paired(contender) {
                        row.push(Unit::Times.or_dash(comparison.times(contender, 0, &metric)));
                        row.push(metric.unit.difference(comparison.difference(contender, &metric)));
                    }
                    rows.push(row);
                }
            }
        }
        rows
    }
}

impl Comparison {
    /// A cell of a page for each contender: its mean, and below that its difference from the first.
    pub(super) fn cells(&self, metric: &Metric) -> impl Iterator<Item = String> {
        self.contenders().map(|(contender, ..)| {
            let mean = metric.unit.with_margin(self.spread(contender, metric));
            let cell = match self.difference(contender, metric) {
                None => mean,
                difference => format!("{mean}\n{}", metric.unit.difference(difference)),
            };
            // On a narrow screen, a line may break only before the margin.
            cell.replace(' ', "\u{a0}").replace("\u{a0}±", " ±")
        })
    }

    /// For each other contender, its fees and the first's on the payments that both delivered.
    pub(super) fn shared_fee_rows(&self) -> Vec<Vec<String>> {
        let first = &self.labels[0];
        let header = ["scheme", "payments", "its fee per unit", &format!("{first}'s"), "times"];
        let row = |(other, label, _): (_, &str, _)| {
            let mean = |a, b| Some(self.shared_fee_rate(a, b)?.mean);
            let (own, base) = (mean(other, 0), mean(0, other));
            let times = own.zip(base).map(|(own, base)| own / base);
            let payments = human::count(self.shared_payments(other, 0).round());
            let [own, base] = [own, base].map(|rate| Unit::Share.or_dash(rate));
            vec![label.into(), payments, own, base, Unit::Times.or_dash(times)]
        };
        [header.map(String::from).into()]
            .into_iter()
            .chain(self.contenders().skip(1).map(row))
            .collect()
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.sweep.first();
        let table = terminal::table(&self.rows(), 2 + usize::from(self.flag.is_some()));
        writeln!(f, "{}\n\n{table}\n", self.description())?;
        if first.rounds.len() > 1 {
            writeln!(f, "{}\n", human::wrap(LEGEND, 100).join("\n"))?;
        }
        if self.flag.is_none() && first.has_shared_fees() {
            let label = terminal::plain(&first.labels[0]);
            writeln!(f, "Fees on the payments that {label} delivers too:")?;
            writeln!(f, "{}\n", terminal::table(&first.shared_fee_rows(), 1))?;
        }
        self.lag_note().iter().try_for_each(|note| writeln!(f, "{note}"))?;
        match self.sweep.failed_audits().len() {
            0 => write!(f, "Every audit passed."),
            failed => write!(f, "Audits FAILED: {failed}."),
        }
    }
}
