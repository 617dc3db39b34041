//! `flash-launcher topology`.

use super::CommandResult;

#[derive(Debug, clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> CommandResult {
    Err(anyhow::anyhow!("not built yet").into())
}
