//! The simulator: the daemon's own nodes, driven from one event queue in virtual time.
//!
//! [`run`] takes an [`Experiment`] to its [`Outcome`]. A [`Simulation`] does the same with a
//! scheme of your own, a progress bar or a way to stop early. One seed gives one result, but for
//! [`Outcome::elapsed`].

mod blueprint;
mod chaos;
mod client;
#[cfg(test)]
mod tests;
mod world;

use std::{
    fmt,
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

use flash_routing::{Router, schemes::SettingsError};
use flashd::control::RpcError;
use indicatif::{ProgressBar, ProgressStyle};

use crate::{Experiment, Outcome, audit};
use blueprint::Blueprint;
use chaos::Injector;
use client::Client;
use world::World;

/// The one-way delay of a link that neither the experiment nor the topology gives one.
pub const DEFAULT_LATENCY: Duration = Duration::from_millis(10);

/// How much virtual time the network gets to come to rest, beyond its reply timeouts.
const SETTLING_TIME: Duration = Duration::from_secs(3600);

/// Why an experiment cannot be simulated.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The routing settings describe no scheme.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// The channel at this position does not join two different nodes of the topology.
    #[error("channel {0} does not join two nodes of the network")]
    Channel(usize),
    /// The payment at this position names a node that is not in the topology.
    #[error("payment {0} names a node that is not in the network")]
    Stranger(usize),
    /// The sender turned down the payment at this position, as it does one to itself.
    #[error("payment {0} was refused: {1}")]
    Refused(usize, RpcError),
}

/// Simulates an experiment with the built-in scheme that it names, or with `oracle`.
pub fn run(experiment: &Experiment) -> Result<Outcome, Error> {
    Simulation::new(experiment).run()
}

/// An experiment to simulate, with options.
#[must_use]
pub struct Simulation<'a> {
    experiment: &'a Experiment,
    scheme: Option<Box<dyn Fn() -> Router + 'a>>,
    shows_progress: bool,
    stop: Option<&'a AtomicBool>,
}

impl<'a> Simulation<'a> {
    /// Simulates as [`run`] does.
    pub fn new(experiment: &'a Experiment) -> Self {
        Self { experiment, scheme: None, shows_progress: false, stop: None }
    }

    /// Routes by a scheme of your own. `build` is called once for each node, and again when one
    /// restarts. The scheme's name in the experiment is then only a label for the results.
    pub fn scheme(self, build: impl Fn() -> Router + 'a) -> Self {
        Self { scheme: Some(Box::new(build)), ..self }
    }

    /// Draws a progress bar on standard error, if that is a terminal.
    pub fn show_progress(self) -> Self {
        Self { shows_progress: true, ..self }
    }

    /// Starts no more payments once `stop` is set. Those in flight finish, and the audit runs.
    pub fn stop_on(self, stop: &'a AtomicBool) -> Self {
        Self { stop: Some(stop), ..self }
    }

    /// Sends the workload, lets the network come to rest, and audits it.
    pub fn run(self) -> Result<Outcome, Error> {
        let (experiment, progress) = (self.experiment, self.progress_bar());
        let mut client = Client::new(experiment)?;
        let mut world = World::new(Blueprint::new(experiment, self.scheme)?);
        let mut injector = experiment.chaos.then(|| Injector::for_experiment(experiment));
        let started = Instant::now();
        loop {
            if self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed)) {
                client.stop();
            }
            client.serve(&mut world)?;
            progress.set_position(client.answered() as u64);
            if client.is_done() {
                break;
            }
            while !world.has_notices()
                && let Some(activity) = world.step()
            {
                if let Some(injector) = &mut injector {
                    injector.follow(&mut world, activity);
                }
            }
            assert!(world.has_notices(), "a node left a request unanswered");
        }
        let elapsed = started.elapsed();
        world.run_for(SETTLING_TIME + 100 * world.reply_timeout());
        progress.finish_and_clear();

        let payments = client.into_records();
        let (audit, balances) =
            audit::check(&experiment.topology, &world.into_books(), Some(&payments));
        let interrupted = payments.len() < experiment.workload.len();
        let chaos = injector.map(|injector| injector.count);
        Ok(Outcome { payments, balances, audit, elapsed, interrupted, chaos })
    }

    fn progress_bar(&self) -> ProgressBar {
        if !self.shows_progress {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} payments")
            .expect("the template is well formed");
        ProgressBar::new(self.experiment.workload.len() as u64).with_style(style)
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("experiment", self.experiment).finish_non_exhaustive()
    }
}
