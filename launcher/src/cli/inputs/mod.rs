//! The flags that describe a network, a workload and a scheme, which several commands share.
//!
//! To add one, declare a field and use it in [`Inputs::experiment`]. [`record`] says how it then
//! reaches the results.

mod agents;
mod latency;
mod network;
mod record;
mod routing;
mod timing;
mod values;
mod workload;

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use flash_proto::Rules;
use flash_report::Engine;
use flash_routing::{FeeLimit, Registry};
use flash_sim::Experiment;
use flash_topologies::{Outages, Topology, Transfer};
use serde::Serialize;
use serde_json::{Map, Value};

pub(super) use agents::{AgentArgs, list_agents};
pub(super) use latency::Latency;
pub(super) use network::{FileArgs, GeneratorArgs, NetworkArgs, NetworkSource, ShapeArgs};
pub(super) use routing::{RoutingArgs, excuse_unused_parameters, list_schemes};
use timing::TimingArgs;
pub(super) use values::one_of;
use workload::Workload;
pub(super) use workload::WorkloadArgs;

const DEFAULT_SEED: u64 = 1;
const CONCURRENCY_MAX: usize = 100_000;
const PARTS_MAX: usize = 1_000_000;
const MIX_MAX: usize = 15;

/// `--seed`, for a command that takes no other flag of [`ExperimentArgs`].
#[derive(Debug, Clone, Copy, clap::Args)]
pub(super) struct SeedArg {
    /// Fixes every random choice
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED)]
    pub(super) seed: u64,
}

/// Everything that `run`, `sim` and `compare` have in common.
#[derive(Debug, Clone, clap::Args, Serialize)]
pub(super) struct ExperimentArgs {
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) network: NetworkArgs,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) workload: WorkloadArgs,
    #[command(flatten)]
    #[serde(flatten)]
    timing: TimingArgs,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) routing: RoutingArgs,
    /// Give each node one of these schemes at random, in equal numbers, and report each scheme
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "scheme")]
    #[arg(help_heading = "Routing")]
    #[serde(serialize_with = "record::comma_list")]
    pub(super) mix: Vec<String>,
    /// The most that a payment may cost: 50, 1% or 1%+50
    #[arg(long, value_name = "LIMIT", allow_hyphen_values = true, help_heading = "Routing")]
    #[serde(serialize_with = "record::text")]
    max_fee: Option<FeeLimit>,
    /// The most parts that a payment may settle in
    #[arg(long, value_name = "N", value_parser = values::count(1, PARTS_MAX))]
    #[arg(help_heading = "Routing")]
    max_parts: Option<usize>,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) agents: AgentArgs,
    /// Simulator only: how long a new fee, or a channel that opens or closes, takes to reach other
    /// nodes [default: 0]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, help_heading = "Agents")]
    #[arg(allow_negative_numbers = true)]
    gossip_delay: Option<f64>,
    /// Payments in flight across the network; 1 sends them one after another
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Run")]
    #[arg(value_parser = values::count(1, CONCURRENCY_MAX))]
    pub(super) concurrency: usize,
    /// One-way delay of each link. LOW..HIGH draws each uniformly, and measured as on Lightning
    /// [default: the file's, else 0 on the testbed and 10 simulated]
    #[arg(long, value_name = "MS", help_heading = "Run")]
    #[arg(allow_negative_numbers = true)]
    pub(super) latency: Option<Latency>,
    /// Nodes keep their state on disk
    #[arg(long, help_heading = "Run")]
    pub(super) durable: bool,
    /// Kill and restart nodes (and, in the simulator, cut links); implies --durable
    #[arg(long, help_heading = "Run")]
    pub(super) chaos: bool,
    /// Fixes every random choice
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED, help_heading = "Run")]
    pub(super) seed: u64,
    /// Where the results go [default: a new folder under results/]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    #[serde(skip)]
    pub(super) out: Option<PathBuf>,
    /// Also write attempts.csv, with every probe and commit; `compare` keeps each run's files
    #[arg(long, help_heading = "Output")]
    attempts: bool,
    /// Simulator only: record whether a flow of each payment's amount existed on the true balances
    /// when it started, ignoring fees and limits
    #[arg(long, help_heading = "Output")]
    feasible: bool,
    /// Print one JSON value and nothing else
    #[arg(long, help_heading = "Output")]
    #[serde(skip)]
    pub(super) json: bool,
}

impl ExperimentArgs {
    /// Refuses the flags that an engine cannot honour.
    pub(super) fn check_engine(&self, engine: Engine) -> Result<()> {
        ensure!(
            !self.feasible || engine == Engine::Sim,
            "--feasible works only in the simulator, which sees every balance at once: use `sim` \
             or `compare --engine sim`"
        );
        ensure!(
            self.gossip_delay.is_none_or(|delay| delay == 0.0) || engine == Engine::Sim,
            "--gossip-delay works only in the simulator, since real nodes send their own gossip: \
             use `sim` or `compare --engine sim`"
        );
        Ok(())
    }

    /// Reads the files for one run, and prints their notes. The flags may name the schemes and
    /// agents in `registry`.
    pub(super) fn load(&self, registry: &Registry) -> Result<Inputs> {
        self.workload.check_single_run()?;
        self.load_for_runs(registry)
    }

    /// The same for several runs, which may each have a payments file.
    pub(super) fn load_for_runs(&self, registry: &Registry) -> Result<Inputs> {
        let rules = self.routing.rules();
        self.inputs(self.network.load(self.seed, rules)?, rules, registry)
    }

    /// The same for one run on a network that exists already.
    pub(super) fn load_on(
        &self,
        topology: Topology,
        rules: Rules,
        registry: &Registry,
    ) -> Result<Inputs> {
        self.workload.check_single_run()?;
        self.inputs(NetworkSource::existing(topology), rules, registry)
    }

    fn inputs(&self, network: NetworkSource, rules: Rules, registry: &Registry) -> Result<Inputs> {
        self.routing.note_unused_mpp_timeout(rules);
        let mut text = self.network.file.text_options();
        text.rules = rules;
        let workload =
            self.workload.load(&network.topology(self.seed)?, &text, self.timing.timed)?;
        Ok(Inputs {
            args: self.clone(),
            network,
            workload,
            rules,
            registry: registry.clone(),
            outages: self.timing.load(&text)?,
        })
    }
}

/// The flags with their files read, ready to make any number of experiments.
#[derive(Debug)]
pub(super) struct Inputs {
    args: ExperimentArgs,
    network: NetworkSource,
    workload: Workload,
    outages: Option<Outages>,
    rules: Rules,
    registry: Registry,
}

impl Inputs {
    /// The experiment for a run, counted from 0. Run `i` has the seed `--seed` plus `i`, and
    /// replays payments file `i`, going round if there are fewer files.
    pub(super) fn experiment(&self, run: usize) -> Result<Experiment> {
        let args = &self.args;
        let seed = args.seed.wrapping_add(run as u64);
        let mut topology = self.network.topology(seed)?;
        // The links of a network that exists have had their delays since it was made.
        if let Some(latency) = args.latency
            && !self.network.is_existing()
        {
            latency.draw(&mut topology, seed);
        }
        let mut outages = args.timing.offline(&topology, seed);
        let participants = args.workload.participants(&outages);
        if let Some(listed) = &self.outages {
            outages.extend(listed.resolve(&topology)?);
        }
        let mut workload = self.workload.transfers(&topology, &participants, run, seed)?;
        args.workload.note_missed_recurring(&workload);
        for Transfer { amount, .. } in &mut workload {
            *amount = self.rules.round_down(*amount).max(self.rules.unit());
        }
        let count = workload.len();
        let warmup = args.timing.warmup.unwrap_or(0);
        ensure!(warmup < count, "--warmup {warmup} leaves none of the {count} payments to measure");
        let most = MIX_MAX.min(topology.names.len());
        ensure!(args.mix.len() <= most, "--mix takes at most {most} schemes on this network");

        let routing = args.routing.settings(topology.unit, &workload);
        let mut experiment = Experiment::new(topology, workload, seed);
        experiment.routing = routing;
        experiment.schemes = self.registry.clone();
        experiment.concurrency = args.concurrency;
        experiment.latency = args.latency.and_then(Latency::fixed);
        experiment.gossip_delay = Duration::from_secs_f64(args.gossip_delay.unwrap_or(0.0));
        experiment.durable = args.durable || args.chaos;
        experiment.chaos = args.chaos;
        experiment.keeps_steps = args.attempts;
        experiment.max_fee = args.max_fee;
        experiment.max_parts = args.max_parts;
        experiment.warmup = warmup;
        experiment.outages = outages;
        experiment.feasible = args.feasible;
        experiment.start_times = match args.timing.timed {
            true => self.workload.times(run),
            false => args.timing.arrivals(count, seed),
        };
        if !args.mix.is_empty() {
            experiment.mix(&Vec::from_iter(args.mix.iter().map(|name| name.trim().into())));
        }
        for set in &args.timing.remove {
            experiment.remove(set.trim()).with_context(|| format!("--remove {set}"))?;
        }
        args.agents.place(&mut experiment)?;
        Ok(experiment)
    }

    /// The input files that no flag names.
    pub(super) fn other_files(&self) -> &[PathBuf] {
        self.network.other_files()
    }

    /// How many files `--payments` named.
    pub(super) fn payment_files(&self) -> usize {
        self.args.workload.payments.len()
    }

    /// The flags that repeat an experiment, defaults included: each key is a flag, with `_` for
    /// `-`, and a flag that is off is left out.
    pub(super) fn settings(&self, experiment: &Experiment) -> Value {
        self.flags(experiment).into()
    }

    /// The flags that repeat all the runs of a comparison, given its first. They name no scheme,
    /// and leave each run to find its own threshold unless `--threshold` was given.
    pub(super) fn settings_for_runs(&self, first: &Experiment) -> Map<String, Value> {
        let mut flags = self.flags(first);
        flags.remove("scheme");
        if let Some(share) = self.args.routing.mice_share() {
            flags.remove("threshold");
            flags.insert("mice_share".into(), share.into());
        }
        flags
    }

    fn flags(&self, experiment: &Experiment) -> Map<String, Value> {
        let mut args = self.args.clone();
        self.network.fill_defaults(&mut args.network);
        self.workload.fill_defaults(&mut args.workload);
        args.routing.fill_defaults(&experiment.routing);
        args.latency = experiment.latency.map(Latency::Fixed).or(args.latency);
        args.durable = experiment.durable;
        let mut flags = record::settings(&args);
        // These two have defaults, which do not apply beside the flags that they conflict with.
        if !args.mix.is_empty() {
            flags.remove("scheme");
        }
        if experiment.start_times.is_some() {
            flags.remove("concurrency");
        }
        flags
    }
}
