//! The figures of several schemes on the same inputs, over several seeds.

mod files;
pub mod metric;
mod page;
mod shared;
mod sweep;
mod sweep_page;
mod table;

use flash_topologies::Transfer;

use self::shared::Shared;
pub use self::{
    files::Results,
    metric::Metric,
    shared::Fees,
    sweep::{Point, Sweep},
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
    /// Takes each contender's run of `workload`.
    pub fn new(workload: &[Transfer], runs: Vec<(Summary, Fees)>) -> Self {
        let (summaries, fees): (_, Vec<_>) = runs.into_iter().unzip();
        let row = |own| fees.iter().map(|other| Shared::of(workload, own, other)).collect();
        Self { summaries, shared: fees.iter().map(row).collect() }
    }

    /// Takes one run of a mixed network, as if the senders of each of `labels` had made a run.
    pub fn of_mix(whole: &Summary, labels: &[String]) -> Self {
        let part = |label: &String| match whole.by_scheme.get(label).cloned() {
            Some(SchemeFigures { all, mice, elephants, .. }) => {
                Summary { scheme: label.clone(), all, mice, elephants, ..whole.clone() }
            }
            None => whole.clone(),
        };
        let shared = vec![vec![Shared::default(); labels.len()]; labels.len()];
        Self { summaries: labels.iter().map(part).collect(), shared }
    }
}

impl Comparison {
    /// Each contender's position, label and look in a chart.
    pub fn contenders(&self) -> impl Iterator<Item = (usize, &str, Look)> {
        let labels = self.labels.iter().enumerate();
        labels.map(|(position, label)| (position, label.as_str(), theme::scheme(label, position)))
    }

    /// One contender's runs.
    pub fn runs(&self, contender: usize) -> impl Iterator<Item = &Summary> {
        self.rounds.iter().map(move |round| &round.summaries[contender])
    }

    /// Over the runs that have the figure.
    pub fn spread(&self, contender: usize, metric: &Metric) -> Option<Spread> {
        Spread::of(self.runs(contender).filter_map(|run| metric.of(run)))
    }

    /// Each run's figure less the first contender's on the same inputs. What the inputs add to
    /// both cancels out, so this interval is the one that says whether two schemes differ.
    pub(crate) fn difference(&self, contender: usize, metric: &Metric) -> Option<Spread> {
        let pairs = self.runs(contender).zip(self.runs(0)).filter(|_| self.is_paired(contender));
        Spread::of(pairs.filter_map(|(own, base)| Some(metric.of(own)? - metric.of(base)?)))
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

    fn has_fees(&self) -> bool {
        self.all_runs().any(|run| !run.all.fees.is_zero())
    }

    /// Whether there are fees on payments that two contenders both deliver.
    fn has_shared_fees(&self) -> bool {
        self.has_fees() && self.labels.len() > 1 && !self.is_mix()
    }

    /// A metric's axis, in this network's money.
    pub fn axis(&self, metric: &Metric) -> Axis {
        metric.axis(self.first_run())
    }

    /// Each run's figure as a multiple of the baseline's on the same inputs.
    pub fn relative(&self, contender: usize, baseline: usize, metric: &Metric) -> Option<Spread> {
        let pairs = self.runs(contender).zip(self.runs(baseline));
        let ratios = pairs.filter_map(|(own, base)| Some(metric.of(own)? / metric.of(base)?));
        Spread::of(ratios.filter(|ratio| ratio.is_finite()))
    }

    /// One contender's mean as a multiple of another's, unless that is zero.
    pub fn times(&self, contender: usize, baseline: usize, metric: &Metric) -> Option<f64> {
        let times = self.spread(contender, metric)?.mean / self.spread(baseline, metric)?.mean;
        times.is_finite().then_some(times)
    }

    /// One series per contender, with its one point, for a bar chart.
    pub fn bars(&self, metric: &Metric) -> Vec<Series> {
        let point = |position| self.spread(position, metric).map(|spread| (0.0, spread));
        self.contenders()
            .map(|(position, label, look)| Series::new(label, look, point(position)))
            .collect()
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

    /// What `contender` did in each round with the payments that `other` delivered too.
    fn shared(&self, contender: usize, other: usize) -> impl Iterator<Item = Shared> {
        self.rounds.iter().map(move |round| round.shared[contender][other])
    }

    fn shared_fee_rate(&self, contender: usize, other: usize) -> Option<Spread> {
        Spread::of(self.shared(contender, other).filter_map(Shared::fee_rate))
    }

    fn shared_payments(&self, contender: usize, other: usize) -> f64 {
        let payments: usize = self.shared(contender, other).map(|shared| shared.payments).sum();
        payments as f64 / self.rounds.len() as f64
    }
}
