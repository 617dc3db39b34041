//! The flags that replay or draw payments.

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use flash_proto::Amount;
use flash_topologies::{
    Amounts, ChannelSpec, Pairs, Participants, Payments, TextOptions, Topology, Trace, Transfer,
    Unit, limits,
};

use super::{
    Flags, file_notes, note,
    values::{self, Words},
};

const DEFAULT_COUNT: usize = 10_000;
const TIMES_UNUSED: &str = "the times are used only with --timed";

const PAIRS: Words<Pairs> = Words(&[("uniform", Pairs::Uniform), ("trace", Pairs::Trace)]);
const AMOUNTS: Words<Amounts> = Words(&[
    ("ripple", Amounts::Ripple),
    ("lightning", Amounts::Lightning),
    ("bitcoin", Amounts::Bitcoin),
]);

/// The payments to send.
#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Workload")]
pub(in crate::cli) struct WorkloadArgs {
    /// Replay this file in order: sender,receiver,amount, CLoTH's payments or SimLN's results;
    /// `compare` takes one file per run
    #[arg(long, value_name = "FILE", num_args = 1..)]
    #[arg(conflicts_with_all = ["count", "trace", "pairs", "amounts"])]
    pub(super) payments: Vec<PathBuf>,
    /// Draw this many payments between connected pairs [default: 10000]
    #[arg(long, value_name = "N", value_parser = values::count(1, limits::PAYMENTS))]
    count: Option<usize>,
    /// Built-in payment sizes [default: ripple, or lightning for a network in satoshis]
    #[arg(long, value_parser = AMOUNTS.parser(), conflicts_with = "trace")]
    amounts: Option<Amounts>,
    /// Draw the amounts from this file, in any format that --payments takes
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Draw pairs uniformly, or take them from the trace too [default: uniform]
    #[arg(long, value_parser = PAIRS.parser())]
    pairs: Option<Pairs>,
}

impl WorkloadArgs {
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

    pub(super) fn record(&self, flags: &mut Flags) {
        match self {
            Self::Replay(files) => flags.set_path("payments", &files[0].0),
            Self::Trace { path, pairs, count, .. } => {
                flags.set_path("trace", path);
                flags.set("pairs", PAIRS.word(*pairs));
                flags.set("count", count);
            }
            Self::BuiltIn { amounts, count } => {
                flags.set("amounts", AMOUNTS.word(*amounts));
                flags.set("count", count);
            }
        }
    }
}
