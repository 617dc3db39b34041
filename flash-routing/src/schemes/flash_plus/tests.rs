//! The shortcuts of a plan, against the plain way, on random networks with random histories.

use std::{cell::RefCell, rc::Rc, sync::Arc, time::Duration};

use flash_proto::{Amount, Cause, ChannelId, NodeId, Policy, Rules};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    belief::Belief,
    evidence::Evidence,
    ingredients::Ingredients,
    memory::Memory,
    outline::Outline,
    plan::{Planner, risk_floor},
    price::{MedianRate, Prices},
};
use crate::{
    Edge, Graph, NodeIx, Order, Part, PartReply, Payment, Reply, View, mailbox::Mailbox, search,
    split::Load,
};

const NODES: usize = 25;
const CHANNELS: usize = 120;
const SENDER: NodeIx = NodeIx::new(0);
const RECEIVER: NodeIx = NodeIx::new(1);

fn random_amount(rng: &mut ChaCha8Rng, powers_of_ten: std::ops::Range<f64>) -> Amount {
    Amount::from_units(10_f64.powf(rng.random_range(powers_of_ten)) as u64)
}

fn random_policy(rng: &mut ChaCha8Rng) -> Policy {
    let base_fee = Amount::from_units(rng.random_range(0..2));
    let mut policy = Policy::default().with_fee(base_fee, rng.random_range(0..1000));
    policy.min = random_amount(rng, 0.0..3.5);
    policy.max = Some(random_amount(rng, 4.0..9.0));
    policy.enabled = rng.random_ratio(9, 10);
    policy
}

fn random_graph(rng: &mut ChaCha8Rng) -> Graph {
    let mut graph = Graph::default();
    graph.set_rules(Rules::Bolt);
    for id in 0..NODES {
        graph.add_node(NodeId(id as u64), "");
    }
    for id in 0..CHANNELS {
        let first = rng.random_range(0..NODES);
        let second = (first + rng.random_range(1..NODES)) % NODES;
        let ends = [first, second].map(NodeIx::new);
        let policies = [random_policy(rng), random_policy(rng)];
        graph.add_channel(ChannelId(id as u64), ends, random_amount(rng, 4.0..7.0), policies);
    }
    graph
}

fn random_memory(rng: &mut ChaCha8Rng) -> Memory {
    let mut memory = Memory::default();
    for _ in 0..30 {
        let edge = Edge::at(rng.random_range(0..2 * CHANNELS));
        let share = rng.random();
        let seen = if rng.random() { [share, 1.0] } else { [0.0, share] };
        memory.record(edge, seen, rng.random_range(-0.1..0.1), 0);
    }
    memory
}

/// Sends a part on each of the shortest paths. Some are refused, and the others stay in flight.
fn random_evidence(rng: &mut ChaCha8Rng, payment: &mut Payment, memory: &mut Memory) -> Evidence {
    let graph = payment.graph();
    let mut evidence = Evidence::default();
    let paths = search::shortest_paths(&graph, SENDER, RECEIVER, |_| true).take(6);
    for (index, path) in (0..).zip(paths) {
        let hop = rng.random_range(0..path.len());
        let sent = Part { path, amount: random_amount(rng, 3.0..5.0) };
        evidence.dispatch(payment, std::slice::from_ref(&sent));
        let cause = match rng.random_range(0..10) {
            0..4 => continue,
            4 => Cause::PeerDown,
            _ => Cause::Liquidity,
        };
        let reply = Reply::refused(hop, cause, Vec::new());
        let reply = PartReply { part: payment.part_id(index), sent, reply };
        let time = Duration::from_millis(rng.random_range(10..2000));
        memory.delays.learn(&graph, &[(&reply, time)]);
        evidence.record(payment, &[reply]);
    }
    evidence
}

/// Calls `check` with a planner in the middle of each of many payments.
fn with_random_planners(check: impl Fn(Planner)) {
    for seed in 0..100 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let graph = Arc::new(random_graph(rng));
        let half = |edge| Amount::from_micros(graph.capacity(edge).micros() / 2);
        let view = View::new(Arc::clone(&graph), SENDER, half);
        let mailbox = Rc::new(RefCell::new(Mailbox::new(view, Duration::ZERO)));
        let amount = Amount::from_units(1_000_000);
        let mut payment = Payment::new(Order::new(RECEIVER, amount), mailbox, 0);
        let mut memory = random_memory(rng);
        let evidence = random_evidence(rng, &mut payment, &mut memory);

        let belief = &Belief::new(&payment, &graph, &evidence, &memory, Ingredients::without(&[]));
        let prices = Prices::new(None, amount, false, Rules::Bolt, &MedianRate::of(&graph));
        let risk_floor = &risk_floor(belief, prices);
        check(Planner { belief, outline: &Outline::of(&graph), risk_floor, prices });
    }
}

#[test]
fn a_belief_has_every_range_that_the_evidence_has() {
    with_random_planners(|Planner { belief, .. }| {
        let Belief { payment, graph, evidence, .. } = belief;
        for edge in (0..2 * CHANNELS).map(Edge::at) {
            let [low, high] = evidence.range(payment, graph, edge);
            let capacity = graph.capacity(edge);
            let taken = Rules::Bolt.reserve(capacity).saturating_add(evidence.held(edge));
            let top = if low == high { high } else { high.min(capacity.saturating_sub(taken)) };
            assert_eq!(belief.range(edge), [low, top]);
        }
    });
}

#[test]
fn the_search_for_a_part_finds_as_cheap_a_path_as_one_that_prices_every_direction() {
    with_random_planners(|planner| {
        let load = Load::default();
        let mut path = Vec::new();
        for halvings in 0..10 {
            let size = Amount::from_units(400_000 >> halvings);
            let surcharge = |edge| planner.part_surcharge(&load, size, edge);
            let cost =
                |path: &[Edge]| path.iter().map(|&e| 1.0 + surcharge(e).unwrap()).sum::<f64>();
            let plain = search::cheapest(planner.belief.graph, SENDER, RECEIVER, surcharge);
            path = planner.cheapest_path(&load, size, f64::INFINITY, &path).unwrap_or_default();
            let plain = plain.unwrap_or_default();
            assert!((cost(&path) - cost(&plain)).abs() < 1e-9, "{size}: {path:?}, {plain:?}");
        }
    });
}
