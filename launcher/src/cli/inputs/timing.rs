//! The flags that say when payments start, and when nodes are down.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use flash_topologies::{Outage, Outages, TextOptions, Topology, limits};
use serde::Serialize;

use super::{record, values};
use crate::cli::notes::file_notes;

#[derive(Debug, Clone, clap::Args, Serialize)]
#[command(next_help_heading = "Load and outages")]
pub(in crate::cli) struct TimingArgs {
    /// Start this many payments per second across the network, as Poisson arrivals, whatever is
    /// in flight
    #[arg(long, value_name = "R", value_parser = values::rate, allow_negative_numbers = true)]
    #[arg(conflicts_with = "concurrency")]
    rate: Option<f64>,
    /// Start each payment at its time in the --payments file
    #[arg(long, conflicts_with_all = ["rate", "concurrency"])]
    pub(super) timed: bool,
    /// Send and list the first N payments, but leave them out of the figures
    #[arg(long, value_name = "N", value_parser = values::count(0, limits::PAYMENTS))]
    pub(super) warmup: Option<usize>,
    /// This share of the nodes is down for the whole run; drawn payments leave them out
    #[arg(long, value_name = "SHARE", value_parser = values::share, allow_negative_numbers = true)]
    offline: Option<f64>,
    /// Take nodes down and up by this CSV file: node,from,until in seconds
    #[arg(long, value_name = "FILE")]
    #[serde(serialize_with = "record::path")]
    outages: Option<PathBuf>,
    /// Take these nodes and their channels out of service: a share such as 10%, those with the most
    /// channels such as top10, or a name; it may repeat. The payments stay those of the whole
    /// network, so those from or to these nodes fail
    #[arg(long, value_name = "SET")]
    pub(super) remove: Vec<String>,
}

impl TimingArgs {
    /// Reads the file of outages, and prints its notes.
    pub(super) fn load(&self, text: &TextOptions) -> Result<Option<Outages>> {
        let Some(path) = &self.outages else { return Ok(None) };
        let outages = Outages::read(path, text)?;
        file_notes(path, outages.notes());
        Ok(Some(outages))
    }

    /// The outages of `--offline`.
    pub(super) fn offline(&self, topology: &Topology, seed: u64) -> Vec<Outage> {
        self.offline.map(|share| Outage::of_share(topology, share, seed)).unwrap_or_default()
    }

    pub(super) fn arrivals(&self, count: usize, seed: u64) -> Option<Vec<Duration>> {
        self.rate.map(|rate| flash_topologies::poisson_times(rate, count, seed))
    }
}
