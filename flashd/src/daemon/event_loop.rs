//! Carries out what the node asks for: first the disk, then the sockets, then the timers.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    rc::Rc,
    task::{Context, Poll},
};

use anyhow::Context as _;
use flash_node::{Output, store::Store};
use tokio::time::{Instant, Sleep, sleep_until};
use tracing::info;

use super::{
    link,
    peers::Event,
    state::{DaemonState, Shared},
};
/// Runs until the node is told to stop, or its store fails.
pub(super) async fn run(shared: Shared) -> anyhow::Result<()> {
    let mut timer = Timer { sleep: pin!(sleep_until(Instant::now())), is_set: false };
    shared.without_wakeup(|state| state.peers.to_dial = state.node.peers());
    poll_fn(|cx| shared.without_wakeup(|state| turn(&shared, state, &mut timer, cx))).await?;
    shared.without_wakeup(|state| {
        let store = state.store.take().and_then(Rc::into_inner);
        let closed = store.map_or(Ok(()), |store| store.into_inner().close());
        closed.with_context(|| state.database.display().to_string())
    })?;
    info!("stopped");
    Ok(())
}

fn turn(
    shared: &Shared,
    state: &mut DaemonState,
    timer: &mut Timer<'_>,
    cx: &mut Context<'_>,
) -> Poll<anyhow::Result<()>> {
    if let Some(failure) = state.wakeups.failure.take() {
        return Poll::Ready(Err(failure));
    }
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
                Output::Send(peer, message) => state.peers.queue(peer, &message),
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
            timer.poll(state.node.next_timeout().map(|due| (state.started + due).into()), cx);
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
    state.wakeups.watchers.drain(..).for_each(std::task::Waker::wake);
    state.wakeups.event_loop = Some(cx.waker().clone());
    if state.wakeups.is_stopping { Poll::Ready(Ok(())) } else { Poll::Pending }
}

/// The node's timeout. It is moved only to an earlier time: nearly every timeout is withdrawn long
/// before it is due, and one early wake-up in seconds costs less than a reset with each payment.
struct Timer<'a> {
    sleep: Pin<&'a mut Sleep>,
    is_set: bool,
}

impl Timer<'_> {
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
