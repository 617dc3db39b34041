//! The `flashd` command line.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::Context;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use flash_proto::Amount;
use flash_routing::Registry;
use flash_topologies::{Latencies, ParseLatencyError};
use tracing::warn;

use super::{inputs::Options, logging, start::Loaded};
use crate::{
    Config,
    data_dir::{DEFAULT_NETWORK_DIR, DataDir},
    flags::MppTimeout,
    terminal,
};

const EXAMPLES: &str = "\
Examples:
  flashd --config flash-net/nodes/7/config.toml
  flashd key --name alice              print the key for alice's row in peers.csv
  flashd --name alice --topology net.csv --peers peers.csv
  RUST_LOG=debug flashd --config config.toml --log-json --metrics 127.0.0.1:9100";

/// Runs one node of a Flash payment-channel network.
///
/// A flag overrides the same setting in --config. RUST_LOG sets the log level.
#[derive(Debug, Parser)]
#[command(name = "flashd", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
#[command(arg_required_else_help = true, subcommand_negates_reqs = true)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// Read the settings from this file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// This node's name in the topology
    #[arg(long, required_unless_present = "config")]
    name: Option<String>,
    /// The network as it was at its start; every node needs the same file
    #[arg(long, value_name = "FILE", required_unless_present = "config")]
    topology: Option<PathBuf>,
    /// CSV of every node's name,address,key
    #[arg(long, value_name = "FILE", required_unless_present = "config")]
    peers: Option<PathBuf>,
    /// Where to keep the key, token and database [default: flash-net/nodes/NAME]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Where to listen for peers [default: this node's address in --peers]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,
    /// Where to listen for clients [default: a free port on 127.0.0.1]
    #[arg(long, value_name = "HOST:PORT")]
    control: Option<String>,
    /// Serve /metrics for Prometheus, and /health, here
    #[arg(long, value_name = "HOST:PORT")]
    metrics: Option<String>,
    /// Keep balances and history in memory only
    #[arg(long)]
    no_storage: bool,
    /// Join a running network, once one of its original nodes admits this node's key
    #[arg(long)]
    newcomer: bool,
    /// Accept a topology that differs from the stored network only in other nodes' names and
    /// channels
    #[arg(long)]
    adopt_topology: bool,
    /// The routing scheme, with any parameters of its own [default: flash, or flash-plus under
    /// Lightning's rules]
    #[arg(long, value_name = "NAME[:KEY=VALUE]")]
    scheme: Option<String>,
    // `parse_for` writes the help.
    #[arg(long, value_name = "NAME[:KEY=VALUE]")]
    agent: Vec<String>,
    /// The rules of the whole network: flash, lightning or bolt [default: flash]
    #[arg(long, value_name = "RULES")]
    rules: Option<flash_proto::Rules>,
    /// Under bolt, how long the parts of this node's incomplete payments are held [default: 60]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    mpp_timeout: Option<MppTimeout>,
    /// A payment above this is an elephant (large), and any other a mouse (small) [default: 1800, or more in satoshis]
    #[arg(long, value_name = "AMOUNT")]
    threshold: Option<Amount>,
    /// The most paths that an elephant probes, the paper's k [default: 20]
    #[arg(long, value_name = "K")]
    elephant_paths: Option<usize>,
    /// The paths kept for each receiver of mice, the paper's m [default: 4]
    #[arg(long, value_name = "M")]
    mice_paths: Option<usize>,
    /// Fixes every random choice in routing [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Delay all that this node sends. LOW..HIGH or measured draws each link's delay by --seed
    /// [default: the topology's latency_ms, else 0]
    #[arg(long, value_name = "MS")]
    latency: Option<LatencyFlag>,
    /// How long to wait for an answer from a path [default: 5000]
    #[arg(long, value_name = "MS")]
    reply_timeout: Option<u64>,
    /// Do not tell senders this node's inbound balances
    #[arg(long)]
    hide_inbound: bool,
    /// Log one JSON object per line
    #[arg(long)]
    log_json: bool,
    /// Stop when standard input, a pipe, closes, so as not to outlive the parent
    #[arg(long)]
    pub(super) exit_with_stdin: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Print a node's public key, making its directory, key and token if need be
    Key {
        /// The node's name, for the default directory
        #[arg(long, required_unless_present = "data_dir")]
        name: Option<String>,
        /// The node's directory [default: flash-net/nodes/NAME]
        #[arg(long, value_name = "DIR")]
        data_dir: Option<PathBuf>,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Debug, Clone, Copy)]
enum LatencyFlag {
    /// Its range is checked with that of a config file's `latency_ms`.
    Milliseconds(f64),
    Drawn(Latencies),
}

impl FromStr for LatencyFlag {
    type Err = ParseLatencyError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse() {
            Ok(milliseconds) => Ok(Self::Milliseconds(milliseconds)),
            Err(_) => text.parse().map(Self::Drawn),
        }
    }
}

fn default_dir(name: &str) -> PathBuf {
    DataDir::in_network(Path::new(DEFAULT_NETWORK_DIR), name).path().into()
}

/// Overrides a setting, if its flag was given.
fn replace<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}

impl Args {
    /// Parses the command line of a program that has the agents in `registry`, or else exits.
    pub(super) fn parse_for(
        arguments: impl IntoIterator<Item = OsString>,
        registry: &Registry,
    ) -> Self {
        let names = Vec::from_iter(registry.agent_names()).join(", ");
        let help = format!("Run an agent, as in fees:times=2; it may repeat. One of {names}");
        let command = Self::command().mut_arg("agent", |agent| agent.help(help));
        Self::from_arg_matches(&command.get_matches_from(arguments))
            .unwrap_or_else(|error| error.exit())
    }

    /// Reads all that the node needs, or else runs the subcommand and returns `None`.
    pub(super) fn load(self, schemes: &Registry) -> anyhow::Result<Option<Loaded>> {
        match self.command {
            Some(Command::Key { name, data_dir }) => {
                let dir =
                    data_dir.or(name.as_deref().map(default_dir)).context("give --data-dir")?;
                let identity = DataDir::new(dir).init()?;
                terminal::print(identity.public_key());
                Ok(None)
            }
            Some(Command::Completions { shell }) => {
                terminal::print_completions(shell, Self::command());
                Ok(None)
            }
            None => {
                let options = Options {
                    use_unit_threshold: self.config.is_none() && self.threshold.is_none(),
                    adopt_topology: self.adopt_topology,
                    drawn_latencies: match self.latency {
                        Some(LatencyFlag::Drawn(latencies)) => Some(latencies),
                        _ => None,
                    },
                };
                let has_mpp_timeout = self.mpp_timeout.is_some();
                let config = self.into_config()?;
                logging::init(config.log_json);
                if has_mpp_timeout && config.routing.rules.acknowledges_parts() {
                    warn!("{}", MppTimeout::UNUSED);
                }
                Loaded::read(config, options, schemes).map(Some)
            }
        }
    }

    fn into_config(self) -> anyhow::Result<Config> {
        let mut config = match &self.config {
            Some(path) => Config::load(path)?,
            None => Config::default(),
        };
        replace(&mut config.name, self.name);
        replace(&mut config.topology, self.topology);
        replace(&mut config.peers, self.peers);
        replace(&mut config.routing.rules, self.rules);
        // Without a file, these two defaults depend on the flags above.
        if self.config.is_none() {
            config.data_dir = default_dir(&config.name);
            config.routing.scheme =
                flash_routing::schemes::default_under(config.routing.rules).into();
        }
        replace(&mut config.data_dir, self.data_dir);
        replace(&mut config.listen, self.listen.map(Some));
        replace(&mut config.control, self.control);
        replace(&mut config.metrics, self.metrics.map(Some));
        replace(&mut config.seed, self.seed);
        match self.latency {
            Some(LatencyFlag::Milliseconds(milliseconds)) => config.latency_ms = Some(milliseconds),
            Some(LatencyFlag::Drawn(_)) => config.latency_ms = None,
            None => {}
        }
        if let Some(timeout) = self.mpp_timeout {
            config.routing.mpp_timeout_ms = timeout.milliseconds;
        }
        replace(&mut config.reply_timeout_ms, self.reply_timeout);
        replace(&mut config.routing.scheme, self.scheme);
        replace(&mut config.routing.threshold, self.threshold);
        replace(&mut config.routing.elephant_paths, self.elephant_paths);
        replace(&mut config.routing.mice_paths, self.mice_paths);
        if !self.agent.is_empty() {
            config.agents = self.agent;
        }
        config.durable &= !self.no_storage;
        config.newcomer |= self.newcomer;
        config.hide_inbound |= self.hide_inbound;
        config.log_json |= self.log_json;
        Ok(config)
    }
}
