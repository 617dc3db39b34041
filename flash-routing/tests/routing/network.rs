//! A network in memory: real ledgers, one queue of messages, and just enough of a node to drive a
//! scheme. It panics if a scheme breaks its contract.

use std::{
    cell::RefCell,
    collections::{BTreeMap, VecDeque},
    rc::Rc,
    sync::Arc,
};

use flash_proto::{
    Amount, Body, Channel, ChannelId, Ledger, Message, NodeId, PartId, PaymentId, Step,
};
use flash_routing::{
    Edge, Failure, Graph, NodeIx, Order, Part, Progress, Reply, Request, Route, Router, Settings,
    View,
    schemes::{self, Oracle},
    split,
};
use flash_topologies::Topology;

/// How a payment went.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) failure: Option<Failure>,
    pub(crate) parts: Vec<Part>,
    pub(crate) fee: Amount,
    pub(crate) probes: usize,
    pub(crate) messages: usize,
    /// In link crossings, one after another.
    pub(crate) delay: u64,
}

impl Outcome {
    pub(crate) fn is_paid(&self) -> bool {
        self.failure.is_none()
    }
}

struct Flight {
    position: usize,
    sender: NodeIx,
    order: Order,
    /// `None` in the second phase.
    route: Option<Route>,
    sent: u32,
    /// This round's messages by index, each with its answer once that has come.
    round: BTreeMap<u32, (Option<Part>, Option<Message>)>,
    held: Vec<(u32, Part)>,
    started: u64,
    outcome: Outcome,
}

pub(crate) struct LedgerNetwork {
    pub(crate) graph: Arc<Graph>,
    ledgers: Rc<RefCell<Vec<Ledger>>>,
    routers: Vec<Router>,
    counts: Vec<u64>,
    /// A node that is connected, but whose probes and commits vanish.
    pub(crate) silent: Option<NodeIx>,
    pub(crate) seed: u64,
    queue: VecDeque<(u64, NodeId, Step)>,
    now: u64,
}

impl LedgerNetwork {
    pub(crate) fn new(topology: &Topology, settings: &Settings) -> Self {
        let mut graph = topology.graph();
        graph.set_rules(settings.rules);
        let graph = Arc::new(graph);
        let ledger = |node| {
            let channels = graph.edges(node).iter().map(|&(edge, peer)| {
                let balance = topology.channels[edge.channel()].balances[edge.side()];
                let id = graph.channel_id(edge);
                let size = graph.capacity(edge);
                Channel::new(id, graph.id(peer), size, balance, *graph.policy(edge))
            });
            let mut ledger = Ledger::new(graph.id(node), []);
            channels.for_each(|channel| ledger.add_channel(channel, true));
            ledger.set_rules(settings.rules);
            ledger
        };
        let ledgers = Rc::new(RefCell::new(graph.nodes().map(ledger).collect::<Vec<_>>()));
        let router = |node| {
            if settings.scheme != Oracle::NAME {
                return schemes::build(settings).unwrap();
            }
            let graph = Arc::clone(&graph);
            let ledgers = Rc::clone(&ledgers);
            Router::new(Oracle::new(Rc::new(move |edge| {
                assert_ne!(graph.source(edge), node, "the oracle asked about its own channel");
                spendable(&graph, &ledgers.borrow(), edge)
            })))
        };
        let routers = graph.nodes().map(router).collect();
        let counts = vec![0; graph.node_count()];
        Self {
            graph,
            ledgers,
            routers,
            counts,
            silent: None,
            seed: 0,
            queue: VecDeque::new(),
            now: 0,
        }
    }

    pub(crate) fn node(&self, name: &str) -> NodeIx {
        self.graph.nodes().find(|&node| self.graph.name(node) == name).unwrap()
    }

    pub(crate) fn disconnect(&mut self, node: NodeIx) {
        for ledger in self.ledgers.borrow_mut().iter_mut() {
            ledger.set_online(self.graph.id(node), false);
        }
    }

    /// Enables or disables a direction in the public graph alone.
    pub(crate) fn announce(&mut self, edge: Edge, is_enabled: bool) {
        let mut policy = *self.graph.policy(edge);
        policy.enabled = is_enabled;
        Arc::make_mut(&mut self.graph).set_policy(edge, policy);
    }

    pub(crate) fn hide_inbound(&mut self) {
        self.ledgers.borrow_mut().iter_mut().for_each(Ledger::hide_inbound);
    }

    pub(crate) fn pay(&mut self, sender: NodeIx, order: Order) -> Outcome {
        self.run(&[(sender, order)], 1).remove(0)
    }

    /// Sends the payments in order, with up to `concurrency` in flight.
    pub(crate) fn run(&mut self, payments: &[(NodeIx, Order)], concurrency: usize) -> Vec<Outcome> {
        let mut outcomes = vec![Outcome::default(); payments.len()];
        let mut waiting = payments.iter().enumerate();
        let mut flights = BTreeMap::new();
        loop {
            let mut flight = if flights.len() < concurrency
                && let Some((position, &(sender, order))) = waiting.next()
            {
                self.start(position, sender, order)
            } else if let Some((time, from, step)) = self.queue.pop_front() {
                self.now = self.now.max(time);
                let (Step::Send(_, message) | Step::Answer(message)) = &step;
                let id = message.part.payment;
                let mut flight = flights.remove(&id).unwrap();
                self.deliver(&mut flight, from, step);
                flight
            } else if let Some((_, mut flight)) = flights.pop_first() {
                // Nothing is on its way, so what is still unanswered is lost.
                self.finish_round(&mut flight);
                flight
            } else {
                assert!(self.ledgers.borrow().iter().all(|ledger| ledger.open_holds() == 0));
                return outcomes;
            };
            let is_answered = |flight: &Flight| flight.round.values().all(|sent| sent.1.is_some());
            while flight.route.is_some() && is_answered(&flight) {
                self.finish_round(&mut flight);
            }
            if is_answered(&flight) {
                outcomes[flight.position] =
                    Outcome { delay: self.now - flight.started, ..flight.outcome };
            } else {
                flights.insert(self.id(&flight), flight);
            }
        }
    }

    fn id(&self, flight: &Flight) -> PaymentId {
        PaymentId { sender: self.graph.id(flight.sender), number: flight.order.number }
    }

    fn view(&self, node: NodeIx) -> View {
        let ledgers = self.ledgers.borrow();
        View::new(Arc::clone(&self.graph), node, |edge| spendable(&self.graph, &ledgers, edge))
    }

    fn start(&mut self, position: usize, sender: NodeIx, mut order: Order) -> Flight {
        self.counts[sender.index()] += 1;
        order.number = self.counts[sender.index()];
        order.seed = self.seed + sender.index() as u64;
        let (route, progress) = self.routers[sender.index()].start(self.view(sender), order);
        let mut flight = Flight {
            position,
            sender,
            order,
            route: Some(route),
            sent: 0,
            round: BTreeMap::new(),
            held: Vec::new(),
            started: self.now,
            outcome: Outcome::default(),
        };
        self.advance(&mut flight, progress);
        flight
    }

    fn deliver(&mut self, flight: &mut Flight, from: NodeId, step: Step) {
        let (to, mut message) = match step {
            Step::Send(to, message) => (self.graph.node(to).unwrap(), message),
            Step::Answer(message) => {
                let index = message.part.index;
                flight.round.entry(index).and_modify(|sent| sent.1 = Some(message));
                return;
            }
        };
        flight.outcome.messages += 1;
        if self.silent == Some(to)
            && matches!(message.body, Body::Probe { .. } | Body::Commit { .. })
        {
            return;
        }
        if let Body::Probe { walk: Some(walk), .. } = &message.body
            && walk.target != self.graph.id(to)
        {
            let visited = self.edges(flight.sender, &message.path);
            let next = self.routers[to.index()].steer(&self.view(to), walk, &visited);
            message.path.extend(next.map(|edge| self.graph.channel_id(edge)));
        }
        let step = self.ledgers.borrow_mut()[to.index()].relay(from, message).unwrap();
        self.post(flight, to, step);
    }

    fn post(&mut self, flight: &mut Flight, from: NodeIx, step: Step) {
        match step {
            Step::Send(..) => self.queue.push_back((self.now + 1, self.graph.id(from), step)),
            Step::Answer(_) => self.deliver(flight, self.graph.id(from), step),
        }
    }

    fn edges(&self, mut node: NodeIx, channels: &[ChannelId]) -> Vec<Edge> {
        let mut visited = vec![node];
        let step = |&channel| {
            let edge = self.graph.edge(channel, node).expect("a path is connected");
            node = self.graph.target(edge);
            assert!(!visited.contains(&node), "a path has no loop");
            visited.push(node);
            edge
        };
        channels.iter().map(step).collect()
    }

    fn send(
        &mut self,
        flight: &mut Flight,
        index: u32,
        path: &[Edge],
        body: Body,
        part: Option<Part>,
    ) {
        let channels: Vec<_> = path.iter().map(|&edge| self.graph.channel_id(edge)).collect();
        assert_eq!(self.edges(flight.sender, &channels), path);
        let message = Message::new(PartId { payment: self.id(flight), index }, channels, body);
        flight.round.insert(index, (part, None));
        let step = self.ledgers.borrow_mut()[flight.sender.index()].start(message).unwrap();
        self.post(flight, flight.sender, step);
    }

    fn settle(&mut self, flight: &mut Flight, body: &Body) {
        for (index, part) in std::mem::take(&mut flight.held) {
            self.send(flight, index, &part.path, body.clone(), None);
        }
    }

    fn advance(&mut self, flight: &mut Flight, progress: Progress) {
        let requests = match progress {
            Progress::Send(requests) => requests,
            Progress::Done(result) => return self.decide(flight, result),
        };
        for request in requests {
            let readings = Vec::new();
            let (path, body, part) = match request {
                Request::Probe { path, ask } => {
                    (path, Body::Probe { ask, walk: None, readings }, None)
                }
                Request::Walk { first, walk } => {
                    let ask = flash_proto::Ask::Balances;
                    let walk = Some(Box::new(walk));
                    (vec![first], Body::Probe { ask, walk, readings }, None)
                }
                Request::Commit { part, ask } => {
                    assert_eq!(
                        part.path.last().map(|&e| self.graph.target(e)),
                        Some(flight.order.receiver)
                    );
                    let amounts = self.graph.hop_amounts(&part.path, part.amount).unwrap();
                    (part.path.clone(), Body::Commit { ask, amounts, readings }, Some(part))
                }
                _ => {
                    self.settle(flight, &Body::Reverse);
                    continue;
                }
            };
            flight.sent += 1;
            flight.outcome.probes += usize::from(part.is_none());
            self.send(flight, flight.sent, &path, body, part);
        }
    }

    fn decide(&mut self, flight: &mut Flight, result: Result<(), Failure>) {
        flight.route = None;
        flight.outcome.failure = result.err();
        if result.is_ok() {
            let parts: Vec<_> = flight.held.iter().map(|(_, part)| part.clone()).collect();
            let fee = split::fee(&self.graph, &parts);
            assert_eq!(parts.iter().map(|part| part.amount).sum::<Amount>(), flight.order.amount);
            assert!(flight.order.max_fee.is_none_or(|limit| fee <= limit), "the fee limit holds");
            assert!(
                flight.order.max_parts.is_none_or(|n| parts.len() <= n),
                "the part limit holds"
            );
            flight.outcome.parts = parts;
            flight.outcome.fee = fee;
        }
        self.settle(flight, if result.is_ok() { &Body::Confirm } else { &Body::Reverse });
    }

    fn finish_round(&mut self, flight: &mut Flight) {
        let mut replies = Vec::new();
        for (index, (part, answer)) in std::mem::take(&mut flight.round) {
            let Some(answer) = answer else {
                replies.push(Reply::Lost);
                if let Some(part) = part {
                    self.reverse_at_once(flight, index, &part);
                }
                continue;
            };
            match answer.body {
                Body::ProbeAck(report) | Body::CommitAck(report) => {
                    replies.push(Reply::ack(self.edges(flight.sender, &answer.path), report));
                    flight.held.extend(part.map(|part| (index, part)));
                }
                Body::ProbeNack(no) | Body::CommitNack(no) => {
                    replies.push(Reply::refused(no.hop.into(), no.cause, no.readings));
                }
                _ => {}
            }
        }
        let progress = flight.route.as_mut().unwrap().resume(self.view(flight.sender), replies);
        self.advance(flight, progress);
    }

    /// A node reverses a lost commit by itself, outside the scheme's rounds.
    fn reverse_at_once(&mut self, flight: &Flight, index: u32, part: &Part) {
        let channels = part.path.iter().map(|&edge| self.graph.channel_id(edge)).collect();
        let message =
            Message::new(PartId { payment: self.id(flight), index }, channels, Body::Reverse);
        let mut ledgers = self.ledgers.borrow_mut();
        let mut at = self.graph.id(flight.sender);
        let mut step = ledgers[flight.sender.index()].start(message).unwrap();
        while let Step::Send(to, message) = step {
            step = ledgers[to.0 as usize].relay(std::mem::replace(&mut at, to), message).unwrap();
        }
    }
}

fn spendable(graph: &Graph, ledgers: &[Ledger], edge: Edge) -> Amount {
    ledgers[graph.source(edge).index()].account(graph.channel_id(edge)).unwrap().spendable()
}
