//! Whether a scheme slows down as a simulation goes on, and how long its node waits for one plan.

use std::{cell::Cell, ffi::OsString, rc::Rc, time::Duration};

use anyhow::ensure;
use flash_node::Status;
use flash_sim::{Experiment, Simulation};
use serde::{Deserialize, Serialize};

use super::{Plan, Row, Target, in_own_process, memory::megabytes};

/// The long run has so many times the payments of the short one.
pub(crate) const GROWTH: usize = 10;

/// What to simulate.
#[derive(Debug)]
pub(crate) struct LongRuns {
    pub(crate) schemes: Vec<String>,
    /// The payments of the short run.
    pub(crate) count: usize,
    /// The other flags of `sim`.
    pub(crate) flags: Vec<OsString>,
}

impl LongRuns {
    /// All the flags of `sim` for one run.
    pub(crate) fn flags_of_run(&self, scheme: &str, count: usize) -> Vec<OsString> {
        let mut flags =
            vec![format!("--scheme={scheme}").into(), format!("--count={count}").into()];
        flags.extend_from_slice(&self.flags);
        flags
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RunCost {
    elapsed_s: f64,
    attempts: u64,
    success_ratio: f64,
    longest_plan_ms: f64,
    peak_mb: f64,
}

impl RunCost {
    /// A run that attempts nothing counts as one attempt.
    fn attempt_us(&self) -> f64 {
        self.elapsed_s * 1e6 / self.attempts.max(1) as f64
    }
}

/// Simulates an experiment in this process. A plan is one step of a scheme, between two `await`s.
pub(crate) fn measure_run(experiment: &Experiment) -> anyhow::Result<RunCost> {
    // Checked here, so that building the scheme for a node cannot fail.
    experiment.schemes.build(&experiment.routing)?;
    let longest_plan = Rc::new(Cell::new(Duration::ZERO));
    let build = || {
        let longest_plan = Rc::clone(&longest_plan);
        let router = experiment.schemes.build(&experiment.routing).expect("it was built before");
        router.timed(move |_, time| longest_plan.set(longest_plan.get().max(time)))
    };
    let outcome = Simulation::new(experiment).scheme(build).run()?;
    ensure!(outcome.audit.ok, "the audit failed");
    let delivered =
        outcome.payments.iter().filter(|payment| payment.status == Status::Succeeded).count();
    Ok(RunCost {
        elapsed_s: outcome.elapsed.as_secs_f64(),
        attempts: outcome.details.iter().map(|details| details.effort.attempts).sum(),
        success_ratio: delivered as f64 / outcome.payments.len() as f64,
        longest_plan_ms: longest_plan.get().as_secs_f64() * 1000.0,
        peak_mb: megabytes(std::process::id(), "VmHWM")?,
    })
}

pub(super) fn rows(plan: &Plan) -> anyhow::Result<Vec<Row>> {
    let mut rows = Vec::new();
    for scheme in &plan.long_runs.schemes {
        rows.extend(rows_of_scheme(plan, scheme)?);
    }
    Ok(rows)
}

fn rows_of_scheme(plan: &Plan, scheme: &str) -> anyhow::Result<[Row; 4]> {
    let measure = |count: usize| -> anyhow::Result<RunCost> {
        let helper = ["workload", "--"].map(OsString::from);
        in_own_process(helper.into_iter().chain(plan.long_runs.flags_of_run(scheme, count)))
    };
    let short_count = plan.count(plan.long_runs.count).max(1);
    let long_count = GROWTH * short_count;
    let costs = plan.repeat(|| Ok([measure(short_count)?, measure(long_count)?]))?;

    let work = format!("{scheme}, {long_count} payments");
    let row = |unit, figure: fn(&RunCost) -> f64| {
        let pairs: Vec<_> =
            costs.iter().map(|[short, long]| (figure(long), figure(short))).collect();
        Row::new(&work, unit, format!("{short_count} payments"), &pairs)
    };
    // Every repeat has the same results.
    let [short, long] = &costs[0];
    let results = format!(
        "{} attempts and a success ratio of {:.2}%, against {} and {:.2}%",
        long.attempts,
        100.0 * long.success_ratio,
        short.attempts,
        100.0 * short.success_ratio,
    );
    Ok([
        row("s", |cost| cost.elapsed_s).noting(results),
        row("µs per attempt", RunCost::attempt_us).aiming(Target::AtMost(1.5)),
        row("ms for the longest plan", |cost| cost.longest_plan_ms),
        row("MB at peak", |cost| cost.peak_mb),
    ])
}
