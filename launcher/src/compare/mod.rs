//! Runs sweeps: several schemes on the same inputs, at each value of a variable, over several
//! seeds. `compare` makes one, and `paper` a set of them.

mod contender;
mod shard;
mod store;

use std::{
    collections::BTreeSet,
    sync::{Mutex, MutexGuard, PoisonError},
};

use flash_report::{
    Engine, Folder,
    compare::{Comparison, Point, Round, Sweep, WHOLE_MIX},
};

use flash_sim::{Experiment, Outcome, Simulation, progress};
use indicatif::ProgressBar;
use rayon::prelude::*;

use self::store::{Run, Store};
pub(crate) use self::{contender::Contender, shard::Shard, store::FOLDER as RUNS_FOLDER};
use crate::{agent_trouble::AgentTrouble, interrupt::Interrupts, program::Program, testbed};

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
    #[error(transparent)]
    Results(#[from] flash_report::Error),
}

/// Makes the experiment for a point and a run, each counted from 0.
type Inputs<'a> = Box<dyn Fn(usize, usize) -> anyhow::Result<Experiment> + Sync + 'a>;

/// One sweep to run.
pub(crate) struct Plan<'a> {
    pub(crate) engine: Engine,
    /// What the results call the entrants.
    pub(crate) labels: Vec<String>,
    /// Those of each point. They differ only in what a sweep fills in.
    pub(crate) entrants: Vec<Entrants>,
    pub(crate) points: Vec<Point>,
    pub(crate) runs: usize,
    pub(crate) inputs: Inputs<'a>,
}

/// What is compared.
#[derive(Clone)]
pub(crate) enum Entrants {
    /// Each gets a run of its own.
    Schemes(Vec<Contender>),
    /// The experiments mix these schemes, so one run measures them all.
    Mix(Vec<String>),
}

impl Entrants {
    /// One entry for each run of a round.
    fn contenders(&self) -> Vec<Option<&Contender>> {
        match self {
            Self::Schemes(contenders) => contenders.iter().map(Some).collect(),
            Self::Mix(_) => vec![None],
        }
    }

    pub(crate) fn labels(&self) -> Vec<String> {
        match self {
            Self::Schemes(contenders) => contenders.iter().map(|c| c.label().into()).collect(),
            Self::Mix(schemes) => schemes.iter().cloned().chain([WHOLE_MIX.into()]).collect(),
        }
    }
}

impl Plan<'_> {
    /// How many runs it takes in all.
    pub(crate) fn len(&self) -> usize {
        self.runs * self.entrants.iter().map(|own| own.contenders().len()).sum::<usize>()
    }
}

/// What a [`Runner`] has done so far.
#[derive(Debug, Default)]
pub(crate) struct RunTally {
    /// The runs that were in the folder at the start and have not been needed.
    pub(crate) unused: BTreeSet<String>,
    /// How many of those that were there have been needed.
    pub(crate) reused: usize,
    pub(crate) made: usize,
    /// A run that several points have in common counts for each.
    pub(crate) finished: usize,
    pub(crate) failed_audits: usize,
    /// Whether any run has [`flash_report::Summary::awaited_incomplete_round`].
    pub(crate) awaited_incomplete_round: bool,
    pub(crate) agent_trouble: AgentTrouble,
    succeeded: usize,
    payments: usize,
}

/// Does the runs of plans that are not in the results folder yet, and keeps them there.
pub(crate) struct Runner<'a> {
    program: &'a Program,
    store: Store<'a>,
    shard: Shard,
    interrupts: Interrupts,
    progress: ProgressBar,
    tally: Mutex<RunTally>,
}

impl<'a> Runner<'a> {
    /// `runs` is the sum of [`Plan::len`] over all the plans to come.
    pub(crate) fn new(
        program: &'a Program,
        folder: &'a Folder,
        shard: Shard,
        runs: usize,
    ) -> anyhow::Result<Self> {
        let store = Store::new(folder, program.checksum());
        let interrupts = program.options.interrupts()?;
        let own = (0..runs).filter(|&run| shard.has(run)).count();
        let progress =
            interrupts.remote().follow(progress::bar(program.options.progress, own, "runs"));
        let tally = Mutex::new(RunTally { unused: store.names(), ..RunTally::default() });
        Ok(Self { program, store, shard, interrupts, progress, tally })
    }

    pub(crate) fn was_interrupted(&self) -> bool {
        self.interrupts.was_seen()
    }

    pub(crate) fn finish(self) -> RunTally {
        std::mem::take(&mut self.tally())
    }

    fn tally(&self) -> MutexGuard<'_, RunTally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The rounds that are complete at every point. `None` if there are none, as may be after
    /// Ctrl-C or in a shard.
    ///
    /// Simulated runs use every core. Testbeds run one at a time, so that none slows another. The
    /// contenders and the points take turns, so that a change in the machine's load falls on all.
    pub(crate) fn run(&self, plan: &Plan<'_>) -> Result<Option<Sweep>, Error> {
        let turns = 0..plan.runs * plan.points.len();
        let round = |turn| Ok((turn, self.round(plan, turn)?));
        let mut rounds: Vec<_> = match plan.engine {
            Engine::Sim => turns.par_bridge().map(round).collect::<Result<_, Error>>()?,
            _ => turns.map(round).collect::<Result<_, Error>>()?,
        };
        rounds.sort_by_key(|&(turn, _)| turn);
        let mut rounds: Vec<_> = rounds.into_iter().map_while(|(_, round)| round).collect();
        let runs = rounds.len() / plan.points.len();
        rounds.truncate(runs * plan.points.len());
        let (engine, labels, interrupted) = (plan.engine, plan.labels.clone(), runs < plan.runs);
        let empty = Comparison { engine, labels, interrupted, rounds: Vec::new() };
        let mut points: Vec<_> =
            plan.points.iter().map(|point| (point.clone(), empty.clone())).collect();
        for (turn, round) in rounds.into_iter().enumerate() {
            points[turn % plan.points.len()].1.rounds.push(round);
        }
        Ok((runs > 0).then_some(Sweep { points }))
    }

    /// Every contender at one point with one seed. `None` unless all of those runs are finished.
    fn round(&self, plan: &Plan<'_>, turn: usize) -> Result<Option<Round>, Error> {
        let point = turn % plan.points.len();
        let entrants = &plan.entrants[point];
        let all = entrants.contenders();
        let is_own = |&(position, _): &(usize, _)| self.shard.has(turn * all.len() + position);
        let own: Vec<_> = all.iter().enumerate().filter(is_own).map(|(_, &own)| own).collect();
        if own.is_empty() || self.was_interrupted() {
            return Ok(None);
        }
        let mut experiment = (plan.inputs)(point, turn / plan.points.len())?;
        experiment.schemes = self.program.schemes.clone();
        let inputs = self.store.inputs(plan.engine, &experiment);
        let run = |&contender: &Option<&Contender>| {
            let name = inputs.name(contender.map_or("", Contender::label));
            let run = self.find_or_make(&name, plan.engine, contender, &experiment)?;
            Ok(run.map(|Run { summary, deliveries, .. }| (summary, deliveries)))
        };
        let runs: Result<Option<Vec<_>>, Error> = match plan.engine {
            Engine::Sim => own.par_iter().map(run).collect(),
            _ => own.iter().map(run).collect(),
        };
        Ok(runs?.filter(|runs| runs.len() == all.len()).map(|runs| match entrants {
            Entrants::Mix(_) => Round::of_mix(&experiment, &runs[0].0, &entrants.labels()),
            Entrants::Schemes(_) => Round::new(&experiment, runs),
        }))
    }

    /// `None` if Ctrl-C came first.
    fn find_or_make(
        &self,
        name: &str,
        engine: Engine,
        contender: Option<&Contender>,
        experiment: &Experiment,
    ) -> Result<Option<Run>, Error> {
        let (run, is_new) = match self.store.load(name) {
            Some(run) => (run, false),
            None => {
                let mut experiment = experiment.clone();
                contender.inspect(|contender| contender.apply(&mut experiment.routing));
                let Some(outcome) = self.execute(engine, &experiment)? else { return Ok(None) };
                (self.store.save(name, engine, &experiment, &outcome)?, true)
            }
        };
        let mut tally = self.tally();
        tally.finished += 1;
        tally.made += usize::from(is_new);
        tally.reused += usize::from(tally.unused.remove(name) && !is_new);
        tally.failed_audits += usize::from(!run.summary.audit.ok);
        tally.awaited_incomplete_round |= run.summary.awaited_incomplete_round;
        tally.agent_trouble.add(&run.agent_trouble);
        tally.succeeded += run.summary.all.succeeded;
        tally.payments += run.summary.all.payments;
        progress::show_success(&self.progress, tally.succeeded, tally.payments);
        self.progress.inc(1);
        Ok(Some(run))
    }

    fn execute(&self, engine: Engine, experiment: &Experiment) -> Result<Option<Outcome>, Error> {
        let options = testbed::Options { progress: false, ..self.program.options.clone() };
        let outcome = match engine {
            _ if self.was_interrupted() => return Ok(None),
            Engine::Sim => Simulation::new(experiment).stop_on(self.interrupts.flag()).run()?,
            _ => match testbed::run_with(experiment, &options) {
                Err(testbed::Error::Interrupted) => return Ok(None),
                outcome => outcome?,
            },
        };
        Ok((!outcome.interrupted && !self.was_interrupted()).then_some(outcome))
    }
}
