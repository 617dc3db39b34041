//! The `flash-launcher` command line: one file per command.

mod bench;
mod compare;
mod config;
mod given;
mod inputs;
mod network;
mod notes;
mod paper;
mod run;
mod sim;
mod sweep;
mod topology;

use std::{ffi::OsString, process::ExitCode};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use flash_routing::Registry;

#[doc(hidden)]
pub use self::notes::take_notes;
use crate::{interrupt, program::Program};

const EXAMPLES: &str = "\
Examples:
  flash-launcher run                          50 processes, 10,000 payments
  flash-launcher run --nodes 100 --scheme spider
  flash-launcher sim --topology graph.json --count 2000
  flash-launcher compare --schemes flash,flash-plus --sweep scale=1,5,20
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
    /// Start one process per node, send a workload, audit and report
    Run(run::Args),
    /// Send a workload through the simulator, audit and report
    Sim(sim::Args),
    /// Run several schemes on the same inputs, or sweep a flag
    Compare(compare::Unparsed),
    /// Repeat the Flash paper's experiments, and check each of its claims
    Paper(paper::Args),
    #[command(flatten)]
    Network(network::Command),
    /// Generate, convert or describe a network file
    Topology(topology::Args),
    /// Measure the testbed's own overhead on this machine
    Bench(bench::Args),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// Why a command stopped. `?` gives [`CommandError::Input`].
#[doc(hidden)]
#[derive(Debug)]
pub enum CommandError {
    /// The arguments cannot be parsed, or ask for help.
    Usage(clap::Error),
    /// Bad input.
    Input(anyhow::Error),
    /// A failed audit, or a node that cannot be started or reached.
    Failed(anyhow::Error),
    /// Ctrl-C. What had finished is written.
    Interrupted,
}

impl CommandError {
    /// Tells the user, and returns the exit status.
    pub fn report(self) -> u8 {
        let (status, error) = match self {
            Self::Usage(error) => {
                let _ = error.print();
                return if error.use_stderr() { 2 } else { 0 };
            }
            Self::Interrupted => return interrupt::EXIT_STATUS,
            Self::Input(error) => (2, error),
            Self::Failed(error) => (1, error),
        };
        flashd::terminal::fail(status, &error);
        status
    }
}

impl<E: Into<anyhow::Error>> From<E> for CommandError {
    fn from(error: E) -> Self {
        Self::Input(error.into())
    }
}

type CommandResult<T = ()> = Result<T, CommandError>;

/// Runs the command in this process's arguments, with the built-in schemes.
pub fn main() -> ExitCode {
    main_with(flashd::daemon::built_in_schemes())
}

/// Runs the command in this process's arguments, with these schemes to choose from. Call it first
/// in your `main`: the testbed starts each node by running the same program again.
pub fn main_with(schemes: Registry) -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|command| command == "node") {
        return flashd::daemon::main_with(std::env::args_os().skip(1), &schemes);
    }
    let result = execute(&Program::new(schemes), std::env::args_os());
    result.map_or_else(|error| error.report().into(), |()| ExitCode::SUCCESS)
}

/// Runs one command. The first argument is the program's name.
#[doc(hidden)]
pub fn execute(program: &Program, arguments: impl IntoIterator<Item = OsString>) -> CommandResult {
    notes::begin(program.prints_results);
    let mut command = Cli::command()
        .mut_subcommands(|command| inputs::list_schemes(command, &program.schemes))
        .mut_subcommands(|command| inputs::list_agents(command, &program.schemes));
    let arguments: Vec<_> = arguments.into_iter().collect();
    if arguments.iter().any(|argument| sweep::has_placeholder(argument)) {
        command = command.mut_subcommand("compare", sweep::defer_parsing);
    }
    let matches = command.try_get_matches_from_mut(arguments);
    let cli = matches.and_then(|mut matches| Cli::from_arg_matches_mut(&mut matches));
    match cli.map_err(CommandError::Usage)?.command {
        Command::Run(args) => run::run(args, program),
        Command::Sim(args) => sim::run(args, program),
        Command::Compare(args) => compare::run(args, program),
        Command::Paper(args) => paper::run(args, program),
        Command::Network(command) => network::run(command, program),
        Command::Topology(args) => topology::run(args),
        Command::Bench(args) => {
            program.require_binary("bench")?;
            bench::run(args, program)
        }
        Command::Completions { shell } => {
            flashd::terminal::print_completions(shell, command);
            Ok(())
        }
    }
}
