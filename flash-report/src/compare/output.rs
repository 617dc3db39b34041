//! A comparison as a table, as JSON and as CSV.

use std::{
    fmt,
    io::{self, Write},
};

use flash_proto::Amount;
use flash_topologies::terminal;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{
    Comparison, Metric,
    metric::{self, Read},
    page,
    shared::Shared,
};
use crate::{
    Error, Folder,
    chart::{Spread, Unit},
    human,
};

/// The version of `compare.json` and of the CSV files beside it.
const VERSION: u32 = 1;

/// What `compare` prints and writes.
#[derive(Debug)]
pub struct Results {
    pub comparison: Comparison,
    /// The flags that repeat it.
    pub settings: Value,
}

impl Results {
    pub fn write(&self, folder: &Folder) -> Result<(), Error> {
        folder.write_json("compare.json", self)?;
        folder.write("compare.csv", |out| self.comparison.write_spreads(out))?;
        folder.write("runs.csv", |out| self.comparison.write_runs(out))?;
        page::page(self).write(folder)
    }
}

impl Comparison {
    /// What ran, in a sentence.
    pub(super) fn description(&self) -> String {
        let (first, runs) = (&self.rounds[0].summaries[0], self.rounds.len());
        let runs = match runs {
            1 => format!("one run with seed {}", first.seed),
            _ => format!("{runs} runs with seeds from {}", first.seed),
        };
        let cut_short = if self.interrupted { ", then interrupted" } else { "" };
        format!("{} on the {}; {runs}{cut_short}", first.size(), self.engine)
    }

    /// The metrics that say something: no fees where none were paid.
    pub(super) fn metrics(&self) -> impl Iterator<Item = &'static Metric> {
        let shown =
            if self.has_fees() { metric::COMPARED.len() } else { metric::COMPARED.len() - 2 };
        metric::COMPARED[..shown].iter()
    }

    pub(super) fn has_fees(&self) -> bool {
        self.rounds.iter().flat_map(|round| &round.summaries).any(|run| !run.all.fees.is_zero())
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

    pub(super) fn shared_fee_rate(&self, contender: usize, other: usize) -> Option<Spread> {
        Spread::of(self.shared(contender, other).filter_map(Shared::fee_rate))
    }

    fn shared_payments(&self, contender: usize, other: usize) -> f64 {
        let payments: usize = self.shared(contender, other).map(|shared| shared.payments).sum();
        payments as f64 / self.rounds.len() as f64
    }

    /// A spread for a file, where money is exact: a mean is rounded down to a millionth.
    fn exact(&self, contender: usize, metric: &Metric) -> Value {
        let Read::Money(read) = metric.read else { return json!(self.spread(contender, metric)) };
        let amounts = || self.runs(contender).map(read);
        let mean =
            Amount::from_micros(amounts().sum::<Amount>().micros() / self.rounds.len() as u128);
        json!(Spread { min: amounts().min(), mean: Some(mean), max: amounts().max() })
    }

    fn write_spreads(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(["scheme", "metric", "min", "mean", "max"])?;
        for (contender, label, _) in self.contenders() {
            for metric in &metric::COMPARED {
                let spread = self.exact(contender, metric);
                let [min, mean, max] = ["min", "mean", "max"].map(|key| match &spread[key] {
                    Value::Null => String::new(),
                    Value::String(amount) => amount.clone(),
                    number => number.to_string(),
                });
                csv.write_record([label, metric.key, &min, &mean, &max])?;
            }
        }
        csv.flush()
    }

    fn write_runs(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        let keys = metric::COMPARED.iter().map(|metric| metric.key);
        csv.write_record(["scheme", "seed"].into_iter().chain(keys).chain(["audit_ok"]))?;
        for (contender, label, _) in self.contenders() {
            for run in self.runs(contender) {
                let cells = metric::COMPARED.iter().map(|metric| match metric.read {
                    Read::Number(read) => read(run).map(|n| n.to_string()).unwrap_or_default(),
                    Read::Money(read) => read(run).to_string(),
                });
                let row = [label.into(), run.seed.to_string()].into_iter().chain(cells);
                csv.write_record(row.chain([run.audit.ok.to_string()]))?;
            }
        }
        csv.flush()
    }

    fn scheme_json(&self, contender: usize) -> Value {
        let others = self.contenders().filter(|&(other, ..)| other != contender);
        let both = others.map(|(other, label, _)| {
            json!({
                "other": label,
                "payments": self.shared_payments(contender, other),
                "fee_rate": self.shared_fee_rate(contender, other),
                "other_fee_rate": self.shared_fee_rate(other, contender),
            })
        });
        let mut scheme = json!({
            "scheme": self.labels[contender],
            "both_delivered": both.collect::<Vec<_>>(),
            "runs": self.runs(contender).collect::<Vec<_>>(),
        });
        for metric in &metric::COMPARED {
            scheme[metric.key] = self.exact(contender, metric);
        }
        scheme
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { comparison, settings } = self;
        let schemes =
            comparison.contenders().map(|(position, ..)| comparison.scheme_json(position));
        let problems = comparison.failed_audits();
        let results = json!({
            "version": VERSION,
            "engine": comparison.engine,
            "runs": comparison.rounds.len(),
            "seeds": comparison.runs(0).map(|run| run.seed).collect::<Vec<_>>(),
            "interrupted": comparison.interrupted,
            "audit": { "ok": problems.is_empty(), "problems": problems },
            "schemes": schemes.collect::<Vec<_>>(),
            "settings": settings,
        });
        results.serialize(serializer)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comparison = &self.comparison;
        let first = &comparison.labels[0];
        let header = ["", "scheme", "min", "mean", "max", &format!("of {first}")];
        let mut rows = vec![header.map(String::from).to_vec()];
        for metric in comparison.metrics() {
            for (contender, label, _) in comparison.contenders() {
                let spread = comparison.spread(contender, metric);
                let values = [spread.map(|s| s.min), spread.map(|s| s.mean), spread.map(|s| s.max)];
                let mut row =
                    vec![if contender == 0 { metric.label } else { "" }.into(), label.into()];
                row.extend(values.map(|value| metric.unit.or_dash(value)));
                row.extend(
                    (contender > 0)
                        .then(|| Unit::Times.or_dash(comparison.times(contender, 0, metric))),
                );
                rows.push(row);
            }
        }
        writeln!(f, "{}\n\n{}\n", comparison.description(), terminal::table(&rows, 2))?;
        if comparison.has_fees() && comparison.labels.len() > 1 {
            writeln!(f, "Fees on the payments that {} delivers too:", terminal::plain(first))?;
            writeln!(f, "{}\n", terminal::table(&comparison.shared_fee_rows(), 1))?;
        }
        match comparison.failed_audits().len() {
            0 => write!(f, "Every audit passed."),
            failed => write!(f, "Audits FAILED: {failed}."),
        }
    }
}
