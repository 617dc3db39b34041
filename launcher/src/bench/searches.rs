//! The time that each scheme spends on a payment, beside one Dijkstra search by petgraph.

use std::{
    cell::RefCell,
    hint::black_box,
    rc::Rc,
    time::{Duration, Instant},
};

use flash_proto::Walk;
use flash_routing::{Edge, Failure, Order, Payment, Progress, Router, Scheme, View, schemes};
use flash_sim::{Experiment, Simulation};
use flash_topologies::{Generator, Model};
use petgraph::{
    algo::dijkstra,
    graph::{NodeIndex, UnGraph},
};

use super::{Plan, Row, SEED, Target, median};

/// Runs a scheme, and adds up the time spent inside it, at the sender and at the hops. Payments
/// go one at a time, so all of that time belongs to the latest.
struct Timed {
    inner: Router,
    payments: Rc<RefCell<Vec<Duration>>>,
}

impl Timed {
    fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        if let Some(total) = self.payments.borrow_mut().last_mut() {
            *total += start.elapsed();
        }
        result
    }
}

impl Scheme for Timed {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let view = |payment: &Payment| {
            View::new(payment.graph(), payment.sender(), |edge| {
                payment.balance(edge).unwrap_or_default()
            })
            .at(payment.now())
        };
        let mut order = Order::new(payment.receiver(), payment.amount());
        order.number = payment.number();
        self.payments.borrow_mut().push(Duration::ZERO);
        let (mut route, mut progress) = self.time(|| self.inner.start(view(payment), order));
        loop {
            let replies = match progress {
                Progress::Send(requests) => payment.exchange(requests).await,
                Progress::Done(result) => return result,
            };
            progress = self.time(|| route.resume(view(payment), replies));
        }
    }

    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge> {
        self.time(|| self.inner.steer(view, walk, visited))
    }
}

fn microseconds(duration: &Duration) -> f64 {
    duration.as_secs_f64() * 1e6
}

fn scheme_us(experiment: &Experiment) -> anyhow::Result<f64> {
    let payments = Rc::default();
    let build = || {
        let inner =
            schemes::build(&experiment.routing).expect("a listed scheme takes the defaults");
        Router::new(Timed { inner, payments: Rc::clone(&payments) })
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
        // These two search the whole graph, as their originals do.
        let has_target = !["lnd", "min-cost-flow"].contains(&scheme);
        rows.push(if has_target { row.aiming(Target::AtMost(1.0)) } else { row });
    }
    Ok(rows)
}
