//! `flash-launcher run`.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use anyhow::anyhow;
use flash_report::{Engine, Folder};
use flash_routing::Registry;
use flash_sim::{Experiment, Outcome};
use serde_json::Value;

use super::{
    CommandResult,
    inputs::{ExperimentArgs, note},
    network::{self, Given, Wanted, classify},
};
use crate::{
    interrupt,
    testbed::{self, Network, Options},
};

const EXAMPLES: &str = "\
Examples:
  flash-launcher run                                  50 processes, 10,000 payments
  flash-launcher run --nodes 100 --concurrency 100 --scheme flash-plus
  flash-launcher run --topology net.csv --payments pay.csv --latency 20
  flash-launcher run --chaos --concurrency 50         kill and restart nodes on the way
  flash-launcher run --dir flash-net --count 500      drive a network that is up";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    given: Given,
    /// Drive the network that is up in this directory, as it stands, and leave it running
    #[arg(long, value_name = "DIR", env = "FLASH_DIR")]
    dir: Option<PathBuf>,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

struct Run {
    folder: Folder,
    experiment: Experiment,
    settings: Value,
    outcome: Outcome,
}

pub(super) fn run(args: Args, schemes: &Registry) -> CommandResult {
    let Run { folder, experiment, settings, outcome } = match chosen_dir(&args) {
        Some(dir) => on_persistent_network(&args, dir)?,
        None => on_new_network(&args.experiment, schemes)?,
    };
    let json = args.experiment.json;
    flash_report::publish(&folder, &experiment, &outcome, Engine::Testbed, settings, json)?;
    network::verdict(&outcome.audit)?;
    if outcome.interrupted {
        std::process::exit(interrupt::EXIT_STATUS);
    }
    Ok(())
}

/// `FLASH_DIR` counts as `--dir`, but gives way to flags that ask for a new network.
fn chosen_dir(args: &Args) -> Option<&PathBuf> {
    let dir = args.dir.as_ref()?;
    if args.given.has("dir") {
        return Some(dir);
    }
    if args.experiment.network.given() {
        note("the flags describe a new network, so FLASH_DIR is not used");
        return None;
    }
    note(&format!("driving the network in {}, which FLASH_DIR names", dir.display()));
    Some(dir)
}

fn on_new_network(args: &ExperimentArgs, schemes: &Registry) -> CommandResult<Run> {
    let inputs = args.load()?;
    let mut experiment = inputs.experiment(args.seed)?;
    experiment.schemes = schemes.clone();
    let folder = Folder::for_run(args.out.as_deref(), Engine::Testbed)?;
    let logs = folder.path().join("logs");
    if std::env::var_os("RUST_LOG").is_some() {
        note(&format!("the nodes log to {}", logs.display()));
    }
    let options = Options { logs: Some(logs), ..Options::default() };
    let outcome = match testbed::run_with(&experiment, &options) {
        Err(error @ testbed::Error::Interrupted) => {
            note(&error.to_string());
            std::process::exit(interrupt::EXIT_STATUS);
        }
        outcome => outcome.map_err(classify)?,
    };
    Ok(Run { folder, settings: inputs.settings(&experiment), experiment, outcome })
}

fn on_persistent_network(
    Args { given, experiment: args, .. }: &Args,
    dir: &Path,
) -> CommandResult<Run> {
    if args.chaos {
        return Err(anyhow!("--chaos kills only nodes that `run` started: leave out --dir").into());
    }
    let network = Network::open(dir).map_err(classify)?;
    let lacking = network.await_links().map_err(classify)?;
    if !lacking.is_empty() {
        note(&format!("links are down at {lacking:?}; payments will have to avoid them"));
    }
    let before = network.inspect(network::REST_TIMEOUT).map_err(classify)?;
    let inputs = args.load_on(before.network)?;
    let mut experiment = inputs.experiment(args.seed)?;
    let wanted = Wanted {
        network: &args.network,
        routing: &experiment.routing,
        latency: args.latency,
        durable: true,
        // Here --seed draws the payments, and the nodes keep their own.
        seed: None,
    };
    let config = wanted.check(given, &network)?;
    let schemes: BTreeSet<_> = before.books.iter().map(|(node, _)| node.scheme.as_str()).collect();
    experiment.latency = network::latency(&config);
    (experiment.durable, experiment.routing) = (config.durable, config.routing);
    experiment.routing.scheme = Vec::from_iter(schemes).join("+");

    let folder = Folder::for_run(args.out.as_deref(), Engine::Testbed)?;
    let outcome = network.run(&experiment).map_err(classify)?;
    let mut settings = inputs.settings(&experiment);
    settings["dir"] = dir.to_string_lossy().into();
    Ok(Run { folder, experiment, settings, outcome })
}
