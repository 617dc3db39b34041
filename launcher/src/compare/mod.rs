//! Runs several schemes on the same inputs, over several seeds.

mod contender;

use flash_report::{
    Engine, Summary,
    compare::{Comparison, Fees, Round},
};
use flash_routing::Registry;
use flash_sim::Experiment;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

pub(crate) use self::contender::Contender;
use crate::testbed;

/// The most runs of each scheme.
pub(crate) const RUNS_MAX: i64 = 1000;

/// Why a comparison stopped.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Input(#[from] anyhow::Error),
    #[error(transparent)]
    Sim(#[from] flash_sim::Error),
    #[error(transparent)]
    Testbed(#[from] testbed::Error),
    #[error("interrupted before every scheme had run once")]
    Interrupted,
}

/// What to compare, and how often.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub(crate) engine: Engine,
    pub(crate) schemes: &'a Registry,
    pub(crate) contenders: &'a [Contender],
    pub(crate) runs: usize,
    /// Grows by the runs that this plan makes, and advances with each.
    pub(crate) progress: &'a ProgressBar,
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
        let runs: Result<_, _> = match self.engine {
            Engine::Sim => self.contenders.par_iter().map(run).collect(),
            _ => self.contenders.iter().map(run).collect(),
        };
        Ok(Round::new(&experiment.workload, runs?))
    }

    fn run(
        &self,
        contender: &Contender,
        mut experiment: Experiment,
    ) -> Result<(Summary, Fees), Error> {
        experiment.schemes = self.schemes.clone();
        contender.apply(&mut experiment.routing);
        let outcome = match self.engine {
            Engine::Sim => flash_sim::run(&experiment)?,
            _ => match testbed::run(&experiment) {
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
