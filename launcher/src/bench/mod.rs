//! Speed on this machine, beside its limits.
//!
//! Every figure is a ratio of two measurements made one after the other, and each [`Row`] shows
//! the medians of several such pairs.

mod floor;
mod long_run;
mod memory;
mod searches;
mod simulator;
mod start_up;
mod throughput;

use std::{
    ffi::OsStr,
    process::{Command, Stdio},
};

use anyhow::ensure;
use flash_sim::Experiment;
use flash_topologies::{Amounts, Generator, Topology};
use serde::{Serialize, de::DeserializeOwned};

pub(crate) use self::{
    floor::relay_tokens,
    long_run::{GROWTH, LongRuns, measure_run},
    simulator::measure_one,
};

const SEED: u64 = 1;

/// A group of rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Part {
    /// One payment at a time, against bare TCP
    Serial,
    /// As many payments in flight as nodes
    Parallel,
    /// 2,000 small payments in flight
    Flood,
    /// Two durable nodes, against the disk
    Durable,
    /// Resident memory, early and after a million payments
    Memory,
    /// Starting 100 and 500 nodes
    StartUp,
    /// How the simulator scales
    Simulator,
    /// Each scheme's path finding, against petgraph's Dijkstra
    Searches,
    /// A long simulation against a short one: time per attempt, longest plan and peak memory
    LongRun,
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) repeats: usize,
    /// Divides every count by 20, to check that the benchmark runs.
    pub(crate) is_quick: bool,
    /// The network for [`Part::Searches`].
    pub(crate) topology: Option<Topology>,
    pub(crate) long_runs: LongRuns,
}

impl Plan {
    pub(crate) fn run(&self, part: Part) -> anyhow::Result<Vec<Row>> {
        match part {
            Part::Serial => throughput::serial(self),
            Part::Parallel => throughput::parallel(self),
            Part::Flood => throughput::flood(self),
            Part::Durable => throughput::durable(self),
            Part::Memory => memory::rows(self),
            Part::StartUp => start_up::rows(self),
            Part::Simulator => simulator::rows(self),
            Part::Searches => searches::rows(self),
            Part::LongRun => long_run::rows(self),
        }
    }

    fn count(&self, full: usize) -> usize {
        if self.is_quick { full / 20 } else { full }
    }

    fn repeat<T>(&self, mut measure: impl FnMut() -> anyhow::Result<T>) -> anyhow::Result<Vec<T>> {
        (0..self.repeats).map(|_| measure()).collect()
    }
}

/// The default run on a generated network.
fn experiment(generator: &Generator, payments: usize) -> anyhow::Result<Experiment> {
    let topology = generator.generate(SEED)?;
    let workload = Amounts::Ripple.draw(&topology, payments, SEED)?;
    let threshold = flash_topologies::threshold(&workload, 0.9);
    let mut experiment = Experiment::new(topology, workload, SEED);
    experiment.routing.threshold = threshold.unwrap_or(experiment.routing.threshold);
    Ok(experiment)
}

/// Runs one of `bench`'s hidden simulations, and reads what it prints. Each has a process of its
/// own, so that its peak memory is its own.
fn in_own_process<T: DeserializeOwned>(
    arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
) -> anyhow::Result<T> {
    let mut command = Command::new(std::env::current_exe()?);
    let output = command.arg("bench").args(arguments).stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "a simulation failed");
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// What a ratio should be.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Target {
    AtMost(f64),
    AtLeast(f64),
}

#[derive(Debug, Serialize)]
pub(crate) struct Row {
    pub(crate) work: String,
    pub(crate) unit: &'static str,
    pub(crate) measured: f64,
    /// What `measured` is compared with.
    pub(crate) against: String,
    pub(crate) baseline: f64,
    /// The median of each pair's own ratio, which drift in the machine's speed does not move.
    pub(crate) ratio: f64,
    pub(crate) target: Option<Target>,
    pub(crate) met: Option<bool>,
    pub(crate) note: Option<String>,
}

impl Row {
    /// `pairs` has each repeat's measurement and baseline.
    fn new(
        work: impl Into<String>,
        unit: &'static str,
        against: impl Into<String>,
        pairs: &[(f64, f64)],
    ) -> Self {
        Self {
            work: work.into(),
            unit,
            measured: median(pairs.iter().map(|pair| pair.0)),
            against: against.into(),
            baseline: median(pairs.iter().map(|pair| pair.1)),
            ratio: median(pairs.iter().map(|(measured, baseline)| measured / baseline)),
            target: None,
            met: None,
            note: None,
        }
    }

    fn aiming(self, target: Target) -> Self {
        let met = match target {
            Target::AtMost(limit) => self.ratio <= limit,
            Target::AtLeast(limit) => self.ratio >= limit,
        };
        Self { target: Some(target), met: Some(met), ..self }
    }

    fn noting(self, note: String) -> Self {
        Self { note: Some(note), ..self }
    }
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => f64::midpoint(values[(count - 1) / 2], values[count / 2]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_judged_by_the_median_of_its_pairs_own_ratios() {
        let row = || Row::new("", "", "", &[(2.0, 1.0), (30.0, 10.0), (4.0, 8.0)]);
        assert_eq!((row().measured, row().baseline, row().ratio), (4.0, 8.0, 2.0));
        let targets =
            [Target::AtMost(1.9), Target::AtMost(2.0), Target::AtLeast(2.0), Target::AtLeast(2.1)];
        assert_eq!(
            targets.map(|target| row().aiming(target).met),
            [false, true, true, false].map(Some)
        );
    }
}
