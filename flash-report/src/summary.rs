//! The figures of one run.

use std::collections::BTreeMap;

use flash_node::{AgentFailure, Reason};
use flash_proto::Amount;
use flash_routing::Class;
use flash_sim::{Audit, Chaos, Experiment, OutageEffects, Outcome};
use flash_topologies::{Unit, recurring_share};
use serde::{Deserialize, Serialize};

use crate::{
    AgentFigures, Checkpoint, Engine, Figures,
    sent::{self, Measured},
    timeline,
};

/// The version of `summary.json` and of the CSV files beside it.
const VERSION: u32 = 1;

/// A payment that is accepted later than this after it was due counts as late.
pub(crate) const LATE_US: u64 = 10_000;

/// What `summary.json` holds. It prints as the closing table.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The format's version. New fields do not change it.
    pub version: u32,
    /// What ran the experiment.
    pub engine: Engine,
    /// The routing scheme's name.
    pub scheme: String,
    /// How many nodes the network has.
    pub nodes: usize,
    /// How many channels it has.
    pub channels: usize,
    /// Every payment sent after the warm-up. In JSON these fields stand at the top level.
    #[serde(flatten)]
    pub all: Figures,
    /// From the first payment sent to the last settled, by the wall clock.
    pub elapsed_s: f64,
    /// The payments at or below the threshold.
    pub mice: Figures,
    /// The payments above it.
    pub elephants: Figures,
    /// How many payments failed for each reason.
    pub failures: BTreeMap<Reason, usize>,
    /// Whether the money adds up.
    pub audit: Audit,
    /// Whether Ctrl-C cut the workload short.
    pub interrupted: bool,
    /// The payments of the workload that were never sent.
    pub unsent: usize,
    /// The faults injected, if any were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chaos: Option<Chaos>,
    /// The largest amount that counted as a mouse.
    pub threshold: Amount,
    /// What fixed every random choice.
    pub seed: u64,
    /// The flags that repeat the run.
    pub settings: serde_json::Value,
    /// The version of the program that made the run.
    pub program_version: String,
    /// `sat` if amounts are satoshis.
    pub unit: Option<String>,
    /// How many payments at the start are left out of the figures.
    pub warmup: usize,
    /// How well the schedule was kept, if payments had their own start times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub load: Option<Load>,
    /// What the outages did, if there were any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outages: Option<OutageEffects>,
    /// In a mixed network, the figures of each scheme's senders.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub by_scheme: BTreeMap<String, SchemeFigures>,
    /// Under `bolt`: whether a scheme awaited a round while some of a payment was unsent, so that
    /// the parts which arrived could only time out.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub awaited_incomplete_round: bool,
    /// In a run with agents, the nodes that have one and those that do not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agents: Option<AgentFigures>,
    /// The agents that were stopped before the workload ended.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub agent_failures: Vec<AgentFailure>,
    /// Success and depletion as the run went on. Empty in a summary from before this field.
    #[serde(default)]
    pub timeline: Vec<Checkpoint>,
    /// The share of the payments that went to a receiver which their sender had paid before, with
    /// or without success. `None` without payments, and in a summary from before this field.
    pub recurring_share: Option<f64>,
    /// What was out of service, if anything was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub removed: Option<Removed>,
}

/// What [`Experiment::remove`] took out of service.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Removed {
    /// How many nodes.
    pub nodes: usize,
    /// How many channels they have.
    pub channels: usize,
    /// How many payments were from or to one of them.
    pub payments: usize,
}

/// The schedule of a run whose payments had their own start times.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Load {
    /// How many payments were due per second. `None` if all were due at once.
    pub offered_per_s: Option<f64>,
    /// How many were accepted more than 10 ms after they were due.
    pub late: usize,
}

/// The payments that the nodes of one scheme sent in a mixed network.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SchemeFigures {
    /// How many nodes have the scheme.
    pub nodes: usize,
    /// All of those payments. In JSON these fields stand at the top level.
    #[serde(flatten)]
    pub all: Figures,
    /// Those at or below the threshold.
    pub mice: Figures,
    /// Those above it.
    pub elephants: Figures,
}

impl SchemeFigures {
    fn of<'a>(nodes: usize, payments: impl Iterator<Item = Measured<'a>> + Clone) -> Self {
        let [mice, elephants] = [Class::Mouse, Class::Elephant].map(|class| {
            Figures::of_measured(payments.clone().filter(|p| p.record.class == class))
        });
        Self { nodes, all: Figures::of_measured(payments), mice, elephants }
    }
}

impl Load {
    fn of<'a>(payments: impl Iterator<Item = Measured<'a>> + Clone) -> Self {
        let starts = || payments.clone().filter_map(|p| Some(p.details?.start_us));
        let span_us = starts().max().unwrap_or(0) - starts().min().unwrap_or(0);
        Self {
            offered_per_s: (span_us > 0)
                .then(|| (starts().count() - 1) as f64 * 1e6 / span_us as f64),
            late: payments.filter(|payment| payment.wait_us() > LATE_US).count(),
        }
    }
}

impl Removed {
    fn of(experiment: &Experiment, outcome: &Outcome) -> Option<Self> {
        let Experiment { removed, topology, .. } = experiment;
        if removed.is_empty() {
            return None;
        }
        let has_removed = |ends: &[_; 2]| ends.iter().any(|end| removed.contains(end));
        let channels = topology.channels.iter().map(|channel| channel.ends);
        let payments = sent::counted(experiment, outcome)
            .map(|sent| [sent.transfer.sender, sent.transfer.receiver]);
        Some(Self {
            nodes: removed.len(),
            channels: channels.filter(has_removed).count(),
            payments: payments.filter(has_removed).count(),
        })
    }
}

impl Summary {
    /// Sums up `outcome`. `settings` are stored as they are.
    pub fn new(
        experiment: &Experiment,
        outcome: &Outcome,
        engine: Engine,
        settings: serde_json::Value,
    ) -> Self {
        let payments = sent::measured(experiment, outcome);
        let nodes = experiment.topology.names.len();
        let SchemeFigures { all, mice, elephants, .. } = SchemeFigures::of(nodes, payments.clone());
        let mut failures = BTreeMap::new();
        for reason in payments.clone().filter_map(|payment| payment.failure()) {
            *failures.entry(reason).or_default() += 1;
        }
        let mut by_scheme = BTreeMap::new();
        for scheme in &experiment.node_schemes {
            if !by_scheme.contains_key(scheme) {
                let nodes = experiment.node_schemes.iter().filter(|&own| own == scheme).count();
                let own = sent::counted(experiment, outcome).filter(|sent| sent.scheme == scheme);
                let own = own.map(|sent| sent.result);
                by_scheme.insert(scheme.clone(), SchemeFigures::of(nodes, own));
            }
        }
        let sent_count = outcome.payments.len().min(experiment.workload.len());
        Self {
            version: VERSION,
            engine,
            scheme: experiment.routing.scheme.clone(),
            nodes,
            channels: experiment.topology.channels.len(),
            all,
            elapsed_s: outcome.elapsed.as_secs_f64(),
            mice,
            elephants,
            failures,
            audit: outcome.audit.clone(),
            interrupted: outcome.interrupted,
            unsent: experiment.workload.len().saturating_sub(outcome.payments.len()),
            chaos: outcome.chaos,
            threshold: experiment.routing.threshold,
            seed: experiment.seed,
            settings,
            program_version: env!("CARGO_PKG_VERSION").into(),
            unit: (experiment.topology.unit == Unit::Satoshi).then(|| "sat".into()),
            warmup: experiment.warmup.min(outcome.payments.len()),
            load: experiment.start_times.as_ref().map(|_| Load::of(payments)),
            outages: outcome.outages,
            by_scheme,
            awaited_incomplete_round: (outcome.details.iter())
                .any(|details| details.effort.awaited_incomplete_round),
            agents: AgentFigures::of(experiment, outcome),
            agent_failures: outcome.agent_failures.clone(),
            timeline: timeline::of(experiment, outcome),
            recurring_share: recurring_share(&experiment.workload[..sent_count], experiment.warmup),
            removed: Removed::of(experiment, outcome),
        }
    }

    /// What amounts count, for an axis.
    pub(crate) fn money_unit(&self) -> &str {
        self.unit.as_deref().unwrap_or("units")
    }
}
