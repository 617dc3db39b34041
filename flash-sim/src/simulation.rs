//! Runs an experiment in the simulator.

use std::{fmt, sync::atomic::AtomicBool};

use flash_routing::Router;
use flash_topologies::Transfer;
use indicatif::ProgressBar;

use crate::{Error, Experiment, Outcome, RunningSimulation, blueprint::Blueprint, progress};

/// Simulates an experiment with the scheme that it names: one of its registry, or `oracle`.
pub fn run(experiment: &Experiment) -> Result<Outcome, Error> {
    Simulation::new(experiment).run()
}

/// An experiment to simulate, with options.
#[must_use]
pub struct Simulation<'a> {
    experiment: &'a Experiment,
    scheme: Option<Box<dyn Fn() -> Router + 'a>>,
    progress: Option<ProgressBar>,
    stop: Option<&'a AtomicBool>,
}

impl<'a> Simulation<'a> {
    /// Simulates as [`run`] does.
    pub fn new(experiment: &'a Experiment) -> Self {
        Self { experiment, scheme: None, progress: None, stop: None }
    }

    /// Routes by a scheme that is in no registry. `build` is called once for each node, and again when one
    /// restarts. The scheme's name in the experiment is then only a label for the results.
    pub fn scheme(self, build: impl Fn() -> Router + 'a) -> Self {
        Self { scheme: Some(Box::new(build)), ..self }
    }

    /// Draws a progress bar on standard error, if that is a terminal.
    pub fn show_progress(self) -> Self {
        let bar = progress::bar(true, self.experiment.workload.len(), "payments");
        self.report_to(bar)
    }

    /// Counts the payments that have ended on this bar.
    #[doc(hidden)]
    pub fn report_to(self, bar: ProgressBar) -> Self {
        Self { progress: Some(bar), ..self }
    }

    /// Starts no more payments once `stop` is set. Those in flight finish, and the audit runs.
    pub fn stop_on(self, stop: &'a AtomicBool) -> Self {
        Self { stop: Some(stop), ..self }
    }

    /// Sends the workload, lets the network come to rest, and audits it.
    pub fn run(self) -> Result<Outcome, Error> {
        self.start()?.finish()
    }

    /// Builds the network, for the caller to advance step by step. No payment has started yet.
    pub fn start(self) -> Result<RunningSimulation<'a>, Error> {
        let experiment = self.experiment;
        let is_strange =
            |t: &Transfer| t.sender.max(t.receiver).index() >= experiment.topology.names.len();
        if let Some(index) = experiment.workload.iter().position(is_strange) {
            return Err(Error::Stranger(index));
        }
        experiment.check().map_err(Error::Inconsistent)?;
        let blueprint = Blueprint::new(experiment, self.scheme)?;
        Ok(RunningSimulation::new(blueprint, self.progress, self.stop))
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("experiment", self.experiment).finish_non_exhaustive()
    }
}
