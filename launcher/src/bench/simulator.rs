//! How the simulator's time and memory grow.

use anyhow::ensure;
use flash_topologies::{Generator, Model};
use serde::{Deserialize, Serialize};

use super::{Plan, Row, Target, experiment, in_own_process, memory::megabytes};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Cost {
    elapsed_ms: f64,
    peak_mb: f64,
}

/// Simulates one run on a scale-free network, in this process.
pub(crate) fn measure_one(nodes: usize, payments: usize) -> anyhow::Result<Cost> {
    let mut generator = Generator::new(nodes);
    generator.model = Model::ScaleFree;
    let outcome = flash_sim::run(&experiment(&generator, payments)?)?;
    ensure!(outcome.audit.ok, "the audit failed");
    let peak_mb = megabytes(std::process::id(), "VmHWM")?;
    Ok(Cost { elapsed_ms: outcome.elapsed.as_secs_f64() * 1000.0, peak_mb })
}

fn measure(nodes: usize, payments: usize) -> anyhow::Result<Cost> {
    in_own_process(["simulation", &nodes.to_string(), &payments.to_string()])
}

pub(super) fn rows(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    let nodes = plan.count(2000);
    let payments = plan.count(10_000);
    let costs = plan.repeat(|| {
        Ok([
            measure(nodes, payments)?,
            measure(nodes, 10 * payments)?,
            measure(10 * nodes, payments)?,
        ])
    })?;
    let pairs = |grown: usize, figure: fn(&Cost) -> f64| -> Vec<_> {
        costs.iter().map(|costs| (figure(&costs[grown]), figure(&costs[0]))).collect()
    };
    let base = format!("{nodes} nodes, {payments} payments");
    let (longer, larger) = ("simulator, 10 × the payments", "simulator, 10 × the nodes");
    Ok(vec![
        Row::new(longer, "ms", &base, &pairs(1, |cost| cost.elapsed_ms))
            .aiming(Target::AtMost(11.0)),
        Row::new(larger, "ms", &base, &pairs(2, |cost| cost.elapsed_ms))
            .aiming(Target::AtMost(10.0)),
        Row::new(larger, "MB at peak", &base, &pairs(2, |cost| cost.peak_mb))
            .aiming(Target::AtMost(12.0)),
    ])
}
