//! The search against the plain one, which prices every hop as lnd does.

use std::{cell::RefCell, rc::Rc, sync::Arc, time::Duration};

use flash_proto::{Amount, Cause, ChannelId, NodeId, Policy, Rules};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    estimator::Estimator, inbound::Inbound, labels::Labels, mission_control::MissionControl,
    pricing::Pricing, search,
};
use crate::{
    Edge, Graph, NodeIx, Order, Part, PartReply, Payment, Refused, Reply, Survey, View,
    mailbox::Mailbox, path,
};

const SENDER: NodeIx = NodeIx::new(0);

/// Dijkstra from the receiver, with no bounds.
fn plain_search(pricing: &Pricing<'_>, receiver: NodeIx) -> Option<Vec<Edge>> {
    let graph = pricing.graph;
    let mut labels = Labels::new(graph, receiver, pricing.amount);
    while let Some(node) = labels.pop_nearest()
        && node != SENDER
    {
        let label = labels.get(node);
        for &(_, from) in graph.edges(node) {
            if let Some(extended) = pricing.extend(&label, [from, node]) {
                labels.offer(from, extended);
            }
        }
    }
    let path = labels.path_from(graph, SENDER);
    let is_sendable = !path.is_empty() && path::least(graph, &path) <= pricing.amount;
    is_sendable.then_some(path)
}

fn pick<T: Copy>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

/// Few sizes, a little apart, so that limits are often met exactly or only because of fees.
fn random_amount(rng: &mut ChaCha8Rng) -> Amount {
    let size = pick(rng, &[1_000, 50_000, 400_000, 3_000_000]);
    Amount::from_units(size + pick(rng, &[0, 0, 1, size / 1000, size / 100]))
}

/// Few fees too, so that many ways tie.
fn random_policy(rng: &mut ChaCha8Rng) -> Policy {
    let base_fee = Amount::from_micros(pick(rng, &[0, 0, 1_000, 1_000_000, 40_000_000]));
    let mut policy = Policy::default().with_fee(base_fee, pick(rng, &[0, 0, 1, 333, 1500, 20_000]));
    policy.enabled = rng.random_ratio(9, 10);
    if rng.random_ratio(1, 10) {
        policy.min = random_amount(rng);
    }
    if rng.random_ratio(1, 5) {
        policy.max = Some(random_amount(rng));
    }
    policy
}

/// The first nodes are hubs, some of the last are leaves, and there are parallel channels.
fn random_graph(rng: &mut ChaCha8Rng) -> Graph {
    let mut graph = Graph::default();
    graph.set_rules(pick(rng, &[Rules::Flash, Rules::Lightning, Rules::Bolt]));
    let nodes = rng.random_range(4..40);
    for id in 0..nodes {
        graph.add_node(NodeId(id as u64), "");
    }
    for id in 0..rng.random_range(nodes..4 * nodes) {
        let first = rng.random_range(1..nodes);
        let ends = [first, rng.random_range(0..first)].map(NodeIx::new);
        let capacity = random_amount(rng).max(random_amount(rng)).max(random_amount(rng));
        let policies = [random_policy(rng), random_policy(rng)];
        let edge = graph.add_channel(ChannelId(id as u64), ends, capacity, policies);
        for direction in [edge, edge.reverse()] {
            graph.set_timelock(direction, pick(rng, &[0, 0, 40, 144, 1000]));
        }
    }
    graph
}

/// A part on a random walk from the sender.
fn random_part(graph: &Graph, rng: &mut ChaCha8Rng) -> Part {
    let mut path = Vec::new();
    let mut node = SENDER;
    for _ in 0..rng.random_range(2..6) {
        let &(edge, next) = graph.edges(node).choose(rng).unwrap();
        path.push(edge);
        node = next;
    }
    Part { path, amount: random_amount(rng) }
}

/// Successes and failures of the first hour.
fn random_memory(graph: &Graph, rng: &mut ChaCha8Rng) -> MissionControl {
    let mut memory = MissionControl::default();
    for minute in 0..pick(rng, &[0, 5, 60]) {
        let part = random_part(graph, rng);
        let hop = rng.random_range(1..=part.path.len());
        let cause = pick(rng, &[Cause::Liquidity, Cause::Liquidity, Cause::PeerDown]);
        let refused = Refused { hop, cause, readings: Vec::new() };
        memory.record_refusal(graph, &part, &refused, Duration::from_secs(60 * minute));
    }
    memory
}

/// Sometimes has a link that is down.
fn random_survey(view: &View, order: Order, rng: &mut ChaCha8Rng) -> Survey {
    let mut survey = Survey::default();
    if rng.random_ratio(1, 4) {
        let mailbox = Rc::new(RefCell::new(Mailbox::new(view.clone(), Duration::ZERO)));
        let mut payment = Payment::new(order, mailbox, 0);
        let sent = random_part(view.graph(), rng);
        let part = payment.dispatch(&sent.path, sent.amount);
        let hop = rng.random_range(0..2);
        let reply = Reply::Refused(Refused { hop, cause: Cause::PeerDown, readings: Vec::new() });
        survey.record(&payment, &[PartReply { part, sent, reply }]);
    }
    survey
}

#[test]
fn the_search_finds_the_path_of_the_plain_search() {
    let mut found = 0;
    let mut not_found = 0;
    for seed in 0..600 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let graph = Arc::new(random_graph(rng));
        if graph.edges(SENDER).is_empty() {
            continue;
        }
        let inbound = Inbound::of(&graph);
        let memory = random_memory(&graph, rng);
        let directions = 0..2 * graph.channel_count();
        let balances: Vec<_> = directions.map(|_| random_amount(rng)).collect();
        let view = View::new(Arc::clone(&graph), SENDER, |edge| balances[edge.index()]);
        let view = view.at(Duration::from_secs(pick(rng, &[3600, 20_000, 1_000_000])));

        for _ in 0..40 {
            let receiver = NodeIx::new(rng.random_range(1..graph.node_count()));
            let amount = random_amount(rng).min(random_amount(rng));
            let fee_limit = pick(rng, &[Amount::LIMIT, Amount::from_units(100)]);
            let survey = random_survey(&view, Order::new(receiver, amount), rng);
            let pricing = Pricing {
                graph: &graph,
                inbound: &inbound,
                view: &view,
                survey: &survey,
                memory: &memory,
                estimator: pick(rng, &[Estimator::Apriori, Estimator::Bimodal]),
                sats_per_unit: pick(rng, &[1.0, 1.0, 0.001, 100.0]),
                amount,
                gross_max: amount.saturating_add(fee_limit),
                attempt_cost: pick(rng, &[0.0, 1.0, 100.0, 3000.0]),
            };
            let expected = plain_search(&pricing, receiver);
            assert_eq!(search::find(&pricing, receiver), expected, "seed {seed}");

            match expected {
                Some(_) => found += 1,
                None => not_found += 1,
            }
        }
    }
    assert!(found > 5000 && not_found > 1000, "{found}, {not_found}");
}

#[test]
fn a_path_beyond_a_limit_that_was_wrongly_foreseen_is_found() {
    let mut graph = Graph::default();
    let [sender, near, detour, far, receiver] =
        [0, 1, 2, 3, 4].map(|id| graph.add_node(NodeId(id), ""));
    let mut connect = |ends, fee| {
        let policy = Policy::default().with_fee(Amount::from_units(fee), 0);
        let id = ChannelId(graph.channel_count() as u64);
        graph.add_channel(id, ends, Amount::from_units(9_000_000), [policy; 2])
    };
    // The free hop gives `near` its first label, at 15 for the time lock. The detour replaces that
    // at 1, but with a fee for which the sender's channel has no room.
    let tight = connect([sender, near], 0);
    let free = connect([near, receiver], 0);
    connect([near, detour], 1);
    connect([detour, receiver], 0);
    let dear = vec![connect([sender, far], 0), connect([far, receiver], 100)];
    graph.set_timelock(free, 1000);

    let graph = Arc::new(graph);
    let amount = Amount::from_units(1_000_000);
    let balance = |edge| if edge == tight { amount } else { graph.capacity(edge) };
    let pricing = Pricing {
        graph: &graph,
        inbound: &Inbound::of(&graph),
        view: &View::new(Arc::clone(&graph), sender, balance),
        survey: &Survey::default(),
        memory: &MissionControl::default(),
        estimator: Estimator::Apriori,
        sats_per_unit: 1.0,
        amount,
        gross_max: Amount::LIMIT,
        attempt_cost: 0.0,
    };
    assert_eq!(plain_search(&pricing, receiver).as_ref(), Some(&dear));
    assert_eq!(search::find(&pricing, receiver), Some(dear));
}
