//! The experiments of "Flash: Efficient Dynamic Routing for Offchain Networks" (Wang, Xu, Jin and
//! Wang, CoNEXT 2019), each beside what the paper found.
//!
//! Each experiment is a set of sweeps, so it resumes as they do, and Ctrl-C during a testbed run
//! keeps the experiments before it. Schemes that `--with` adds run in `capacity`, `load`, `probes`
//! and `testbed`, and change no verdict.

mod claim;
mod context;
mod inputs;
mod output;
mod overall;
mod parameters;
mod testbed;
mod trace;

use flash_report::{chart::Chart, compare::Sweep};
use serde::Serialize;

use self::claim::Claim;
pub(crate) use self::{
    context::StudyContext,
    inputs::{Files, Inputs},
    output::Results,
};
use crate::compare::{Error, Plan, Runner};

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

/// A study before it has run: its sweeps, and how to read them.
struct Design<'a> {
    plans: Vec<Plan<'a>>,
    conclude: Box<dyn FnOnce(Vec<Sweep>) -> Finding + 'a>,
}

impl<'a> Design<'a> {
    fn new(plans: Vec<Plan<'a>>, conclude: impl FnOnce(Vec<Sweep>) -> Finding + 'a) -> Self {
        Self { plans, conclude: Box::new(conclude) }
    }
}

impl Study {
    /// Its name on the command line.
    fn name(self) -> String {
        let value = clap::ValueEnum::to_possible_value(&self);
        value.map_or_else(String::new, |value| value.get_name().into())
    }

    fn design(self, context: &StudyContext) -> Design<'_> {
        match self {
            Self::Trace => Design::new(Vec::new(), |_| trace::study(context)),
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

/// The studies that a command runs.
pub(crate) struct Studies<'a> {
    context: &'a StudyContext,
    designs: Vec<(Study, Design<'a>)>,
}

impl<'a> Studies<'a> {
    /// The `chosen` ones, or all if none is.
    pub(crate) fn new(context: &'a StudyContext, chosen: &[Study]) -> Self {
        let all = <Study as clap::ValueEnum>::value_variants().iter();
        let studies = all.filter(|study| chosen.is_empty() || chosen.contains(study));
        Self { context, designs: studies.map(|&study| (study, study.design(context))).collect() }
    }

    /// How many runs they take in all.
    pub(crate) fn runs(&self) -> usize {
        self.designs.iter().flat_map(|(_, design)| &design.plans).map(Plan::len).sum()
    }

    /// After Ctrl-C, the results have the studies that were finished.
    pub(crate) fn run(
        self,
        runner: &Runner<'_>,
        settings: serde_json::Value,
    ) -> Result<Results, Error> {
        let (mut findings, mut failed_audits) = (Vec::new(), Vec::new());
        for (study, Design { plans, conclude }) in self.designs {
            let sweeps: Result<Option<Vec<_>>, _> =
                plans.iter().map(|plan| runner.run(plan)).collect();
            let Some(sweeps) = sweeps?.filter(|_| !runner.was_interrupted()) else { break };
            failed_audits.extend(sweeps.iter().flat_map(Sweep::failed_audits));
            findings.push((study, conclude(sweeps)));
        }
        let StudyContext { ref inputs, quick, runs, seed, .. } = *self.context;
        let (interrupted, sources) = (runner.was_interrupted(), inputs.sources.clone());
        Ok(Results { findings, interrupted, failed_audits, sources, quick, runs, seed, settings })
    }
}
