//! `flash-launcher run`.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use anyhow::anyhow;
use flash_report::{Engine, Folder, Summary};

use flash_sim::{Experiment, Outcome};
use serde_json::Value;

use super::{
    CommandError, CommandResult,
    config::{Config, ConfigArgs, ExperimentFile},
    inputs::ExperimentArgs,
    network::{self, Wanted, classify},
    notes::note,
};
use crate::{
    agent_trouble::AgentTrouble,
    program::Program,
    testbed::{self, Options, PersistentNetwork},
};

const EXAMPLES: &str = "\
Examples:
  flash-launcher run                                  50 processes, 10,000 payments
  flash-launcher run --nodes 100 --concurrency 100 --scheme flash-plus
  flash-launcher run --topology net.csv --payments pay.csv --latency 20
  flash-launcher run --rate 500 --warmup 1000         500 payments per second
  flash-launcher run --chaos --concurrency 50          kill and restart nodes on the way
  flash-launcher run --dir flash-net --count 500      drive a network that is up";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// Send the workload through the running network in this directory, and leave it running
    #[arg(long, value_name = "DIR", env = "FLASH_DIR")]
    dir: Option<PathBuf>,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

/// A run that has ended, on either engine.
pub(super) struct Run<'a> {
    pub(super) folder: Folder,
    pub(super) file: ExperimentFile<'a>,
    pub(super) experiment: Experiment,
    pub(super) settings: Value,
    pub(super) outcome: Outcome,
}

impl Run<'_> {
    pub(super) fn publish(self, program: &Program, engine: Engine, json: bool) -> CommandResult {
        let Self { folder, file, experiment, settings, outcome } = self;
        let recorded = file.write(&folder, &settings);
        let summary = Summary::new(&experiment, &outcome, engine, settings);
        if summary.awaited_incomplete_round {
            note(flash_node::INCOMPLETE_ROUND_WARNING);
        }
        for text in AgentTrouble::of(&outcome).notes() {
            note(&text);
        }
        let written = flash_report::write(&folder, &experiment, &outcome, &summary);
        program.announce(&folder, written, &summary, json)?;
        recorded?;
        network::verdict(&outcome.audit)?;
        if outcome.interrupted { Err(CommandError::Interrupted) } else { Ok(()) }
    }
}

pub(super) fn run(args: Args, program: &Program) -> CommandResult {
    let mut config = args.config.load::<Args>()?;
    let args: Args = config.args()?;
    args.experiment.check_engine(Engine::Testbed)?;
    let run = match chosen_dir(&args, &config) {
        Some(dir) => {
            config.typed.set("dir", [dir]);
            on_persistent_network(&args.experiment, &config, dir, program)?
        }
        None => on_new_network(&args.experiment, &config, program)?,
    };
    run.publish(program, Engine::Testbed, args.experiment.json)
}

/// `FLASH_DIR` counts as `--dir`, but gives way to flags that ask for a new network.
fn chosen_dir<'a>(args: &'a Args, config: &Config) -> Option<&'a PathBuf> {
    let dir = args.dir.as_ref()?;
    if config.given().has("dir") {
        return Some(dir);
    }
    if args.experiment.network.given() || config.typed.has("config") {
        note("the flags describe a new network, so FLASH_DIR is not used");
        return None;
    }
    note(&format!("driving the network in {}, which FLASH_DIR names", dir.display()));
    Some(dir)
}

fn on_new_network<'a>(
    args: &ExperimentArgs,
    config: &'a Config,
    program: &Program,
) -> CommandResult<Run<'a>> {
    let inputs = args.load(&program.schemes)?;
    let experiment = inputs.experiment(0)?;
    let folder = Folder::for_run(args.out.as_deref(), Engine::Testbed)?;
    let file = ExperimentFile::new(config, program, "run", inputs.other_files(), &folder)?;
    let logs = folder.path().join("logs");
    if std::env::var_os("RUST_LOG").is_some() {
        note(&format!("the nodes log to {}", logs.display()));
    }
    let options = Options { logs: Some(logs), ..program.options.clone() };
    let outcome = match testbed::run_with(&experiment, &options) {
        Err(error @ testbed::Error::Interrupted) => {
            if program.prints_results {
                note(&error.to_string());
            }
            return Err(CommandError::Interrupted);
        }
        outcome => outcome.map_err(classify)?,
    };
    Ok(Run { folder, file, settings: inputs.settings(&experiment), experiment, outcome })
}

fn on_persistent_network<'a>(
    args: &ExperimentArgs,
    flags: &'a Config,
    dir: &Path,
    program: &Program,
) -> CommandResult<Run<'a>> {
    let given = flags.given();
    let changing_nodes = ["chaos", "mix", "offline", "outages", "remove"];
    if let Some(flag) = changing_nodes.into_iter().find(|id| given.has(id)) {
        return Err(
            anyhow!("--{flag} changes only nodes that `run` started: leave out --dir").into()
        );
    }
    let network = PersistentNetwork::open(dir).map_err(classify)?;
    let lacking = network.await_links().map_err(classify)?;
    if !lacking.is_empty() {
        note(&format!("links are down at {lacking:?}; payments will have to avoid them"));
    }
    let before = network.inspect(network::REST_TIMEOUT).map_err(classify)?;
    let configs = network.configs().map_err(classify)?;
    let rules = configs.first().map(|config| config.routing.rules).unwrap_or_default();
    let inputs = args.load_on(before.network, rules, &program.schemes)?;
    let mut experiment = inputs.experiment(0)?;
    let wanted = Wanted {
        network: &args.network,
        routing: &experiment.routing,
        agents: &args.agents,
        registry: &program.schemes,
        latency: args.latency,
        durable: true,
        // Here --seed draws the payments, and the nodes keep their own.
        seed: None,
    };
    let config = wanted.check(&given, &network)?;
    let schemes: BTreeSet<_> = before.books.iter().map(|(node, _)| node.scheme.as_str()).collect();
    experiment.agents = testbed::placements(&configs);
    experiment.latency = network::latency(&config);
    (experiment.durable, experiment.routing) = (config.durable, config.routing);
    if schemes.len() > 1 {
        experiment.node_schemes =
            before.books.iter().map(|(node, _)| node.scheme.clone()).collect();
    }
    experiment.routing.scheme = Vec::from_iter(schemes).join("+");

    let folder = Folder::for_run(args.out.as_deref(), Engine::Testbed)?;
    let file = ExperimentFile::new(flags, program, "run", &[], &folder)?;
    let outcome = network.run(&experiment, &before.books, &program.options).map_err(classify)?;
    let mut settings = inputs.settings(&experiment);
    settings["dir"] = dir.to_string_lossy().into();
    Ok(Run { folder, file, experiment, settings, outcome })
}
