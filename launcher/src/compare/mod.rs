//! Runs several schemes on the same inputs, over several seeds.

mod contender;
pub(crate) mod metric;
mod output;
mod page;
mod shared;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

use self::shared::{Fees, Shared};
pub(crate) use self::{contender::Contender, metric::Metric, output::Results};
use crate::{
    Experiment,
    report::{
        Series, Spread,
        theme::{self, Look},
    },
    results::{Engine, Summary},
    sim, testbed,
};

/// The most runs of each scheme.
pub(crate) const RUNS_MAX: i64 = 1000;

/// Why a comparison stopped.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Input(#[from] anyhow::Error),
    #[error(transparent)]
    Sim(#[from] sim::Error),
    #[error(transparent)]
    Testbed(#[from] testbed::Error),
    #[error("interrupted before every scheme had run once")]
    Interrupted,
}

/// What to compare, and how often.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub(crate) engine: Engine,
    pub(crate) contenders: &'a [Contender],
    pub(crate) runs: usize,
    /// Grows by the runs that this plan makes, and advances with each.
    pub(crate) progress: &'a ProgressBar,
}

/// Every contender on one set of inputs.
#[derive(Debug, Clone)]
struct Round {
    /// In the contenders' order.
    summaries: Vec<Summary>,
    /// `shared[a][b]` is what `a` did with the payments that `b` delivered too.
    shared: Vec<Vec<Shared>>,
}

/// The figures of every run. There is at least one round.
#[derive(Debug, Clone)]
pub(crate) struct Comparison {
    engine: Engine,
    labels: Vec<String>,
    rounds: Vec<Round>,
    /// Whether Ctrl-C left some rounds out.
    pub(crate) interrupted: bool,
}

/// A bar on standard error, if that is a terminal, for [`Plan::progress`].
pub(crate) fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} runs, {elapsed}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear)
}

impl Plan<'_> {
    /// Gives each contender the experiment that `inputs` makes for each run, counted from 0.
    ///
    /// Simulated runs use every core. Testbeds run one at a time, so that none slows another, and
    /// the contenders take turns, so that a change in the machine's load falls on all alike.
    pub(crate) fn measure(
        &self,
        inputs: impl Fn(usize) -> anyhow::Result<Experiment> + Sync,
    ) -> Result<Comparison, Error> {
        self.progress.inc_length((self.runs * self.contenders.len()) as u64);
        let round = |run| self.round(&inputs(run)?);
        let mut rounds = Vec::new();
        if self.engine == Engine::Sim {
            rounds = (0..self.runs).into_par_iter().map(round).collect::<Result<_, _>>()?;
        }
        while rounds.len() < self.runs {
            match round(rounds.len()) {
                Err(Error::Interrupted) if !rounds.is_empty() => break,
                round => rounds.push(round?),
            }
        }
        Ok(Comparison {
            engine: self.engine,
            labels: self.contenders.iter().map(|contender| contender.label().into()).collect(),
            interrupted: rounds.len() < self.runs,
            rounds,
        })
    }

    fn round(&self, experiment: &Experiment) -> Result<Round, Error> {
        let run = |contender| self.run(contender, experiment.clone());
        let runs: Result<(Vec<_>, Vec<_>), _> = match self.engine {
            Engine::Sim => self.contenders.par_iter().map(run).collect(),
            Engine::Testbed => self.contenders.iter().map(run).collect(),
        };
        let (summaries, fees) = runs?;
        let row =
            |own| fees.iter().map(|other| Shared::of(&experiment.workload, own, other)).collect();
        Ok(Round { summaries, shared: fees.iter().map(row).collect() })
    }

    fn run(
        &self,
        contender: &Contender,
        mut experiment: Experiment,
    ) -> Result<(Summary, Fees), Error> {
        contender.apply(&mut experiment.routing);
        let outcome = match self.engine {
            Engine::Sim => sim::run(&experiment)?,
            Engine::Testbed => match testbed::run(&experiment) {
                Err(testbed::Error::Interrupted) => return Err(Error::Interrupted),
                outcome => outcome?,
            },
        };
        if outcome.interrupted {
            return Err(Error::Interrupted);
        }
        self.progress.inc(1);
        let settings = serde_json::to_value(&experiment.routing).unwrap_or_default();
        Ok((
            Summary::new(&experiment, &outcome, self.engine, settings),
            Fees::of(&outcome.payments),
        ))
    }
}

impl Comparison {
    /// Each contender's position, label and look in a chart.
    pub(crate) fn contenders(&self) -> impl Iterator<Item = (usize, &str, Look)> {
        let labels = self.labels.iter().enumerate();
        labels.map(|(position, label)| (position, label.as_str(), theme::scheme(label, position)))
    }

    /// One contender's runs.
    pub(crate) fn runs(&self, contender: usize) -> impl Iterator<Item = &Summary> {
        self.rounds.iter().map(move |round| &round.summaries[contender])
    }

    /// Over the runs that have the figure.
    pub(crate) fn spread(&self, contender: usize, metric: &Metric) -> Option<Spread> {
        Spread::of(self.runs(contender).filter_map(|run| metric.of(run)))
    }

    /// Each run's figure as a multiple of the baseline's on the same inputs.
    pub(crate) fn relative(
        &self,
        contender: usize,
        baseline: usize,
        metric: &Metric,
    ) -> Option<Spread> {
        let pairs = self.runs(contender).zip(self.runs(baseline));
        let ratios = pairs.filter_map(|(own, base)| Some(metric.of(own)? / metric.of(base)?));
        Spread::of(ratios.filter(|ratio| ratio.is_finite()))
    }

    /// One contender's mean as a multiple of another's, unless that is zero.
    pub(crate) fn times(&self, contender: usize, baseline: usize, metric: &Metric) -> Option<f64> {
        let times = self.spread(contender, metric)?.mean / self.spread(baseline, metric)?.mean;
        times.is_finite().then_some(times)
    }

    /// One series a contender, with its one point, for a bar chart.
    pub(crate) fn bars(&self, metric: &Metric) -> Vec<Series> {
        let point = |position| self.spread(position, metric).map(|spread| (0.0, spread));
        self.contenders()
            .map(|(position, label, look)| Series::new(label, look, point(position)))
            .collect()
    }

    /// One line for each run whose audit failed.
    pub(crate) fn failed_audits(&self) -> Vec<String> {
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
