//! The state that the daemon's tasks share.

use std::{
    cell::{RefCell, RefMut},
    future::poll_fn,
    path::PathBuf,
    rc::Rc,
    task::{Poll, Waker},
    time::{Duration, Instant, SystemTime},
};

use flash_node::Node;
use flash_proto::{NodeId, PublicKey};
use tracing::info;

use super::{
    agents::Agents, clients::Clients, directory::Directory, node_timer::NodeTimer, peers::Peers,
};
use crate::{DiskStore, control::Addresses};

/// The node, and all that it needs to reach the disk, its peers and its clients.
pub(super) struct DaemonState {
    pub(super) node: Node,
    /// `None` with storage off.
    pub(super) store: Option<Rc<RefCell<DiskStore>>>,
    /// The store's path, for messages.
    pub(super) database: PathBuf,
    pub(super) directory: Directory,
    pub(super) peers: Peers,
    pub(super) clients: Clients,
    pub(super) agents: Agents,
    pub(super) addresses: Addresses,
    pub(super) key: PublicKey,
    /// The zero of the node's clock.
    pub(super) started: Instant,
    pub(super) timer: NodeTimer,
    pub(super) wakeups: Wakeups,
}

/// How the event loop and the other tasks wake each other.
#[derive(Default)]
pub(super) struct Wakeups {
    /// Set while the event loop sleeps.
    pub(super) event_loop: Option<Waker>,
    /// The task that starts diallers, to wake after a turn that leaves peers to dial.
    pub(super) dialling: Option<Waker>,
    /// The tasks to wake after the event loop's next turn.
    pub(super) watchers: Vec<Waker>,
    /// Ends the event loop after its next turn.
    pub(super) is_stopping: bool,
    /// Ends the event loop before its next turn.
    pub(super) failure: Option<anyhow::Error>,
}

impl DaemonState {
    pub(super) fn now(&self) -> Duration {
        self.started.elapsed()
    }

    pub(super) fn name_of(&self, node: NodeId) -> &str {
        let graph = self.node.graph();
        graph.node(node).map_or("", |node| graph.name(node))
    }

    /// Whether the node belongs to the network, and has a link to every peer.
    pub(super) fn is_linked(&self) -> bool {
        self.node.is_member() && self.node.missing_peers().is_empty()
    }

    /// Stops the node before it writes anything more.
    pub(super) fn fail(&mut self, failure: anyhow::Error) {
        self.wakeups.failure = Some(failure);
        self.wake_event_loop();
    }

    pub(super) fn wake_event_loop(&mut self) {
        if let Some(waker) = self.wakeups.event_loop.take() {
            waker.wake();
        }
    }

    /// Ends the connections whose far end has gone without closing them.
    pub(super) fn drop_dead_connections(&mut self) {
        for peer in self.peers.dead() {
            self.drop_link(peer, "the peer has stopped acknowledging");
        }
        self.clients.drop_dead();
    }

    pub(super) fn set_online(&mut self, is_online: bool) {
        self.peers.is_offline = !is_online;
        if is_online {
            self.peers.to_dial.extend(self.node.peers());
            return;
        }
        for (_, dialler) in self.peers.diallers.drain() {
            dialler.abort();
        }
        for peer in self.peers.linked() {
            self.drop_link(peer, "this node was taken offline");
        }
    }

    /// A time on the node's clock, in microseconds since 1970.
    pub(super) fn unix_us(&self, time_us: u64) -> u64 {
        let unix_now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let unix_start = unix_now.saturating_sub(self.now());
        unix_start.as_micros() as u64 + time_us
    }

    pub(super) fn stop(&mut self) {
        self.wakeups.is_stopping = true;
    }

    /// Ends the link to `peer`, if there is one. Nothing more is read from it.
    pub(super) fn drop_link(&mut self, peer: NodeId, cause: impl std::fmt::Display) {
        let was_linked = self.peers.remove(peer);
        if was_linked {
            info!(peer = ?self.name_of(peer), "link down: {cause}");
            self.node.link_down(self.now(), peer);
        }
    }
}

/// tokio would end only the task that panics. But the state may be half changed, as it is after a
/// failed assertion in the ledger, and then none of it may reach the disk or a peer.
struct StopOnPanic<'a>(RefMut<'a, DaemonState>);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let cause = "stopped after a panic, with nothing stored since; please report this bug";
            self.0.fail(anyhow::anyhow!(cause));
        }
    }
}

/// A task's handle on the [`DaemonState`]. No borrow of it lasts across an `await`.
#[derive(Clone)]
pub(super) struct Shared(Rc<RefCell<DaemonState>>);

impl Shared {
    pub(super) fn new(state: DaemonState) -> Self {
        Self(Rc::new(RefCell::new(state)))
    }

    /// Changes the state, and wakes the event loop to carry out what follows.
    pub(super) fn with<T>(&self, change: impl FnOnce(&mut DaemonState) -> T) -> T {
        self.without_wakeup(|state| {
            state.wake_event_loop();
            change(state)
        })
    }

    /// Uses the state in a way that gives the event loop nothing to do.
    pub(super) fn without_wakeup<T>(&self, read: impl FnOnce(&mut DaemonState) -> T) -> T {
        let mut guard = StopOnPanic(self.0.borrow_mut());
        read(&mut guard.0)
    }

    /// Waits until `condition` holds, looking again after each turn of the event loop.
    pub(super) async fn until(&self, condition: impl Fn(&DaemonState) -> bool) {
        poll_fn(|cx| {
            self.without_wakeup(|state| {
                if condition(state) {
                    return Poll::Ready(());
                }
                state.wakeups.watchers.push(cx.waker().clone());
                Poll::Pending
            })
        })
        .await;
    }
}

#[cfg(test)]
mod tests {
    use std::{
        fs,
        panic::{AssertUnwindSafe, catch_unwind},
    };

    use flash_proto::ChannelId;
    use flash_routing::Registry;
    use tokio::task::LocalSet;

    use super::{
        super::{event_loop, inputs::Options, start::Loaded},
        *,
    };
    use crate::{Config, data_dir::DataDir};

    #[tokio::test]
    async fn after_a_panic_the_node_stops_and_what_was_changed_never_reaches_the_disk() {
        let dir = tempfile::tempdir().unwrap();
        let [a, b] =
            ["a", "b"].map(|name| DataDir::new(dir.path().join(name)).init().unwrap().public_key());
        let mut config = Config::default();
        config.name = "a".into();
        config.data_dir = dir.path().join("a");
        config.topology = dir.path().join("net.csv");
        config.peers = dir.path().join("peers.csv");
        fs::write(&config.topology, "a,b,balance_ab,balance_ba\na,b,1,1\n").unwrap();
        let peers = format!("name,address,key\na,127.0.0.1:0,{a}\nb,127.0.0.1:0,{b}\n");
        fs::write(&config.peers, peers).unwrap();

        for (ppm, panics, stored_ppm) in [(5, true, 0), (6, false, 0), (7, true, 6), (8, true, 6)] {
            let options =
                Options { use_unit_threshold: false, adopt_topology: false, drawn_latencies: None };
            let loaded = Loaded::read(config.clone(), options, &Registry::default()).unwrap();
            let (state, _listeners, _lock) = loaded.start().await.unwrap();
            assert_eq!(state.node.channels()[0].fee_ppm, stored_ppm);
            let shared = Shared::new(state);
            let change = |state: &mut DaemonState| {
                state.node.set_fee(Duration::ZERO, ChannelId(0), None, Some(ppm)).unwrap();
                state.stop();
                assert!(!panics, "a broken invariant");
            };
            let _ = catch_unwind(AssertUnwindSafe(|| shared.with(change)));
            assert_eq!(LocalSet::new().run_until(event_loop::run(shared)).await.is_err(), panics);
        }
    }
}
