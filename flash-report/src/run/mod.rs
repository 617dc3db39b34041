//! The files, the page and the closing table of one run.

mod agent_section;
#[cfg(test)]
mod agent_tests;
mod delay_charts;
pub(crate) mod files;
mod hop_section;
mod network_charts;
mod page;
mod payment_charts;
mod table;
#[cfg(test)]
mod tests;

use flash_sim::{Experiment, Outcome};

use crate::{Engine, Error, Folder, Summary, traffic::Traffic};

/// Writes every result file of a run into `folder`.
pub fn write(
    folder: &Folder,
    experiment: &Experiment,
    outcome: &Outcome,
    summary: &Summary,
) -> Result<(), Error> {
    let traffic = Traffic::of(experiment, outcome);
    files::write(folder, experiment, outcome, &traffic)?;
    folder.write("balances.csv", |out| outcome.balances.write_csv(out))?;
    folder.write_json("summary.json", summary)?;
    let page = page::page(experiment, outcome, summary, &traffic);
    page.write_data(folder, summary, &summary.rows(), 1)?;
    page.write(folder)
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
    folder.announce(written, &summary, json).map(|()| summary)
}
