//! A world with clients that remember all that they asked and were told.

use std::{cell::Ref, time::Duration};

use flash_node::{Error, NewPayment, Node, PaymentRecord, Status, Ticket};
use flash_proto::{
    Amount, Body, ChannelId, PeerMessage,
    gossip::{Gossip, News},
};
use flash_routing::{NodeIx, Router};

use super::{HOUR, note, request};
use crate::{
    Experiment,
    blueprint::{Blueprint, identity},
    chaos::Injector,
    world::{Activity, Notice, World},
};

/// An answer may wait for the write under way, and then for its own.
const FLUSH_ALLOWANCE: Duration = Duration::from_millis(16);

/// A request that a node took.
pub(super) struct Asked {
    pub(super) sender: usize,
    receiver: usize,
    pub(super) request: NewPayment,
    deadline: Duration,
    /// How often the sender had crashed by then. Another crash excuses it from answering.
    pub(super) crashes: u32,
    pub(super) answer: Option<PaymentRecord>,
}

/// A node whose agents keep parts waiting.
struct WaitingNode {
    position: usize,
    parts: usize,
    missing_peers: usize,
}

pub(super) struct Trial<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) world: World<'a>,
    pub(super) injector: Option<Injector>,
    /// By ticket.
    pub(super) asked: Vec<Asked>,
    /// The guarantees that have been broken so far.
    pub(super) problems: Vec<String>,
    /// How many payment messages have crossed a link, and how many of those were routed probes.
    pub(super) messages: u64,
    pub(super) probe_hops: u64,
    /// For each node, the sum of the payments to it that clients were told had succeeded.
    promised: Vec<Amount>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(experiment: &'a Experiment) -> Self {
        Self::with_newcomers(experiment, 0)
    }

    /// The newcomers are running, and wait to be admitted.
    pub(super) fn with_newcomers(experiment: &'a Experiment, count: usize) -> Self {
        Self::gossiping(Blueprint::new(experiment, None).unwrap(), count)
    }

    pub(super) fn gossiping(mut blueprint: Blueprint<'a>, count: usize) -> Self {
        let founders = blueprint.node_count();
        blueprint.founder_keys = (0..founders).map(|node| identity(node).public_key()).collect();
        blueprint.newcomers = (founders..founders + count).map(|node| format!("n{node}")).collect();
        Self::of(blueprint)
    }

    /// Gossip is modelled, as in an ordinary simulation.
    pub(super) fn modelled(experiment: &'a Experiment) -> Self {
        Self::of(Blueprint::new(experiment, None).unwrap())
    }

    pub(super) fn with_scheme(experiment: &'a Experiment, build: impl Fn() -> Router + 'a) -> Self {
        Self::of(Blueprint::new(experiment, Some(Box::new(build))).unwrap())
    }

    pub(super) fn of(blueprint: Blueprint<'a>) -> Self {
        Self {
            experiment: blueprint.experiment,
            promised: vec![Amount::ZERO; blueprint.node_count()],
            world: World::new(blueprint),
            injector: None,
            asked: Vec::new(),
            problems: Vec::new(),
            messages: 0,
            probe_hops: 0,
        }
    }

    /// A node that must be running.
    pub(super) fn node(&self, node: usize) -> Ref<'_, Node> {
        self.world.node(node).expect("the node is running")
    }

    /// Where `other` is in the graph of `node`, if that is running and has heard of it.
    pub(super) fn find(&self, node: usize, other: usize) -> Option<NodeIx> {
        self.world.node(node)?.graph().node(self.world.id(other))
    }

    /// `None` if the sender is down or has not heard of the receiver.
    pub(super) fn ask(
        &mut self,
        sender: usize,
        receiver: usize,
        mut request: NewPayment,
    ) -> Option<Result<Ticket, Error>> {
        let ticket = Ticket(self.asked.len() as u64);
        request.receiver = self.find(sender, receiver)?;
        if let Err(refusal) = self.world.pay(sender, ticket, request.clone())? {
            return Some(Err(refusal));
        }
        let timeout = Duration::from_millis(request.timeout_ms.unwrap_or(30_000));
        let (deadline, crashes) = (self.world.now() + timeout, self.world.crashes(sender));
        self.asked.push(Asked { sender, receiver, request, deadline, crashes, answer: None });
        self.listen();
        Some(Ok(ticket))
    }

    /// Starts a payment that must be accepted.
    pub(super) fn start(&mut self, sender: usize, receiver: usize, request: NewPayment) -> Ticket {
        self.ask(sender, receiver, request).unwrap().unwrap()
    }

    pub(super) fn answer(&self, ticket: Ticket) -> Option<&PaymentRecord> {
        self.asked[ticket.0 as usize].answer.as_ref()
    }

    pub(super) fn wait_for(&mut self, ticket: Ticket) -> PaymentRecord {
        self.run_until(|trial| trial.answer(ticket).is_some());
        self.answer(ticket).unwrap().clone()
    }

    pub(super) fn pay(&mut self, sender: usize, receiver: usize, amount: u64) -> PaymentRecord {
        self.pay_as(sender, receiver, request(amount))
    }

    pub(super) fn pay_as(&mut self, from: usize, to: usize, request: NewPayment) -> PaymentRecord {
        let ticket = self.start(from, to, request);
        self.wait_for(ticket)
    }

    pub(super) fn open(&mut self, node: usize, peer: usize, amount: Amount) -> Option<ChannelId> {
        let peer = self.find(node, peer)?;
        self.world.feed(node, |node, _| node.open_channel(peer, amount))?.ok()
    }

    /// This and the next two say whether the node agreed.
    pub(super) fn close(&mut self, node: usize, id: ChannelId) -> bool {
        self.world
            .feed(node, |node, now| node.close_channel(now, id))
            .is_some_and(|result| result.is_ok())
    }

    pub(super) fn set_fee(&mut self, node: usize, id: ChannelId, base: Amount, ppm: u64) -> bool {
        let set = |node: &mut Node, now| node.set_fee(now, id, Some(base), Some(ppm));
        self.world.feed(node, set).is_some_and(|result| result.is_ok())
    }

    pub(super) fn admit(&mut self, founder: usize, newcomer: usize) -> bool {
        let (name, key) = (format!("n{newcomer}"), identity(newcomer).public_key());
        self.world
            .feed(founder, |node, now| node.admit(now, &name, "here", key))
            .is_some_and(|result| result.is_ok())
    }

    /// Kills a node. Its peers find out at once.
    pub(super) fn kill(&mut self, node: usize, outage: Duration) {
        assert!(self.world.crash(node, false, outage, || Duration::ZERO));
    }

    /// Hands `to` a message as if `from` had sent it, and says whether it was refused.
    pub(super) fn is_refused(&mut self, from: usize, to: usize, message: PeerMessage) -> bool {
        let (before, from) = (self.refusals(to), self.world.id(from));
        self.world.feed(to, |node, now| node.receive(now, from, message));
        self.refusals(to) > before
    }

    /// Handles one event. `false` once the network is at rest.
    pub(super) fn step(&mut self) -> bool {
        let due = self.world.next_message().map(|(_, to, message)| {
            let body = if let PeerMessage::Payment(m) = message { Some(&m.body) } else { None };
            let is_probe = matches!(body, Some(Body::Probe { walk: None, .. }));
            (self.refusals(to), self.may_refuse(to, message), body.map(Body::name), is_probe)
        });
        let before = self.waiting_nodes();
        let Some(activity) = self.world.step() else { return false };
        if let (Activity::Worked { node, .. }, Some((before, may_refuse, name, is_probe))) =
            (activity, due)
        {
            self.messages += u64::from(name.is_some());
            self.probe_hops += u64::from(is_probe);
            if self.refusals(node) > before && !may_refuse {
                let name = name.unwrap_or("gossip or a channel message");
                self.problems.push(format!("n{node} refused {name} at {:?}", self.world.now()));
            }
        }
        self.listen();
        if let Some(injector) = &mut self.injector {
            injector.follow(&mut self.world, activity);
        }
        self.note_waits(&before, activity, due.and_then(|(_, _, name, _)| name));
        true
    }

    fn waiting_nodes(&self) -> Vec<WaitingNode> {
        let describe = |position| {
            let node = self.world.node(position).filter(|node| node.parts_waiting() > 0)?;
            let (parts, missing_peers) = (node.parts_waiting(), node.missing_peers().len());
            Some(WaitingNode { position, parts, missing_peers })
        };
        (0..self.world.node_count()).filter_map(describe).collect()
    }

    /// Notes what one event, perhaps a message of this `name`, did to the parts that were waiting.
    fn note_waits(&self, before: &[WaitingNode], activity: Activity, name: Option<&str>) {
        for old in before {
            let Some(node) = self.world.node(old.position) else {
                note("crashes with waiting parts");
                continue;
            };
            let is_addressed =
                matches!(activity, Activity::Worked { node, .. } if node == old.position);
            let has_fewer = node.parts_waiting() < old.parts;
            let was_full = old.parts == self.world.blueprint.waiting_parts_max;
            match name.filter(|_| is_addressed) {
                Some("REVERSE") if has_fewer => note("waiting parts reversed"),
                Some("COMMIT") if was_full => note("commits at a full queue"),
                _ if has_fewer && node.missing_peers().len() > old.missing_peers => {
                    note("waiting parts lost with their link");
                }
                _ => {}
            }
        }
    }

    pub(super) fn run_for(&mut self, span: Duration) {
        let end = self.world.now() + span;
        while self.world.next_time().is_some_and(|time| time <= end) {
            self.step();
        }
        self.world.run_for(end - self.world.now());
    }

    pub(super) fn run_until(&mut self, is_reached: impl Fn(&Self) -> bool) {
        let end = self.world.now() + 2 * HOUR;
        while !is_reached(self) {
            assert!(self.step() && self.world.now() < end, "what was awaited never happened");
        }
    }

    /// Runs until a message of this type is the next to reach `node`.
    pub(super) fn run_up_to(&mut self, name: &str, node: usize) {
        self.run_until(|trial| {
            matches!(trial.world.next_message(),
                Some((_, to, PeerMessage::Payment(m))) if to == node && m.body.name() == name)
        });
    }

    fn refusals(&self, node: usize) -> u64 {
        self.world.node(node).map_or(0, |node| node.counters().messages_refused)
    }

    /// The two races in which an honest peer's message is refused. Both are sent again.
    fn may_refuse(&self, to: usize, message: &PeerMessage) -> bool {
        match message {
            // A hop does not store that it has seen the CONFIRM, so a restart makes this early.
            PeerMessage::Payment(message) => {
                message.body == Body::ConfirmAck && self.world.crashes(to) > 0
            }
            // On a new link, fresh news can be ahead of the catching up that introduces its nodes.
            PeerMessage::Gossip(gossip) => {
                let (Gossip::News(item), Some(node)) = (&**gossip, self.world.node(to)) else {
                    return false;
                };
                matches!(item.news, News::Channel { peer, .. }
                    if node.key_of(peer).and(node.key_of(item.author)).is_none())
            }
            _ => false,
        }
    }

    fn listen(&mut self) {
        while let Some(notice) = self.world.next_notice() {
            if let Notice::Answer(ticket, answer) = notice
                && let Err(problem) = self.hear(ticket.0 as usize, answer.payment)
            {
                self.problems.push(format!("the answer to request {} {problem}", ticket.0));
            }
        }
    }

    fn hear(&mut self, ticket: usize, record: PaymentRecord) -> Result<(), &'static str> {
        let Asked { sender, receiver, deadline, .. } = self.asked[ticket];
        let is_same = |asked: &Asked| {
            let is_success = |told: &PaymentRecord| {
                (told.number, told.status) == (record.number, Status::Succeeded)
            };
            asked.sender == sender && asked.answer.as_ref().is_some_and(is_success)
        };
        // Only a request with an id can be about a payment that a client has heard of before.
        let is_repeat = self.asked[ticket].request.id.is_some() && self.asked.iter().any(is_same);
        if record.status == Status::Succeeded && !is_repeat {
            self.promised[receiver] = self.promised[receiver].saturating_add(record.amount);
        }
        let is_early = record.status == Status::Pending && self.world.now() < deadline;
        let received = self.world.node(receiver).map(|node| node.ledger().totals().received);
        if self.asked[ticket].answer.replace(record).is_some() {
            Err("came twice")
        } else if self.world.now() > deadline + FLUSH_ALLOWANCE {
            Err("came after its deadline")
        } else if is_early {
            Err("was pending before its deadline")
        } else if received.is_some_and(|received| received < self.promised[receiver]) {
            Err("came while the receiver lacked money that clients were told it has")
        } else {
            Ok(())
        }
    }
}
