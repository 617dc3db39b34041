//! Resident memory of the nodes.

use std::fs;

use anyhow::Context;
use flash_topologies::Generator;

use super::{Plan, Row, Target, experiment, throughput::options};
use crate::testbed::Testbed;

const LIMIT_MB: f64 = 8.0;

/// A field of a process's status in `/proc`, in millions of bytes.
pub(super) fn megabytes(pid: u32, field: &str) -> anyhow::Result<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status"))
        .context("measuring memory needs Linux's /proc")?;
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
    let kibibytes: f64 = line.context("no such field")?.trim_end_matches("kB").trim().parse()?;
    Ok(kibibytes * 1024.0 / 1e6)
}

fn largest(testbed: &Testbed) -> anyhow::Result<f64> {
    testbed.pids().into_iter().try_fold(0.0, |most, pid| Ok(megabytes(pid, "VmRSS")?.max(most)))
}

/// Memory hardly varies between runs, so each is measured once.
pub(super) fn rows(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    let within_limit = |work: String, measured| {
        Row::new(work, "MB resident", "the limit", &[(measured, LIMIT_MB)])
            .aiming(Target::AtMost(1.0))
    };
    let hundred = experiment(&Generator::new(100), plan.count(10_000))?;
    let mut testbed = Testbed::start(&hundred, &options())?;
    testbed.drive(&hundred.workload, 100)?;
    let first = within_limit("largest of 100 nodes".into(), largest(&testbed)?);
    testbed.stop();

    // By 200,000 payments every node has filled its bounded history.
    let early = plan.count(200_000);
    let all = plan.count(1_000_000);
    let long = experiment(&Generator::new(50), all)?;
    let mut testbed = Testbed::start(&long, &options())?;
    testbed.drive(&long.workload[..early], 500)?;
    let before = largest(&testbed)?;
    testbed.drive(&long.workload[early..], 500)?;
    let after = largest(&testbed)?;
    let work = format!("largest of 50 nodes, {all} payments");
    let growth = Row::new(&work, "MB resident", format!("after {early}"), &[(after, before)]);
    Ok(vec![first, within_limit(work, after), growth.aiming(Target::AtMost(1.05))])
}
