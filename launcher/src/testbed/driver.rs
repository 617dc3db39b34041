//! Sends a workload to running nodes.
//!
//! What the launcher spends here competes with the nodes for the processor and shows in their
//! delays. So one future handles every connection, wakes only for an answer or a slow tick, and
//! writes once to a node for all that it has queued.

use std::{
    future::poll_fn,
    io,
    pin::pin,
    task::{Context, Waker},
    time::{Duration, Instant},
};

use flash_topologies::Transfer;
use flashd::{
    PayRequest, PaymentRecord,
    control::{Client, Requests, RpcError},
};
use futures_util::{
    FutureExt, StreamExt,
    stream::{self, LocalBoxStream, SelectAll},
};
use indicatif::ProgressBar;
use tokio::time::sleep;

use super::{Batch, Error, chaos::Schedule, interrupt::Interrupts, member::Member, process::Fleet};
use crate::Chaos;

/// The most requests that a node takes at once on one connection.
const IN_FLIGHT_MAX: usize = 8192;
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
    pub(super) workload: &'a [Transfer],
    pub(super) concurrency: usize,
    /// How long a payment may take before it is left pending.
    pub(super) patience: Duration,
    pub(super) progress: ProgressBar,
    pub(super) faults: Option<Faults<'a>>,
}

pub(super) struct Faults<'a> {
    pub(super) schedule: Schedule,
    pub(super) fleet: &'a mut Fleet,
    /// Payments get ids, from this one on, so that they can be asked for again.
    pub(super) first_id: usize,
}

enum Event {
    Answer(u64, Result<PaymentRecord, RpcError>),
    Lost(usize, io::Error),
    Rested(usize),
    Restarted(usize, Result<Box<Client>, Error>),
    Interrupt,
    Tick,
}

struct Link {
    /// None while the node is down.
    requests: Option<Requests>,
    in_flight: usize,
    is_unflushed: bool,
    /// Set from a kill until the connection's end has been read.
    downtime: Option<Duration>,
}

struct Driver<'a> {
    members: &'a [Member],
    job: Job<'a>,
    links: Vec<Link>,
    unflushed: Vec<usize>,
    events: SelectAll<LocalBoxStream<'a, Event>>,
    /// One for each payment started, filled in when it is answered.
    records: Vec<Option<PaymentRecord>>,
    answered: usize,
    /// Every payment before this one has been answered.
    first_open: usize,
    /// Payments that a busy sender turned away, to send again at the next tick.
    deferred: Vec<usize>,
    /// How many answers there were at the last tick that saw new ones, and when that was.
    heard: (usize, Instant),
    down: usize,
    kills: u64,
    is_interrupted: bool,
}

/// Sends the job's payments over `clients`, which has a connection to each of `members`.
pub(super) async fn drive<'a>(
    members: &'a [Member],
    clients: Vec<Client>,
    job: Job<'a>,
    interrupts: &'a mut Interrupts,
) -> Result<Batch, Error> {
    let link = |_| Link { requests: None, in_flight: 0, is_unflushed: false, downtime: None };
    let mut driver = Driver {
        members,
        links: members.iter().map(link).collect(),
        unflushed: Vec::new(),
        events: SelectAll::new(),
        records: Vec::with_capacity(job.workload.len()),
        answered: 0,
        first_open: 0,
        deferred: Vec::new(),
        heard: (0, Instant::now()),
        down: 0,
        kills: 0,
        is_interrupted: interrupts.was_seen(),
        job,
    };
    clients.into_iter().enumerate().for_each(|(node, client)| driver.attach(node, client));
    let ticks = stream::unfold((), |()| sleep(TICK).map(|()| Some((Event::Tick, ()))));
    driver.events.push(ticks.boxed_local());
    let signals = stream::unfold(interrupts, |interrupts| async {
        interrupts.next().await;
        Some((Event::Interrupt, interrupts))
    });
    driver.events.push(signals.boxed_local());
    driver.run().await
}

impl<'a> Driver<'a> {
    async fn run(mut self) -> Result<Batch, Error> {
        let (start, mut elapsed) = (Instant::now(), None);
        loop {
            self.start_payments();
            self.inject_faults();
            if self.answered == self.records.len() && self.next_transfer().is_none() {
                let elapsed = *elapsed.get_or_insert_with(|| start.elapsed());
                let faults = self.job.faults.as_ref().filter(|_| !self.is_interrupted);
                if self.down == 0 && faults.is_none_or(|faults| faults.schedule.is_done()) {
                    return Ok(self.finish(elapsed));
                }
            }
            let mut event = self.next_event().await;
            while let Some(ready) = event {
                self.handle(ready)?;
                event = self.events.next().now_or_never().flatten();
            }
        }
    }

    fn finish(self, elapsed: Duration) -> Batch {
        Batch {
            interrupted: self.is_interrupted,
            payments: self.records.into_iter().map_while(|record| record).collect(),
            elapsed,
            chaos: self.job.faults.map(|_| Chaos { crashes: self.kills, ..Chaos::default() }),
        }
    }

    fn attach(&mut self, node: usize, client: Client) {
        let (requests, answers) = client.split();
        self.links[node].requests = Some(requests);
        let answers = stream::unfold(Some(answers), move |answers| async move {
            let mut answers = answers?;
            Some(match answers.next().await {
                Ok((id, answer)) => (Event::Answer(id, answer), Some(answers)),
                Err(cause) => (Event::Lost(node, cause), None),
            })
        });
        self.events.push(answers.boxed_local());
    }

    fn next_transfer(&self) -> Option<&'a Transfer> {
        self.job.workload.get(self.records.len()).filter(|_| !self.is_interrupted)
    }

    fn start_payments(&mut self) {
        while self.records.len() - self.answered < self.job.concurrency
            && let Some(transfer) = self.next_transfer()
            && self.links[transfer.sender.index()].in_flight < IN_FLIGHT_MAX
        {
            self.links[transfer.sender.index()].in_flight += 1;
            self.records.push(None);
            self.send(self.records.len() - 1);
        }
    }

    /// Queues a payment for its sender. One whose sender is down goes when that is back.
    fn send(&mut self, index: usize) {
        let Transfer { sender, receiver, amount } = self.job.workload[index];
        let link = &mut self.links[sender.index()];
        let Some(requests) = &mut link.requests else { return };
        let mut request = PayRequest::new(&self.members[receiver.index()].name, amount);
        request.timeout_ms = Some(self.job.patience.as_millis() as u64);
        request.id = self.job.faults.as_ref().map(|faults| (faults.first_id + index).to_string());
        // An answer that fits no request carries the id 0.
        requests.queue(index as u64 + 1, &request);
        if !std::mem::replace(&mut link.is_unflushed, true) {
            self.unflushed.push(sender.index());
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

    async fn next_event(&mut self) -> Option<Event> {
        poll_fn(|cx| {
            self.poll_flush(cx);
            self.events.poll_next_unpin(cx)
        })
        .await
    }

    fn handle(&mut self, event: Event) -> Result<(), Error> {
        match event {
            Event::Answer(id, answer) => self.record(id, answer)?,
            Event::Lost(node, cause) => {
                let Some(downtime) = self.links[node].downtime.take() else {
                    return Err(self.members[node].error(format!("was lost: {cause}")));
                };
                self.expect(sleep(downtime).map(move |()| Event::Rested(node)));
            }
            Event::Rested(node) => {
                let faults = self.job.faults.as_mut().expect("only a fault takes a node down");
                let (starting, member) = (faults.fleet.restart(node)?, &self.members[node]);
                let returning = async move {
                    let mut connection = starting.connect(member).await?;
                    connection.wait(false, RELINK_TIMEOUT).await?;
                    Ok(connection.client.into())
                };
                self.expect(returning.map(move |client| Event::Restarted(node, client)));
            }
            Event::Restarted(node, client) => {
                self.attach(node, *client?);
                self.down -= 1;
                // Asked again under its id, a payment tells its outcome, or starts if it never did.
                self.deferred.retain(|&index| self.job.workload[index].sender.index() != node);
                for index in self.first_open..self.records.len() {
                    if self.records[index].is_none()
                        && self.job.workload[index].sender.index() == node
                    {
                        self.send(index);
                    }
                }
            }
            Event::Interrupt => {
                self.is_interrupted = true;
                self.job.progress.set_message("finishing those in flight; Ctrl-C again quits");
            }
            Event::Tick => self.tick()?,
        }
        Ok(())
    }

    fn expect(&mut self, event: impl Future<Output = Event> + 'a) {
        self.events.push(event.into_stream().boxed_local());
    }

    fn record(&mut self, id: u64, answer: Result<PaymentRecord, RpcError>) -> Result<(), Error> {
        let index = (id as usize).wrapping_sub(1);
        // A request that gets no answer of its own is caught by the deadline.
        let Some(slot @ None) = self.records.get_mut(index) else { return Ok(()) };
        let sender = self.job.workload[index].sender.index();
        match answer {
            Ok(record) => {
                *slot = Some(record);
                self.answered += 1;
                self.links[sender].in_flight -= 1;
            }
            Err(refusal) if refusal.code == RpcError::BUSY => self.deferred.push(index),
            Err(refusal) => {
                let problem = format!("refused payment {index}: {refusal}");
                return Err(self.members[sender].error(problem));
            }
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<(), Error> {
        self.job.progress.set_position(self.answered as u64);
        std::mem::take(&mut self.deferred).into_iter().for_each(|index| self.send(index));
        while self.records.get(self.first_open).is_some_and(Option::is_some) {
            self.first_open += 1;
        }
        let limit = self.job.patience + GRACE;
        if self.heard.0 < self.answered || self.first_open == self.records.len() {
            self.heard = (self.answered, Instant::now());
        } else if self.heard.1.elapsed() > limit {
            let sender = &self.members[self.job.workload[self.first_open].sender.index()];
            return Err(sender.error(format!("has not answered for {} s", limit.as_secs())));
        }
        Ok(())
    }

    fn inject_faults(&mut self) {
        while !self.is_interrupted
            && self.down < self.links.len().div_ceil(DOWN_ONE_IN)
            && self.job.faults.as_ref().is_some_and(|faults| faults.schedule.is_due(self.answered))
        {
            // The loop flushes again, with its own waker, before it sleeps.
            self.poll_flush(&mut Context::from_waker(Waker::noop()));
            let is_up = |&node: &usize| self.links[node].requests.is_some();
            let up: Vec<_> = (0..self.links.len()).filter(is_up).collect();
            let latest = &self.job.workload[self.records.len() - 1];
            let Some(faults) = &mut self.job.faults else { return };
            let Some(kill) = faults.schedule.take(&up, latest) else { return };
            // The runtime's timers are too coarse to fall inside a payment.
            std::thread::sleep(kill.after);
            faults.fleet.kill(kill.node);
            let link = &mut self.links[kill.node];
            (link.requests, link.downtime) = (None, Some(kill.downtime));
            self.down += 1;
            self.kills += 1;
        }
    }
}
