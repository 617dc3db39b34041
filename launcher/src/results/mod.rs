//! Sums a run up and writes it down.
//!
//! Make a [`Folder`] before the run, so that a bad `--out` costs no time, and hand it to
//! [`publish`] afterwards. [`Summary::new`] gives the figures alone.

mod folder;
pub(crate) mod human;
mod payments;
mod summary;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;

use flashd::terminal;
use serde::Serialize;

pub use self::{
    folder::{Error, Folder},
    summary::{Delays, Figures, Summary},
};
use crate::{Experiment, Outcome, report};

/// What ran an experiment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// One process a node, over TCP
    Testbed,
    /// The simulator, in virtual time
    Sim,
}

impl Engine {
    /// The command that makes one run on it.
    pub(crate) fn command(self) -> &'static str {
        match self {
            Self::Testbed => "run",
            Self::Sim => "sim",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Testbed => "testbed",
            Self::Sim => "simulator",
        })
    }
}

/// Writes every result file of a run into `folder`.
pub fn write(
    folder: &Folder,
    experiment: &Experiment,
    outcome: &Outcome,
    summary: &Summary,
) -> Result<(), Error> {
    folder.write(payments::FILE, |out| payments::write(out, experiment, outcome))?;
    folder.write("balances.csv", |out| outcome.balances.write_csv(out))?;
    folder.write_json("summary.json", summary)?;
    report::run::page(experiment, outcome, summary).write(folder)
}

/// Writes every result file, then prints the closing table, or the summary as JSON.
///
/// `settings` are the flags that repeat the run, as a JSON object. The figures are printed even
/// if a file cannot be written. A failed audit is not an error here: see [`Summary::audit`].
pub fn publish(
    folder: &Folder,
    experiment: &Experiment,
    outcome: &Outcome,
    engine: Engine,
    settings: serde_json::Value,
    json: bool,
) -> Result<Summary, Error> {
    let summary = Summary::new(experiment, outcome, engine, settings);
    let written = write(folder, experiment, outcome, &summary);
    announce(folder, written, &summary, json).map(|()| summary)
}

/// Prints a result for a person or as JSON, and where its files are if they were `written`.
pub(crate) fn announce(
    folder: &Folder,
    written: Result<(), Error>,
    result: &(impl Serialize + fmt::Display),
    json: bool,
) -> Result<(), Error> {
    if json {
        terminal::print(serde_json::to_string_pretty(result).expect("results have string keys"));
        return written;
    }
    terminal::print(result);
    written?;
    let path = folder.path().to_string_lossy();
    terminal::print(format_args!("Results: {} (open report.html)", terminal::plain(&path)));
    Ok(())
}
