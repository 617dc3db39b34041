//! What sending a workload takes, whoever started the nodes.

use std::time::Duration;

use flash_topologies::{Topology, Transfer};
use flashd::Status;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tokio::runtime::{Builder, Runtime};

use super::{
    Batch, Error, Options, books,
    driver::{self, Faults, Job},
    interrupt::Interrupts,
    member::Member,
};

/// How long a payment, or a network's coming to rest, may take over links without delay.
const PATIENCE: Duration = Duration::from_secs(60);
/// More links than the messages of one payment cross in turn: 20 probes and two phases, out and
/// back over 20 hops.
const CROSSINGS_MAX: u32 = 1000;
const BAR: &str = "{bar:30} {human_pos}/{human_len} payments, {eta} left {msg}";

pub(super) fn runtime() -> Result<Runtime, Error> {
    (Builder::new_current_thread().enable_all().build())
        .map_err(|cause| Error::System("start an event loop", cause))
}

#[derive(Debug)]
pub(super) struct Session {
    pub(super) interrupts: Interrupts,
    pub(super) runtime: Runtime,
    pub(super) patience: Duration,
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
            let _context = runtime.enter();
            Interrupts::catch().map_err(|cause| Error::System("catch Ctrl-C", cause))?
        } else {
            Interrupts::default()
        };
        let slowest = latency.or(topology.channels.iter().filter_map(|c| c.latency).max());
        let patience = PATIENCE + slowest.unwrap_or_default() * CROSSINGS_MAX;
        Ok(Self { interrupts, runtime, patience, shows_progress: options.progress })
    }

    pub(super) fn drive(
        &mut self,
        members: &[Member],
        workload: &[Transfer],
        concurrency: usize,
        faults: Option<Faults<'_>>,
    ) -> Result<Batch, Error> {
        check(members.len(), workload, concurrency)?;
        let (patience, progress) = (self.patience, self.progress_bar(workload.len()));
        let job = Job { workload, concurrency, patience, progress, faults };
        self.runtime.block_on(async {
            let clients = books::connect(members).await?.into_iter().map(|c| c.client).collect();
            let mut batch = driver::drive(members, clients, job, &mut self.interrupts).await?;
            if batch.payments.iter().any(|payment| payment.status == Status::Pending) {
                let following_up = async {
                    let mut nodes = books::connect(members).await?;
                    books::settle(&mut nodes, patience).await?;
                    books::follow_up(&mut nodes, workload, &mut batch.payments).await
                };
                self.interrupts.outlast(following_up).await?;
            }
            Ok(batch)
        })
    }

    /// Runs `work` to its end, even if Ctrl-C comes once.
    pub(super) fn finish<T>(&mut self, work: impl Future<Output = T>) -> T {
        self.runtime.block_on(self.interrupts.outlast(work))
    }

    /// It draws nothing unless standard error is a terminal.
    fn progress_bar(&self, payments: usize) -> ProgressBar {
        if !self.shows_progress {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template(BAR).expect("the template is well formed");
        ProgressBar::new(payments as u64).with_style(style).with_finish(ProgressFinish::AndClear)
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
