//! All that must hold once the faults have stopped.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use flash_node::{Node, PaymentRecord, Status};
use flash_proto::{Amount, ChannelId, ChannelState, NodeId, Policy};
use flash_routing::Graph;

use super::{HOUR, trial::Trial};
use crate::audit::{self, Books};

/// Each direction, by its channel and owner: its far end, the channel's size, and its terms.
type Directions = BTreeMap<(ChannelId, NodeId), (NodeId, Amount, Policy)>;

impl Trial<'_> {
    /// Stops the faults and the agents, and runs until nothing is left to happen.
    pub(super) fn settle(&mut self) {
        self.injector = None;
        self.world.stop_agents();
        let end = self.world.now() + 2 * HOUR;
        while self.step() {
            if self.world.now() > end {
                return self.problems.push("the network never comes to rest".into());
            }
        }
    }

    /// Settles, and fails the test if a guarantee was broken.
    pub(super) fn finish(&mut self) {
        assert_eq!(self.verdict(), [""; 0]);
    }

    /// Settles, and lists the guarantees that were broken.
    pub(super) fn verdict(&mut self) -> Vec<String> {
        self.settle();
        if (0..self.world.node_count()).all(|node| self.world.node(node).is_some()) {
            let records: Vec<_> = (0..self.world.node_count()).map(|n| self.records(n)).collect();
            let books = self.books();
            let all = records.concat();
            self.problems
                .extend(audit::check(&self.experiment.topology, &books, Some(&all)).0.problems);
            self.check_clients(&records);
            self.check_channels();
            self.check_disks(&books);
        }
        std::mem::take(&mut self.problems)
    }

    /// Every payment that a node remembers.
    pub(super) fn records(&self, node: usize) -> Vec<PaymentRecord> {
        self.node(node).payments(0, usize::MAX).unwrap()
    }

    fn members(&self) -> impl Iterator<Item = std::cell::Ref<'_, Node>> {
        (0..self.world.node_count()).map(|node| self.node(node)).filter(|node| node.is_member())
    }

    fn books(&self) -> Vec<Books> {
        self.members().map(|node| (node.status(), node.channels())).collect()
    }

    /// The audit has held the records against the money, so they stand for the truth here.
    fn check_clients(&mut self, records: &[Vec<PaymentRecord>]) {
        let mut by_id = BTreeMap::new();
        for (sender, records) in records.iter().enumerate() {
            for record in records {
                if by_id.insert((sender, &record.id), record).is_some() {
                    self.problems.push(format!("n{sender} used the id {:?} twice", record.id));
                }
            }
        }
        for (ticket, asked) in self.asked.iter().enumerate() {
            let Some(told) = &asked.answer else {
                if self.world.crashes(asked.sender) == asked.crashes {
                    self.problems.push(format!("request {ticket} was never answered"));
                }
                continue;
            };
            let is_true = by_id.get(&(asked.sender, &told.id)).is_some_and(|&truth| {
                let is_same = (truth.number, &truth.receiver) == (told.number, &told.receiver);
                (told == truth || (told.status == Status::Pending && is_same))
                    && truth.amount == asked.request.amount
                    && asked.request.id.as_ref().is_none_or(|id| *id == truth.id)
                    && asked.request.max_fee.is_none_or(|limit| truth.fee <= limit)
            });
            if !is_true {
                self.problems.push(format!("request {ticket} was told what is not so: {told:?}"));
            }
        }
    }

    fn check_channels(&mut self) {
        let (mut problems, mut states) = (Vec::new(), BTreeMap::new());
        let mut truth = Directions::new();
        for node in self.members() {
            for channel in node.ledger().accounts().iter().map(|account| &account.channel) {
                let state = *states.entry(channel.id).or_insert(channel.state);
                if state != channel.state
                    || matches!(state, ChannelState::Opening | ChannelState::Closing)
                {
                    problems
                        .push(format!("channel {} is {state} and {}", channel.id, channel.state));
                }
                if state != ChannelState::Declined {
                    let terms = (channel.peer, channel.capacity, channel.policy);
                    truth.insert((channel.id, node.id()), terms);
                }
            }
            if !node.missing_peers().is_empty() {
                problems.push(format!("node {} lacks a link", node.id()));
            }
        }
        let members: BTreeSet<_> = self.members().map(|node| node.id()).collect();
        let digests: BTreeSet<_> = self.members().map(|node| node.status().gossip_digest).collect();
        for node in self.members() {
            let graph = node.graph();
            if directions(graph) != truth
                || members != graph.nodes().map(|node| graph.id(node)).collect()
                || digests.len() > 1
            {
                problems.push(format!("the graph of node {} is not the network", node.id()));
            }
        }
        self.problems.extend(problems);
    }

    /// A power cut at rest must lose nothing.
    fn check_disks(&mut self, before: &[Books]) {
        if !self.experiment.durable || !self.problems.is_empty() {
            return;
        }
        (0..self.world.node_count()).for_each(|node| self.kill(node, Duration::ZERO));
        self.settle();
        let persistent = |books: &[Books]| {
            let mut books = books.to_vec();
            for (status, channels) in &mut books {
                status.counters = Default::default();
                status.waits.clear();
                channels.sort_by_key(|channel| channel.id);
            }
            books
        };
        if persistent(before) != persistent(&self.books()) {
            self.problems.push("a restart at rest changed a node's books".into());
        }
        self.check_channels();
    }
}

fn directions(graph: &Graph) -> Directions {
    let edges = graph.nodes().flat_map(|node| graph.edges(node));
    let describe = |&(edge, far)| {
        let name = (graph.channel_id(edge), graph.id(graph.source(edge)));
        (name, (graph.id(far), graph.capacity(edge), *graph.policy(edge)))
    };
    edges.map(describe).collect()
}
