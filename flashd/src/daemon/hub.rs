//! The state that the daemon's tasks share.

use std::{
    cell::RefCell,
    future::poll_fn,
    path::PathBuf,
    rc::Rc,
    task::{Poll, Waker},
    time::{Duration, Instant},
};

use flash_proto::{NodeId, PublicKey};
use tracing::info;

use super::{directory::Directory, peers::Peers, server::Clients};
use crate::{
    control::Addresses,
    node::Node,
    store::{DiskStore, StoreError},
};

pub(super) struct Hub {
    pub(super) node: Node,
    pub(super) store: Option<DiskStore>,
    pub(super) database: PathBuf,
    pub(super) directory: Directory,
    pub(super) peers: Peers,
    pub(super) clients: Clients,
    pub(super) addresses: Addresses,
    pub(super) key: PublicKey,
    /// The zero of the node's clock.
    pub(super) started: Instant,
    pub(super) turn: Turn,
}

/// What passes between the pump and the other tasks.
#[derive(Default)]
pub(super) struct Turn {
    /// Set while the pump sleeps.
    pub(super) pump: Option<Waker>,
    /// The tasks to wake after the pump's next turn.
    pub(super) watchers: Vec<Waker>,
    pub(super) is_stopping: bool,
    /// A read of the store that failed, which stops the node as a failed write does.
    pub(super) failure: Option<StoreError>,
}

impl Hub {
    pub(super) fn now(&self) -> Duration {
        self.started.elapsed()
    }

    pub(super) fn name_of(&self, node: NodeId) -> &str {
        self.node.graph().node(node).map_or("", |node| self.node.graph().name(node))
    }

    pub(super) fn stop(&mut self) {
        self.turn.is_stopping = true;
    }

    /// Ends the link to `peer`, if there is one. Nothing more is read from it.
    pub(super) fn drop_link(&mut self, peer: NodeId, cause: impl std::fmt::Display) {
        if self.peers.remove(peer) {
            info!(peer = ?self.name_of(peer), "link down: {cause}");
            self.node.link_down(self.now(), peer);
        }
    }
}

/// A task's handle on the [`Hub`]. No borrow of it lasts across an `await`.
#[derive(Clone)]
pub(super) struct Shared(Rc<RefCell<Hub>>);

impl Shared {
    pub(super) fn new(hub: Hub) -> Self {
        Self(Rc::new(RefCell::new(hub)))
    }

    /// Changes the hub, and has the pump carry out whatever follows from that.
    pub(super) fn with<T>(&self, change: impl FnOnce(&mut Hub) -> T) -> T {
        self.quietly(|hub| {
            if let Some(pump) = hub.turn.pump.take() {
                pump.wake();
            }
            change(hub)
        })
    }

    /// Uses the hub in a way that gives the pump nothing to do.
    pub(super) fn quietly<T>(&self, read: impl FnOnce(&mut Hub) -> T) -> T {
        read(&mut self.0.borrow_mut())
    }

    /// Waits until `condition` holds, looking again after each turn of the pump.
    pub(super) async fn until(&self, condition: impl Fn(&Hub) -> bool) {
        poll_fn(|cx| {
            self.quietly(|hub| {
                if condition(hub) {
                    return Poll::Ready(());
                }
                hub.turn.watchers.push(cx.waker().clone());
                Poll::Pending
            })
        })
        .await;
    }
}
