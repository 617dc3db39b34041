//! All that the page shows, as the nodes last reported it.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    time::Instant,
};

use flash_node::{ChannelStatus, PaymentRecord, Status};
use flash_proto::{Amount, ChannelId, ChannelState};
use flash_report::chart::layout;
use flash_routing::NodeIx;
use flash_topologies::Topology;
use serde::Serialize;
use serde_json::{Value, json};

use super::traffic::{Traffic, TrafficTally};
use crate::testbed::member::Member;

/// How many payments are kept, and how many of them the page gets.
const PAYMENTS_KEPT: usize = 5000;
const PAYMENTS_SHOWN: usize = 30;

/// The page refers to a node by its position.
#[derive(Debug, Serialize)]
struct Node {
    #[serde(skip)]
    member: Member,
    name: String,
    alias: Option<String>,
    /// In the unit square.
    place: [f64; 2],
    scheme: Option<String>,
    /// Why it does not answer.
    problem: Option<String>,
}

#[derive(Debug, Serialize)]
struct Channel {
    id: ChannelId,
    ends: [usize; 2],
    capacity: Amount,
    /// Each as that end last reported it.
    balances: [Option<Amount>; 2],
    online: bool,
}

#[derive(Debug, Serialize)]
struct Payment {
    /// Counts the payments seen, so that the page can tell the new ones.
    serial: u64,
    sender: usize,
    receiver: usize,
    amount: Amount,
    fee: Amount,
    delay_us: u64,
    failure: Option<String>,
    paths: Vec<Vec<usize>>,
}

impl Payment {
    fn involves(&self, node: usize) -> bool {
        [self.sender, self.receiver].iter().chain(self.paths.iter().flatten()).any(|&n| n == node)
    }
}

#[derive(Debug)]
pub(super) struct Picture {
    nodes: Vec<Node>,
    positions: HashMap<String, usize>,
    channels: BTreeMap<ChannelId, Channel>,
    payments: VecDeque<Payment>,
    traffic: Traffic,
    started: Instant,
}

impl Picture {
    /// `members` begins with the founders, in the topology's order.
    pub(super) fn new(founding: &Topology, members: Vec<Member>) -> Self {
        let channels = founding.channels.iter().zip(0..).map(|(spec, row)| {
            let (id, ends) = (ChannelId(row), spec.ends.map(NodeIx::index));
            (id, Channel { id, ends, capacity: spec.capacity(), balances: [None; 2], online: true })
        });
        let mut picture = Self {
            nodes: Vec::new(),
            positions: HashMap::new(),
            channels: channels.collect(),
            payments: VecDeque::new(),
            traffic: Traffic::default(),
            started: Instant::now(),
        };
        picture.add_members(members);
        for (node, alias) in &founding.aliases {
            picture.nodes[node.index()].alias = Some(alias.clone());
        }
        picture
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn member(&self, node: usize) -> Option<Member> {
        self.nodes.get(node).map(|node| node.member.clone())
    }

    /// Adds those that it lacks.
    pub(super) fn add_members(&mut self, members: Vec<Member>) {
        let known = self.nodes.len();
        for member in members {
            let name = member.name.clone();
            if !self.positions.contains_key(&name) {
                self.positions.insert(name.clone(), self.nodes.len());
                let (alias, scheme, problem) = (None, None, None);
                self.nodes.push(Node { member, name, alias, place: [0.5; 2], scheme, problem });
            }
        }
        if self.nodes.len() > known {
            let links: Vec<_> = self.channels.values().map(|channel| channel.ends).collect();
            let places = layout(self.nodes.len(), &links);
            self.nodes.iter_mut().zip(places).for_each(|(node, place)| node.place = place);
        }
    }

    pub(super) fn set_up(&mut self, node: usize, scheme: &str) {
        (self.nodes[node].scheme, self.nodes[node].problem) = (Some(scheme.into()), None);
    }

    pub(super) fn set_down(&mut self, node: usize, problem: String) {
        self.nodes[node].problem = Some(problem);
    }

    pub(super) fn set_channels(&mut self, node: usize, reports: &[ChannelStatus]) {
        for &ChannelStatus { id, ref peer, balance, capacity, state, online, .. } in reports {
            let Some(&peer) = self.positions.get(peer) else { continue };
            if !matches!(state, ChannelState::Open | ChannelState::Closing) {
                self.channels.remove(&id);
                continue;
            }
            let new = Channel { id, ends: [node, peer], capacity, balances: [None; 2], online };
            let channel = self.channels.entry(id).or_insert(new);
            channel.balances[usize::from(channel.ends[1] == node)] = Some(balance);
            channel.online = online;
        }
    }

    pub(super) fn count(&mut self, tally: &TrafficTally) {
        self.traffic.record(self.started.elapsed(), tally);
    }

    /// Lists a payment that has ended.
    pub(super) fn add_payment(&mut self, sender: usize, record: &PaymentRecord) {
        let position = |name: &String| self.positions.get(name).copied();
        let Some(receiver) = position(&record.receiver) else { return };
        let paths = record.parts.iter().filter_map(|part| part.path.iter().map(position).collect());
        let failure = record.reason.filter(|_| record.status == Status::Failed);
        let payment = Payment {
            serial: self.payments.back().map_or(1, |last| last.serial + 1),
            sender,
            receiver,
            amount: record.amount,
            fee: record.fee,
            delay_us: record.delay_us,
            failure: failure.map(|reason| reason.to_string()),
            paths: paths.collect(),
        };
        if self.payments.len() == PAYMENTS_KEPT {
            self.payments.pop_front();
        }
        self.payments.push_back(payment);
    }

    /// With the latest payments first, and only those that involve the `selected` node.
    pub(super) fn report(&mut self, selected: Option<usize>) -> Value {
        let is_shown = |payment: &&Payment| selected.is_none_or(|node| payment.involves(node));
        let payments = self.payments.iter().rev().filter(is_shown).take(PAYMENTS_SHOWN);
        json!({
            "nodes": self.nodes,
            "channels": Vec::from_iter(self.channels.values()),
            "payments": Vec::from_iter(payments),
            "traffic": self.traffic.report(self.started.elapsed()),
        })
    }
}
