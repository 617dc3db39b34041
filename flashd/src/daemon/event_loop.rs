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
    time::Instant,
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

        let mut is_due = poll_timeout(state, cx);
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

/// Whether the node's timeout is due. If not, the event loop wakes when it is.
#[inline]
fn poll_timeout(state: &mut DaemonState, cx: &mut Context<'_>) -> bool {
    // A time beyond the clock's range never comes.
    let due = state.node.next_timeout().and_then(|due| state.started.checked_add(due));
    // A busy agent is always overdue. A timer that is set to the past wakes the event loop at once,
    // which would undo `wake_after_sockets`. Without agents, relaying does not read the clock.
    let has_agents = !state.agents.names.is_empty();
    if has_agents && due.is_some_and(|due| due <= Instant::now()) {
        return true;
    }
    state.timer.poll(due.map(Into::into), cx)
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

#[cfg(test)]
mod tests {
    use std::{
        fs,
        sync::{
            Arc,
            atomic::{AtomicUsize, Ordering::Relaxed},
        },
        time::Duration,
    };

    use flash_routing::{Agent, AgentError, AgentNode, Registry};
    use tokio::{
        net::UnixStream,
        runtime::{Builder, LocalOptions},
        task::spawn_local,
    };

    use super::{
        super::{inputs::Options, start::Loaded},
        *,
    };
    use crate::{Config, data_dir::DataDir};

    const WRITES_AT_STEP: usize = 1000;

    /// It never lets time pass, and on its way makes a socket readable.
    #[derive(Clone)]
    struct Busy {
        steps: Arc<AtomicUsize>,
        socket: Arc<UnixStream>,
    }

    impl Agent for Busy {
        async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
            loop {
                if self.steps.fetch_add(1, Relaxed) == WRITES_AT_STEP {
                    self.socket.try_write(b"x")?;
                }
                node.sleep(Duration::ZERO).await;
            }
        }
    }

    async fn node_with(agent: Busy, dir: &std::path::Path) -> Shared {
        let [a, b] =
            ["a", "b"].map(|name| DataDir::new(dir.join(name)).init().unwrap().public_key());
        let mut config = Config::default();
        config.name = "a".into();
        config.data_dir = dir.join("a");
        config.topology = dir.join("net.csv");
        config.peers = dir.join("peers.csv");
        config.durable = false;
        config.agents = vec!["busy".into()];
        fs::write(&config.topology, "a,b,balance_ab,balance_ba\na,b,1,1\n").unwrap();
        let peers = format!("name,address,key\na,127.0.0.1:0,{a}\nb,127.0.0.1:0,{b}\n");
        fs::write(&config.peers, peers).unwrap();

        let registry = Registry::default().with_agent("busy", move |_| Ok(agent.clone()));
        let options =
            Options { use_unit_threshold: false, adopt_topology: false, drawn_latencies: None };
        let (state, ..) = Loaded::read(config, options, &registry).unwrap().start().await.unwrap();
        Shared::new(state)
    }

    #[test]
    fn sockets_are_read_between_the_turns_of_an_agent_that_never_sleeps() {
        let dir = tempfile::tempdir().unwrap();
        let runtime =
            Builder::new_current_thread().enable_all().build_local(LocalOptions::default());
        runtime.unwrap().block_on(async {
            let (near, far) = UnixStream::pair().unwrap();
            far.writable().await.unwrap();
            let steps = Arc::new(AtomicUsize::new(0));
            let busy = Busy { steps: Arc::clone(&steps), socket: Arc::new(far) };
            let shared = node_with(busy, dir.path()).await;
            shared.with(DaemonState::start_agents);
            spawn_local(run(shared.clone()));

            // A task, as each link's reader is. A turn has 64 steps.
            let reader = spawn_local(async move {
                near.readable().await.unwrap();
                steps.load(Relaxed)
            });
            let steps_until_read = reader.await.unwrap() - WRITES_AT_STEP;
            assert!(steps_until_read <= 3 * 64, "{steps_until_read}");

            shared.until(|state| !state.agents.log.failures().is_empty()).await;
            assert_eq!(shared.with(|state| state.node.next_timeout()), None);
        });
    }
}
