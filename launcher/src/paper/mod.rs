//! The experiments of "Flash: Efficient Dynamic Routing for Offchain Networks" (Wang, Xu, Jin and
//! Wang, CoNEXT 2019), each beside what the paper found.

mod claim;
mod context;
mod inputs;
mod output;
mod overall;
mod parameters;
mod testbed;
mod trace;

use flash_report::chart::Chart;
use serde::Serialize;

use self::claim::Claim;
pub(crate) use self::{
    context::StudyContext,
    inputs::{Files, Inputs},
    output::Results,
};
use crate::compare::Error;

/// One of the paper's experiments. They run in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Study {
    /// Payment sizes and recurring pairs in the Ripple trace
    Trace,
    /// Four schemes as every channel grows 1 to 60 times
    Capacity,
    /// Four schemes under 1,000 to 6,000 payments
    Load,
    /// Flash's probes against Spider's
    Probes,
    /// Flash with and without its split for the lowest fee
    Fees,
    /// The share of payments that count as mice
    Threshold,
    /// The paths that a mouse may try (m)
    MicePaths,
    /// The paths that an elephant may probe (k)
    ElephantPaths,
    /// Three schemes on 50 and 100 real processes
    Testbed,
}

/// What one study found.
#[derive(Debug)]
struct Finding {
    title: &'static str,
    /// What ran, for a reader who has not seen the paper.
    setup: String,
    charts: Vec<Chart>,
    claims: Vec<Claim>,
}

impl Study {
    /// Its name on the command line.
    fn name(self) -> String {
        let value = clap::ValueEnum::to_possible_value(&self);
        value.map_or_else(String::new, |value| value.get_name().into())
    }

    fn run(self, context: &StudyContext) -> Result<Finding, Error> {
        context.progress.set_message(self.name());
        match self {
            Self::Trace => Ok(trace::study(context)),
            Self::Capacity => overall::capacity(context),
            Self::Load => overall::load(context),
            Self::Probes => overall::probes(context),
            Self::Fees => parameters::fees(context),
            Self::Threshold => parameters::threshold(context),
            Self::MicePaths => parameters::mice_paths(context),
            Self::ElephantPaths => parameters::elephant_paths(context),
            Self::Testbed => testbed::study(context),
        }
    }
}

/// Runs the `chosen` studies, or all if none is. Ctrl-C on the testbed keeps those before it.
pub(crate) fn run(
    context: StudyContext,
    chosen: &[Study],
    settings: serde_json::Value,
) -> Result<Results, Error> {
    let studies = <Study as clap::ValueEnum>::value_variants().iter();
    let (mut findings, mut interrupted) = (Vec::new(), false);
    for &study in studies.filter(|study| chosen.is_empty() || chosen.contains(study)) {
        match study.run(&context) {
            Err(Error::Interrupted) => interrupted = true,
            finding => findings.push((study, finding?)),
        }
    }
    Ok(Results {
        findings,
        interrupted,
        failed_audits: context.failed_audits(),
        sources: context.inputs.sources,
        quick: context.quick,
        runs: context.runs,
        seed: context.seed,

        settings,
    })
}
