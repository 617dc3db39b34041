//! The nodes, their disks and the links between them, moved on one event at a time.
//!
//! A node is named by its position: the founders in the topology's order, then the newcomers.

mod agents;
mod disks;
mod gossip;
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

use flash_node::{NewPayment, Node, Output, PayAnswer, Ticket};
use flash_proto::{Amount, NodeId, PeerMessage};
use flash_routing::{Edge, Graph};

use super::blueprint::{Blueprint, Nodes};
use crate::audit::Books;
use agents::AgentLog;
use disks::{INFALLIBLE, SimulatedDisk};
use links::{Lane, Links};
use queue::Queue;

/// How long a write takes to reach the disk, unless chaos varies it.
const FLUSH_TIME: Duration = Duration::from_millis(1);

enum Event {
    /// A message reaches the end of a link.
    Arrival(Lane, PeerMessage),
    /// The handshake of a new connection reaches the end that did not dial.
    Greeting(Lane),
    /// An end finds out that its connection is dead.
    Hangup(Lane),
    Dial(usize, usize),
    /// The first node's link to the second is congested no longer.
    Relief(usize, usize),
    Timeout(usize),
    /// A write is on disk, unless the node has crashed more often than this by now.
    Flushed(usize, u32),
    Restart(usize),
    /// Some news has waited out the gossip delay.
    Publish,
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
    disk: Option<Box<SimulatedDisk>>,
    /// When the earliest of its [`Event::Timeout`]s is due.
    timeout: Option<Duration>,
    /// Whether it is in an outage, and so makes no links.
    is_offline: bool,
}

pub(crate) struct World<'a> {
    pub(crate) blueprint: Blueprint<'a>,
    now: Duration,
    queue: Queue<Event>,
    nodes: Rc<Nodes>,
    hosts: Vec<Host>,
    newcomers: BTreeMap<NodeId, usize>,
    links: Links,
    /// In order of time.
    unpublished: VecDeque<gossip::Delayed>,
    notices: VecDeque<Notice>,
    pub(crate) agent_log: AgentLog,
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
            unpublished: VecDeque::new(),
            notices: VecDeque::new(),
            agent_log: AgentLog::default(),
            has_alarm: false,
            due: None,
            flush_time: FLUSH_TIME,
            #[cfg(test)]
            replies_before_flush: false,
            blueprint,
        };
        for position in 0..count {
            world.add_host(position);
        }
        world
    }

    /// Starts a node for the first time, with no delay for its first write or for its links.
    fn add_host(&mut self, position: usize) {
        let disk = self.blueprint.is_durable().then(Box::<SimulatedDisk>::default);
        let mut node = self.boot(position, disk.as_deref());
        if let Some(disk) = &disk
            && let Some(batch) = node.take_changes()
        {
            disk.write(&batch);
            node.flushed();
        }
        for peer in node.peers() {
            node.link_up(Duration::ZERO, peer);
        }
        if !node.id().is_founder() {
            self.newcomers.insert(node.id(), position);
        }
        self.hosts.push(Host { id: node.id(), disk, timeout: None, is_offline: false });
        self.nodes[position].replace(Some(node));
    }

    fn boot(&self, node: usize, disk: Option<&SimulatedDisk>) -> Node {
        let setup = self.blueprint.setup(node);
        let router = self.blueprint.router(node, &self.nodes);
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

    /// When the next event is due.
    pub(crate) fn next_time(&self) -> Option<Duration> {
        self.queue.peek().map(|(time, _)| time)
    }

    pub(crate) fn reply_timeout(&self) -> Duration {
        self.blueprint.reply_timeout
    }

    /// What can be sent over a direction of `graph` right now.
    pub(crate) fn spendable(&self, graph: &Graph, edge: Edge) -> Amount {
        let nodes = Rc::downgrade(&self.nodes);
        crate::blueprint::spendable(graph, &nodes, edge).unwrap_or_default()
    }

    pub(crate) fn has_notices(&self) -> bool {
        !self.notices.is_empty()
    }

    pub(crate) fn next_notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }

    /// Asks for a [`Notice::Alarm`], unless one is coming already.
    pub(crate) fn set_alarm(&mut self, after: Duration) {
        if !self.has_alarm {
            self.has_alarm = true;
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
        self.begin_write(position, node);
        if let Some(due) = node.next_timeout() {
            self.set_timer(position, due.max(self.now));
        }
        while let Some(output) = node.poll_output() {
            self.carry_out(position, output);
        }
        node.trim_graph();
        drop(slot);
        if !self.unpublished.is_empty() {
            self.publish_due();
        }
        Some(result)
    }

    /// Wakes a node at `due`, unless it is woken earlier: it then asks again.
    fn set_timer(&mut self, position: usize, due: Duration) {
        let host = &mut self.hosts[position];
        if host.timeout.is_none_or(|timeout| due < timeout) {
            host.timeout = Some(due);
            self.queue.push(due, Event::Timeout(position));
        }
    }

    fn carry_out(&mut self, position: usize, output: Output) {
        match output {
            Output::Send(to, message) => {
                if let Some(to) = self.position(to) {
                    self.transmit(position, to, message);
                }
            }
            Output::Answer(ticket, answer) => {
                self.notices.push_back(Notice::Answer(ticket, answer))
            }
            Output::Action(action) => self.agent_log.actions.push(*action),
            Output::AgentFailed(failure) => self.agent_log.failures.push(*failure),
            Output::Publish(news) => self.delay_news(position, &news),
            Output::Connect(peer) => {
                if let Some(peer) = self.position(peer) {
                    self.queue.push(self.now, Event::Dial(position, peer));
                }
            }
            _ => {}
        }
    }

    /// `None` for a member that was admitted and is nowhere to be found.
    fn position(&self, id: NodeId) -> Option<usize> {
        if id.is_founder() { Some(id.0 as usize) } else { self.newcomers.get(&id).copied() }
    }

    /// Moves time on to the next event and handles it. `None` once the network is at rest.
    pub(crate) fn step(&mut self) -> Option<Activity> {
        let (time, event) = self.queue.pop()?;
        self.now = time;
        match event {
            Event::Arrival(lane, message) => return Some(self.arrive(lane, message)),
            Event::Flushed(node, crashes) => return Some(self.finish_write(node, crashes)),
            Event::Greeting(lane) => self.greet(lane),
            Event::Hangup(lane) => self.hang_up(lane),
            Event::Dial(from, to) => self.dial(from, to),
            Event::Relief(node, peer) => self.set_congested(node, peer, false),
            Event::Timeout(node) => {
                // An event that an earlier one has replaced stays in the queue, and is skipped here.
                let host = &mut self.hosts[node];
                if host.timeout.is_some_and(|due| due <= self.now) {
                    host.timeout = None;
                    self.feed(node, Node::handle_timeout);
                }
            }
            Event::Publish => self.publish_due(),
            Event::Restart(node) => self.restart(node),
            Event::Due => {
                if self.due.is_some_and(|due| due <= self.now) {
                    self.due = None;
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

    /// Each running member's account of itself. A node is freed as soon as it has given it.
    pub(crate) fn into_books(self) -> Vec<Books> {
        let members = self.nodes.iter().filter_map(RefCell::take).filter(Node::is_member);
        members.map(|node| (node.status(), node.channels())).collect()
    }
}
