//! `flash-launcher sim`.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use anyhow::Context;
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};

use super::{CommandResult, inputs::ExperimentArgs, network};
use crate::{
    results::{self, Engine, Folder},
    sim::Simulation,
};

const EXAMPLES: &str = "\
Examples:
  flash-launcher sim --nodes 5000 --scheme flash-plus
  flash-launcher sim --topology network.csv --payments payments.csv --scale 10
  flash-launcher sim --chaos --concurrency 50 --seed 7";

/// How long after one Ctrl-C another ends the process. Some programs send one signal twice.
const INSIST_AFTER: Duration = Duration::from_secs(1);

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
}

pub(super) fn run(Args { experiment: args }: Args) -> CommandResult {
    let inputs = args.load()?;
    let experiment = inputs.experiment(args.seed)?;
    let folder = Folder::for_run(args.out.as_deref(), Engine::Sim)?;
    let stop = catch_interrupts().context("cannot catch Ctrl-C")?;
    let outcome = Simulation::new(&experiment).show_progress().stop_on(&stop).run()?;
    let settings = inputs.settings(&experiment);
    results::publish(&folder, &experiment, &outcome, Engine::Sim, settings, args.json)?;
    network::verdict(&outcome.audit)?;
    if outcome.interrupted {
        // What a shell reports for a command that Ctrl-C ended.
        std::process::exit(128 + SIGINT);
    }
    Ok(())
}

/// A flag that Ctrl-C or SIGTERM sets. A later signal ends the process.
fn catch_interrupts() -> io::Result<Arc<AtomicBool>> {
    let [stop, is_fatal] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, Arc::clone(&is_fatal))?;
        flag::register(signal, Arc::clone(&stop))?;
    }
    let seen = Arc::clone(&stop);
    thread::Builder::new().spawn(move || {
        while !seen.load(Ordering::Relaxed) {
            thread::sleep(INSIST_AFTER / 10);
        }
        thread::sleep(INSIST_AFTER);
        is_fatal.store(true, Ordering::SeqCst);
    })?;
    Ok(stop)
}
