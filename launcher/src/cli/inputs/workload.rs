//! The flags that replay or draw payments.

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use flash_proto::Amount;
use flash_topologies::{
    Amounts, ChannelSpec, Outage, Pairs, Participants, Payments, TextOptions, Topology, Trace,
    Transfer, Unit, limits, recurring_share,
};
use serde::{Serialize, Serializer};

use super::{
    record,
    values::{self, FlagValueError, Keyword},
};
use crate::cli::notes::{file_notes, note};

const DEFAULT_COUNT: usize = 10_000;
/// How far the share that recurs may be from `--recurring` without a note.
const RECURRING_TOLERANCE: f64 = 0.01;
const TIMES_UNUSED: &str = "the times are used only with --timed";

impl Keyword for Pairs {
    const WORDS: &[(&str, Self)] = &[("uniform", Self::Uniform), ("trace", Self::Trace)];
}

impl Keyword for Amounts {
    const WORDS: &[(&str, Self)] =
        &[("ripple", Self::Ripple), ("lightning", Self::Lightning), ("bitcoin", Self::Bitcoin)];
}

/// The payments to send.
#[derive(Debug, Clone, clap::Args, Serialize)]
#[command(next_help_heading = "Workload")]
pub(in crate::cli) struct WorkloadArgs {
    /// Replay this file in order: sender,receiver,amount, CLoTH's payments or SimLN's results;
    /// `compare` takes one file per run
    #[arg(long, value_name = "FILE", num_args = 1..)]
    #[arg(conflicts_with_all = ["count", "trace", "pairs", "amounts", "senders", "min_channels"])]
    #[arg(conflicts_with_all = ["receivers", "recurring"])]
    #[serde(serialize_with = "record::paths")]
    pub(super) payments: Vec<PathBuf>,
    /// Draw this many payments, between nodes that funded channels join. Directions are ignored, so
    /// a pair may have no enabled path [default: 10000]
    #[arg(long, value_name = "N", value_parser = values::count(1, limits::PAYMENTS))]
    count: Option<usize>,
    /// Payment sizes: ripple, lightning, bitcoin, or log-uniform over LOW..HIGH [default: ripple,
    /// or lightning for a network in satoshis]
    #[arg(long, value_parser = amounts, conflicts_with = "trace")]
    #[serde(serialize_with = "record_amounts")]
    amounts: Option<Amounts>,
    /// Draw the amounts from this file, in any format that --payments takes
    #[arg(long, value_name = "FILE")]
    #[serde(serialize_with = "record::path")]
    trace: Option<PathBuf>,
    /// Draw pairs uniformly, or take them from the trace too [default: uniform]
    #[arg(long, value_parser = Pairs::parser())]
    #[serde(serialize_with = "record::keyword")]
    pairs: Option<Pairs>,
    /// Use only this many senders, so that each sends enough payments to learn from
    #[arg(long, value_name = "N", value_parser = values::count(1, limits::NODES))]
    senders: Option<usize>,
    /// Draw all payments to this many receivers
    #[arg(long, value_name = "N", value_parser = values::count(1, limits::NODES))]
    receivers: Option<usize>,
    /// This share of the payments, from 0 to 1, go to a receiver that their sender has paid before
    /// [default: pairs recur only by chance]
    #[arg(long, value_name = "SHARE", value_parser = values::share, allow_negative_numbers = true)]
    recurring: Option<f64>,
    /// Draw senders among the nodes with at least S channels enabled both ways, and receivers among
    /// those with at least R
    #[arg(long, value_name = "S,R", value_parser = two_counts)]
    #[serde(serialize_with = "record_two_counts")]
    min_channels: Option<[usize; 2]>,
}

fn amounts(text: &str) -> Result<Amounts, FlagValueError> {
    if let Some(&(_, named)) = Amounts::WORDS.iter().find(|(word, _)| *word == text) {
        return Ok(named);
    }
    match values::range(text) {
        Ok((low, high)) if !low.is_zero() && low <= high => Ok(Amounts::LogUniform(low, high)),
        _ => Err(FlagValueError::Amounts),
    }
}

fn record_amounts<S: Serializer>(amounts: &Option<Amounts>, to: S) -> Result<S::Ok, S::Error> {
    match *amounts {
        Some(Amounts::LogUniform(low, high)) => record::range(&Some((low, high)), to),
        named => record::keyword(&named, to),
    }
}

/// `S,R`, or one number for both.
fn two_counts(text: &str) -> Result<[usize; 2], FlagValueError> {
    let (first, second) = text.split_once(',').unwrap_or((text, text));
    let parse = |count: &str| count.trim().parse().map_err(|_| FlagValueError::TwoCounts);
    Ok([parse(first)?, parse(second)?])
}

fn record_two_counts<S: Serializer>(counts: &Option<[usize; 2]>, to: S) -> Result<S::Ok, S::Error> {
    counts.map(|[first, second]| format!("{first},{second}")).serialize(to)
}

impl WorkloadArgs {
    /// Who takes part in drawn payments, while the nodes of `offline` are down.
    pub(super) fn participants(&self, offline: &[Outage]) -> Participants {
        let mut participants = Participants::default();
        participants.excluded.extend(offline.iter().map(|outage| outage.node));
        participants.channels_min = self.min_channels.unwrap_or_default();
        participants.senders = self.senders;
        participants.receivers = self.receivers;
        participants.recurring = self.recurring;
        participants
    }

    /// Says so if a drawn workload is far from `--recurring`. The note has no figure of the run, so
    /// that a comparison prints it once.
    pub(super) fn note_missed_recurring(&self, workload: &[Transfer]) {
        let Some(asked) = self.recurring else { return };
        let Some(drawn) = recurring_share(workload, 0) else { return };
        let tolerance = RECURRING_TOLERANCE.max(1.0 / workload.len() as f64);
        if drawn < asked - tolerance {
            note(&format!(
                "fewer payments recur than --recurring {asked} asks for, since a sender's first \
                 cannot: give fewer --senders or a larger --count"
            ));
        } else if drawn > asked + tolerance {
            note(&format!(
                "more payments recur than --recurring {asked} asks for, since senders run out of \
                 new receivers: give more senders or receivers, or a smaller --count"
            ));
        }
    }

    pub(super) fn check_single_run(&self) -> Result<()> {
        ensure!(self.payments.len() <= 1, "one run replays one --payments file: see `compare`");
        Ok(())
    }

    /// Reads the files and prints their notes. Every payments file is checked against `topology`,
    /// so that a fault in the last is found before the first run.
    pub(super) fn load(
        &self,
        topology: &Topology,
        text: &TextOptions,
        is_timed: bool,
    ) -> Result<Workload> {
        ensure!(!is_timed || !self.payments.is_empty(), "--timed takes its times from --payments");
        ensure!(
            self.pairs != Some(Pairs::Trace) || self.trace.is_some(),
            "--pairs trace needs --trace"
        );
        let count = self.count.unwrap_or(DEFAULT_COUNT);
        if !self.payments.is_empty() {
            let read = |path: &PathBuf| {
                let mut payments = Payments::read(path, text)?;
                file_notes(path, payments.notes());
                if is_timed {
                    payments = payments.into_timed()?;
                } else if payments.times().is_some() {
                    file_notes(path, &[TIMES_UNUSED.into()]);
                }
                payments.resolve(topology)?;
                Ok((path.clone(), payments))
            };
            return self.payments.iter().map(read).collect::<Result<_>>().map(Workload::Replay);
        }
        if let Some(path) = &self.trace {
            let (trace, pairs) = (Trace::read(path, text)?, self.pairs.unwrap_or_default());
            file_notes(path, trace.notes());
            if pairs == Pairs::Trace {
                file_notes(path, &mapping_notes(&trace, topology));
            }
            return Ok(Workload::Trace { path: path.clone(), trace, pairs, count });
        }
        if self.amounts.is_none() {
            explain_default_amounts(topology);
        }
        Ok(Workload::BuiltIn { amounts: self.amounts.unwrap_or(topology.unit.amounts()), count })
    }
}

fn mapping_notes(trace: &Trace, topology: &Topology) -> Vec<String> {
    let resolver = topology.resolver();
    let foreign = trace.names().iter().filter(|name| resolver.resolve(name).is_err()).count();
    let left_out = trace.rows().len() - trace.rows_on(topology).len();
    let nodes = topology.names.len();
    let notes = [
        (foreign, format!("names not in the network: {foreign}; a number is taken modulo {nodes}")),
        (left_out, format!("rows left out for not joining two connected nodes: {left_out}")),
    ];
    notes.into_iter().filter(|(count, _)| *count > 0).map(|(_, note)| note).collect()
}

fn explain_default_amounts(topology: &Topology) {
    let is_large = |channel: &&ChannelSpec| channel.capacity() >= Amount::from_units(100_000);
    if topology.unit == Unit::Satoshi {
        note(
            "the network is in satoshis, so payments are a hundredth of the paper's Bitcoin sizes \
             (median 12,930 sat, 90th percentile 890,000); see --amounts",
        );
    } else if topology.channels.iter().filter(is_large).count() * 2 > topology.channels.len() {
        note(
            "payments have Ripple's sizes in dollars (median 3), tiny beside these channels: if \
             the network is in satoshis, give --unit sat",
        );
    }
}

/// A workload before its random choices are made. [`Workload::transfers`] makes them for a seed.
#[derive(Debug)]
pub(super) enum Workload {
    /// At least one file.
    Replay(Vec<(PathBuf, Payments)>),
    Trace {
        path: PathBuf,
        trace: Trace,
        pairs: Pairs,
        count: usize,
    },
    BuiltIn {
        amounts: Amounts,
        count: usize,
    },
}

impl Workload {
    pub(super) fn transfers(
        &self,
        topology: &Topology,
        participants: &Participants,
        run: usize,
        seed: u64,
    ) -> Result<Vec<Transfer>> {
        Ok(match self {
            Self::Replay(files) => files[run % files.len()].1.resolve(topology)?,
            Self::Trace { path, trace, pairs, count } => trace
                .draw_among(topology, participants, *count, *pairs, seed)
                .with_context(|| path.display().to_string())?,
            Self::BuiltIn { amounts, count } => {
                amounts.draw_among(topology, participants, *count, seed)?
            }
        })
    }

    /// The times in the file that this run replays.
    pub(super) fn times(&self, run: usize) -> Option<Vec<Duration>> {
        let Self::Replay(files) = self else { return None };
        files[run % files.len()].1.times().map(<[_]>::to_vec)
    }

    /// Completes the flags with the defaults that applied.
    pub(super) fn fill_defaults(&self, args: &mut WorkloadArgs) {
        match *self {
            Self::Replay(_) => {}
            Self::Trace { pairs, count, .. } => {
                args.pairs = Some(pairs);
                args.count = Some(count);
            }
            Self::BuiltIn { amounts, count } => {
                args.amounts = Some(amounts);
                args.count = Some(count);
                // Without a trace, --pairs has only one meaning.
                args.pairs = None;
            }
        }
    }
}
