//! The `flash-cli` command line.

use std::{path::PathBuf, time::Duration};

use clap::{ArgGroup, Parser, Subcommand};
use flash_node::WAIT_MAX;
use flash_proto::{Amount, ParseAmountError, PublicKey};
use flash_routing::FeeLimit;
use flashd::data_dir::DEFAULT_NETWORK_DIR;

const EXAMPLES: &str = "\
Examples:
  flash-cli --node 0 pay 7 12.5
  flash-cli --node 0 pay 7 3000 --id invoice-1 --max-fee 5 --explain
  flash-cli --node 0 pay 7 12.5 --via 2,5
  flash-cli --node 0 rebalance 100 --out 2 --in 9 --max-fee 0.1%
  flash-cli --node 0 channels --json
  flash-cli --node 0 open 9 500
  flash-cli --node 0 set-fee --peer 9 --base 0.1 --ppm 2000
  flash-cli --dir /var/lib/flash health      a node's own directory needs no --node";

const REBALANCE_HELP: &str = "\
PEER is a peer's name, and means the one open channel with it. To choose among several, write
channel:ID with an id from `channels`. A bare id will do if no node of the network has that name.";

/// Talks to one node of a Flash network.
///
/// The exit status is 0 on success, 1 when a payment has not succeeded or the node is unreachable,
/// and 2 for bad usage or input.
#[derive(Debug, Parser)]
#[command(name = "flash-cli", version, after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The network's directory, or one node's own
    #[arg(long, global = true, env = "FLASH_DIR", default_value = DEFAULT_NETWORK_DIR)]
    pub(crate) dir: PathBuf,
    /// The node to talk to: its name, or an alias or id prefix that is unique
    #[arg(long, global = true, value_name = "NAME")]
    pub(crate) node: Option<String>,
    /// Where the node listens for clients, if not where its directory says
    #[arg(long, global = true, value_name = "HOST:PORT")]
    pub(crate) control: Option<String>,
    /// Print one JSON value
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// How long to wait for an outcome
    #[arg(long, global = true, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    pub(crate) timeout: Duration,
    #[command(subcommand)]
    pub(crate) command: Command,
}

impl Args {
    pub(crate) fn waits_for_start(&self) -> bool {
        matches!(self.command, Command::Health { ready: true })
    }
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Send a payment, and show its paths, fee and delay
    #[command(allow_negative_numbers = true)]
    Pay {
        /// Who is paid
        receiver: String,
        /// What the receiver gets; fees come on top
        #[arg(value_parser = positive)]
        amount: Amount,
        /// Pay in one part through exactly these nodes, which leave out both ends. The receiver
        /// may then be this node. --via '' takes a direct channel
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        via: Option<Vec<String>>,
        /// Fail if it would need more parts than this
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
        max_parts: Option<u32>,
        #[command(flatten)]
        options: PaymentOptions,
    },
    /// Move funds from one of this node's channels to another, by paying itself in a circle
    #[command(allow_negative_numbers = true, after_help = REBALANCE_HELP)]
    Rebalance {
        /// What comes back; fees leave on top
        #[arg(value_parser = positive)]
        amount: Amount,
        /// The channel to leave by
        #[arg(long, value_name = "PEER")]
        out: String,
        /// The channel to return by
        #[arg(long = "in", value_name = "PEER")]
        back: String,
        #[command(flatten)]
        options: PaymentOptions,
    },
    /// List the payments that this node sent
    Payments {
        /// Only the latest N
        #[arg(long, value_name = "N")]
        limit: Option<u64>,
    },
    /// List this node's channels
    Channels,
    /// Show the node's name, addresses, scheme, peers and counters
    Info,
    /// Exit with 0 if the node answers
    Health {
        /// Wait, up to --timeout, until it has started and has a link to every peer
        #[arg(long)]
        ready: bool,
    },
    /// Open a channel, with all of its funds on this node's side
    #[command(allow_negative_numbers = true)]
    Open {
        /// The other end
        peer: String,
        /// The funds
        #[arg(value_parser = positive)]
        amount: Amount,
    },
    /// Close a channel once the payments that cross it have ended
    Close {
        #[command(flatten)]
        channel: ChannelChoice,
    },
    /// Change what this node charges for forwarding over a channel
    #[command(allow_negative_numbers = true, group(ArgGroup::new("fee").required(true).multiple(true)))]
    SetFee {
        #[command(flatten)]
        channel: ChannelChoice,
        /// The fee for each part [default: as it is]
        #[arg(long, value_name = "AMOUNT", group = "fee")]
        base: Option<Amount>,
        /// The fee in millionths of the amount [default: as it is]
        #[arg(long, value_name = "N", group = "fee")]
        ppm: Option<u64>,
    },
    /// Let a node started with `flashd --newcomer` into the network
    Admit {
        /// Its name
        name: String,
        /// Where it listens for peers
        #[arg(value_name = "HOST:PORT")]
        address: String,
        /// Its key, from `flashd key`
        key: PublicKey,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// What `pay` and `rebalance` both take.
#[derive(Debug, clap::Args)]
pub(crate) struct PaymentOptions {
    /// Pay at most once under this id, however often the command is repeated
    #[arg(long)]
    pub(crate) id: Option<String>,
    /// Fail if it would cost more than this: 50, 1% or 1%+50
    #[arg(long, value_name = "LIMIT")]
    pub(crate) max_fee: Option<FeeLimit>,
    /// List each probe, commit and confirm, with its path and timing
    #[arg(long)]
    pub(crate) explain: bool,
}

/// One of the node's channels.
#[derive(Debug, clap::Args)]
#[group(required = true, multiple = false)]
pub(crate) struct ChannelChoice {
    /// Its id from `channels`, or else the name of its peer
    pub(crate) channel: Option<String>,
    /// The name of its peer, even if that is also a channel's id
    #[arg(long, value_name = "NAME")]
    pub(crate) peer: Option<String>,
}

/// Why a value on the command line cannot be used. clap adds the value and its flag.
#[derive(Debug, thiserror::Error)]
enum BadArgument {
    #[error("give a number of seconds, from 0 to {max}")]
    Seconds { max: f64 },
    #[error("the amount must be at least 0.000001")]
    ZeroAmount,
    #[error(transparent)]
    Amount(#[from] ParseAmountError),
}

fn seconds(text: &str) -> Result<Duration, BadArgument> {
    let max = WAIT_MAX.as_secs_f64();
    let digits = text.strip_suffix('s').unwrap_or(text);
    match digits.parse::<f64>() {
        Ok(seconds) if (0.0..=max).contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(BadArgument::Seconds { max }),
    }
}

fn positive(text: &str) -> Result<Amount, BadArgument> {
    let amount: Amount = text.parse()?;
    if amount.is_zero() { Err(BadArgument::ZeroAmount) } else { Ok(amount) }
}
