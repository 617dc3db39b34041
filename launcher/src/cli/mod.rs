//! The `flash-launcher` command line: one file a command.

mod bench;
mod compare;
mod inputs;
mod network;
mod paper;
mod run;
mod sim;
mod topology;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  flash-launcher run                          50 processes, 10,000 payments
  flash-launcher run --nodes 100 --scheme spider
  flash-launcher sim --topology graph.json --count 2000
  flash-launcher compare --schemes flash,flash-plus --runs 5
  flash-launcher up --nodes 10                a network that stays up, for flash-cli";

/// Runs, simulates and measures Flash payment-channel networks.
#[derive(Debug, Parser)]
#[command(name = "flash-launcher", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Start one process a node, send a workload, audit and report
    Run(run::Args),
    /// The same as `run`, in the simulator
    Sim(sim::Args),
    /// Run several schemes on the same inputs
    Compare(compare::Args),
    /// Repeat the paper's experiments, each beside the paper's claim
    Paper(paper::Args),
    #[command(flatten)]
    Network(network::Command),
    /// Generate, convert or describe a network file
    Topology(topology::Args),
    /// Measure speed on this machine beside its limits
    Bench(bench::Args),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// Why a command stopped. `?` gives [`CommandError::Input`].
#[derive(Debug)]
enum CommandError {
    /// Bad usage or input: exit status 2.
    Input(anyhow::Error),
    /// A failed audit, or a node that cannot be started or reached: exit status 1.
    Failed(anyhow::Error),
}

impl<E: Into<anyhow::Error>> From<E> for CommandError {
    fn from(error: E) -> Self {
        Self::Input(error.into())
    }
}

type CommandResult<T = ()> = Result<T, CommandError>;

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    // `cargo run` builds no `flashd` beside the launcher, so each node is this program again.
    if std::env::args_os().nth(1).is_some_and(|command| command == "node") {
        return flashd::daemon::main(std::env::args_os().skip(1));
    }
    let result = match Cli::parse().command {
        Command::Run(args) => run::run(args),
        Command::Sim(args) => sim::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Paper(args) => paper::run(args),
        Command::Network(command) => network::run(command),
        Command::Topology(args) => topology::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Completions { shell } => {
            flashd::terminal::print_completions(shell, Cli::command());
            Ok(())
        }
    };
    let (status, error) = match result {
        Ok(()) => return ExitCode::SUCCESS,
        Err(CommandError::Input(error)) => (2, error),
        Err(CommandError::Failed(error)) => (1, error),
    };
    flashd::terminal::fail(status, &error)
}
