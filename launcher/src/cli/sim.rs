//! `flash-launcher sim`.

use flash_report::{Engine, Folder};

use flash_sim::{Simulation, progress};

use super::{
    CommandError, CommandResult,
    config::{ConfigArgs, ExperimentFile},
    inputs::ExperimentArgs,
    run::Run,
};
use crate::program::Program;

const EXAMPLES: &str = "\
Examples:
  flash-launcher sim --nodes 5000 --scheme flash-plus
  flash-launcher sim --topology network.csv --payments payments.csv --scale 10
  flash-launcher sim --chaos --concurrency 50 --seed 7
  flash-launcher sim --mix flash,spider --offline 0.1 --max-parts 4 --attempts
  flash-launcher sim --rate 10 --agent balance-fees:every=60:on=top10
  flash-launcher sim --config results/sim-0001/experiment.toml --seed 2";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

pub(super) fn run(args: Args, program: &Program) -> CommandResult {
    let config = args.config.load::<Args>()?;
    let args = config.args::<Args>()?.experiment;
    let inputs = args.load(&program.schemes)?;
    let experiment = inputs.experiment(0)?;
    let folder = Folder::for_run(args.out.as_deref(), Engine::Sim)?;
    let file = ExperimentFile::new(&config, program, "sim", inputs.other_files(), &folder)?;
    let interrupts = program.options.interrupts()?;
    let bar = progress::bar(program.options.progress, experiment.workload.len(), "payments");
    let mut simulation = Simulation::new(&experiment)
        .report_to(interrupts.remote().follow(bar))
        .stop_on(interrupts.flag())
        .start()?;
    if let Some(stepper) = &program.stepper
        && !stepper.drive(&experiment, &mut simulation)?
    {
        return Err(CommandError::Interrupted);
    }
    let outcome = simulation.finish()?;
    let settings = inputs.settings(&experiment);
    Run { folder, file, experiment, settings, outcome }.publish(program, Engine::Sim, args.json)
}
