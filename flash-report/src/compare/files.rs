//! A comparison as JSON and as CSV.

use std::io::{self, Write};

use flash_proto::Amount;
use flash_topologies::cell;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{
    Comparison, Metric, Point, Sweep,
    metric::{self, Read},
    page,
    shared::SHARED_METRICS,
    sweep_page,
};
use crate::{Error, Folder, Summary, chart::Spread};

/// The version of `compare.json` and of the CSV files beside it.
const VERSION: u32 = 1;

/// The fields of a metric in `compare.json`, which are also the columns of `compare.csv`.
const STATISTICS: [&str; 8] = [
    "min",
    "mean",
    "max",
    "ci_low",
    "ci_high",
    "difference",
    "difference_ci_low",
    "difference_ci_high",
];

/// What `compare` prints and writes.
#[derive(Debug)]
pub struct Results {
    pub sweep: Sweep,
    /// The flag that the sweep varies, with `_` for `-`. Without one, it has one point.
    pub flag: Option<String>,
    /// The flags that repeat it.
    pub settings: Value,
}

impl Results {
    pub fn write(&self, folder: &Folder) -> Result<(), Error> {
        folder.write_json("compare.json", self)?;
        folder.write("compare.csv", |out| self.write_statistics(out))?;
        folder.write("runs.csv", |out| self.write_runs(out))?;
        let page = match &self.flag {
            Some(flag) => sweep_page::page(self, flag),
            None => page::page(self),
        };
        page.write_data(folder, self, &self.rows(), self.text_columns())?;
        page.write(folder)
    }

    /// The cell that a sweep adds to each row.
    fn swept(&self, point: &Point) -> Option<String> {
        self.flag.as_ref().map(|_| cell::escape(&point.label).into())
    }

    fn write_statistics(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(
            ["scheme", "metric"].into_iter().chain(STATISTICS).chain(self.flag.as_deref()),
        )?;
        for (point, comparison) in &self.sweep.points {
            for (contender, label, _) in comparison.contenders() {
                for metric in metric::all() {
                    let statistics = comparison.statistics(contender, &metric);
                    let cells = STATISTICS.map(|key| match &statistics[key] {
                        Value::Null => String::new(),
                        Value::String(amount) => amount.clone(),
                        number => number.to_string(),
                    });
                    let row =
                        [cell::escape(label).into(), metric.key.into()].into_iter().chain(cells);
                    csv.write_record(row.chain(self.swept(point)))?;
                }
            }
        }
        csv.flush()
    }

    fn write_runs(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        let files = |run: &Summary| run.settings["files"].as_str().map(String::from);
        let mut header = vec!["scheme", "seed"];
        header.extend(metric::FIRST.map(|metric| metric.key).into_iter().chain(["audit_ok"]));
        header.extend(metric::ADDED.map(|metric| metric.key));
        header.extend(files(self.sweep.first().first_run()).map(|_| "files"));
        // A sweep of the seed has its column already.
        let has_column = self.flag.as_deref().is_some_and(|flag| !header.contains(&flag));
        header.extend(self.flag.as_deref().filter(|_| has_column));
        header.extend(metric::LAST.map(|metric| metric.key));
        header.extend(metric::BY_AGENT.map(|metric| metric.key));
        csv.write_record(header)?;
        for (point, comparison) in &self.sweep.points {
            for (contender, label, _) in comparison.contenders() {
                for run in comparison.runs(contender) {
                    let exact = |metric: Metric| match metric.read {
                        Read::Number(read) => read(run).map(|n| n.to_string()).unwrap_or_default(),
                        Read::Money(read) => read(run).to_string(),
                    };
                    let mut row = vec![cell::escape(label).into(), run.seed.to_string()];
                    row.extend(
                        metric::FIRST.map(exact).into_iter().chain([run.audit.ok.to_string()]),
                    );
                    row.extend(metric::ADDED.map(exact).into_iter().chain(files(run)));
                    row.extend(self.swept(point).filter(|_| has_column));
                    row.extend(metric::LAST.map(exact));
                    row.extend(metric::BY_AGENT.map(exact));
                    csv.write_record(row)?;
                }
            }
        }
        csv.flush()
    }
}

impl Comparison {
    /// The [`STATISTICS`] of a metric. Money is a decimal string: its least and most are exact, and
    /// its mean is rounded down to a millionth.
    fn statistics(&self, contender: usize, metric: &Metric) -> Value {
        let Some(spread) = self.spread(contender, metric) else { return Value::Null };
        let mut statistics = json!(spread);
        let difference = self.difference(contender, metric);
        statistics["difference"] = json!(difference.map(|d| d.mean));
        statistics["difference_ci_low"] = json!(difference.and_then(|d: Spread| d.ci_low));
        statistics["difference_ci_high"] = json!(difference.and_then(|d| d.ci_high));
        let Read::Money(read) = metric.read else { return statistics };
        for key in STATISTICS {
            statistics[key] = json!(statistics[key].as_f64().map(|number| format!("{number:.6}")));
        }
        let amounts = || self.runs(contender).map(read);
        let mean = amounts().sum::<Amount>().micros() / self.rounds.len() as u128;
        statistics["min"] = json!(amounts().min());
        statistics["mean"] = json!(Amount::from_micros(mean));
        statistics["max"] = json!(amounts().max());
        statistics
    }

    fn schemes_json(&self) -> Vec<Value> {
        self.contenders().map(|(contender, ..)| self.scheme_json(contender)).collect()
    }

    fn scheme_json(&self, contender: usize) -> Value {
        let others = self.contenders().filter(|&(other, ..)| other != contender && !self.is_mix());
        let both = others.map(|(other, label, _)| {
            let mut both =
                json!({ "other": label, "payments": self.shared_payments(contender, other) });
            for metric in &SHARED_METRICS {
                both[metric.key] = json!(self.shared(contender, other, metric));
                both[format!("other_{}", metric.key)] =
                    json!(self.shared(other, contender, metric));
                both[metric.ratio_key] = json!(self.shared_ratio(contender, other, metric));
            }
            both
        });
        let mut scheme = json!({
            "scheme": self.labels[contender],
            "both_delivered": both.collect::<Vec<_>>(),
            "runs": self.runs(contender).collect::<Vec<_>>(),
        });
        for metric in metric::all() {
            scheme[metric.key] = self.statistics(contender, &metric);
        }
        scheme
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (first, problems) = (self.sweep.first(), self.sweep.failed_audits());
        let mut results = json!({
            "version": VERSION,
            "program_version": env!("CARGO_PKG_VERSION"),
            "engine": first.engine,
            "runs": first.rounds.len(),
            "seeds": first.runs(0).map(|run| run.seed).collect::<Vec<_>>(),
            "varied": first.variation().varied,
            "interrupted": first.interrupted,
            "audit": { "ok": problems.is_empty(), "problems": problems },
            "settings": self.settings,
        });
        let point = |(point, at): &(Point, Comparison)| {
            let varied = at.variation().varied;
            json!({ "value": point.label, "varied": varied, "schemes": at.schemes_json() })
        };
        match &self.flag {
            Some(flag) => {
                results["sweep"] = json!(flag);
                results["points"] = self.sweep.points.iter().map(point).collect();
            }
            None => results["schemes"] = first.schemes_json().into(),
        }
        results.serialize(serializer)
    }
}
