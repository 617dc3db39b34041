//! How long a network takes to come up.

use std::{process::Command, time::Instant};

use anyhow::{Context, ensure};
use flash_topologies::Generator;

use super::{Plan, Row, Target, experiment, throughput::options};
use crate::testbed::Testbed;

/// Spawns them all, then waits for them all.
fn spawning_ms(count: usize) -> anyhow::Result<f64> {
    let start = Instant::now();
    let children: Vec<_> = (0..count).map(|_| Command::new("true").spawn()).collect();
    let statuses: Vec<_> = children.into_iter().map(|child| child?.wait()).collect();
    for status in statuses {
        status.context("cannot run `true`")?;
    }
    Ok(start.elapsed().as_secs_f64() * 1000.0)
}

/// From nothing on disk to every link up. Payments and an audit then show that it works.
fn row(plan: &Plan, nodes: usize) -> anyhow::Result<Row> {
    let experiment = experiment(&Generator::new(nodes), plan.count(200))?;
    let pairs = plan.repeat(|| {
        let start = Instant::now();
        let mut testbed = Testbed::start(&experiment, &options())?;
        let ready_ms = start.elapsed().as_secs_f64() * 1000.0;
        let batch = testbed.drive(&experiment.workload, 10)?;
        ensure!(testbed.audit(Some(&batch.payments))?.0.ok, "the audit failed");
        testbed.stop();
        Ok((ready_ms, spawning_ms(nodes)?))
    })?;
    Ok(Row::new(
        format!("{nodes} nodes ready"),
        "ms",
        format!("spawning {nodes} of `true`"),
        &pairs,
    ))
}

pub(super) fn rows(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    Ok(vec![row(plan, 100)?.aiming(Target::AtMost(10.0)), row(plan, plan.count(500))?])
}
