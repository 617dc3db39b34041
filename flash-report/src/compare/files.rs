//! A comparison as JSON and as CSV.

use std::io::{self, Write};

use flash_proto::Amount;
use flash_topologies::cell;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::{
    Comparison, Grid, Metric, Sweep, change,
    metric::{self, Read},
    page,
    shared::SHARED_METRICS,
    sweep_page,
};
use crate::{
    Error, Folder, Summary,
    chart::{Axis, Spread},
};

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
    /// A comparison for each point of the grid, in its order.
    pub sweep: Sweep,
    /// What the points of `sweep` stand for.
    pub grid: Grid,
    /// The flags that repeat it.
    pub settings: Value,
}

impl Results {
    pub fn write(&self, folder: &Folder) -> Result<(), Error> {
        folder.write_json("compare.json", self)?;
        folder.write("compare.csv", |out| self.write_statistics(out))?;
        folder.write("runs.csv", |out| self.write_runs(out))?;
        let page = if self.grid.is_sweep() { sweep_page::page(self) } else { page::page(self) };
        page.write_data(folder, self, &self.rows(), self.text_columns())?;
        page.write(folder)
    }

    /// The comparison at a point of the grid.
    pub(super) fn at(&self, point: usize) -> &Comparison {
        &self.sweep.points[point].1
    }

    /// A metric's axis. It names a unit of money only if every point has that unit.
    pub(super) fn axis(&self, metric: &Metric) -> Axis {
        let plain = self.sweep.comparisons().find(|at| at.first_run().unit.is_none());
        plain.unwrap_or(self.sweep.first()).axis(metric)
    }

    /// The columns that a sweep adds to a file that has `others`. A name that is taken, as `fees`
    /// is by a metric, gets `swept_` in front.
    fn swept_columns(&self, others: &[&str]) -> Vec<String> {
        let mut columns = Vec::new();
        for mut name in self.grid.names() {
            while others.contains(&name.as_str()) || columns.contains(&name) {
                name.insert_str(0, "swept_");
            }
            columns.push(name);
        }
        columns
    }

    /// The cells that a sweep adds to each row.
    fn swept_cells(&self, point: usize) -> impl Iterator<Item = String> {
        self.grid.values(point).map(|(_, value)| cell::escape(value).into())
    }

    /// The fields that a sweep adds to [`STATISTICS`].
    fn change_keys(&self) -> Vec<String> {
        let keys = change::KEYS.iter().take(self.grid.variables.len());
        keys.flat_map(|key| paired_keys(key)).collect()
    }

    fn write_statistics(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        let before = [&["scheme", "metric"][..], &STATISTICS].concat();
        let changes = self.change_keys();
        let after: Vec<_> = changes.iter().map(String::as_str).collect();
        let swept = self.swept_columns(&[&before[..], &after].concat());
        let swept: Vec<_> = swept.iter().map(String::as_str).collect();
        csv.write_record([&before[..], &swept, &after].concat())?;
        for (point, comparison) in self.sweep.comparisons().enumerate() {
            for (contender, label, _) in comparison.contenders() {
                for metric in metric::all() {
                    let statistics = self.statistics(point, contender, &metric);
                    let cell = |key: &&str| match &statistics[key] {
                        Value::Null => String::new(),
                        Value::String(amount) => amount.clone(),
                        number => number.to_string(),
                    };
                    let mut row = vec![cell::escape(label).into(), metric.key.into()];
                    row.extend(STATISTICS.iter().map(cell));
                    row.extend(self.swept_cells(point));
                    row.extend(after.iter().map(cell));
                    csv.write_record(row)?;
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
        let swept_place = header.len();
        header.extend(metric::LAST.map(|metric| metric.key));
        header.extend(metric::BY_AGENT.map(|metric| metric.key));
        header.extend(metric::WORKLOAD.map(|metric| metric.key));
        let swept = self.swept_columns(&header);
        header.splice(swept_place..swept_place, swept.iter().map(String::as_str));
        csv.write_record(header)?;
        for (point, comparison) in self.sweep.comparisons().enumerate() {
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
                    row.extend(self.swept_cells(point));
                    row.extend(metric::LAST.map(exact));
                    row.extend(metric::BY_AGENT.map(exact));
                    row.extend(metric::WORKLOAD.map(exact));
                    csv.write_record(row)?;
                }
            }
        }
        csv.flush()
    }

    /// The [`STATISTICS`] of a metric, and its changes in a sweep. Money is a decimal string: its
    /// least and most are exact, and its mean is rounded down to a millionth.
    fn statistics(&self, point: usize, contender: usize, metric: &Metric) -> Value {
        let comparison = self.at(point);
        let Some(spread) = comparison.spread(contender, metric) else { return Value::Null };
        let mut statistics = json!(spread);
        add_paired(&mut statistics, "difference", comparison.difference(contender, metric));
        for (variable, key) in change::KEYS.iter().enumerate().take(self.grid.variables.len()) {
            add_paired(&mut statistics, key, self.change(variable, point, contender, metric));
        }
        let Read::Money(read) = metric.read else { return statistics };
        for field in statistics.as_object_mut().into_iter().flat_map(Map::values_mut) {
            *field = json!(field.as_f64().map(|number| format!("{number:.6}")));
        }
        let amounts = || comparison.runs(contender).map(read);
        let mean = amounts().sum::<Amount>().micros() / comparison.rounds.len() as u128;
        statistics["min"] = json!(amounts().min());
        statistics["mean"] = json!(Amount::from_micros(mean));
        statistics["max"] = json!(amounts().max());
        statistics
    }

    fn schemes_json(&self, point: usize) -> Vec<Value> {
        let comparison = self.at(point);
        let mut schemes = Vec::new();
        for (contender, label, _) in comparison.contenders() {
            let mut scheme = json!({
                "scheme": label,
                "both_delivered": comparison.both_delivered_json(contender),
                "runs": comparison.runs(contender).collect::<Vec<_>>(),
            });
            for metric in metric::all() {
                scheme[metric.key] = self.statistics(point, contender, &metric);
            }
            schemes.push(scheme);
        }
        schemes
    }

    fn point_json(&self, point: usize) -> Value {
        let by_name = self.grid.values(point).map(|(own, value)| (own.name.clone(), json!(value)));
        json!({
            "value": one_or_list(self.grid.values(point).map(|(_, value)| value.into()).collect()),
            "values": by_name.collect::<Map<_, _>>(),
            "varied": self.at(point).variation().varied,
            "schemes": self.schemes_json(point),
        })
    }
}

/// The fields of a paired figure: its mean, and the ends of its interval.
fn paired_keys(key: &str) -> [String; 3] {
    ["", "_ci_low", "_ci_high"].map(|end| format!("{key}{end}"))
}

fn add_paired(statistics: &mut Value, key: &str, paired: Option<Spread>) {
    let [mean, low, high] = paired_keys(key);
    statistics[mean] = json!(paired.map(|spread| spread.mean));
    statistics[low] = json!(paired.and_then(|spread| spread.ci_low));
    statistics[high] = json!(paired.and_then(|spread| spread.ci_high));
}

/// Text for one sweep, and a list for a grid.
fn one_or_list(texts: Vec<String>) -> Value {
    match &texts[..] {
        [only] => json!(only),
        _ => json!(texts),
    }
}

impl Comparison {
    fn both_delivered_json(&self, contender: usize) -> Vec<Value> {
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
        both.collect()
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
        if self.grid.is_sweep() {
            results["sweep"] = one_or_list(self.grid.names());
            results["points"] = (0..self.grid.size()).map(|point| self.point_json(point)).collect();
        } else {
            results["schemes"] = self.schemes_json(0).into();
        }
        results.serialize(serializer)
    }
}
