//! The commands for a persistent network.

mod check_flags;
mod create;
mod deploy;
mod inspect;
mod watch;

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::anyhow;

use flash_sim::Audit;
use flash_topologies::limits;
use flashd::{
    data_dir::{DEFAULT_NETWORK_DIR, DataDir},
    terminal::{self, plain, shell_word},
};
use serde_json::{Value, json};

pub(super) use self::check_flags::{Wanted, latency};
use super::{CommandError, CommandResult};
use crate::{
    program::Program,
    testbed::{self, Host, PersistentNetwork},
};

/// How long an audit waits for payments under way.
pub(super) const REST_TIMEOUT: Duration = Duration::from_secs(10);

const STATUS_EXAMPLES: &str = "\
Exits with 1 if a node is not running or does not answer.

Examples:
  flash-launcher status
  flash-launcher status --dir net --json";

const AUDIT_EXAMPLES: &str = "\
Exits with 1 if the money does not add up or a node does not answer.

Examples:
  flash-launcher audit
  flash-launcher audit --dir net --json --balances now.csv";

const DOWN_EXAMPLES: &str = "\
The directory stays, and `up` brings the same network back.

Examples:
  flash-launcher down
  flash-launcher down --dir net";

const JOIN_EXAMPLES: &str = "\
Examples:
  flash-launcher join carol && flash-cli --node carol open 3 500
  flash-launcher join carol --dir net --address carol.example:9735    after `hosts`";

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Start a persistent network, or restart its stopped nodes
    Up(create::UpArgs),
    /// Show each node of a persistent network
    #[command(after_help = STATUS_EXAMPLES)]
    Status(DirArgs),
    /// Check that the money in a persistent network adds up
    #[command(after_help = AUDIT_EXAMPLES)]
    Audit(inspect::AuditArgs),
    /// Stop the nodes of a persistent network
    #[command(after_help = DOWN_EXAMPLES)]
    Down(DirArgs),
    /// Add a new node to a running network
    #[command(after_help = JOIN_EXAMPLES)]
    Join(JoinArgs),
    /// Write a directory for each node of a network that spans several hosts
    Hosts(create::HostsArgs),
    /// Write a network that runs under Docker Compose or Kubernetes
    Deploy(deploy::DeployArgs),
    /// Serve a live page of a running network, from which you can also pay
    Watch(watch::WatchArgs),
    /// What the containers of `deploy` run
    #[command(subcommand, hide = true)]
    Container(deploy::ContainerCommand),
}

/// The flags of every command here.
#[derive(Debug, clap::Args)]
pub(super) struct DirArgs {
    /// The network's directory
    #[arg(long, value_name = "DIR", env = "FLASH_DIR", default_value = DEFAULT_NETWORK_DIR)]
    dir: PathBuf,
    /// Print one JSON value and nothing else
    #[arg(long)]
    json: bool,
}

impl DirArgs {
    fn open(&self) -> CommandResult<PersistentNetwork> {
        PersistentNetwork::open(&self.dir).map_err(classify)
    }

    fn print(&self, json: Value, text: impl FnOnce() -> String) {
        terminal::print(if self.json { format!("{json:#}") } else { text() });
    }

    /// What a suggested command needs, to find this directory.
    fn flag(&self) -> String {
        let implied = std::env::var_os("FLASH_DIR").unwrap_or(DEFAULT_NETWORK_DIR.into());
        if self.dir == Path::new(&implied) {
            return String::new();
        }
        option("--dir", &self.dir.to_string_lossy())
    }

    /// A `flash-cli` command for the user to try.
    fn suggest(&self, node: &str, verb: &str, peer: &str, amount: u32) -> String {
        let (dir, node) = (self.flag(), option("--node", node));
        let end_of_options = if peer.starts_with('-') { " --" } else { "" };
        format!("flash-cli{dir}{node} {verb}{end_of_options} {} {amount}", shell_word(peer))
    }
}

#[derive(Debug, clap::Args)]
pub(super) struct JoinArgs {
    /// A name that no node has
    name: String,
    #[command(flatten)]
    target: DirArgs,
    /// The node that admits it, which must be in the original topology [default: the first that answers]
    #[arg(long, value_name = "NODE")]
    via: Option<String>,
    /// In a network made by `hosts`, where its peers reach it
    #[arg(long, value_name = "HOST:PORT")]
    address: Option<String>,
    /// Where its clients reach it [default: the port after --address]
    #[arg(long, value_name = "[HOST:]PORT", requires = "address")]
    control: Option<String>,
    /// The IP address that it listens on [default: that of --address]
    #[arg(long, value_name = "IP", requires = "address")]
    bind: Option<String>,
}

pub(super) fn run(command: Command, program: &Program) -> CommandResult {
    match command {
        Command::Up(args) => create::up(&args, program),
        Command::Status(target) => inspect::status(&target),
        Command::Audit(args) => inspect::audit(&args),
        Command::Down(target) => down(&target),
        Command::Join(args) => join(&args, program),
        Command::Hosts(args) => create::hosts(&args, &program.schemes),
        Command::Deploy(args) => deploy::deploy(args, program),
        Command::Watch(args) => watch::watch(&args, program),
        Command::Container(command) => deploy::in_container(&command),
    }
}

fn down(target: &DirArgs) -> CommandResult {
    let mut network = target.open()?;
    let (stopped, nodes) = (network.stop().map_err(classify)?, network.members.len());
    target.print(json!({"stopped": stopped, "nodes": nodes}), || match stopped {
        0 => "No node was running.".into(),
        _ => format!("Stopped {stopped} of {nodes} nodes."),
    });
    Ok(())
}

fn join(
    JoinArgs { name, target, via, address, control, bind }: &JoinArgs,
    program: &Program,
) -> CommandResult {
    if !(1..=limits::NAME_BYTES).contains(&name.len()) {
        return Err(anyhow!("a node's name has 1 to {} bytes", limits::NAME_BYTES).into());
    }
    let host = (address.as_ref())
        .map(|address| Host::new(address, control.as_deref(), None, bind.as_deref()))
        .transpose()
        .map_err(anyhow::Error::msg)?;
    let mut network = target.open()?;
    let via =
        network.join(name, via.as_deref(), host, &program.options.command).map_err(classify)?;
    let data_dir = DataDir::in_network(&target.dir, name);
    let data_dir = data_dir.path().to_string_lossy();
    target.print(json!({"name": name, "via": via, "dir": data_dir}), || {
        let start = if network.is_remote() {
            format!(
                "Copy {} to its host, and run `flashd --config config.toml` in it.\n",
                plain(&data_dir)
            )
        } else {
            String::new()
        };
        format!(
            "{} has joined through {}, with no channel yet.\n{start}\
             Open one: {}",
            plain(name),
            plain(&via),
            target.suggest(name, "open", &via, 100)
        )
    });
    Ok(())
}

/// Gives a testbed's error its exit status.
pub(super) fn classify(error: testbed::Error) -> CommandError {
    if error.is_input() { error.into() } else { CommandError::Failed(error.into()) }
}

pub(super) fn verdict(audit: &Audit) -> CommandResult {
    if audit.ok { Ok(()) } else { Err(CommandError::Failed(anyhow!("the audit failed"))) }
}

fn option(flag: &str, value: &str) -> String {
    format!(" {flag}{}{}", if value.starts_with('-') { '=' } else { ' ' }, shell_word(value))
}
