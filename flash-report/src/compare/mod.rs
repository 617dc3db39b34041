//! The figures of several schemes on the same inputs, over several seeds.

mod change;
mod files;
mod grid;
mod headlines;
mod layout;
pub mod metric;
mod over_time;
mod page;
mod shared;
mod sweep;
mod sweep_page;
mod table;
mod variation;

use flash_sim::Experiment;

pub use self::{
    files::Results,
    grid::{Grid, Variable},
    metric::Metric,
    shared::Deliveries,
    sweep::{Point, Sweep},
};
use self::{
    shared::Shared,
    variation::{Fingerprints, Variation},
};
use crate::{
    Engine, SchemeFigures, Summary,
    chart::{
        Axis, Series, Spread,
        theme::{self, Look},
    },
};

/// The label of all payments together, beside the schemes of a mixed network.
pub const WHOLE_MIX: &str = "all";

/// Every contender on one set of inputs.
#[derive(Debug, Clone)]
pub struct Round {
    /// In the contenders' order.
    summaries: Vec<Summary>,
    /// `shared[a][b]` is what `a` did with the payments that `b` delivered too.
    shared: Vec<Vec<Shared>>,
    inputs: Fingerprints,
}

/// The figures of every run. There is at least one round.
#[derive(Debug, Clone)]
pub struct Comparison {
    pub engine: Engine,
    pub labels: Vec<String>,
    pub rounds: Vec<Round>,
    /// Whether Ctrl-C left some rounds out.
    pub interrupted: bool,
}

impl Round {
    /// Takes each contender's run of `experiment`.
    pub fn new(experiment: &Experiment, runs: Vec<(Summary, Deliveries)>) -> Self {
        let workload = experiment.workload.get(experiment.warmup..).unwrap_or_default();
        let (summaries, deliveries): (_, Vec<_>) = runs.into_iter().unzip();
        let row = |own| deliveries.iter().map(|other| Shared::of(workload, own, other)).collect();
        let shared = deliveries.iter().map(row).collect();
        Self { summaries, shared, inputs: Fingerprints::of(experiment) }
    }

    /// Takes one run of a mixed network, as if the senders of each of `labels` had made a run.
    pub fn of_mix(experiment: &Experiment, whole: &Summary, labels: &[String]) -> Self {
        let part = |label: &String| match whole.by_scheme.get(label).cloned() {
            Some(SchemeFigures { all, mice, elephants, .. }) => {
                Summary {
                    scheme: label.clone(),
                    all,
                    mice,
                    elephants,
                    // These belong to the whole network, and to none of its schemes.
                    agents: None,
                    agent_failures: Vec::new(),
                    timeline: Vec::new(),
                    ..whole.clone()
                }
            }
            None => whole.clone(),
        };
        let shared = vec![vec![Shared::default(); labels.len()]; labels.len()];
        let summaries = labels.iter().map(part).collect();
        Self { summaries, shared, inputs: Fingerprints::of(experiment) }
    }
}

impl Comparison {
    /// Each contender's position, label and look in a chart.
    pub fn contenders(&self) -> impl Iterator<Item = (usize, &str, Look)> {
        let labels = self.labels.iter().zip(theme::schemes(&self.labels)).enumerate();
        labels.map(|(position, (label, look))| (position, label.as_str(), look))
    }

    /// One contender's runs.
    pub fn runs(&self, contender: usize) -> impl Iterator<Item = &Summary> {
        self.rounds.iter().map(move |round| &round.summaries[contender])
    }

    fn variation(&self) -> Variation {
        Variation::of(self.rounds.iter().map(|round| round.inputs))
    }

    fn has_intervals(&self) -> bool {
        self.variation().allows_intervals()
    }

    /// Drops an interval that these runs cannot support. Every spread must pass through here.
    fn qualified(&self, spread: Spread) -> Spread {
        if self.has_intervals() { spread } else { spread.without_interval() }
    }

    /// Over the runs that have the figure.
    pub fn spread(&self, contender: usize, metric: &Metric) -> Option<Spread> {
        let spread = Spread::of(self.runs(contender).filter_map(|run| metric.of(run)))?;
        Some(self.qualified(spread.within(metric.least, metric.most)))
    }

    /// The figures of two contenders, in each round in which both have one.
    fn pairs(&self, contender: usize, other: usize, metric: &Metric) -> Vec<(f64, f64)> {
        let runs = self.runs(contender).zip(self.runs(other));
        runs.filter_map(|(own, other)| metric.of(own).zip(metric.of(other))).collect()
    }

    /// Each run's figure less another contender's on the same inputs. What the inputs add to both
    /// cancels out, so this interval is the one that says whether two schemes differ.
    fn difference_from(&self, contender: usize, other: usize, metric: &Metric) -> Option<Spread> {
        let pairs = self.pairs(contender, other, metric);
        let spread = Spread::of(pairs.iter().map(|(own, other)| own - other))?;
        Some(self.qualified(spread.within(-metric.most, metric.most)))
    }

    /// The difference from the first contender.
    pub(crate) fn difference(&self, contender: usize, metric: &Metric) -> Option<Spread> {
        if !self.is_paired(contender) {
            return None;
        }
        self.difference_from(contender, 0, metric)
    }

    /// Whether a contender is set against the first.
    fn is_paired(&self, contender: usize) -> bool {
        contender > 0 && !(self.is_mix() && self.labels[contender] == WHOLE_MIX)
    }

    fn is_mix(&self) -> bool {
        !self.first_run().by_scheme.is_empty()
    }

    fn first_run(&self) -> &Summary {
        &self.rounds[0].summaries[0]
    }

    fn all_runs(&self) -> impl Iterator<Item = &Summary> {
        self.rounds.iter().flat_map(|round| &round.summaries)
    }

    /// A metric's axis, in this network's money.
    pub fn axis(&self, metric: &Metric) -> Axis {
        metric.axis(self.first_run())
    }

    /// Each run's figure as a multiple of the baseline's on the same inputs.
    pub fn relative(&self, contender: usize, baseline: usize, metric: &Metric) -> Option<Spread> {
        let pairs = self.pairs(contender, baseline, metric);
        let ratios = pairs.iter().map(|(own, base)| own / base);
        let spread = Spread::of(ratios.filter(|ratio| ratio.is_finite()))?;
        if contender == baseline {
            return Some(spread.without_interval());
        }
        Some(self.qualified(spread.within(0.0, f64::INFINITY)))
    }

    /// One contender's mean as a multiple of another's, unless that is zero or either is negative.
    pub fn times(&self, contender: usize, baseline: usize, metric: &Metric) -> Option<f64> {
        let own = self.spread(contender, metric)?.mean;
        let base = self.spread(baseline, metric)?.mean;
        (own >= 0.0 && base > 0.0).then(|| own / base)
    }

    /// One series per contender, with its one point, for a bar chart.
    pub fn bars(&self, metric: &Metric) -> Vec<Series> {
        let point = |position| self.spread(position, metric).map(|spread| (0.0, spread));
        self.contenders()
            .map(|(position, label, look)| Series::new(label, look, point(position)))
            .collect()
    }

    /// One line for each run in which an agent was stopped.
    fn stopped_agents(&self) -> Vec<String> {
        let runs = self.rounds.iter().flat_map(|round| self.labels.iter().zip(&round.summaries));
        let line = |(label, run): (&String, &Summary)| {
            let (first, others) = run.agent_failures.split_first()?;
            let mut line = format!("{label} with seed {}: {first}", run.seed);
            if !others.is_empty() {
                line += &format!(" (and {} more)", others.len());
            }
            Some(line)
        };
        runs.filter_map(line).collect()
    }

    /// One line for each run whose audit failed.
    pub fn failed_audits(&self) -> Vec<String> {
        let runs = self.rounds.iter().flat_map(|round| self.labels.iter().zip(&round.summaries));
        let line = |(label, run): (_, &Summary)| {
            let problem = run.audit.problems.first().map_or("", String::as_str);
            format!("{label} with seed {}: {problem}", run.seed)
        };
        runs.filter(|(_, run)| !run.audit.ok).map(line).collect()
    }
}
