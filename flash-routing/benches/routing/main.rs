//! The path searches and the schemes beside petgraph's Dijkstra, and the fee split.
//!
//! They run on a generated scale-free network the size of a Lightning snapshot, or on the topology
//! file that `FLASH_BENCH_TOPOLOGY` names.

mod replies;

use std::{env, hint::black_box, path::Path, sync::Arc, time::Instant};

use criterion::Criterion;
use flash_proto::Amount;
use flash_routing::{Edge, Graph, Part, Settings, schemes, search, split};
use flash_topologies::{Fees, Generator, Model, Topology, Transfer, threshold};
use petgraph::{
    algo::{astar, dijkstra},
    graph::{DiGraph, NodeIndex},
};

const SEED: u64 = 1;

fn main() -> Result<(), flash_topologies::Error> {
    let topology = match env::var_os("FLASH_BENCH_TOPOLOGY") {
        Some(file) => Topology::read(Path::new(&file), &Default::default())?.topology,
        None => {
            let mut recipe = Generator::new(6006);
            (recipe.model, recipe.degree) = (Model::ScaleFree, 10);
            let mut topology = recipe.generate(SEED)?;
            topology.set_fees(Fees::Paper, SEED);
            topology
        }
    };
    let payments = topology.unit.amounts().draw(&topology, 201, SEED)?;
    let graph = Arc::new(topology.graph());
    let mut criterion = Criterion::default().configure_from_args();
    searches(&mut criterion, &graph, &payments);
    median_payments(&mut criterion, &topology, &graph, &payments);
    splits(&mut criterion, &graph, &payments);
    criterion.final_summary();
    Ok(())
}

/// The mean time of each search over the payments' pairs.
fn searches(criterion: &mut Criterion, graph: &Graph, payments: &[Transfer]) {
    let edges = graph.nodes().flat_map(|node| graph.edges(node)).map(|&(edge, _)| edge);
    let ends = |edge| (graph.source(edge).index() as u32, graph.target(edge).index() as u32);
    let baseline =
        DiGraph::<(), ()>::from_edges(edges.filter(|&edge| graph.policy(edge).enabled).map(ends));
    let index = |node: flash_routing::NodeIx| NodeIndex::new(node.index());
    let by_rate = |edge| Some(graph.policy(edge).fee_ppm as f64 / 1e4);

    let mut group = criterion.benchmark_group("search");
    let mut measure = |name, search: &dyn Fn(Transfer) -> usize| {
        let mut pairs = payments.iter().cycle();
        group.bench_function(name, |b| b.iter(|| pairs.next().map(|&payment| search(payment))));
    };
    measure("petgraph-dijkstra", &|p| dijkstra(&baseline, index(p.sender), None, |_| 1).len());
    measure("petgraph-to-receiver", &|p| {
        let is_receiver = |node| node == index(p.receiver);
        astar(&baseline, index(p.sender), is_receiver, |_| 1, |_| 0).map_or(0, |(hops, _)| hops)
    });
    measure("shortest", &|p| search::shortest(graph, p.sender, p.receiver, |_| true).iter().len());
    measure("cheapest", &|p| search::cheapest(graph, p.sender, p.receiver, by_rate).iter().len());
    measure("disjoint-4", &|p| search::disjoint(graph, p.sender, p.receiver, 4, |_| true).len());
    measure("yen-4", &|p| {
        search::shortest_paths(graph, p.sender, p.receiver, |_| true).take(4).count()
    });
}

/// All that a scheme computes for its median payment, with empty tables.
fn median_payments(
    criterion: &mut Criterion,
    topology: &Topology,
    graph: &Arc<Graph>,
    payments: &[Transfer],
) {
    let mut group = criterion.benchmark_group("median-payment");
    let usual = threshold(payments, 0.9).unwrap_or_default();
    let variants = schemes::NAMES.iter().map(|&name| (name, name, usual));
    for (label, name, threshold) in variants.chain([("flash-elephant", "flash", Amount::ZERO)]) {
        let mut settings = Settings::default();
        (settings.scheme, settings.threshold) = (name.into(), threshold);
        let route = |payment: &Transfer| {
            let router = schemes::build(&settings).expect("a listed scheme builds");
            replies::route(&router, topology, graph, payment)
        };
        let mut by_time = payments.to_vec();
        by_time.sort_by_cached_key(|payment| {
            let time = |_| {
                let start = Instant::now();
                black_box(route(payment));
                start.elapsed()
            };
            (0..3).map(time).min()
        });
        group.bench_function(label, |b| b.iter(|| route(&by_time[by_time.len() / 2])));
    }
}

/// Splits over 20 paths that share channels, none of which carries half of the amount.
fn splits(criterion: &mut Criterion, graph: &Graph, payments: &[Transfer]) {
    let amount = Amount::from_units(30_000);
    let room = |edge: Edge| Amount::from_units(8000 + edge.index() as u64 % 7 * 1000);
    let offers = |payment: &Transfer| -> Vec<_> {
        let paths = search::shortest_paths(graph, payment.sender, payment.receiver, |_| true);
        paths.take(20).map(|path| Part { path, amount }).collect()
    };
    let mut problems: Vec<_> = payments.iter().map(offers).collect();
    problems.retain(|offers| split::in_order(graph, offers, amount, room).is_some());

    let mut group = criterion.benchmark_group("split");
    let mut problems = problems.iter().cycle();
    group.bench_function("in-order", |b| {
        b.iter(|| split::in_order(graph, problems.next()?, amount, room));
    });
    group.bench_function("cheapest", |b| {
        b.iter(|| split::cheapest(graph, problems.next()?, amount, room));
    });
}
