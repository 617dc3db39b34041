//! Runs an experiment in the simulator.

use std::{
    fmt,
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

use flash_routing::Router;
use flash_topologies::Transfer;
use indicatif::ProgressBar;

use crate::{
    Error, Experiment, Outcome, audit, blueprint::Blueprint, chaos::Injector, client::Client,
    progress, scheduler::Collected, world::World,
};

/// How much virtual time the network gets to come to rest, beyond its reply timeouts.
const SETTLING_TIME: Duration = Duration::from_secs(3600);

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
        let experiment = self.experiment;
        let is_strange =
            |t: &Transfer| t.sender.max(t.receiver).index() >= experiment.topology.names.len();
        if let Some(index) = experiment.workload.iter().position(is_strange) {
            return Err(Error::Stranger(index));
        }
        experiment.check().map_err(Error::Inconsistent)?;

        let mut world = World::new(Blueprint::new(experiment, self.scheme)?);
        let mut client = Client::new(experiment, world.reply_timeout());
        let mut injector = experiment.chaos.then(|| Injector::for_experiment(experiment));
        let started = Instant::now();
        loop {
            if self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed)) {
                client.scheduler.stop();
            }
            client.serve(&mut world)?;
            if let Some(bar) = &self.progress {
                client.scheduler.show(bar);
            }
            if client.scheduler.is_done() {
                break;
            }
            run_until_notice(&mut world, injector.as_mut());
        }
        let elapsed = started.elapsed();
        world.run_for(SETTLING_TIME + 100 * world.reply_timeout());
        if let Some(bar) = &self.progress {
            bar.finish_and_clear();
        }

        let Collected { payments, details, outages } = client.scheduler.collect();
        let books = world.into_books();
        let (audit, balances) = audit::check(&experiment.topology, &books, Some(&payments));
        Ok(Outcome {
            interrupted: payments.len() < experiment.workload.len(),
            chaos: injector.map(|injector| injector.count),
            outages: outages.map(|effects| effects.with_books(&books)),
            details,
            ..Outcome::new(payments, balances, audit, elapsed)
        })
    }
}

/// Handles events until the world has something to tell its client.
fn run_until_notice(world: &mut World, mut injector: Option<&mut Injector>) {
    while !world.has_notices() {
        let activity = world.step().expect("a node answers every request by its deadline");
        if let Some(injector) = &mut injector {
            injector.follow(world, activity);
        }
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("experiment", self.experiment).finish_non_exhaustive()
    }
}
