//! The path searches and the fee split, one function at a time. `flash-launcher bench --only
//! searches` times whole schemes against petgraph's Dijkstra.
//!
//! They run on a generated scale-free network the size of a Lightning snapshot, or on the topology
//! file that `FLASH_BENCH_TOPOLOGY` names.

use std::{env, path::Path};

use criterion::Criterion;
use flash_proto::Amount;
use flash_routing::{Edge, Graph, Part, search, split};
use flash_topologies::{Fees, Generator, Model, Topology, Transfer};

const SEED: u64 = 1;

fn main() -> Result<(), flash_topologies::Error> {
    let topology = match env::var_os("FLASH_BENCH_TOPOLOGY") {
        Some(file) => Topology::read(Path::new(&file), &Default::default())?.topology,
        None => {
            let mut recipe = Generator::new(6006);
            recipe.model = Model::ScaleFree;
            recipe.degree = 10;
            let mut topology = recipe.generate(SEED)?;
            topology.set_fees(Fees::Paper, SEED);
            topology
        }
    };
    let payments = topology.unit.amounts().draw(&topology, 201, SEED)?;
    let graph = topology.graph();
    let mut criterion = Criterion::default().configure_from_args();
    searches(&mut criterion, &graph, &payments);
    splits(&mut criterion, &graph, &payments);
    criterion.final_summary();
    Ok(())
}

/// The mean time of each search over the payments' pairs.
fn searches(criterion: &mut Criterion, graph: &Graph, payments: &[Transfer]) {
    let by_rate = |edge| Some(graph.policy(edge).fee_ppm as f64 / 1e4);

    let mut group = criterion.benchmark_group("search");
    let mut measure = |name, search: &dyn Fn(Transfer) -> usize| {
        let mut pairs = payments.iter().cycle();
        group.bench_function(name, |b| b.iter(|| pairs.next().map(|&payment| search(payment))));
    };
    measure("shortest", &|p| search::shortest(graph, p.sender, p.receiver, |_| true).iter().len());
    measure("cheapest", &|p| search::cheapest(graph, p.sender, p.receiver, by_rate).iter().len());
    measure("disjoint-4", &|p| search::disjoint(graph, p.sender, p.receiver, 4, |_| true).len());
    measure("yen-4", &|p| {
        search::shortest_paths(graph, p.sender, p.receiver, |_| true).take(4).count()
    });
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
