//! Sends a workload to running nodes.
//!
//! What the launcher spends here competes with the nodes for the processor and shows in their
//! delays. So one future handles every connection, wakes only for an answer, a start time or a slow
//! tick, and writes once to a node for all that it has queued.

use std::{
    future::poll_fn,
    io,
    pin::pin,
    task::{Context, Poll, Waker},
    time::{Duration, Instant},
};

use flash_node::{PAYMENTS_OPEN_MAX, PayAnswer, Status, WAIT_MAX};
use flash_sim::{
    Chaos, Experiment,
    scheduler::{Action, Collected, Scheduler},
};
use flashd::{
    PayRequest,
    control::{ActionPage, Cancel, Client, Requests, RpcError, SetOnline, StartAgents},
};
use futures_util::{
    FutureExt, StreamExt,
    stream::{self, LocalBoxStream, SelectAll},
};
use indicatif::ProgressBar;
use tokio::time::sleep;

use super::{
    agents::{AgentWatch, LogReader},
    batch::Batch,
    chaos::Schedule,
    clock::Clock,
    error::Error,
    member::Member,
    process::{Fleet, Starting},
};
use crate::interrupt::Interrupts;

const TICK: Duration = Duration::from_millis(100);
/// How long past a payment's deadline its sender may stay silent.
const GRACE: Duration = Duration::from_secs(10);
/// Under chaos, at most one node in so many is down at a time.
const DOWN_ONE_IN: usize = 4;
/// How long a restarted node's payments wait for its links, without which they would all fail at
/// once. A peer may be down too.
const RELINK_TIMEOUT: Duration = Duration::from_millis(200);

/// What to send, and how.
pub(super) struct Job<'a> {
    pub(super) experiment: &'a Experiment,
    /// Whether every node can measure a payment's effort, as none of the first release can.
    pub(super) measures: bool,
    /// Whether every node can cancel a payment, as no released one can.
    pub(super) can_cancel: bool,
    /// How long a payment may take before it is given up.
    pub(super) time_limit: Duration,
    pub(super) progress: ProgressBar,
    pub(super) faults: Option<Faults<'a>>,
    pub(super) agents: &'a mut AgentWatch,
    /// It started with the workload.
    pub(super) clock: &'a mut Clock,
}

pub(super) struct Faults<'a> {
    pub(super) schedule: Schedule,
    pub(super) fleet: &'a mut Fleet,
    /// Payments get ids, from this one on, so that they can be asked for again.
    pub(super) first_id: usize,
}

/// A node that is back after a kill.
struct Returned<'a> {
    client: Client,
    /// If it has agents.
    log: Option<LogReader<'a>>,
}

enum Event<'a> {
    Answer(u64, Result<Box<PayAnswer>, RpcError>),
    Lost(usize, io::Error),
    DowntimeOver(usize),
    Restarted(usize, Result<Box<Returned<'a>>, Error>),
    /// A page of the log that [`AgentWatch::follow`] gave this number.
    Actions(usize, Box<ActionPage>),
    Interrupt,
    Tick,
}

/// The launcher's control connection to one node.
struct ControlLink {
    /// None while the node is down.
    requests: Option<Requests>,
    /// The unanswered requests on this connection.
    in_flight: usize,
    is_unflushed: bool,
    /// Set from a kill until the connection's end has been read.
    downtime: Option<Duration>,
}

/// Measures for how long answers have been due and none has come.
struct Watchdog {
    /// How many payments had finished when it was last reset.
    finished: usize,
    reset_at: Instant,
    /// Whether the open payments have been cancelled since then.
    has_cancelled: bool,
}

impl Watchdog {
    fn new(finished: usize) -> Self {
        Self { finished, reset_at: Instant::now(), has_cancelled: false }
    }
}

struct Driver<'a> {
    members: &'a [Member],
    job: Job<'a>,
    links: Vec<ControlLink>,
    unflushed: Vec<usize>,
    events: SelectAll<LocalBoxStream<'a, Event<'a>>>,
    scheduler: Scheduler<'a>,
    /// When each payment was first written to its sender.
    sent: Vec<Option<Duration>>,
    watchdog: Watchdog,
    down: usize,
    faults_injected: Chaos,
    is_interrupted: bool,
}

/// Sends the job's payments over `clients`, which has a connection to each of `members`. `logs`
/// has a reader for each node with agents.
pub(super) async fn drive<'a>(
    members: &'a [Member],
    clients: Vec<Client>,
    logs: Vec<(usize, LogReader<'a>)>,
    job: Job<'a>,
    scheduler: Scheduler<'a>,
    interrupts: &'a Interrupts,
) -> Result<Batch, Error> {
    let link =
        |_| ControlLink { requests: None, in_flight: 0, is_unflushed: false, downtime: None };
    let mut driver = Driver {
        members,
        links: members.iter().map(link).collect(),
        unflushed: Vec::new(),
        events: SelectAll::new(),
        scheduler,
        sent: vec![None; job.experiment.workload.len()],
        watchdog: Watchdog::new(0),
        down: 0,
        faults_injected: Chaos::default(),
        is_interrupted: false,
        job,
    };
    clients.into_iter().enumerate().for_each(|(node, client)| driver.attach(node, client));
    for (node, reader) in logs {
        driver.follow(node, reader);
    }
    let ticks = stream::unfold((), |()| sleep(TICK).map(|()| Some((Event::Tick, ()))));
    driver.events.push(ticks.boxed_local());
    if interrupts.was_seen() {
        driver.handle(Event::Interrupt)?;
    }
    driver.expect(interrupts.wait().map(|()| Event::Interrupt));
    driver.run().await
}

/// Waits for a restarted node to listen and, for a moment, to link up.
async fn await_return(
    starting: Starting,
    member: &Member,
    has_agents: bool,
) -> Result<Box<Returned<'_>>, Error> {
    let mut connection = starting.connect(member).await?;
    let log = if has_agents { Some(LogReader::open(member).await?) } else { None };
    connection.wait(false, RELINK_TIMEOUT).await?;
    Ok(Box::new(Returned { client: connection.client, log }))
}

impl<'a> Driver<'a> {
    async fn run(mut self) -> Result<Batch, Error> {
        let mut elapsed = None;
        loop {
            while let Some(action) = self.scheduler.next_action(self.job.clock.now()) {
                match action {
                    Action::Send(index) => self.send(index),
                    Action::SetOnline(node, is_online) => self.set_online(node, is_online),
                }
            }
            self.inject_faults();
            if self.scheduler.is_done() {
                let elapsed = *elapsed.get_or_insert_with(|| self.job.clock.now());
                let faults = self.job.faults.as_ref().filter(|_| !self.is_interrupted);
                if self.down == 0 && faults.is_none_or(|faults| faults.schedule.is_done()) {
                    return Ok(self.finish(elapsed).await);
                }
            }
            let mut event = self.next_event().await;
            while let Some(ready) = event {
                self.handle(ready)?;
                event = self.events.next().now_or_never().flatten();
            }
        }
    }

    async fn finish(mut self, elapsed: Duration) -> Batch {
        // The last nodes have yet to be told that their outage is over.
        poll_fn(|cx| {
            self.poll_flush(cx);
            if self.unflushed.is_empty() { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
        let Collected { payments, details, outages } = self.scheduler.collect();
        let chaos = self.job.faults.map(|_| self.faults_injected);
        Batch {
            interrupted: self.is_interrupted,
            payments,
            details,
            elapsed,
            chaos,
            outages,
            actions: Vec::new(),
            actions_dropped: 0,
            agent_failures: Vec::new(),
            lacks_payments: false,
        }
    }

    fn attach(&mut self, node: usize, client: Client) {
        let (requests, answers) = client.split();
        (self.links[node].requests, self.links[node].in_flight) = (Some(requests), 0);
        let answers = stream::unfold(Some(answers), move |answers| async move {
            let mut answers = answers?;
            Some(match answers.next().await {
                Ok((id, answer)) => (Event::Answer(id, answer), Some(answers)),
                Err(cause) => (Event::Lost(node, cause), None),
            })
        });
        self.events.push(answers.boxed_local());
    }

    fn follow(&mut self, node: usize, reader: LogReader<'a>) {
        let (log, pages) = self.job.agents.follow(node, reader);
        self.events.push(pages.map(move |page| Event::Actions(log, Box::new(page))).boxed_local());
    }

    /// The connection to a node, to queue requests on. `None` while the node is killed.
    fn requests(&mut self, node: usize) -> Option<&mut Requests> {
        let link = &mut self.links[node];
        let requests = link.requests.as_mut()?;
        if !std::mem::replace(&mut link.is_unflushed, true) {
            self.unflushed.push(node);
        }
        Some(requests)
    }

    /// Queues a payment for its sender. One whose sender is killed goes when that is back.
    fn send(&mut self, index: usize) {
        let experiment = self.job.experiment;
        let sender = experiment.workload[index].sender.index();
        // At its limit the node would stop reading, and so miss the end of its outage.
        if self.links[sender].in_flight + 1 >= PAYMENTS_OPEN_MAX {
            return self.scheduler.defer(index);
        }
        let payment = experiment.request(index);
        let mut request =
            PayRequest::new(&self.members[payment.receiver.index()].name, payment.amount);
        (request.max_fee, request.max_parts) = (payment.max_fee, payment.max_parts);
        (request.explain, request.measure) = (payment.explain, self.job.measures);
        // With outages, the scheduler keeps the time limit, and a stuck payment is still answered.
        let limit = if experiment.outages.is_empty() { self.job.time_limit } else { WAIT_MAX };
        request.timeout_ms = Some(limit.as_millis() as u64);
        request.id = self.id_of(index);
        let Some(requests) = self.requests(sender) else { return };
        // An answer that fits no request carries the id 0.
        requests.queue(index as u64 + 1, &request);
        self.links[sender].in_flight += 1;
        self.sent[index].get_or_insert(self.job.clock.now());
    }

    /// A payment needs an id if it may be asked for again, or be cancelled before any answer.
    fn id_of(&self, index: usize) -> Option<String> {
        match &self.job.faults {
            Some(faults) => Some((faults.first_id + index).to_string()),
            None if self.job.experiment.outages.is_empty() => None,
            None => Some(index.to_string()),
        }
    }

    /// Has a payment fail unless it is decided, so that a slow scheme cannot keep the network busy.
    fn cancel(&mut self, index: usize, id: String) {
        let sender = self.job.experiment.workload[index].sender.index();
        if self.job.can_cancel
            && let Some(requests) = self.requests(sender)
        {
            requests.notify(&Cancel::new(id));
        }
    }

    fn set_online(&mut self, node: usize, is_online: bool) {
        if let Some(requests) = self.requests(node) {
            requests.notify(&SetOnline::new(is_online));
        }
    }

    /// Writes what each node will take now. It never waits, since a node whose answers go unread
    /// stops reading. A broken connection is left for its reading half to report.
    fn poll_flush(&mut self, cx: &mut Context<'_>) {
        self.unflushed.retain(|&node| {
            let link = &mut self.links[node];
            let flush = |requests: &mut Requests| pin!(requests.flush()).poll(cx).is_pending();
            link.is_unflushed = link.requests.as_mut().is_some_and(flush);
            link.is_unflushed
        });
    }

    /// `None` when the scheduler has something to do.
    async fn next_event(&mut self) -> Option<Event<'a>> {
        poll_fn(|cx| {
            self.poll_flush(cx);
            match (self.events.poll_next_unpin(cx), self.scheduler.next_time()) {
                (Poll::Pending, Some(time)) => self.job.clock.poll_time(time, cx).map(|()| None),
                (event, _) => event,
            }
        })
        .await
    }

    fn handle(&mut self, event: Event<'a>) -> Result<(), Error> {
        match event {
            Event::Answer(id, answer) => self.record(id, answer)?,
            Event::Lost(node, cause) => {
                let Some(downtime) = self.links[node].downtime.take() else {
                    return Err(self.members[node].error(format!("was lost: {cause}")));
                };
                self.expect(sleep(downtime).map(move |()| Event::DowntimeOver(node)));
            }
            Event::DowntimeOver(node) => {
                let faults = self.job.faults.as_mut().expect("only a fault takes a node down");
                let (starting, member) = (faults.fleet.restart(node)?, &self.members[node]);
                let returning = await_return(starting, member, self.job.agents.has_agents(node));
                self.expect(returning.map(move |returned| Event::Restarted(node, returned)));
            }
            Event::Restarted(node, returned) => {
                let Returned { client, log } = *returned?;
                self.attach(node, client);
                self.down -= 1;
                if self.scheduler.is_offline(node) {
                    self.set_online(node, false);
                }
                if let Some(reader) = log {
                    self.follow(node, reader);
                    self.restart_agents(node);
                }
                // Asked again under its id, a payment tells its outcome, or starts if it never did.
                self.scheduler.restarted(node);
            }
            Event::Actions(log, page) => self.job.agents.add(log, *page, self.job.clock.now()),
            Event::Interrupt => {
                self.is_interrupted = true;
                self.scheduler.stop();
                self.job.progress.set_prefix("; finishing those in flight; Ctrl-C again quits");
            }
            Event::Tick => self.tick()?,
        }
        Ok(())
    }

    fn restart_agents(&mut self, node: usize) {
        if !self.scheduler.is_done()
            && let Some(requests) = self.requests(node)
        {
            requests.notify(&StartAgents::default());
        }
    }

    fn expect(&mut self, event: impl Future<Output = Event<'a>> + 'a) {
        self.events.push(event.into_stream().boxed_local());
    }

    fn record(&mut self, id: u64, answer: Result<Box<PayAnswer>, RpcError>) -> Result<(), Error> {
        let index = (id as usize).wrapping_sub(1);
        // A request that gets no answer of its own is caught by the deadline.
        if !self.scheduler.is_open(index) {
            return Ok(());
        }
        let sender = self.job.experiment.workload[index].sender.index();
        self.links[sender].in_flight -= 1;
        match answer {
            Ok(answer) => {
                if answer.payment.status == Status::Pending {
                    self.cancel(index, answer.payment.id.clone());
                }
                let accepted =
                    self.job.clock.accepted(&answer, self.sent[index].unwrap_or_default());
                self.scheduler.finish(index, *answer, accepted);
            }
            Err(refusal) if refusal.code == RpcError::BUSY => self.scheduler.defer(index),
            Err(refusal) => {
                let problem = format!("refused payment {index}: {refusal}");
                return Err(self.members[sender].error(problem));
            }
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<(), Error> {
        let finished = self.scheduler.finished();
        self.scheduler.show(&self.job.progress);
        self.scheduler.retry_deferred();
        let is_silent = finished == self.watchdog.finished;
        let Some(oldest) = self.scheduler.oldest_unhindered().filter(|_| is_silent) else {
            self.watchdog = Watchdog::new(finished);
            return Ok(());
        };
        // With outages no request has a deadline, so no answer says that a payment is overdue.
        let is_overdue = self.watchdog.reset_at.elapsed() > self.job.time_limit;
        if is_overdue && !self.job.experiment.outages.is_empty() && !self.watchdog.has_cancelled {
            self.watchdog.has_cancelled = true;
            for index in oldest..self.scheduler.started() {
                if self.scheduler.is_open(index)
                    && let Some(id) = self.id_of(index)
                {
                    self.cancel(index, id);
                }
            }
        }
        let limit = self.job.time_limit + GRACE;
        if self.watchdog.reset_at.elapsed() > limit {
            let sender = &self.members[self.job.experiment.workload[oldest].sender.index()];
            return Err(sender.error(format!("has not answered for {} s", limit.as_secs())));
        }
        Ok(())
    }

    fn inject_faults(&mut self) {
        while !self.is_interrupted
            && self.scheduler.started() > 0
            && self.down < self.links.len().div_ceil(DOWN_ONE_IN)
            && self
                .job
                .faults
                .as_ref()
                .is_some_and(|faults| faults.schedule.is_due(self.scheduler.finished()))
        {
            // The loop flushes again, with its own waker, before it sleeps.
            self.poll_flush(&mut Context::from_waker(Waker::noop()));
            let is_up = |&node: &usize| {
                self.links[node].requests.is_some() && !self.scheduler.is_offline(node)
            };
            let up: Vec<_> = (0..self.links.len()).filter(is_up).collect();
            let latest = &self.job.experiment.workload[self.scheduler.started() - 1];
            let Some(faults) = &mut self.job.faults else { return };
            let Some(kill) = faults.schedule.take(&up, latest) else { return };
            // The runtime's timers are too coarse to fall inside a payment.
            std::thread::sleep(kill.after);
            faults.fleet.kill(kill.node);
            let link = &mut self.links[kill.node];
            (link.requests, link.downtime) = (None, Some(kill.downtime));
            self.down += 1;
            self.faults_injected.crashes += 1;
        }
    }
}
