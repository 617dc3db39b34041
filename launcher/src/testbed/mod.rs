//! Runs an [`Experiment`] on real processes: one per node, linked by TCP on loopback.
//!
//! [`run`] does all of it. A [`Testbed`] does the same in steps, for a caller that sends several
//! workloads or measures the processes. Both block, so keep them off an async runtime's threads.
//!
//! ```no_run
//! use flash_launcher::testbed;
//! use flash_sim::Experiment;
//! use flash_topologies::{Amounts, Generator};
//!
//! let network = Generator::new(20).generate(1)?;
//! let workload = Amounts::Ripple.draw(&network, 1000, 1)?;
//! let mut options = testbed::Options::default();
//! options.command = vec!["flashd".into()];
//! let outcome = testbed::run_with(&Experiment::new(network, workload, 1), &options)?;
//! assert!(outcome.audit.ok);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod books;
mod chaos;
mod clock;
pub(crate) mod deploy;
mod directory;
mod draft;
mod driver;
mod error;
mod hosts;
pub(crate) mod member;
mod persistent;
mod port;
mod process;
pub(crate) mod session;
mod tuning;

use std::{ffi::OsString, fs, path::PathBuf, time::Duration};

use flash_node::PaymentRecord;
use flash_routing::{Registry, Settings, schemes::Oracle};
use flash_sim::{
    Audit, Chaos, Details, Experiment, OutageEffects, Outcome,
    audit::{self, Books},
};
use flash_topologies::{Topology, Transfer, latency::LATENCY_MAX};
use flashd::Config;
use tempfile::TempDir;

pub use self::error::Error;
pub(crate) use self::{
    books::Inspection,
    hosts::Host,
    persistent::{Monitoring, Network, NodeReport},
    tuning::spawn_at_fixed_addresses,
};
use self::{
    chaos::Schedule, driver::Faults, member::Member, port::Port, process::Fleet, session::Session,
};
use crate::remote::Remote;

/// The most nodes that the launcher starts on one host.
pub const NODES_MAX: usize = 1000;

/// How to run a testbed, apart from what decides its results.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The program that runs a node, and its first arguments. Empty, as by default, stands for
    /// this program with the argument `node`, which suits one that calls [`crate::cli::main_with`].
    pub command: Vec<OsString>,
    /// A folder in which to keep each node's log. By default logs go when the testbed does.
    pub logs: Option<PathBuf>,
    /// Whether to draw a progress bar, if standard error is a terminal. By default it is drawn.
    pub progress: bool,
    /// Whether SIGINT and SIGTERM end the workload early instead of the process, as by default.
    /// Once no testbed runs they end the process again, so turn this off if you handle them.
    pub catch_interrupts: bool,
    pub(crate) remote: Option<Remote>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            command: Vec::new(),
            logs: None,
            progress: true,
            catch_interrupts: true,
            remote: None,
        }
    }
}

/// Runs an experiment with the default [`Options`].
pub fn run(experiment: &Experiment) -> Result<Outcome, Error> {
    run_with(experiment, &Options::default())
}

/// Starts the nodes, sends the workload, audits and stops them.
pub fn run_with(experiment: &Experiment, options: &Options) -> Result<Outcome, Error> {
    session::check(experiment.topology.names.len(), experiment)?;
    let mut testbed = Testbed::start(experiment, options)?;
    let batch = testbed.send(experiment)?;
    let books = testbed.books()?;
    // A replay needs the outcome of every payment.
    let replayed = (batch.forgotten == 0).then_some(batch.payments.as_slice());
    let (audit, balances) = audit::check(&experiment.topology, &books, replayed);
    let mut outcome = batch.into_outcome(audit, balances, &testbed.session);
    outcome.outages = outcome.outages.map(|effects| effects.with_books(&books));
    Ok(outcome)
}

/// What came of one workload.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Batch {
    /// One for each payment sent, in the workload's order.
    pub payments: Vec<PaymentRecord>,
    /// More about each of `payments`, in the same order.
    pub details: Vec<Details>,
    /// From the first payment sent to the last answered.
    pub elapsed: Duration,
    /// Whether Ctrl-C has come, which stops further payments.
    pub interrupted: bool,
    /// The faults injected, if any were asked for.
    pub chaos: Option<Chaos>,
    outages: Option<OutageEffects>,
    /// How many of `payments` stand as pending because their sender forgot how they ended.
    forgotten: usize,
}

impl Batch {
    fn into_outcome(self, audit: Audit, balances: Topology, session: &Session) -> Outcome {
        let mut outcome = Outcome::new(self.payments, balances, audit, self.elapsed);
        (outcome.interrupted, outcome.chaos) = (session.interrupts.was_seen(), self.chaos);
        (outcome.details, outcome.outages) = (self.details, self.outages);
        outcome
    }
}

/// A running network in a temporary directory. Dropping it stops the nodes, and so does any end
/// of this process.
#[derive(Debug)]
pub struct Testbed {
    // Fields drop in order: the nodes must go before their files, and those before Ctrl-C is free.
    fleet: Fleet,
    _dir: TempDir,
    _ports: Vec<Port>,
    session: Session,
    members: Vec<Member>,
    /// What the nodes were started for, without its payments, their times and its outages.
    experiment: Experiment,
    sent: usize,
}

impl Testbed {
    /// Starts a node for each in the experiment's topology, and returns when all of their links
    /// are up. The experiment's workload is not used.
    pub fn start(experiment: &Experiment, options: &Options) -> Result<Self, Error> {
        let Experiment { topology, latency, seed, chaos, .. } = experiment;
        let mut configs = Vec::new();
        for routing in experiment.routings() {
            let mut config = node_config(&experiment.schemes, &routing, *latency, *seed)?;
            config.durable = experiment.durable || *chaos;
            config.reply_timeout_ms = session::reply_slack(experiment).as_millis() as u64;
            configs.push(config);
        }
        let config_of = |node| {
            let is_own = |config: &&Config| config.routing.scheme == experiment.scheme_of(node);
            configs.iter().find(is_own).expect("every node's scheme has its settings")
        };
        process::check_capacity(topology.names.len())?;

        let session = Session::new(topology, *latency, options)?;
        let dir = tempfile::Builder::new().prefix("flash-run-").tempdir();
        let dir = dir.map_err(|cause| Error::System("make a directory in TMPDIR", cause))?;
        let (mut members, mut ports) = directory::lay_out(dir.path(), topology, config_of)?;
        if let Some(logs) = &options.logs {
            fs::create_dir_all(logs).map_err(|cause| Error::file(logs, cause))?;
            members.iter_mut().try_for_each(|member| member.log_into(logs))?;
        }
        ports.iter_mut().for_each(Port::hand_over);

        let mut fleet = Fleet::temporary(&options.command)?;
        fleet.is_flooded =
            experiment.concurrency > members.len() || experiment.start_times.is_some();
        let starting = async { member::linked(&mut fleet.start(&members).await?).await };
        let started = session.runtime.block_on(session.interrupts.unless_seen(starting));
        started.ok_or(Error::Interrupted)?.map_err(|error| fleet.explain(error))?;
        let mut experiment = experiment.clone();
        (experiment.workload, experiment.start_times, experiment.outages) = Default::default();
        Ok(Self { fleet, _dir: dir, _ports: ports, session, members, experiment, sent: 0 })
    }

    /// Each node's process id, in the topology's order.
    pub fn pids(&self) -> Vec<u32> {
        self.fleet.pids()
    }

    /// Starts the payments in order, with at most `concurrency` in flight, and waits for them all.
    /// After an error, drop the testbed.
    pub fn drive(&mut self, workload: &[Transfer], concurrency: usize) -> Result<Batch, Error> {
        let mut experiment = self.experiment.clone();
        (experiment.workload, experiment.concurrency) = (workload.to_vec(), concurrency);
        self.send(&experiment)
    }

    fn send(&mut self, experiment: &Experiment) -> Result<Batch, Error> {
        let faults = experiment.chaos.then(|| Faults {
            schedule: Schedule::new(experiment.seed, experiment.workload.len()),
            fleet: &mut self.fleet,
            first_id: self.sent,
        });
        self.sent += experiment.workload.len();
        let batch = self.session.drive(&self.members, experiment, faults);
        batch.map_err(|error| self.fleet.explain(error))
    }

    /// Waits until the network is at rest, audits it, and returns it as it stands. Give every
    /// payment since the start, to have the balances checked against those too.
    pub fn audit(
        &mut self,
        payments: Option<&[PaymentRecord]>,
    ) -> Result<(Audit, Topology), Error> {
        let books = self.books()?;
        Ok(audit::check(&self.experiment.topology, &books, payments))
    }

    /// What each node says of itself, once the network is at rest.
    fn books(&mut self) -> Result<Vec<Books>, Error> {
        let (members, time_limit) = (&self.members, self.session.time_limit);
        let books = self.session.runtime.block_on(async {
            let mut nodes = books::connect(members).await?;
            books::wait_until_idle(&mut nodes, time_limit).await?;
            books::read(&mut nodes).await
        });
        books.map_err(|error| self.fleet.explain(error))
    }

    /// Kills the nodes, waits for them to end, and removes their files.
    pub fn stop(self) {}
}

/// The settings that every node of a new network shares, once they are known to be usable.
pub(crate) fn node_config(
    schemes: &Registry,
    routing: &Settings,
    latency: Option<Duration>,
    seed: u64,
) -> Result<Config, Error> {
    if routing.scheme == Oracle::NAME {
        let problem = "the oracle reads every balance, which no real node can: use `sim` for it";
        return Err(Error::Invalid(problem.into()));
    }
    schemes.build(routing).map_err(|cause| Error::Invalid(cause.to_string()))?;
    if latency.is_some_and(|latency| latency > LATENCY_MAX) {
        return Err(Error::Invalid(format!("a link's latency is at most {LATENCY_MAX:?}")));
    }
    let mut config = Config::default();
    (config.routing, config.seed) = (routing.clone(), seed);
    config.latency_ms = latency.map(|latency| latency.as_nanos() as f64 / 1e6);
    Ok(config)
}
