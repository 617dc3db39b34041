//! The figures of several schemes on the same inputs, over several seeds.

pub mod metric;
mod output;
mod page;
mod shared;

use flash_topologies::Transfer;

use self::shared::Shared;
pub use self::{metric::Metric, output::Results, shared::Fees};
use crate::{
    Engine, Summary,
    chart::{
        Series, Spread,
        theme::{self, Look},
    },
};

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
}
