//! Answers a scheme from a topology's balances, with no ledger and no message, so that nearly all
//! of the time measured is the scheme's.

use std::{collections::BTreeMap, sync::Arc};

use flash_proto::{Amount, Ask, Cause, Inbound, Reading, Report};
use flash_routing::{Edge, Graph, NodeIx, Order, Progress, Reply, Request, Router, View};
use flash_topologies::{Topology, Transfer};

/// Routes one payment to its end, and says whether it succeeded.
pub(crate) fn route(
    router: &Router,
    topology: &Topology,
    graph: &Arc<Graph>,
    payment: &Transfer,
) -> bool {
    let mut network = Network { topology, graph, held: BTreeMap::new() };
    let order = Order::new(payment.receiver, payment.amount);
    let (mut route, mut progress) = router.start(network.view(payment.sender), order);
    loop {
        let requests = match progress {
            Progress::Send(requests) => requests,
            Progress::Done(result) => return result.is_ok(),
        };
        let replies = requests.into_iter().filter_map(|r| network.answer(router, r)).collect();
        progress = route.resume(network.view(payment.sender), replies);
    }
}

struct Network<'a> {
    topology: &'a Topology,
    graph: &'a Arc<Graph>,
    held: BTreeMap<Edge, Amount>,
}

impl Network<'_> {
    fn balance(&self, edge: Edge) -> Amount {
        let balance = self.topology.channels[edge.channel()].balances[edge.side()];
        balance.saturating_sub(self.held.get(&edge).copied().unwrap_or_default())
    }

    fn view(&self, node: NodeIx) -> View {
        View::new(Arc::clone(self.graph), node, |edge| self.balance(edge))
    }

    fn readings(&self, path: &[Edge]) -> Vec<Reading> {
        let reading = |&edge: &Edge| Reading {
            forward: self.balance(edge),
            backward: self.balance(edge.reverse()),
            policy: *self.graph.policy(edge),
        };
        path.iter().map(reading).collect()
    }

    fn ack(&self, path: Vec<Edge>, ask: Ask) -> Reply {
        let inbound = path.last().filter(|_| ask == Ask::BalancesAndInbound).map(|&last| {
            let entry = |&(edge, _): &(Edge, _)| {
                (self.graph.channel_id(edge), self.balance(edge.reverse()))
            };
            let channels: Vec<_> =
                self.graph.edges(self.graph.target(last)).iter().map(entry).collect();
            Box::new(Inbound { total: channels.iter().map(|entry| entry.1).sum(), channels })
        });
        let readings = self.readings(&path);
        Reply::ack(path, Report { readings, inbound })
    }

    fn answer(&mut self, router: &Router, request: Request) -> Option<Reply> {
        match request {
            Request::Probe { path, ask } => Some(self.ack(path, ask)),
            Request::Walk { first, walk } => {
                let (mut path, mut here) = (vec![first], self.graph.target(first));
                while self.graph.id(here) != walk.target {
                    let Some(next) = router.steer(&self.view(here), &walk, &path) else {
                        return Some(Reply::refused(path.len(), Cause::DeadEnd, Vec::new()));
                    };
                    path.push(next);
                    here = self.graph.target(next);
                }
                Some(self.ack(path, Ask::Balances))
            }
            Request::Commit { part, ask } => {
                let amounts = self.graph.hop_amounts(&part.path, part.amount)?;
                let legs = || part.path.iter().copied().zip(amounts.iter().copied());
                if let Some(hop) = legs().position(|(edge, amount)| amount > self.balance(edge)) {
                    let readings = self.readings(&part.path[..=hop]);
                    return Some(Reply::refused(hop, Cause::Liquidity, readings));
                }
                let reply = self.ack(part.path.clone(), ask);
                for (edge, amount) in legs() {
                    let held = self.held.entry(edge).or_default();
                    *held = held.saturating_add(amount);
                }
                Some(reply)
            }
            _ => {
                self.held.clear();
                None
            }
        }
    }
}
