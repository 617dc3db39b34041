//! A network that lasts only as long as its launcher.

use std::fs;

use flash_node::PaymentRecord;
use flash_sim::{
    Audit, Experiment, Outcome,
    audit::{self, Books},
};
use flash_topologies::{Topology, Transfer};
use flashd::Config;
use tempfile::TempDir;

use super::{
    agents::Ownership,
    batch::Batch,
    books,
    chaos::Schedule,
    directory,
    driver::Faults,
    error::Error,
    member::{self, Member},
    node_config::node_config,
    options::Options,
    port::Port,
    process::{self, Fleet},
    session::{self, Session},
};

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
    let replayed = batch.payments_to_replay();
    let (audit, balances) = audit::check(&experiment.topology, &books, replayed.as_deref());
    let mut outcome = batch.into_outcome(audit, balances, testbed.session.interrupts.was_seen());
    // Agents may have opened channels.
    outcome.channel_ids = audit::channel_ids(&experiment.topology, &books);
    outcome.outages = outcome.outages.map(|effects| effects.with_books(&books));
    outcome.count_waits(&[], &books);
    Ok(outcome)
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
            let shared = configs.iter().find(is_own).expect("every node's scheme has its settings");
            let mut config = shared.clone();
            config.agents = experiment.agents_of(node).map(String::from).collect();
            // They wait for the workload. A node without any keeps settings that a release can read.
            config.autostart_agents = config.agents.is_empty();
            config
        };
        process::check_capacity(topology.names.len())?;

        let session = Session::new(experiment, options)?;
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
        experiment.workload = Vec::new();
        experiment.start_times = None;
        experiment.outages = Vec::new();
        Ok(Self { fleet, _dir: dir, _ports: ports, session, members, experiment, sent: 0 })
    }

    /// Each node's process id, in the topology's order.
    pub fn pids(&self) -> Vec<u32> {
        self.fleet.pids()
    }

    /// Starts the payments in order, with at most `concurrency` in flight, and waits for them all.
    /// The experiment's agents run during the first workload. After an error, drop the testbed.
    pub fn drive(&mut self, workload: &[Transfer], concurrency: usize) -> Result<Batch, Error> {
        let mut experiment = self.experiment.clone();
        experiment.workload = workload.to_vec();
        experiment.concurrency = concurrency;
        self.send(&experiment)
    }

    fn send(&mut self, experiment: &Experiment) -> Result<Batch, Error> {
        let faults = experiment.chaos.then(|| Faults {
            schedule: Schedule::new(experiment.seed, experiment.workload.len()),
            fleet: &mut self.fleet,
            first_id: self.sent,
        });
        self.sent += experiment.workload.len();
        let batch = self.session.drive(&self.members, experiment, faults, Ownership::Run);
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
