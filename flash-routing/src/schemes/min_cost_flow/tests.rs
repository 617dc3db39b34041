//! The solver, and the problem that it is given, against a linear program.

use flash_proto::{Amount, ChannelId, NodeId, Policy};
use minilp::{ComparisonOp, OptimizationDirection};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    problem::Problem,
    solver::{Arcs, paths, solve},
    terms::{Range, TermsTable},
};
use crate::{Edge, Graph, NodeIx};

const ENDS: [NodeIx; 2] = [NodeIx::new(0), NodeIx::new(1)];

/// 8 nodes and 20 channels.
fn random_graph(rng: &mut ChaCha8Rng, policy: fn(&mut ChaCha8Rng) -> Policy) -> Graph {
    let mut graph = Graph::default();
    let nodes: Vec<_> = (0..8).map(|id| graph.add_node(NodeId(id), "")).collect();
    for id in 0..20 {
        let first = id % 8;
        let ends = [first, (first + rng.random_range(1..8)) % 8].map(|end| nodes[end]);
        let policies = [policy(rng), policy(rng)];
        graph.add_channel(ChannelId(id as u64), ends, Amount::ZERO, policies);
    }
    graph
}

fn cost_of(arcs: &[Arcs], flows: &[u16]) -> i64 {
    let mut total = 0;
    for (arcs, &flow) in arcs.iter().zip(flows) {
        for (start, end, cost) in sizes(arcs) {
            total += cost * i64::from(flow.clamp(start, end) - start);
        }
    }
    total
}

fn sizes(arcs: &Arcs) -> impl Iterator<Item = (u16, u16, i64)> {
    let starts = [0].into_iter().chain(arcs.ends);
    starts.zip(arcs.ends).zip(arcs.costs).map(|((start, end), cost)| (start, end, cost))
}

/// The least cost of a flow of `demand` from node 0 to node 1, as a linear program.
fn optimum(graph: &Graph, arcs: &[Arcs], demand: u16) -> Option<f64> {
    let mut program = minilp::Problem::new(OptimizationDirection::Minimize);
    let mut balances = vec![Vec::new(); graph.node_count()];
    for (index, arcs) in arcs.iter().enumerate() {
        let edge = Edge::at(index);
        for (start, end, cost) in sizes(arcs) {
            let flow = program.add_var(cost as f64, (0.0, f64::from(end - start)));
            balances[graph.source(edge).index()].push((flow, 1.0));
            balances[graph.target(edge).index()].push((flow, -1.0));
        }
    }
    for (node, terms) in balances.iter().enumerate().filter(|&(node, _)| node != 1) {
        program.add_constraint(
            terms,
            ComparisonOp::Eq,
            if node == 0 { demand.into() } else { 0.0 },
        );
    }
    program.solve().ok().map(|solution| solution.objective())
}

#[test]
fn the_flow_costs_what_a_linear_program_finds_and_falls_short_only_if_that_is_infeasible() {
    let mut solved = 0;
    for seed in 0..300 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let graph = random_graph(&mut rng, |_| Policy::default());
        let [from, to] = ENDS;
        let mut draw = |_| {
            let mut arcs = Arcs {
                ends: [(); 4].map(|()| rng.random_range(0..30)),
                costs: [(); 4].map(|()| rng.random_range(1..100)),
            };
            arcs.ends.sort_unstable();
            arcs.costs.sort_unstable();
            arcs
        };
        let arcs: Vec<_> = (0..40).map(&mut draw).collect();
        let demand = rng.random_range(1..120);
        let flows = solve(&graph, &|edge| arcs[edge.index()], from, to, demand);
        let cost = cost_of(&arcs, &flows);
        let paths = paths(&graph, flows, from, to);
        assert!(paths.iter().all(|(path, _)| graph.target(path[path.len() - 1]) == to));
        let is_met = paths.iter().map(|(_, width)| width).sum::<u16>() == demand;
        let expected = optimum(&graph, &arcs, demand).map(|cost| cost.round() as i64);
        assert_eq!(is_met.then_some(cost), expected, "seed {seed}");
        solved += usize::from(is_met);
    }
    assert!((100..290).contains(&solved), "{solved}");
}

fn random_policy(rng: &mut ChaCha8Rng) -> Policy {
    let base_fee = Amount::from_units(rng.random_range(0..2));
    let mut policy = Policy::default().with_fee(base_fee, rng.random_range(0..2000));
    policy.enabled = rng.random_ratio(9, 10);
    if rng.random_ratio(1, 10) {
        policy.min = Amount::from_units(rng.random_range(0..20_000));
    }
    if rng.random_ratio(1, 3) {
        policy.max = Some(Amount::from_units(rng.random_range(0..12_000)));
    }
    policy
}

fn random_range(rng: &mut ChaCha8Rng) -> Range {
    // Neighbouring rows then often have the same limits.
    if rng.random() {
        return Range { lower: 0.0, upper: 8000.0 };
    }
    let scale = *[50, 5000, 20_000, 100_000].choose(rng).unwrap();
    let upper = rng.random_range(0..scale);
    let lower = if rng.random_ratio(1, 3) { rng.random_range(0..=upper) } else { 0 };
    Range { lower: f64::from(lower), upper: f64::from(upper) }
}

/// askrene's arcs for 10,000 in 1,000 units of flow, with every direction priced in full.
fn plain_arcs(graph: &Graph, ranges: &[Range], mu: f64) -> Vec<Arcs> {
    let mut directions = Vec::new();
    let mut all_fees = Vec::new();
    let mut all_risks = Vec::new();
    for (index, range) in ranges.iter().enumerate() {
        let policy = graph.policy(Edge::at(index));
        let is_open = policy.enabled && policy.min.to_f64() <= 10_000.0;
        let largest_part = policy.max.map_or(10_000.0, Amount::to_f64).min(10_000.0);
        let most = if is_open { (largest_part / 10.0).floor() } else { 0.0 };
        let is_own = graph.source(Edge::at(index)) == ENDS[0];
        let fee =
            if is_own { 0.0 } else { policy.fee_ppm as f64 + policy.base_fee.to_f64() * 1000.0 };

        let certain = (range.lower / 10.0).floor();
        let uncertain = (range.upper / 10.0).floor() + 1.0 - certain;
        let widths = [certain, 0.5 * uncertain, 0.3 * uncertain, 0.15 * uncertain].map(f64::floor);
        let risks = [0.0, 1.386, 3.054, 9.242].map(|slope| slope * 1000.0 * 1000.0 / uncertain);
        let mut ends = [0; 4];
        let mut start = 0.0;
        for arc in 0..4 {
            let end = most.min(start + widths[arc]);
            if end > start {
                all_fees.push(fee);
                all_risks.push(risks[arc]);
            }
            ends[arc] = end as u16;
            start = end;
        }
        directions.push((ends, fee, risks));
    }

    let [fee, risk] = [all_fees, all_risks].map(|mut values| {
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    });
    let risk_scale = fee / risk;
    let priced = |(ends, fee, risks): ([u16; 4], f64, [f64; 4])| {
        let cost = |risk: f64| (1.0 + mu * fee + (100.0 - mu) * risk_scale * risk) as i64;
        Arcs { ends, costs: risks.map(cost) }
    };
    directions.into_iter().map(priced).collect()
}

#[test]
fn the_parts_cost_what_a_linear_program_finds_with_every_direction_priced() {
    let mut solved = 0;
    for seed in 0..200 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let graph = random_graph(rng, random_policy);
        let ranges: Vec<_> = (0..40).map(|_| random_range(rng)).collect();
        let mu = *[1.0, 50.0, 100.0].choose(rng).unwrap();
        let arcs = plain_arcs(&graph, &ranges, mu);

        let table = TermsTable::of(&graph);
        let mut by_row = ranges.clone();
        for (index, range) in ranges.into_iter().enumerate() {
            by_row[table.row(Edge::at(index))] = range;
        }
        let problem = Problem::new(&graph, &table, by_row, ENDS, Amount::from_units(10_000), false);
        let Some(parts) = problem.solve(mu, 1.0) else {
            // A flow that is no more than 1% short would have been accepted.
            assert_eq!(optimum(&graph, &arcs, 990), None, "seed {seed}");
            continue;
        };
        let mut flows = vec![0; arcs.len()];
        let mut delivered = 0;
        for part in parts {
            let width = (part.amount.to_f64() / 10.0) as u16;
            delivered += width;
            for edge in part.path {
                flows[edge.index()] += width;
            }
        }
        assert!(arcs.iter().zip(&flows).all(|(arcs, &flow)| flow <= arcs.ends[3]), "seed {seed}");
        let expected = optimum(&graph, &arcs, delivered).map(|cost| cost.round() as i64);
        assert_eq!(Some(cost_of(&arcs, &flows)), expected, "seed {seed}");
        solved += 1;
    }
    assert!((50..190).contains(&solved), "{solved}");
}
