//! The time that each scheme spends on a payment, beside one Dijkstra search by petgraph.

use std::{
    cell::RefCell,
    hint::black_box,
    rc::Rc,
    time::{Duration, Instant},
};

use flash_routing::{StepKind, schemes};
use flash_sim::{Experiment, Simulation};
use flash_topologies::{Generator, Model};
use petgraph::{
    algo::dijkstra,
    graph::{NodeIndex, UnGraph},
};

use super::{Plan, Row, SEED, Target, median};

fn microseconds(duration: &Duration) -> f64 {
    duration.as_secs_f64() * 1e6
}

/// The median time inside the scheme, at the sender and at the hops. Payments go one at a time, so
/// every step belongs to the latest.
fn scheme_us(experiment: &Experiment) -> anyhow::Result<f64> {
    let payments: Rc<RefCell<Vec<Duration>>> = Rc::default();
    let build = || {
        let payments = Rc::clone(&payments);
        let router =
            schemes::build(&experiment.routing).expect("a listed scheme takes the defaults");
        router.timed(move |kind, time| {
            let mut payments = payments.borrow_mut();
            match payments.last_mut() {
                Some(total) if kind != StepKind::Start => *total += time,
                _ => payments.push(time),
            }
        })
    };
    Simulation::new(experiment).scheme(build).run()?;
    Ok(median(payments.take().iter().map(microseconds)))
}

/// Between the same pairs, each stopping at its receiver.
fn dijkstra_us(experiment: &Experiment) -> f64 {
    let ends = experiment
        .topology
        .channels
        .iter()
        .map(|channel| channel.ends.map(|end| end.index() as u32));
    let graph = UnGraph::<(), ()>::from_edges(ends.map(|[a, b]| (a, b)));
    median(experiment.workload.iter().take(200).map(|transfer| {
        let [from, to] =
            [transfer.sender, transfer.receiver].map(|node| NodeIndex::new(node.index()));
        let start = Instant::now();
        black_box(dijkstra(&graph, from, Some(to), |_| 1u32));
        microseconds(&start.elapsed())
    }))
}

pub(super) fn rows(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    // The size of the Lightning snapshot that the target is stated for.
    let mut generator = Generator::new(plan.count(6006));
    generator.model = Model::ScaleFree;
    generator.degree = 10;
    let topology = match &plan.topology {
        Some(topology) => topology.clone(),
        None => generator.generate(SEED)?,
    };
    let workload = topology.unit.amounts().draw(&topology, plan.count(2000), SEED)?;
    let mut experiment = Experiment::new(topology, workload, SEED);
    experiment.routing.threshold = experiment.topology.unit.threshold();
    let mut rows = Vec::new();
    for &scheme in schemes::NAMES {
        experiment.routing.scheme = scheme.into();
        let pairs = plan.repeat(|| Ok((scheme_us(&experiment)?, dijkstra_us(&experiment))))?;
        let work = format!("{scheme} on {} nodes", experiment.topology.names.len());
        let row = Row::new(work, "µs per payment", "one petgraph Dijkstra", &pairs);
        // These two may search the whole graph, as their originals do.
        let has_target = !["lnd", "min-cost-flow"].contains(&scheme);
        rows.push(if has_target { row.aiming(Target::AtMost(1.0)) } else { row });
    }
    Ok(rows)
}
