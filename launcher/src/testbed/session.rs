//! What sending a workload takes, whoever started the nodes.

use std::time::Duration;

use flash_node::{Status, WAIT_MAX};
use flash_proto::Rules;
use flash_sim::{Experiment, progress, scheduler::Scheduler};

use flash_topologies::Transfer;
use tokio::runtime::{Builder, Runtime};

use super::{
    agents::{AgentWatch, Ownership},
    batch::Batch,
    books,
    clock::Clock,
    driver::{self, Faults, Job},
    error::Error,
    member::Member,
    options::Options,
};
use crate::interrupt::Interrupts;

/// How long a payment, or a network's coming to rest, may take over links without delay.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// More links than the messages of one payment cross in turn: 20 probes and two phases, out and
/// back over 20 hops.
const CROSSINGS_MAX: u32 = 1000;
/// Under `bolt`, the most link delays that a message takes to cross a link.
const BOLT_DELAYS_PER_CROSSING: u32 = 3;
/// Under `bolt`, how often a payment may wait out the MPP timeout within the time limit. A scheme
/// can send its parts again when they come back.
const MPP_TIMEOUTS_MAX: u32 = 4;

/// How long a payment may take before it is cancelled, and a network to come to rest.
fn time_limit(routing: &flash_routing::Settings, slowest_link: Duration) -> Duration {
    let delays_per_crossing =
        if routing.rules == Rules::Bolt { BOLT_DELAYS_PER_CROSSING } else { 1 };
    let on_links = slowest_link * delays_per_crossing * CROSSINGS_MAX;
    TIME_LIMIT + on_links + routing.mpp_timeout() * MPP_TIMEOUTS_MAX
}

/// How long a sender waits for an answer, beyond the time that the links' delays take.
pub(super) fn reply_slack(experiment: &Experiment) -> Duration {
    match experiment {
        // Many answers are lost, and each costs this long.
        Experiment { chaos: true, .. } => Duration::from_millis(500),
        // An outage that starts midway loses some, and they cost what they do in the simulator.
        _ if experiment.outages.iter().any(|outage| !outage.from.is_zero()) => {
            flash_node::REPLY_TIMEOUT_DEFAULT
        }
        // None is lost, and a timeout on a busy machine would only change the results.
        _ => Duration::from_secs(30),
    }
}

pub(crate) fn runtime() -> Result<Runtime, Error> {
    (Builder::new_current_thread().enable_all().build())
        .map_err(|cause| Error::System("start an event loop", cause))
}

#[derive(Debug)]
pub(super) struct Session {
    pub(super) interrupts: Interrupts,
    pub(super) runtime: Runtime,
    pub(super) time_limit: Duration,
    payment_timeout: Duration,
    slowest_link: Duration,
    shows_progress: bool,
}

impl Session {
    pub(super) fn new(experiment: &Experiment, options: &Options) -> Result<Self, Error> {
        let Experiment { topology, latency, routing, .. } = experiment;
        let runtime = runtime()?;
        let interrupts = options.interrupts()?;
        let slowest = latency.or(topology.channels.iter().filter_map(|c| c.latency).max());
        let slowest_link = slowest.unwrap_or_default();
        let time_limit = time_limit(routing, slowest_link);
        let payment_timeout = options.payment_timeout.unwrap_or(time_limit).min(WAIT_MAX);
        Ok(Self {
            interrupts,
            runtime,
            time_limit,
            payment_timeout,
            slowest_link,
            shows_progress: options.progress,
        })
    }

    pub(super) fn drive(
        &self,
        members: &[Member],
        experiment: &Experiment,
        faults: Option<Faults<'_>>,
        ownership: Ownership,
    ) -> Result<Batch, Error> {
        check(members.len(), experiment)?;
        let (workload, time_limit) = (&experiment.workload, self.time_limit);
        let progress = progress::bar(self.shows_progress, workload.len(), "payments");
        let progress = self.interrupts.remote().follow(progress);
        let slack = reply_slack(experiment);
        let reply_timeout = flash_node::reply_timeout_under(
            experiment.routing.rules,
            slack,
            self.slowest_link,
            members.len(),
        );
        let mut scheduler = Scheduler::new(experiment, reply_timeout);
        let sending = async {
            let mut nodes = books::connect(members).await?;
            let infos = books::infos(&mut nodes).await?;
            let api = infos.iter().map(|info| info.api).min().unwrap_or(0);
            let mut agents = AgentWatch::new(infos, ownership);
            books::take_offline(&mut nodes, &scheduler.take_initial_outages()).await?;
            let logs = agents.begin(&mut nodes).await?;

            let clients = nodes.into_iter().map(|node| node.client).collect();
            let mut clock = Clock::start();
            let job = Job {
                experiment,
                measures: api >= 1,
                can_cancel: api >= 2,
                time_limit: self.payment_timeout,
                progress,
                faults,
                agents: &mut agents,
                clock: &mut clock,
            };
            let mut batch =
                driver::drive(members, clients, logs, job, scheduler, &self.interrupts).await?;

            let has_agents = !agents.nodes().is_empty();
            let has_pending =
                batch.payments.iter().any(|payment| payment.status == Status::Pending);
            if has_agents || has_pending {
                let mut nodes = books::connect(members).await?;
                agents.end(&mut nodes, time_limit).await?;
                let forgotten = books::follow_up(&mut nodes, workload, &mut batch.payments).await?;
                batch.lacks_payments = forgotten > 0;
                if has_agents {
                    agents.collect(&mut nodes, &clock, experiment, &mut batch).await?;
                }
            }
            Ok(batch)
        };
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                () = self.interrupts.remote().aborting().wait() => Err(Error::Interrupted),
                batch = sending => batch,
            }
        })
    }
}

/// Refuses, before anything moves, a workload that the nodes would refuse midway.
pub(super) fn check(nodes: usize, experiment: &Experiment) -> Result<(), Error> {
    experiment.check().map_err(|problem| Error::Invalid(problem.into()))?;
    if experiment.concurrency == 0 {
        return Err(Error::Invalid("the concurrency must be at least 1".into()));
    }
    let is_wrong = |Transfer { sender, receiver, amount }: &Transfer| {
        sender == receiver || sender.max(receiver).index() >= nodes || amount.is_zero()
    };
    experiment.workload.iter().position(is_wrong).map_or(Ok(()), |index| {
        let problem = format!("payment {index} is not a positive amount between two of the nodes");
        Err(Error::Invalid(problem))
    })
}

#[cfg(test)]
mod tests {
    use flash_routing::Settings;

    use super::*;

    #[test]
    fn only_under_bolt_does_the_time_limit_grow_with_the_mpp_timeout() {
        let mut routing = Settings::default();
        routing.mpp_timeout_ms = 600_000;
        let link = Duration::from_millis(10);
        routing.rules = Rules::Lightning;
        assert_eq!(time_limit(&routing, link), Duration::from_secs(60 + 10));
        routing.rules = Rules::Bolt;
        assert_eq!(time_limit(&routing, link), Duration::from_secs(60 + 30 + 4 * 600));
    }
}
