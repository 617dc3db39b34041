//! What sending a workload takes, whoever started the nodes.

use std::time::Duration;

use flash_node::Status;
use flash_topologies::{Topology, Transfer};
use tokio::runtime::{Builder, Runtime};

use super::{
    Batch, Error, Options, books,
    driver::{self, Faults, Job},
    member::Member,
};
use crate::interrupt::Interrupts;

/// How long a payment, or a network's coming to rest, may take over links without delay.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// More links than the messages of one payment cross in turn: 20 probes and two phases, out and
/// back over 20 hops.
const CROSSINGS_MAX: u32 = 1000;

pub(super) fn runtime() -> Result<Runtime, Error> {
    (Builder::new_current_thread().enable_all().build())
        .map_err(|cause| Error::System("start an event loop", cause))
}

#[derive(Debug)]
pub(super) struct Session {
    pub(super) interrupts: Interrupts,
    pub(super) runtime: Runtime,
    pub(super) time_limit: Duration,
    shows_progress: bool,
}

impl Session {
    pub(super) fn new(
        topology: &Topology,
        latency: Option<Duration>,
        options: &Options,
    ) -> Result<Self, Error> {
        let runtime = runtime()?;
        let interrupts = if options.catch_interrupts {
            Interrupts::catch().map_err(|cause| Error::System("catch Ctrl-C", cause))?
        } else {
            Interrupts::default()
        };
        let slowest = latency.or(topology.channels.iter().filter_map(|c| c.latency).max());
        let time_limit = TIME_LIMIT + slowest.unwrap_or_default() * CROSSINGS_MAX;
        Ok(Self { interrupts, runtime, time_limit, shows_progress: options.progress })
    }

    pub(super) fn drive(
        &self,
        members: &[Member],
        workload: &[Transfer],
        concurrency: usize,
        faults: Option<Faults<'_>>,
    ) -> Result<Batch, Error> {
        check(members.len(), workload, concurrency)?;
        let progress = flash_sim::progress_bar(self.shows_progress, workload.len());
        let time_limit = self.time_limit;
        let job = Job { workload, concurrency, time_limit, progress, faults };
        self.runtime.block_on(async {
            let clients = books::connect(members).await?.into_iter().map(|c| c.client).collect();
            let mut batch = driver::drive(members, clients, job, &self.interrupts).await?;
            if batch.payments.iter().any(|payment| payment.status == Status::Pending) {
                let mut nodes = books::connect(members).await?;
                books::wait_until_idle(&mut nodes, time_limit).await?;
                books::follow_up(&mut nodes, workload, &mut batch.payments).await?;
            }
            Ok(batch)
        })
    }
}

/// Refuses, before anything moves, a workload that the nodes would refuse midway.
pub(super) fn check(nodes: usize, workload: &[Transfer], concurrency: usize) -> Result<(), Error> {
    if concurrency == 0 {
        return Err(Error::Invalid("the concurrency must be at least 1".into()));
    }
    let is_wrong = |Transfer { sender, receiver, amount }: &Transfer| {
        sender == receiver || sender.max(receiver).index() >= nodes || amount.is_zero()
    };
    workload.iter().position(is_wrong).map_or(Ok(()), |index| {
        let problem = format!("payment {index} is not a positive amount between two of the nodes");
        Err(Error::Invalid(problem))
    })
}
