//! The nodes, their disks and the links between them, moved on one event at a time.
//!
//! A node is named by its position: the founders in the topology's order, then the newcomers.

#[cfg(test)]
mod inspect;
mod links;
mod queue;

use std::{
    cell::RefCell,
    collections::{BTreeMap, VecDeque},
    rc::Rc,
    time::Duration,
};

use flash_node::{
    NewPayment, Node, Output, PayAnswer, Ticket,
    store::{Batch, MemoryStore, Store},
};
use flash_proto::{NodeId, PeerMessage};

use super::blueprint::{Blueprint, Nodes};
use crate::audit::Books;
use links::{Leg, Links};
use queue::Queue;

/// How long a write takes to reach the disk, unless chaos varies it.
const FLUSH_TIME: Duration = Duration::from_millis(1);

const INFALLIBLE: &str = "a store in memory gives back what a node wrote to it";

enum Event {
    /// A message reaches the end of a link.
    Arrival(Leg, PeerMessage),
    /// The handshake of a new connection reaches the end that did not dial.
    Greeting(Leg),
    /// An end finds out that its connection is dead.
    Hangup(Leg),
    Dial(usize, usize),
    /// The first node's link to the second is congested no longer.
    Relief(usize, usize),
    Timeout(usize),
    /// A write is on disk, unless the node has crashed more often than this by now.
    Flushed(usize, u32),
    Restart(usize),
    Alarm,
    Due,
}

/// What an event did, so that a fault can be aimed at it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Activity {
    /// A node took a message from `peer`, or finished a write.
    Worked {
        node: usize,
        peer: Option<usize>,
    },
    Other,
}

/// What the world has to tell its clients.
#[derive(Debug)]
pub(crate) enum Notice {
    Answer(Ticket, Box<PayAnswer>),
    /// The node is running again, and has forgotten the requests that it had not answered.
    Restarted(usize),
    Alarm,
    /// The time given to [`World::notify_at`] has come.
    Due,
}

/// What outlives a node's crash.
struct Host {
    id: NodeId,
    disk: Option<Box<Disk>>,
    /// When the earliest of its [`Event::Timeout`]s is due.
    timeout: Option<Duration>,
    /// Whether it is in an outage, and so makes no links.
    is_offline: bool,
}

#[derive(Default)]
struct Disk {
    store: Rc<RefCell<MemoryStore>>,
    writing: Option<Batch>,
    crashes: u32,
}

pub(crate) struct World<'a> {
    pub(crate) blueprint: Blueprint<'a>,
    now: Duration,
    queue: Queue<Event>,
    nodes: Rc<Nodes>,
    hosts: Vec<Host>,
    newcomers: BTreeMap<NodeId, usize>,
    links: Links,
    notices: VecDeque<Notice>,
    has_alarm: bool,
    /// When the earliest [`Event::Due`] comes.
    due: Option<Duration>,
    /// How long the next write takes.
    pub(crate) flush_time: Duration,
    /// Breaks the durability rule, to show that the tests notice.
    #[cfg(test)]
    pub(crate) replies_before_flush: bool,
}

impl<'a> World<'a> {
    /// The network at time zero, with every founding link up and the founding state on disk.
    pub(crate) fn new(blueprint: Blueprint<'a>) -> Self {
        let count = blueprint.node_count();
        let mut world = Self {
            now: Duration::ZERO,
            queue: Queue::new(),
            nodes: (0..count).map(|_| RefCell::new(None)).collect(),
            hosts: Vec::with_capacity(count),
            newcomers: BTreeMap::new(),
            links: Links::founding(&blueprint),
            notices: VecDeque::new(),
            has_alarm: false,
            due: None,
            flush_time: FLUSH_TIME,
            #[cfg(test)]
            replies_before_flush: false,
            blueprint,
        };
        for position in 0..count {
            let mut disk = world.blueprint.is_durable().then(Box::<Disk>::default);
            let mut node = world.boot(position, disk.as_deref());
            if let (Some(disk), Some(batch)) = (&mut disk, node.take_changes()) {
                disk.store.borrow_mut().write(&batch).expect(INFALLIBLE);
                node.flushed();
            }
            node.peers().into_iter().for_each(|peer| node.link_up(Duration::ZERO, peer));
            if !node.id().is_founder() {
                world.newcomers.insert(node.id(), position);
            }
            world.hosts.push(Host { id: node.id(), disk, timeout: None, is_offline: false });
            world.nodes[position].replace(Some(node));
        }
        world
    }

    fn boot(&self, node: usize, disk: Option<&Disk>) -> Node {
        let (setup, router) =
            (self.blueprint.setup(node), self.blueprint.router(node, &self.nodes));
        #[cfg(test)]
        let (setup, router) = match self.blueprint.changed.get(&node) {
            Some(changed) => changed.apply(&self.blueprint, node),
            None => (setup, router),
        };
        match disk {
            Some(disk) => Node::restore(setup, router, &disk.store, self.now).expect(INFALLIBLE),
            None => Node::new(setup, router),
        }
    }

    pub(crate) fn now(&self) -> Duration {
        self.now
    }

    pub(crate) fn reply_timeout(&self) -> Duration {
        self.blueprint.reply_timeout
    }

    /// What can be sent over a direction of a founding channel right now.
    pub(crate) fn spendable(&self, edge: flash_routing::Edge) -> flash_proto::Amount {
        let nodes = Rc::downgrade(&self.nodes);
        crate::blueprint::spendable(&self.blueprint.graph, &nodes, edge).unwrap_or_default()
    }

    pub(crate) fn has_notices(&self) -> bool {
        !self.notices.is_empty()
    }

    pub(crate) fn next_notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }

    /// Asks for a [`Notice::Alarm`], unless one is coming already.
    pub(crate) fn set_alarm(&mut self, after: Duration) {
        if !std::mem::replace(&mut self.has_alarm, true) {
            self.queue.push(self.now + after, Event::Alarm);
        }
    }

    /// Asks for a [`Notice::Due`] at `time`, unless one comes by then.
    pub(crate) fn notify_at(&mut self, time: Duration) {
        if self.due.is_none_or(|due| time < due) {
            self.due = Some(time);
            self.queue.push(time.max(self.now), Event::Due);
        }
    }

    /// Hands a request to a node as its daemon would. `None` if the node is down.
    pub(crate) fn pay(
        &mut self,
        sender: usize,
        ticket: Ticket,
        payment: NewPayment,
    ) -> Option<Result<(), flash_node::Error>> {
        self.feed(sender, |node, now| node.pay(now, ticket, payment))
    }

    /// Gives a node an input, and carries out all that follows. `None` if the node is down.
    pub(crate) fn feed<T>(
        &mut self,
        position: usize,
        input: impl FnOnce(&mut Node, Duration) -> T,
    ) -> Option<T> {
        let nodes = Rc::clone(&self.nodes);
        let mut slot = nodes[position].borrow_mut();
        let node = slot.as_mut()?;
        let result = input(node, self.now);
        let host = &mut self.hosts[position];
        if let Some(disk) = host.disk.as_mut().filter(|disk| disk.writing.is_none())
            && let Some(batch) = node.take_changes()
        {
            disk.writing = Some(batch);
            self.queue.push(self.now + self.flush_time, Event::Flushed(position, disk.crashes));
            #[cfg(test)]
            if self.replies_before_flush {
                node.flushed();
            }
        }
        if let Some(due) = node.next_timeout().map(|due| due.max(self.now))
            && host.timeout.is_none_or(|timeout| due < timeout)
        {
            host.timeout = Some(due);
            self.queue.push(due, Event::Timeout(position));
        }
        while let Some(output) = node.poll_output() {
            match output {
                Output::Send(to, message) => {
                    if let Some(to) = self.position(to) {
                        self.transmit(position, to, message);
                    }
                }
                Output::Answer(ticket, answer) => {
                    self.notices.push_back(Notice::Answer(ticket, answer));
                }
                Output::Connect(peer) => {
                    if let Some(peer) = self.position(peer) {
                        self.queue.push(self.now, Event::Dial(position, peer));
                    }
                }
                _ => {}
            }
        }
        Some(result)
    }

    /// `None` for a member that was admitted and is nowhere to be found.
    fn position(&self, id: NodeId) -> Option<usize> {
        if id.is_founder() { Some(id.0 as usize) } else { self.newcomers.get(&id).copied() }
    }

    /// Moves time on to the next event and handles it. `None` once the network is at rest.
    pub(crate) fn step(&mut self) -> Option<Activity> {
        let event;
        (self.now, event) = self.queue.pop()?;
        match event {
            Event::Arrival(leg, message) => return Some(self.arrive(leg, message)),
            Event::Flushed(node, crashes) => return Some(self.finish_write(node, crashes)),
            Event::Greeting(leg) => self.greet(leg),
            Event::Hangup(leg) => self.hang_up(leg),
            Event::Dial(from, to) => self.dial(from, to),
            Event::Relief(node, peer) => self.set_congested(node, peer, false),
            Event::Timeout(node) => {
                if self.hosts[node].timeout.take_if(|&mut due| due <= self.now).is_some() {
                    self.feed(node, Node::handle_timeout);
                }
            }
            Event::Restart(node) => self.restart(node),
            Event::Due => {
                if self.due.take_if(|&mut due| due <= self.now).is_some() {
                    self.notices.push_back(Notice::Due);
                }
            }
            Event::Alarm => {
                self.has_alarm = false;
                self.notices.push_back(Notice::Alarm);
            }
        }
        Some(Activity::Other)
    }

    /// Handles the events of the next `span` of virtual time, and says whether any are left.
    pub(crate) fn run_for(&mut self, span: Duration) -> bool {
        let end = self.now + span;
        while self.queue.peek().is_some_and(|(time, _)| time <= end) {
            self.step();
        }
        self.now = end;
        self.queue.peek().is_some()
    }

    fn finish_write(&mut self, node: usize, crashes: u32) -> Activity {
        let disk = self.hosts[node].disk.as_mut().filter(|disk| disk.crashes == crashes);
        let Some(Disk { store, writing, .. }) = disk.map(Box::as_mut) else {
            return Activity::Other;
        };
        store.borrow_mut().write(&writing.take().unwrap_or_default()).expect(INFALLIBLE);
        self.feed(node, |node, _| node.flushed());
        Activity::Worked { node, peer: None }
    }

    /// Kills a durable node for `outage`, and says whether it was running. It loses all that it
    /// has not flushed, except the write under way if `keeps_write`. `delay` gives the time that
    /// each peer takes to find out.
    pub(crate) fn crash(
        &mut self,
        node: usize,
        keeps_write: bool,
        outage: Duration,
        mut delay: impl FnMut() -> Duration,
    ) -> bool {
        let Some(disk) = &mut self.hosts[node].disk else { return false };
        if self.nodes[node].take().is_none() {
            return false;
        }
        disk.crashes += 1;
        if let Some(batch) = disk.writing.take().filter(|_| keeps_write) {
            disk.store.borrow_mut().write(&batch).expect(INFALLIBLE);
        }
        for peer in self.links.peers_of(node, &self.blueprint.graph) {
            self.sever(peer, node, delay());
        }
        self.queue.push(self.now + outage, Event::Restart(node));
        true
    }

    fn restart(&mut self, position: usize) {
        let node = self.boot(position, self.hosts[position].disk.as_deref());
        let mut peers = self.links.peers_of(position, &self.blueprint.graph);
        peers.extend(node.peers().into_iter().filter_map(|peer| self.position(peer)));
        self.nodes[position].replace(Some(node));
        self.notices.push_back(Notice::Restarted(position));
        self.feed(position, |_, _| {});
        for peer in peers {
            self.queue.push(self.now, Event::Dial(position, peer));
        }
    }

    /// Each running member's account of itself. A node is freed as soon as it has given it.
    pub(crate) fn into_books(self) -> Vec<Books> {
        let members = self.nodes.iter().filter_map(RefCell::take).filter(Node::is_member);
        members.map(|node| (node.status(), node.channels())).collect()
    }
}
