//! The experiments of "Flash: Efficient Dynamic Routing for Offchain Networks" (Wang, Xu, Jin and
//! Wang, CoNEXT 2019), each beside what the paper found.

mod claim;
mod inputs;
mod lab;
mod output;
mod overall;
mod parameters;
mod testbed;
mod trace;

use serde::Serialize;

use self::claim::Claim;
pub(crate) use self::{
    inputs::{Files, Inputs},
    lab::Lab,
    output::Results,
};
use crate::{compare::Error, report::Chart};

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

    fn run(self, lab: &Lab) -> Result<Finding, Error> {
        lab.progress.set_message(self.name());
        match self {
            Self::Trace => Ok(trace::study(lab)),
            Self::Capacity => overall::capacity(lab),
            Self::Load => overall::load(lab),
            Self::Probes => overall::probes(lab),
            Self::Fees => parameters::fees(lab),
            Self::Threshold => parameters::threshold(lab),
            Self::MicePaths => parameters::mice_paths(lab),
            Self::ElephantPaths => parameters::elephant_paths(lab),
            Self::Testbed => testbed::study(lab),
        }
    }
}

/// Runs the `chosen` studies, or all if none is. Ctrl-C on the testbed keeps those before it.
pub(crate) fn run(
    lab: Lab,
    chosen: &[Study],
    settings: serde_json::Value,
) -> Result<Results, Error> {
    let studies = <Study as clap::ValueEnum>::value_variants().iter();
    let (mut findings, mut interrupted) = (Vec::new(), false);
    for &study in studies.filter(|study| chosen.is_empty() || chosen.contains(study)) {
        match study.run(&lab) {
            Err(Error::Interrupted) => interrupted = true,
            finding => findings.push((study, finding?)),
        }
    }
    Ok(Results {
        findings,
        interrupted,
        failed_audits: lab.failed_audits(),
        sources: lab.inputs.sources,
        quick: lab.quick,
        runs: lab.runs,
        seed: lab.seed,

        settings,
    })
}
