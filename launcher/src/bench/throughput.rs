//! What a message costs beside the floor, and a durable payment beside the disk.

use std::{os::unix::fs::FileExt, time::Instant};

use anyhow::ensure;
use flash_node::Status;
use flash_proto::Amount;
use flash_routing::{Class, NodeIx};
use flash_sim::{Experiment, Outcome};
use flash_topologies::{Generator, Transfer};

use super::{Plan, Row, Target, experiment, floor::Floor, median};
use crate::testbed::{self, Options};

/// Little enough that no channel runs dry.
const SMALL: Amount = Amount::from_micros(10_000);

pub(super) fn options() -> Options {
    Options { progress: false, catch_interrupts: false, ..Options::default() }
}

fn run(experiment: &Experiment) -> anyhow::Result<Outcome> {
    let outcome = testbed::run_with(experiment, &options())?;
    ensure!(outcome.audit.ok, "the audit failed: {}", outcome.audit.problems.join("; "));
    Ok(outcome)
}

fn payments_per_second(outcome: &Outcome) -> f64 {
    outcome.payments.len() as f64 / outcome.elapsed.as_secs_f64()
}

fn mice_p99_ms(outcome: &Outcome) -> f64 {
    let mice = outcome.payments.iter().filter(|payment| payment.class == Class::Mouse);
    let mut delays: Vec<_> = mice.map(|payment| payment.delay_us).collect();
    delays.sort_unstable();
    delays.get(delays.len() * 99 / 100).map_or(f64::NAN, |&us| us as f64 / 1000.0)
}

fn beside_floor(
    plan: &Plan,
    work: String,
    experiment: &Experiment,
    limit: f64,
) -> anyhow::Result<Row> {
    let mut floor = Floor::start(&experiment.topology)?;
    let tokens = experiment.concurrency;
    // The first pass pays for page faults and for TCP's slow start.
    floor.microseconds_per_hop(tokens, plan.count(20_000))?;
    let repeats = plan.repeat(|| {
        let outcome = run(experiment)?;
        let messages: u64 = outcome.payments.iter().map(|payment| payment.messages).sum();
        let ours = outcome.elapsed.as_secs_f64() * 1e6 / messages as f64;
        let bare = floor.microseconds_per_hop(tokens, messages as usize)?;
        Ok(((ours, bare), payments_per_second(&outcome), mice_p99_ms(&outcome)))
    })?;
    let pairs: Vec<_> = repeats.iter().map(|repeat| repeat.0).collect();
    let rate = median(repeats.iter().map(|r| r.1));
    let p99 = median(repeats.iter().map(|r| r.2));
    let row = Row::new(work, "µs per message", format!("the floor, {tokens} in flight"), &pairs);
    Ok(row
        .aiming(Target::AtMost(limit))
        .noting(format!("{rate:.0} payments per second; mice p99 {p99:.2} ms")))
}

fn both_sizes(
    plan: &Plan,
    concurrency: fn(usize) -> usize,
    limit: f64,
) -> anyhow::Result<Vec<Row>> {
    let row = |nodes| {
        let mut experiment = experiment(&Generator::new(nodes), plan.count(10_000))?;
        experiment.concurrency = concurrency(nodes);
        beside_floor(
            plan,
            format!("{nodes} nodes, {} in flight", experiment.concurrency),
            &experiment,
            limit,
        )
    };
    [50, 100].into_iter().map(row).collect()
}

pub(super) fn serial(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    both_sizes(plan, |_| 1, 1.25)
}

pub(super) fn parallel(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    both_sizes(plan, |nodes| nodes, 1.5)
}

pub(super) fn flood(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    let mut experiment = experiment(&Generator::new(50), plan.count(100_000))?;
    for transfer in &mut experiment.workload {
        transfer.amount = SMALL;
    }
    experiment.concurrency = 2000;
    Ok(vec![beside_floor(plan, "50 nodes, 2000 small in flight".into(), &experiment, 0.5)?])
}

/// Overwrites one block in the nodes' file system, which is the cheapest write to make durable.
fn syncs_per_second(count: usize) -> anyhow::Result<f64> {
    let file = tempfile::tempfile()?;
    file.write_all_at(&[0; 4096], 0)?;
    file.sync_all()?;
    let start = Instant::now();
    for round in 0..count {
        file.write_all_at(&[round as u8; 4096], 0)?;
        file.sync_data()?;
    }
    Ok(count as f64 / start.elapsed().as_secs_f64())
}

pub(super) fn durable(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    let mut experiment = experiment(&Generator::new(2), 1)?;
    let transfer = Transfer { sender: NodeIx::new(0), receiver: NodeIx::new(1), amount: SMALL };
    experiment.workload = vec![transfer; plan.count(50_000)];
    experiment.durable = true;
    experiment.concurrency = 100;
    let pairs = plan.repeat(|| {
        let outcome = run(&experiment)?;
        ensure!(outcome.payments.iter().all(|p| p.status == Status::Succeeded), "a payment failed");
        Ok((payments_per_second(&outcome), syncs_per_second(plan.count(2000))?))
    })?;
    let row =
        Row::new("2 durable nodes, 100 in flight", "a second", "single fdatasync calls", &pairs);
    Ok(vec![row.aiming(Target::AtLeast(2.0))])
}
