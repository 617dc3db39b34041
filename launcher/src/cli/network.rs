//! The commands for a lasting network.

use super::CommandResult;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {}

pub(super) fn run(command: Command) -> CommandResult {
    match command {}
}
