//! Carries out what the node asks for: first the disk, then the sockets, then the timers.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    rc::Rc,
    task::{Context, Poll},
    time::Duration,
};

use anyhow::Context as _;
use flash_node::{Output, store::Store};
use flash_proto::codec;
use tokio::time::{Instant, Sleep};
use tracing::info;

use super::{
    link,
    peers::Event,
    state::{DaemonState, Shared},
};
use crate::timers;

/// Runs until the node is told to stop, or its store fails.
pub(super) async fn run(shared: Shared) -> anyhow::Result<()> {
    shared.without_wakeup(|state| state.peers.to_dial = state.node.peers());
    let poll = |state: &mut DaemonState, cx: &mut Context<'_>| {
        state.wakeups.event_loop = None;
        state.wakeups.failure.take().map_or(Ok(()), Err)?;
        turn(&shared, state, cx)?;
        if state.wakeups.is_stopping {
            return Poll::Ready(anyhow::Ok(()));
        }
        state.wakeups.event_loop = Some(cx.waker().clone());
        Poll::Pending
    };
    poll_fn(|cx| shared.without_wakeup(|state| poll(state, cx))).await?;
    shared.without_wakeup(|state| {
        let store = state.store.take().and_then(Rc::into_inner);
        let closed = store.map_or(Ok(()), |store| store.into_inner().close());
        closed.with_context(|| state.database.display().to_string())
    })?;
    info!("stopped");
    Ok(())
}

/// Sees to it that a turn follows the `count` messages of one read.
///
/// Waking the event loop lets the other ready connections be read first, so that they all share
/// one commit and one write per peer. A lone message to an idle node without a disk has nothing to
/// share, and so its reader takes the turn at once.
pub(super) fn after_messages(shared: &Shared, state: &mut DaemonState, count: usize) {
    match state.wakeups.event_loop.clone() {
        Some(idle) if count == 1 && state.store.is_none() => {
            if let Err(failure) = turn(shared, state, &mut Context::from_waker(&idle)) {
                state.fail(failure);
            }
        }
        _ => state.wake_event_loop(),
    }
}

/// `cx` is the event loop's, which wakes when more can be done.
fn turn(shared: &Shared, state: &mut DaemonState, cx: &mut Context<'_>) -> anyhow::Result<()> {
    loop {
        // No byte reaches a socket except below, so none can announce what is not on disk.
        if let Some(store) = &state.store
            && let Some(batch) = state.node.take_changes()
        {
            let written = store.borrow_mut().write(&batch);
            written.with_context(|| state.database.display().to_string())?;
            state.node.flushed();
        }
        while let Some(output) = state.node.poll_output() {
            match output {
                Output::Send(peer, message) => {
                    state.peers.queue(peer, &message);
                    codec::recycle(message);
                }
                Output::Answer(ticket, mut answer) => {
                    if let Some(effort) = &mut answer.effort {
                        effort.accepted_us = state.unix_us(effort.accepted_us);
                    }
                    state.clients.answer(ticket, Ok(&answer));
                }
                Output::Connect(peer) => state.peers.to_dial.push(peer),
                _ => {}
            }
        }
        let events = state.peers.flush(cx);
        state.clients.flush(cx);
        let is_due =
            state.timer.poll(state.node.next_timeout().map(|due| (state.started + due).into()), cx);
        if events.is_empty() && !is_due {
            break;
        }
        for (peer, event) in events {
            match event {
                Event::Failed(cause) => state.drop_link(peer, cause),
                Event::Congested(is_congested) => state.node.set_congested(peer, is_congested),
            }
        }
        if is_due {
            state.node.handle_timeout(state.now());
        }
    }
    while let Some(peer) = state.peers.to_dial.pop() {
        link::dial(shared, state, peer);
    }
    while let Some(watcher) = state.wakeups.watchers.pop() {
        watcher.wake();
    }
    Ok(())
}

/// The node's timeout. It is moved only to an earlier time: nearly every timeout is withdrawn long
/// before it is due, and one early wake-up in seconds costs less than a reset with each payment.
pub(super) struct Timer {
    sleep: Pin<Box<Sleep>>,
    is_set: bool,
}

impl Timer {
    pub(super) fn new() -> Self {
        Self { sleep: Box::pin(timers::sleep(Duration::ZERO)), is_set: false }
    }

    /// Whether the timer has gone off. If not, the task wakes by `due`.
    fn poll(&mut self, due: Option<Instant>, cx: &mut Context<'_>) -> bool {
        if self.is_set && self.sleep.is_elapsed() {
            self.is_set = false;
            return true;
        }
        match due {
            Some(due) if !self.is_set || due < self.sleep.deadline() => {
                self.sleep.as_mut().reset(due);
                // Out of budget, tokio would return `Pending` without taking the waker.
                self.is_set = pin!(tokio::task::coop::unconstrained(self.sleep.as_mut()))
                    .poll(cx)
                    .is_pending();
                !self.is_set
            }
            _ => false,
        }
    }
}
