//! Carries out what the node asks for: first the disk, then the sockets, then the timers.
//!
//! The [node](flash_node::Node) does no I/O. The tasks that read peers and clients call it, and it
//! only collects what follows: changes to store, messages to send and answers to give. Nothing
//! leaves the process until the event loop takes a *turn*, which has these steps:
//!
//! 1. **Store** all of the node's changes, in one commit. This blocks the thread, so whatever
//!    arrives meanwhile makes up the next commit, and batches grow with the load.
//! 2. **Queue** the node's messages and answers, each on its connection.
//! 3. **Write** to each connection that has something queued, once.
//! 4. **Tell the node** of links that have failed or filled up, and of a timeout that is due. That
//!    may give it more to store and send, so the turn then goes back to step 1. A turn handles
//!    only one timeout, since a busy agent is due again at once and the sockets must be read.
//! 5. **Wake** the tasks that wait for a change of state.
//!
//! Step 1 comes before step 3 so that no peer or client hears of something that a crash could
//! undo. If a commit fails, the loop ends without sending anything more, and the daemon exits.
//!
//! Between turns the loop sleeps. It wakes when a task has changed the state through
//! [`Shared::with`], when a full socket has room again, or when a timeout or a delayed frame is
//! due. It then runs after the other tasks that are ready, so one turn serves them all. The one
//! exception is in [`after_messages`], where a link's reader takes the turn itself.

use std::{
    future::poll_fn,
    pin::pin,
    rc::Rc,
    task::{Context, Poll},
};

use flash_node::{Output, store::Store};
use flash_proto::codec;
use tokio::task::yield_now;
use tracing::info;

use super::{
    peers::LinkEvent,
    state::{DaemonState, Shared},
};
use crate::disk;

/// Runs until the node is told to stop, or its store fails.
pub(super) async fn run(shared: Shared) -> anyhow::Result<()> {
    shared.without_wakeup(|state| state.peers.to_dial = state.node.peers());
    poll_fn(|cx| shared.without_wakeup(|state| poll(state, cx))).await?;
    shared.without_wakeup(close_store)?;
    info!("stopped");
    Ok(())
}

/// Takes one turn, and is ready if that was the last.
fn poll(state: &mut DaemonState, cx: &mut Context<'_>) -> Poll<anyhow::Result<()>> {
    state.wakeups.event_loop = None;
    if let Some(failure) = state.wakeups.failure.take() {
        return Poll::Ready(Err(failure));
    }
    turn(state, cx)?;
    if state.wakeups.is_stopping {
        return Poll::Ready(Ok(()));
    }
    state.wakeups.event_loop = Some(cx.waker().clone());
    Poll::Pending
}

fn close_store(state: &mut DaemonState) -> anyhow::Result<()> {
    // The node has only a weak reference to the store, so this one is the last.
    let Some(store) = state.store.take().and_then(Rc::into_inner) else { return Ok(()) };
    store.into_inner().close().map_err(|error| disk::explain(&error, &state.database))
}

/// Sees to it that a turn follows the `count` messages of one read.
///
/// Waking the event loop lets the other ready connections be read first, so that they all share
/// one commit and one write per peer. A lone message to an idle node without a disk has nothing to
/// share, and so its reader takes the turn at once.
pub(super) fn after_messages(state: &mut DaemonState, count: usize) {
    match state.wakeups.event_loop.clone() {
        Some(idle_loop) if count == 1 && state.store.is_none() => {
            if let Err(failure) = turn(state, &mut Context::from_waker(&idle_loop)) {
                state.fail(failure);
            }
        }
        _ => state.wake_event_loop(),
    }
}

/// `cx` is the event loop's, which wakes when more can be done.
fn turn(state: &mut DaemonState, cx: &mut Context<'_>) -> anyhow::Result<()> {
    let mut has_handled_timeout = false;
    loop {
        store_changes(state)?;
        queue_outputs(state);
        let events = state.peers.flush(cx);
        state.clients.flush(cx);

        // A time beyond the clock's range never comes.
        let due = state.node.next_timeout().and_then(|due| state.started.checked_add(due));
        let mut is_due = state.timer.poll(due.map(Into::into), cx);
        if is_due && has_handled_timeout {
            wake_after_sockets(cx);
            is_due = false;
        }
        if events.is_empty() && !is_due {
            break;
        }
        for (peer, event) in events {
            match event {
                LinkEvent::Failed(cause) => state.drop_link(peer, cause),
                LinkEvent::Congested(is_congested) => state.node.set_congested(peer, is_congested),
            }
        }
        if is_due {
            state.node.handle_timeout(state.now());
            has_handled_timeout = true;
        }
    }
    wake_waiting_tasks(state);
    Ok(())
}

/// Wakes the event loop once tokio has looked at the sockets. A task that simply wakes itself runs
/// dozens of times between two such looks.
fn wake_after_sockets(cx: &mut Context<'_>) {
    // The first poll of a yield does just that, and is always pending.
    let _ = pin!(yield_now()).poll(cx);
}

#[inline]
fn store_changes(state: &mut DaemonState) -> anyhow::Result<()> {
    let Some(store) = &state.store else { return Ok(()) };
    let Some(batch) = state.node.take_changes() else { return Ok(()) };
    store.borrow_mut().write(&batch).map_err(|error| disk::explain(&error, &state.database))?;
    state.node.flushed();
    Ok(())
}

#[inline]
fn queue_outputs(state: &mut DaemonState) {
    while let Some(output) = state.node.poll_output() {
        match output {
            Output::Send(peer, message) => {
                state.peers.queue(peer, &message);
                codec::recycle(message);
            }
            Output::Answer(ticket, mut answer) => {
                // A client compares times from many nodes, whose own clocks have different zeros.
                if let Some(effort) = &mut answer.effort {
                    effort.accepted_us = state.unix_us(effort.accepted_us);
                }
                state.clients.answer(ticket, Ok(&answer));
            }
            Output::Connect(peer) => state.peers.to_dial.push(peer),
            Output::Action(action) => state.agents.log.add(*action),
            Output::AgentFailed(failure) => state.agents.log.add_failure(*failure),
            _ => {}
        }
    }
}

#[inline]
fn wake_waiting_tasks(state: &mut DaemonState) {
    if !state.peers.to_dial.is_empty()
        && let Some(dialling) = state.wakeups.dialling.take()
    {
        dialling.wake();
    }
    while let Some(watcher) = state.wakeups.watchers.pop() {
        watcher.wake();
    }
}
