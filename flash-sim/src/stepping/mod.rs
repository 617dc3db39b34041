//! A simulation under way. [`crate::run`] is one that is finished at once.

mod books;
mod node;

use std::{
    fmt,
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

use flash_routing::NodeIx;
use indicatif::ProgressBar;

pub use node::SimulatedNode;

use crate::{
    Error, Outcome,
    blueprint::Blueprint,
    chaos::Injector,
    client::{Client, FIRST_SCRIPT_TICKET},
    world::World,
};

/// How much virtual time the network gets to come to rest, beyond its reply timeouts and the parts
/// that wait at a receiver.
const SETTLING_TIME: Duration = Duration::from_secs(3600);

/// A simulation that can be advanced to a time, inspected and changed through its nodes, and
/// advanced again. If nothing is changed, its results are those of one that is not stepped.
///
/// ```
/// use std::time::Duration;
///
/// use flash_routing::NodeIx;
/// use flash_sim::{Experiment, Simulation};
/// use flash_topologies::{Amounts, Generator};
///
/// let network = Generator::new(20).generate(1)?;
/// let workload = Amounts::Ripple.draw(&network, 100, 1)?;
/// let experiment = Experiment::new(network, workload, 1);
///
/// let mut simulation = Simulation::new(&experiment).start()?;
/// simulation.run_until(Duration::from_secs(1))?;
/// let mut node = simulation.node(NodeIx::new(3))?;
/// let channel = node.channels()?[0].id;
/// node.set_fee(channel, None, Some(100))?;
/// assert!(simulation.finish()?.audit.ok);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct RunningSimulation<'a> {
    world: World<'a>,
    client: Client<'a>,
    injector: Option<Injector>,
    progress: Option<ProgressBar>,
    stop: Option<&'a AtomicBool>,
    has_begun: bool,
    has_ended: bool,
    next_script_ticket: u64,
    /// The wall time spent in [`RunningSimulation::advance`], which leaves out the caller's own.
    elapsed: Duration,
}

impl<'a> RunningSimulation<'a> {
    pub(crate) fn new(
        blueprint: Blueprint<'a>,
        progress: Option<ProgressBar>,
        stop: Option<&'a AtomicBool>,
    ) -> Self {
        let experiment = blueprint.experiment;
        let mut world = World::new(blueprint);
        world.start_agents();
        Self {
            client: Client::new(experiment, world.reply_timeout()),
            world,
            injector: experiment.chaos.then(|| Injector::for_experiment(experiment)),
            progress,
            stop,
            has_begun: false,
            has_ended: false,
            next_script_ticket: FIRST_SCRIPT_TICKET,
            elapsed: Duration::ZERO,
        }
    }

    /// The virtual time since the start.
    pub fn now(&self) -> Duration {
        self.world.now()
    }

    /// Advances to `time`, or only to the end of the workload if that comes first. `false` once the
    /// workload has ended. A time in the past advances nothing.
    pub fn run_until(&mut self, time: Duration) -> Result<bool, Error> {
        self.advance(time, |simulation| simulation.has_ended)?;
        Ok(!self.has_ended)
    }

    /// The node at this position in the topology.
    pub fn node(&mut self, node: NodeIx) -> Result<SimulatedNode<'_, 'a>, Error> {
        if node.index() >= self.world.blueprint.experiment.topology.names.len() {
            return Err(Error::NoSuchNode(node.index()));
        }
        Ok(SimulatedNode::new(self, node.index()))
    }

    /// Sends the rest of the workload, lets the network come to rest, and audits it.
    pub fn finish(mut self) -> Result<Outcome, Error> {
        self.run_until(Duration::MAX)?;
        let mpp_timeout = self.world.blueprint.experiment.routing.mpp_timeout();
        self.world.run_for(SETTLING_TIME + mpp_timeout + 100 * self.world.reply_timeout());
        if let Some(bar) = &self.progress {
            bar.finish_and_clear();
        }
        let mut outcome = books::close(self.world, self.client.scheduler.collect(), self.elapsed);
        outcome.chaos = self.injector.map(|injector| injector.count);
        Ok(outcome)
    }

    /// Handles events until `is_reached`, or else until the time `limit`.
    fn advance(
        &mut self,
        limit: Duration,
        is_reached: impl Fn(&mut Self) -> bool,
    ) -> Result<(), Error> {
        let started = Instant::now();
        if !self.has_begun {
            self.has_begun = true;
            // What agents and the caller do at the very start comes before the first payment.
            self.world.run_for(Duration::ZERO);
            self.serve()?;
        }
        while !is_reached(self) {
            // An answer that a node gave at once to the caller may be waiting already.
            if self.world.has_notices() {
                self.serve()?;
                continue;
            }
            match self.world.next_time() {
                Some(time) if time <= limit => self.step(),
                next => {
                    assert!(next.is_some() || limit < Duration::MAX, "a request was not answered");
                    self.world.run_for(limit.saturating_sub(self.now()));
                    break;
                }
            }
        }
        self.elapsed += started.elapsed();
        Ok(())
    }

    fn step(&mut self) {
        let Some(activity) = self.world.step() else { return };
        self.world.bound_actions();
        if let Some(injector) = &mut self.injector
            && !self.has_ended
        {
            injector.follow(&mut self.world, activity);
        }
    }

    /// Takes the nodes' answers, and starts the payments that are due.
    fn serve(&mut self) -> Result<(), Error> {
        if self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            self.client.scheduler.stop();
        }
        self.client.serve(&mut self.world)?;
        if let Some(bar) = &self.progress {
            self.client.scheduler.show(bar);
        }
        if !self.has_ended && self.client.scheduler.is_done() {
            self.has_ended = true;
            self.world.stop_agents();
        }
        Ok(())
    }
}

impl fmt::Debug for RunningSimulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunningSimulation").field("now", &self.now()).finish_non_exhaustive()
    }
}
