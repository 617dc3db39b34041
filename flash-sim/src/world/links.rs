//! Links that behave as TCP connections do.
//!
//! A connection delivers in order. When it dies, what was sent before still arrives until the
//! receiving end finds out, and what is sent afterwards is lost. Each end finds out in its own
//! time, at the latest when the next connection reaches it.

use std::{collections::BTreeSet, time::Duration};

use flash_proto::PeerMessage;
use flash_routing::{Graph, NodeIx};
use rustc_hash::FxHashMap;

use super::{Activity, Event, World};
use crate::blueprint::Blueprint;

/// How soon a node dials again when its peer has not heard of it yet.
const REDIAL: Duration = Duration::from_millis(250);

/// One direction of one connection.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lane {
    pub(super) from: usize,
    pub(super) to: usize,
    connection: u32,
}

/// What joins two nodes, through one connection after another.
struct SimulatedLink {
    latency: Duration,
    /// Counts the connections that it has had.
    connection: u32,
    is_alive: bool,
    /// No new connection can be made before this time.
    cut_until: Duration,
    /// The end at the lower position comes first.
    ends: [End; 2],
}

#[derive(Clone, Copy)]
struct End {
    /// The latest connection that this end knows of, and whether it takes that to be up.
    connection: u32,
    is_up: bool,
    /// Nothing more reaches this end before this time.
    clear_at: Duration,
}

impl SimulatedLink {
    fn new(latency: Duration, is_up: bool) -> Self {
        let end = End { connection: 0, is_up, clear_at: Duration::ZERO };
        Self { latency, connection: 0, is_alive: is_up, cut_until: Duration::ZERO, ends: [end; 2] }
    }

    fn end(&mut self, node: usize, peer: usize) -> &mut End {
        &mut self.ends[usize::from(node > peer)]
    }

    /// When something that could arrive at `earliest` reaches `to`, behind all that was sent before.
    fn arrival(&mut self, from: usize, to: usize, earliest: Duration) -> Duration {
        let end = self.end(to, from);
        end.clear_at = end.clear_at.max(earliest);
        end.clear_at
    }
}

/// What a node thinks of a link to one peer.
struct Attitude {
    wants_link: bool,
    /// A handshake fails until both ends have heard that the other is a member.
    knows_key: bool,
}

pub(super) struct Links {
    table: FxHashMap<[u32; 2], SimulatedLink>,
    /// Both ways round, the pairs that no founding channel joins.
    later: BTreeSet<(usize, usize)>,
}

fn pair(a: usize, b: usize) -> [u32; 2] {
    [a.min(b) as u32, a.max(b) as u32]
}

impl Links {
    pub(super) fn founding(blueprint: &Blueprint) -> Self {
        let channels = &blueprint.experiment.topology.channels;
        let mut table = FxHashMap::with_capacity_and_hasher(channels.len(), Default::default());
        for [a, b] in channels.iter().map(|channel| channel.ends.map(NodeIx::index)) {
            table
                .entry(pair(a, b))
                .or_insert_with(|| SimulatedLink::new(blueprint.latency(a, b), true));
        }
        Self { table, later: BTreeSet::new() }
    }

    fn between(&mut self, a: usize, b: usize) -> Option<&mut SimulatedLink> {
        self.table.get_mut(&pair(a, b))
    }

    /// Every node that this one has had a link to.
    pub(super) fn peers_of(&self, node: usize, graph: &Graph) -> BTreeSet<usize> {
        let founding = if node < graph.node_count() { graph.edges(NodeIx::new(node)) } else { &[] };
        let later = self.later.range((node, 0)..(node + 1, 0)).map(|&(_, peer)| peer);
        founding.iter().map(|(_, peer)| peer.index()).chain(later).collect()
    }
}

impl World<'_> {
    pub(super) fn transmit(&mut self, from: usize, to: usize, message: PeerMessage) {
        let Some(link) = self.links.between(from, to) else { return };
        let End { connection, is_up, .. } = *link.end(from, to);
        if is_up && link.is_alive && connection == link.connection {
            let delay = link.latency * self.blueprint.graph.rules().link_delays(&message);
            let time = link.arrival(from, to, self.now + delay);
            self.queue.push(time, Event::Arrival(Lane { from, to, connection }, message));
        }
    }

    pub(super) fn arrive(&mut self, lane: Lane, message: PeerMessage) -> Activity {
        let Lane { from, to, connection } = lane;
        let end = self.links.between(from, to).map(|link| *link.end(to, from));
        if !end.is_some_and(|end| end.is_up && end.connection == connection) {
            return Activity::Other;
        }
        let sender = self.hosts[from].id;
        self.feed(to, |node, now| node.receive(now, sender, message));
        Activity::Worked { node: to, peer: Some(from) }
    }

    /// Holds up for `span` all that `from` sends to `to` over the present connection.
    pub(crate) fn stall(&mut self, from: usize, to: usize, span: Duration) {
        if let Some(link) = self.links.between(from, to) {
            link.arrival(from, to, self.now + span + link.latency);
        }
    }

    /// Tells `node` that its link to `peer` is congested, for `span`.
    pub(crate) fn congest(&mut self, node: usize, peer: usize, span: Duration) {
        self.set_congested(node, peer, true);
        self.queue.push(self.now + span, Event::Relief(node, peer));
    }

    pub(super) fn set_congested(&mut self, node: usize, peer: usize, is_congested: bool) {
        let peer = self.hosts[peer].id;
        self.feed(node, |node, _| node.set_congested(peer, is_congested));
    }

    /// Cuts a link for `outage`, and says whether it was up. Each end finds out after its delay.
    pub(crate) fn cut(
        &mut self,
        a: usize,
        b: usize,
        outage: Duration,
        delays: [Duration; 2],
    ) -> bool {
        let Some(link) = self.links.between(a, b).filter(|link| link.is_alive) else {
            return false;
        };
        link.is_alive = false;
        link.cut_until = self.now + outage;
        let connection = link.connection;
        self.queue.push(self.now + delays[0], Event::Hangup(Lane { from: b, to: a, connection }));
        self.queue.push(self.now + delays[1], Event::Hangup(Lane { from: a, to: b, connection }));
        self.queue.push(link.cut_until, Event::Dial(a, b));
        true
    }

    /// Starts or ends a node's outage. Both ends of each link find out at once, as they do when a
    /// socket on loopback is closed.
    pub(crate) fn set_online(&mut self, node: usize, is_online: bool) {
        self.hosts[node].is_offline = !is_online;
        let peers = self.links.peers_of(node, &self.blueprint.graph);
        if is_online {
            for peer in peers {
                self.dial(node, peer);
            }
            return;
        }
        // All die first, so that a payment which moves to another link cannot leave by it.
        let mut lanes = Vec::new();
        for peer in peers {
            if let Some(link) = self.links.between(node, peer) {
                link.is_alive = false;
                lanes.push(Lane { from: node, to: peer, connection: link.connection });
            }
        }
        for lane in lanes {
            self.hang_up(Lane { from: lane.to, to: lane.from, ..lane });
            self.hang_up(lane);
        }
    }

    /// Ends the connection to a node that has crashed. The survivor finds out after `delay`.
    pub(super) fn sever(&mut self, survivor: usize, crashed: usize, delay: Duration) {
        let Some(link) = self.links.between(survivor, crashed) else { return };
        let connection = link.connection;
        link.is_alive = false;
        let end = link.end(crashed, survivor);
        end.connection = connection;
        end.is_up = false;
        let lane = Lane { from: crashed, to: survivor, connection };
        self.queue.push(self.now + delay, Event::Hangup(lane));
    }

    /// `None` while `node` is down.
    fn attitude(&self, node: usize, peer: usize) -> Option<Attitude> {
        let peer = self.hosts[peer].id;
        let slot = self.nodes[node].borrow();
        let node = slot.as_ref()?;
        Some(Attitude {
            wants_link: node.peers().contains(&peer),
            knows_key: peer.is_founder() || node.key_of(peer).is_some(),
        })
    }

    /// Connects two running members, if either wants a link and they have none.
    pub(super) fn dial(&mut self, from: usize, to: usize) {
        let caller = self.attitude(from, to);
        let callee = self.attitude(to, from);
        // Known from now on, so that an end that is down is dialled when it is back.
        let link = self.links.table.entry(pair(from, to)).or_insert_with(|| {
            self.links.later.extend([(from, to), (to, from)]);
            SimulatedLink::new(self.blueprint.latency(from, to), false)
        });
        let (Some(caller), Some(callee)) = (caller, callee) else { return };
        let is_wanted = caller.wants_link || callee.wants_link;
        let is_offline = self.hosts[from].is_offline || self.hosts[to].is_offline;
        if !is_wanted || is_offline || link.is_alive || self.now < link.cut_until {
            return;
        }
        if !caller.knows_key || !callee.knows_key {
            self.queue.push(self.now + REDIAL, Event::Dial(from, to));
            return;
        }
        link.connection += 1;
        link.is_alive = true;
        for end in &mut link.ends {
            end.clear_at = Duration::ZERO;
        }
        // The other end learns of the connection no sooner than it could, and ahead of its messages.
        let connection = link.connection;
        let greeted_at = link.arrival(from, to, self.now + link.latency);
        self.queue.push(greeted_at, Event::Greeting(Lane { from, to, connection }));
        self.greet(Lane { from: to, to: from, connection });
    }

    /// Tells the end `to` of a new connection, and first that the one before it is dead.
    pub(super) fn greet(&mut self, lane: Lane) {
        let Lane { from, to, connection } = lane;
        self.hang_up(Lane { connection: connection - 1, ..lane });
        let Some(link) = self.links.between(from, to) else { return };
        let end = link.end(to, from);
        if end.connection >= connection {
            return;
        }
        end.connection = connection;
        end.is_up = true;
        let peer = self.hosts[from].id;
        self.feed(to, |node, now| node.link_up(now, peer));
    }

    /// Tells the end `to` that a connection is dead, unless it has a newer one by now.
    pub(super) fn hang_up(&mut self, Lane { from, to, connection }: Lane) {
        let Some(link) = self.links.between(from, to) else { return };
        let end = link.end(to, from);
        if end.connection > connection {
            return;
        }
        end.connection = connection;
        if end.is_up {
            end.is_up = false;
            let peer = self.hosts[from].id;
            self.feed(to, |node, now| node.link_down(now, peer));
        }
    }
}
