//! Carries out what the node asks for: first the disk, then the sockets, then the timers.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    task::{Context, Poll},
};

use anyhow::Context as _;
use tokio::time::{Instant, Sleep, sleep_until};
use tracing::info;

use super::{
    hub::{Hub, Shared},
    link,
    peers::Event,
};
use crate::{
    node::Output,
    store::{Store, StoreError},
};

/// Runs until the node is told to stop, or its store fails.
pub(super) async fn run(shared: Shared) -> anyhow::Result<()> {
    let mut timer = Timer { sleep: pin!(sleep_until(Instant::now())), is_set: false };
    shared.quietly(|hub| hub.peers.to_dial = hub.node.peers());
    let ended = poll_fn(|cx| shared.quietly(|hub| turn(&shared, hub, &mut timer, cx))).await;
    shared.quietly(|hub| {
        let closed = ended.and_then(|()| hub.store.take().map_or(Ok(()), |store| store.close()));
        closed.with_context(|| hub.database.display().to_string())
    })?;
    info!("stopped");
    Ok(())
}

fn turn(
    shared: &Shared,
    hub: &mut Hub,
    timer: &mut Timer<'_>,
    cx: &mut Context<'_>,
) -> Poll<Result<(), StoreError>> {
    if let Some(failure) = hub.turn.failure.take() {
        return Poll::Ready(Err(failure));
    }
    loop {
        // No byte reaches a socket except below, so none can announce what is not on disk.
        if let Some(store) = &mut hub.store
            && let Some(batch) = hub.node.take_changes()
        {
            store.write(&batch)?;
            hub.node.flushed();
        }
        while let Some(output) = hub.node.poll_output() {
            match output {
                Output::Send(peer, message) => hub.peers.queue(peer, &message),
                Output::Answer(ticket, answer) => hub.clients.answer(ticket, Ok(&answer)),
                Output::Connect(peer) => hub.peers.to_dial.push(peer),
            }
        }
        let events = hub.peers.flush(cx);
        hub.clients.flush(cx);
        let is_due = timer.poll(hub.node.next_timeout().map(|due| (hub.started + due).into()), cx);
        if events.is_empty() && !is_due {
            break;
        }
        for (peer, event) in events {
            match event {
                Event::Failed(cause) => hub.drop_link(peer, cause),
                Event::Congested(is_congested) => hub.node.set_congested(peer, is_congested),
            }
        }
        if is_due {
            hub.node.handle_timeout(hub.now());
        }
    }
    while let Some(peer) = hub.peers.to_dial.pop() {
        link::dial(shared, hub, peer);
    }
    hub.turn.watchers.drain(..).for_each(std::task::Waker::wake);
    hub.turn.pump = Some(cx.waker().clone());
    if hub.turn.is_stopping { Poll::Ready(Ok(())) } else { Poll::Pending }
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
