//! `status` and `audit`, which look and change nothing.

use std::{fs::File, path::PathBuf};

use anyhow::{Context, anyhow};
use flashd::terminal::{self, plain};
use serde_json::json;

use super::{DirArgs, REST_TIMEOUT, classify, verdict};
use crate::{
    cli::{CommandError, CommandResult},
    testbed::{Inspection, NodeReport},
};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct AuditArgs {
    #[command(flatten)]
    target: DirArgs,
    /// Write the network with its current balances to this new file, in the topology format
    #[arg(long, value_name = "FILE")]
    balances: Option<PathBuf>,
}

pub(super) fn status(target: &DirArgs) -> CommandResult {
    let reports = target.open()?.status().map_err(classify)?;
    target.print(json!({"nodes": reports}), || status_table(&reports));
    let mut errors = reports.iter().filter_map(|report| report.error.as_ref());
    let Some(first) = errors.next() else { return Ok(()) };
    Err(CommandError::Failed(match errors.count() + 1 {
        1 => anyhow!("{first}"),
        count => anyhow!("{count} of {} nodes do not answer; {first}", reports.len()),
    }))
}

fn status_table(reports: &[NodeReport]) -> String {
    let has_metrics = reports.iter().flat_map(|r| &r.answer).any(|a| a.metrics.is_some());
    let header = "node state address metrics pid links channels balance holds payments";
    let mut rows = vec![header.split(' ').map(String::from).collect::<Vec<_>>()];
    for report in reports {
        let answer = report.answer.as_ref();
        let state = match (answer, report.running) {
            (Some(_), _) if report.ready => "ready",
            (Some(_), _) => "linking",
            (None, true) => "silent",
            (None, false) => "down",
        };
        let mut row = vec![report.name.clone(), state.into(), report.address.clone()];
        row.push(answer.and_then(|answer| answer.metrics.clone()).unwrap_or_default());
        row.push(report.pid.map(|pid| pid.to_string()).unwrap_or_default());
        if let Some(answer) = answer {
            row.extend([
                format!("{}/{}", answer.peers_connected, answer.peers),
                answer.channels.to_string(),
                answer.balance.to_string(),
                answer.holds.to_string(),
                answer.payments.to_string(),
            ]);
        }
        rows.push(row);
    }
    if !has_metrics {
        for row in &mut rows {
            row.remove(3);
        }
    }
    terminal::table(&rows, 3 + usize::from(has_metrics))
}

pub(super) fn audit(AuditArgs { target, balances }: &AuditArgs) -> CommandResult {
    let Inspection { audit, network, payments, books } =
        target.open()?.inspect(REST_TIMEOUT).map_err(classify)?;
    if let Some(path) = balances {
        (File::create_new(path).and_then(|file| network.write_csv(file)))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let (nodes, capacity) = (books.len(), network.capacity());
    let mut report = json!(audit);
    report["nodes"] = nodes.into();
    report["capacity"] = json!(capacity);
    report["payments"] = payments.into();
    target.print(report, || {
        let verdict = if audit.ok { "passed" } else { "FAILED" };
        let payments = payments.map_or("payments too old to replay".into(), |count| {
            format!("{count} payments replayed")
        });
        let summary = format!(
            "Audit {verdict}: {nodes} nodes, {} channels holding {capacity}, {} holds, {payments}.",
            audit.channels, audit.holds
        );
        audit.problems.iter().fold(summary, |text, problem| text + "\n  " + &plain(problem))
    });
    verdict(&audit)
}
