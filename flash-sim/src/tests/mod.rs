//! Tests of the node, for which the simulator is the driver that can do anything at any time.
//!
//! A [`trial::Trial`] plays the clients, and checks every guarantee at its end.

mod agents;
mod bolt;
mod changing;
mod channels;
mod circles;
mod crashes;
mod faults;
mod feasible;
mod fickle;
mod fidget;
mod flash_plus;
mod gossip;
mod holding;
mod hops;
mod hostile;
pub(crate) mod inputs;
mod lightning;
mod limits;
mod measuring;
mod open_loop;
mod outages;
mod parts;
mod random;
mod recovery;
mod restless;
mod routers;
mod scheduling;
mod schemes;
mod scripted;
mod stepping;
mod timing;
mod trial;
mod verdict;

use std::{cell::RefCell, ops::Range, time::Duration};

use flash_node::NewPayment;
use flash_proto::{Amount, Rules};
use flash_routing::{
    NodeIx, Registry,
    schemes::{NAMES, Oracle},
};
use flash_topologies::{ChannelSpec, Topology, Transfer};

use crate::Experiment;

const HOUR: Duration = Duration::from_secs(3600);

thread_local! {
    /// What has happened under the seed that this thread runs, for the fault simulation's coverage.
    static EVENTS: RefCell<Vec<&'static str>> = const { RefCell::new(Vec::new()) };
}

fn note(event: &'static str) {
    EVENTS.with_borrow_mut(|events| events.push(event));
}

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn units(count: u64) -> Amount {
    Amount::from_units(count)
}

/// [`trial::Trial::ask`] fills in the receiver, whose position differs from graph to graph.
fn payment_of(amount: Amount) -> NewPayment {
    NewPayment::new(NodeIx::new(0), amount)
}

fn request(amount: u64) -> NewPayment {
    payment_of(units(amount))
}

fn named(id: &str, amount: u64) -> NewPayment {
    let mut request = request(amount);
    request.id = Some(id.into());
    request
}

/// A durable network of free channels with 100 on each side. Node `i` is named `n{i}`.
fn network(pairs: &[(usize, usize)]) -> Experiment {
    let mut topology = Topology::default();
    let last = pairs.iter().map(|&(a, b)| a.max(b)).max().unwrap();
    topology.names = (0..=last).map(|node| format!("n{node}")).collect();
    let channel = |&(a, b)| ChannelSpec::new([a, b].map(NodeIx::new), [units(100); 2]);
    topology.channels = pairs.iter().map(channel).collect();
    Experiment { durable: true, ..Experiment::new(topology, Vec::new(), 1) }
}

fn line(hops: usize) -> Experiment {
    network(&(0..hops).map(|node| (node, node + 1)).collect::<Vec<_>>())
}

/// Two paths from node 0 to node 3: through node 1, and through node 2.
fn diamond() -> Experiment {
    network(&[(0, 1), (1, 3), (0, 2), (2, 3)])
}

fn routed_by(scheme: &str, mut experiment: Experiment) -> Experiment {
    (experiment.routing.scheme, experiment.schemes) = (scheme.into(), registry());
    experiment
}

fn without_storage(experiment: Experiment) -> Experiment {
    Experiment { durable: false, ..experiment }
}

/// An experiment without storage that sends each `(due in ms, sender, receiver, amount)`.
fn timed(experiment: Experiment, payments: &[(u64, usize, usize, u64)]) -> Experiment {
    let transfer = |&(_, sender, receiver, amount): &(u64, usize, usize, u64)| Transfer {
        sender: NodeIx::new(sender),
        receiver: NodeIx::new(receiver),
        amount: units(amount),
    };
    let start_times = Some(payments.iter().map(|payment| ms(payment.0)).collect());
    Experiment {
        workload: payments.iter().map(transfer).collect(),
        start_times,
        ..without_storage(experiment)
    }
}

fn registry() -> Registry {
    flash_ldk::register(Registry::default())
}

fn every_scheme() -> Vec<&'static str> {
    NAMES.iter().copied().chain([Oracle::NAME, "ldk"]).collect()
}

fn schemes_under(rules: Rules) -> Vec<&'static str> {
    every_scheme().into_iter().filter(|scheme| registry().suits(scheme, rules)).collect()
}

/// `FLASH_SEEDS=FIRST..END` or `FLASH_SEEDS=SEED` replaces the usual seeds of the random tests.
fn chosen_seeds() -> Option<Range<u64>> {
    let text = std::env::var("FLASH_SEEDS").ok()?;
    let parse = |text: &str| text.parse::<u64>().expect("FLASH_SEEDS is SEED or FIRST..END");
    Some(match text.split_once("..") {
        Some((first, end)) => parse(first)..parse(end),
        None => parse(&text)..parse(&text) + 1,
    })
}
