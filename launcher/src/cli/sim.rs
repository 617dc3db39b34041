//! `flash-launcher sim`.

use anyhow::Context;
use flash_report::{Engine, Folder};
use flash_routing::Registry;
use flash_sim::Simulation;

use super::{CommandResult, inputs::ExperimentArgs, network};
use crate::interrupt::{self, Interrupts};

const EXAMPLES: &str = "\
Examples:
  flash-launcher sim --nodes 5000 --scheme flash-plus
  flash-launcher sim --topology network.csv --payments payments.csv --scale 10
  flash-launcher sim --chaos --concurrency 50 --seed 7";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
}

pub(super) fn run(Args { experiment: args }: Args, schemes: &Registry) -> CommandResult {
    let inputs = args.load()?;
    let mut experiment = inputs.experiment(args.seed)?;
    experiment.schemes = schemes.clone();
    let folder = Folder::for_run(args.out.as_deref(), Engine::Sim)?;
    let interrupts = Interrupts::catch().context("cannot catch Ctrl-C")?;
    let outcome = Simulation::new(&experiment).show_progress().stop_on(interrupts.flag()).run()?;
    let settings = inputs.settings(&experiment);
    flash_report::publish(&folder, &experiment, &outcome, Engine::Sim, settings, args.json)?;
    network::verdict(&outcome.audit)?;
    if outcome.interrupted {
        std::process::exit(interrupt::EXIT_STATUS);
    }
    Ok(())
}
