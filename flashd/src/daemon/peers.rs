//! The sending side of the links that are up: their queues, delays and bounds.

use std::{
    collections::{BTreeSet, VecDeque},
    io,
    rc::Rc,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use flash_proto::{NodeId, PeerMessage, Rules, codec};
use flash_routing::Graph;
use rustc_hash::{FxHashMap, FxHashSet};
use tokio::task::AbortHandle;

use crate::{
    alarm::Alarm,
    wire::{Outbox, invalid},
};

/// With this much unsent to a peer, no new probe or commit is routed through it.
const CONGESTED_BYTES: usize = 256 << 10;
/// With this much, reading from it pauses.
const PAUSED_BYTES: usize = 1 << 20;
/// With this much, delayed bytes included, its link is dropped.
const QUEUED_BYTES_MAX: usize = 8 << 20;

/// What the node must hear of a link.
pub(super) enum LinkEvent {
    Failed(io::Error),
    Congested(bool),
}

/// The connection that is the link to one peer.
pub(super) struct PeerConnection {
    outbox: Outbox,
    /// The task that has the connection's other half.
    reader: AbortHandle,
    since: Instant,
    latency: Duration,
    /// Frames on their way over a slow link, each with its earliest time of arrival. One that is
    /// due still waits for those ahead of it.
    delayed: VecDeque<(Instant, Vec<u8>)>,
    delayed_bytes: usize,
    /// As the node was last told.
    is_congested: bool,
    /// Whether it is listed in [`Peers::unflushed`].
    is_unflushed: bool,
}

impl PeerConnection {
    pub(super) fn new(outbox: Outbox, reader: AbortHandle, latency: Duration) -> Self {
        Self {
            outbox,
            reader,
            since: Instant::now(),
            latency,
            delayed: VecDeque::new(),
            delayed_bytes: 0,
            is_congested: false,
            is_unflushed: false,
        }
    }

    /// Writes the frames that are due, as far as the socket takes them.
    fn flush(&mut self, cx: &mut Context<'_>) -> Option<LinkEvent> {
        while let Some((_, frame)) = self.delayed.pop_front_if(|(due, _)| *due <= Instant::now()) {
            self.delayed_bytes -= frame.len();
            self.outbox.queue().extend(frame);
        }
        if let Poll::Ready(Err(cause)) = self.outbox.poll_flush(cx) {
            return Some(LinkEvent::Failed(cause));
        }
        let backlog = self.outbox.backlog();
        if backlog + self.delayed_bytes > QUEUED_BYTES_MAX {
            return Some(LinkEvent::Failed(invalid("the peer does not keep up")));
        }
        let is_congested = backlog > CONGESTED_BYTES;
        if is_congested == self.is_congested {
            return None;
        }
        self.is_congested = is_congested;
        Some(LinkEvent::Congested(is_congested))
    }
}

/// What this node proves and says in a handshake with a peer.
#[derive(Clone)]
pub(super) struct Credentials {
    pub(super) secret: [u8; 32],
    /// The network's founding digest, and then the name of its rules unless those are the default.
    pub(super) network: Rc<[u8]>,
}

impl Credentials {
    fn new(secret: [u8; 32], graph: &Graph) -> Self {
        let mut network = graph.founding_digest().to_vec();
        if graph.rules() != Rules::default() {
            network.extend(graph.rules().to_string().bytes());
        }
        Self { secret, network: network.into() }
    }
}

pub(super) struct Peers {
    pub(super) credentials: Credentials,
    /// The members whose latest handshake named another network or other rules.
    pub(super) mismatched: BTreeSet<NodeId>,
    /// While this is set, no link is made.
    pub(super) is_offline: bool,
    rules: Rules,
    links: FxHashMap<NodeId, PeerConnection>,
    /// The links with something to send.
    unflushed: Vec<NodeId>,
    /// Wakes the event loop when the earliest delayed frame is due.
    alarm: Alarm,
    /// The peers that may need a dialler started.
    pub(super) to_dial: Vec<NodeId>,
    pub(super) diallers: FxHashMap<NodeId, AbortHandle>,
    /// The peers to which this node has offered a connection as the link, with no answer yet.
    pub(super) offered: FxHashSet<NodeId>,
}

impl Peers {
    pub(super) fn new(secret: [u8; 32], graph: &Graph) -> Self {
        Self {
            credentials: Credentials::new(secret, graph),
            mismatched: BTreeSet::new(),
            is_offline: false,
            rules: graph.rules(),
            links: FxHashMap::default(),
            unflushed: Vec::new(),
            alarm: Alarm::default(),
            to_dial: Vec::new(),
            diallers: FxHashMap::default(),
            offered: FxHashSet::default(),
        }
    }

    /// When the link to `peer` came up, if it is up.
    pub(super) fn up_since(&self, peer: NodeId) -> Option<Instant> {
        self.links.get(&peer).map(|link| link.since)
    }

    /// Whether reading from `peer` should pause. `None` if its link is down.
    pub(super) fn is_paused(&self, peer: NodeId) -> Option<bool> {
        self.links.get(&peer).map(|link| link.outbox.backlog() > PAUSED_BYTES)
    }

    pub(super) fn linked(&self) -> Vec<NodeId> {
        self.links.keys().copied().collect()
    }

    /// The peers whose connection is dead.
    pub(super) fn dead(&self) -> Vec<NodeId> {
        self.links.iter().filter(|(_, link)| link.outbox.is_dead()).map(|(&peer, _)| peer).collect()
    }

    pub(super) fn insert(&mut self, peer: NodeId, mut link: PeerConnection) {
        if let Some(dialler) = self.diallers.remove(&peer) {
            dialler.abort();
        }
        // The end of its handshake may still be queued.
        link.is_unflushed = true;
        self.unflushed.push(peer);
        self.links.insert(peer, link);
    }

    /// Closes a link, and says whether there was one.
    pub(super) fn remove(&mut self, peer: NodeId) -> bool {
        let Some(link) = self.links.remove(&peer) else { return false };
        link.reader.abort();
        self.unflushed.retain(|&listed| listed != peer);
        self.to_dial.push(peer);
        true
    }

    /// Adds a message to the next flush. It is dropped if the link is down.
    pub(super) fn queue(&mut self, peer: NodeId, message: &PeerMessage) {
        let Some(link) = self.links.get_mut(&peer) else { return };
        if link.latency.is_zero() {
            codec::encode_frame(message, link.outbox.queue());
        } else {
            let mut frame = Vec::new();
            codec::encode_frame(message, &mut frame);
            link.delayed_bytes += frame.len();
            let delay = link.latency * self.rules.link_delays(message);
            link.delayed.push_back((Instant::now() + delay, frame));
        }
        if !link.is_unflushed {
            link.is_unflushed = true;
            self.unflushed.push(peer);
        }
    }

    /// Writes what is due on every link. The task wakes when more can be written.
    pub(super) fn flush(&mut self, cx: &mut Context<'_>) -> Vec<(NodeId, LinkEvent)> {
        let mut events = Vec::new();
        let mut next_due: Option<Instant> = None;
        // A link stays listed for as long as it has anything unsent.
        self.unflushed.retain(|&peer| {
            let Some(link) = self.links.get_mut(&peer) else { return false };
            if let Some(event) = link.flush(cx) {
                events.push((peer, event));
            }
            if let Some(&(due, _)) = link.delayed.front() {
                next_due = Some(next_due.map_or(due, |earliest| earliest.min(due)));
            }
            link.is_unflushed = link.outbox.backlog() + link.delayed_bytes > 0;
            link.is_unflushed
        });
        if let Some(due) = next_due {
            self.alarm.set(due, cx.waker());
        }
        events
    }
}
