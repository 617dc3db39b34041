//! `up` and `hosts`, which create a network.

use std::path::PathBuf;

use flash_routing::Registry;
use flash_topologies::Topology;
use flashd::terminal::plain;
use serde_json::json;

use super::{DirArgs, Wanted, classify};
use crate::{
    cli::{
        CommandError, CommandResult,
        given::Given,
        inputs::{AgentArgs, Latency, NetworkArgs, RoutingArgs, SeedArg},
        notes::{file_notes, note},
    },
    program::Program,
    testbed::{self, Monitoring, NodeConfigs, PersistentNetwork},
};

const UP_EXAMPLES: &str = "\
Examples:
  flash-launcher up --nodes 10
  flash-launcher up --dir net --topology net.csv --scheme flash-plus --latency 20
  flash-launcher up --nodes 10 --agent rebalance:every=10:on=top3
  flash-launcher up --nodes 10 --metrics 9400 --log-json
  flash-launcher up                  after `down` or a crash, starts what is not running";

const HOSTS_EXAMPLES: &str = "\
The file is CSV with a row for each node. Only name and address are required.
  name,address,control,metrics,bind
  alice,alice.example:9735,,,
  bob,[fd00::2]:9735,9800,9400,::

Examples:
  flash-launcher hosts hosts.csv --topology net.csv --dir net
  flashd --config config.toml        on each host, in its copy of net/nodes/NAME
  flash-launcher status --dir net";

/// What every node of a new network is given.
#[derive(Debug, clap::Args)]
pub(super) struct NewNetworkArgs {
    #[command(flatten)]
    seed: SeedArg,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    routing: RoutingArgs,
    #[command(flatten)]
    agents: AgentArgs,
    /// One-way delay of each link. LOW..HIGH draws each uniformly, and measured as on Lightning
    /// [default: the file's, else 0]
    #[arg(long, value_name = "MS", help_heading = "Nodes")]
    #[arg(allow_negative_numbers = true)]
    latency: Option<Latency>,
    /// Nodes keep their state on disk, as they do by default
    #[arg(long, help_heading = "Nodes")]
    durable: bool,
    /// Nodes keep their state in memory: faster, but lost when they stop
    #[arg(long, conflicts_with = "durable", help_heading = "Nodes")]
    in_memory: bool,
    /// Nodes log one JSON object per line
    #[arg(long, help_heading = "Nodes")]
    log_json: bool,
}

impl NewNetworkArgs {
    pub(super) fn load(&self, schemes: &Registry) -> CommandResult<(Topology, NodeConfigs)> {
        let seed = self.seed.seed;
        let mut topology = self.network.load(seed, self.routing.rules())?.topology(seed)?;
        if let Some(latency) = self.latency {
            latency.draw(&mut topology, seed);
        }
        let fixed_latency = self.latency.and_then(Latency::fixed);
        self.routing.note_unused_mpp_timeout(self.routing.rules());
        let routing = self.routing.settings(topology.unit, &[]);
        let mut config =
            testbed::node_config(schemes, &routing, fixed_latency, seed).map_err(classify)?;
        (config.durable, config.log_json) = (!self.in_memory, self.log_json);
        let agents = self.agents.placements(&topology, seed, &routing, schemes)?;
        Ok((topology, NodeConfigs { shared: config, agents }))
    }

    pub(super) fn needs_python(&self) -> bool {
        let scheme = self.routing.settings(Default::default(), &[]).scheme;
        scheme.contains(".py") || self.agents.names_python_agent()
    }

    fn check(
        &self,
        given: &Given,
        existing: &PersistentNetwork,
        registry: &Registry,
    ) -> anyhow::Result<()> {
        let unit = if self.routing.given() { existing.founding.unit } else { Default::default() };
        let wanted = Wanted {
            network: &self.network,
            routing: &self.routing.settings(unit, &[]),
            agents: &self.agents,
            registry,
            latency: self.latency,
            durable: !self.in_memory,
            seed: Some(self.seed.seed),
        };
        wanted.check(given, existing).map(drop)
    }
}

#[derive(Debug, clap::Args)]
#[command(after_help = UP_EXAMPLES)]
pub(in crate::cli) struct UpArgs {
    #[command(flatten)]
    given: Given,
    #[command(flatten)]
    target: DirArgs,
    #[command(flatten)]
    founding: NewNetworkArgs,
    /// Serve Prometheus metrics on loopback: from this port on, or else on free ports
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "0")]
    #[arg(help_heading = "Nodes")]
    metrics: Option<u16>,
}

#[derive(Debug, clap::Args)]
#[command(after_help = HOSTS_EXAMPLES)]
pub(in crate::cli) struct HostsArgs {
    /// Each node's address
    file: PathBuf,
    #[command(flatten)]
    target: DirArgs,
    #[command(flatten)]
    founding: NewNetworkArgs,
}

/// Starts the nodes that are not running, of a new network if there is none. Returns the network,
/// and how many they were.
fn start(args: &UpArgs, program: &Program) -> CommandResult<(PersistentNetwork, usize)> {
    let UpArgs { given, target, founding, metrics } = args;
    let monitoring = Monitoring { metrics_port: *metrics, log_json: founding.log_json };
    if !PersistentNetwork::exists(&target.dir) {
        let (topology, configs) = founding.load(&program.schemes)?;
        match PersistentNetwork::create(
            &target.dir,
            topology,
            &configs,
            monitoring,
            &program.options,
        ) {
            Ok(network) => {
                let started = network.members.len();
                return Ok((network, started));
            }
            Err(testbed::Error::Interrupted) => {
                note("interrupted: the new network was stopped and removed");
                return Err(CommandError::Interrupted);
            }
            // Another `up` has made it in the meantime.
            Err(testbed::Error::Invalid(_)) if PersistentNetwork::exists(&target.dir) => {}
            Err(error) => return Err(classify(error)),
        }
    }
    let mut network = target.open()?;
    founding.check(given, &network, &program.schemes)?;
    match network.resume(monitoring, &program.options) {
        Ok(started) => Ok((network, started)),
        Err(testbed::Error::Interrupted) => {
            note("interrupted: the nodes that were starting were stopped again");
            Err(CommandError::Interrupted)
        }
        Err(error) => Err(classify(error)),
    }
}

pub(super) fn up(args: &UpArgs, program: &Program) -> CommandResult {
    let target = &args.target;
    let (network, started) = start(args, program)?;
    let (dir, nodes) = (target.dir.to_string_lossy(), &network.members);
    let reports = if target.json { network.status().map_err(classify)? } else { Vec::new() };
    target.print(json!({"dir": dir, "started": started, "nodes": reports}), || {
        let flag = target.flag();
        let mut text =
            format!("{} nodes are ready in {} ({started} started now).", nodes.len(), plain(&dir));
        if let Some([a, .., b]) = network.founding.components().first().map(Vec::as_slice) {
            let [a, b] = [a, b].map(|node| &nodes[node.index()].name);
            text += &format!("\nPay:   {}", target.suggest(a, "pay", b, 1));
        }
        text + &format!("\nCheck: flash-launcher audit{flag}\nStop:  flash-launcher down{flag}")
    });
    Ok(())
}

pub(super) fn hosts(
    HostsArgs { file, target, founding }: &HostsArgs,
    schemes: &Registry,
) -> CommandResult {
    let (topology, configs) = founding.load(schemes)?;
    let (network, notes) = PersistentNetwork::create_remote(&target.dir, topology, file, &configs)
        .map_err(classify)?;
    file_notes(file, &notes);
    let mut rows = vec![["node", "address", "directory"].map(String::from).to_vec()];
    rows.extend(network.members.iter().map(|node| {
        vec![node.name.clone(), node.address.clone(), node.data_dir.path().to_string_lossy().into()]
    }));
    let describe = |row: &Vec<String>| json!({"name": row[0], "address": row[1], "dir": row[2]});
    target.print(json!({"nodes": rows[1..].iter().map(describe).collect::<Vec<_>>()}), || {
        format!(
            "{}\nCopy each directory to its host, and run `flashd --config config.toml` in it.\n\
             Then: flash-launcher status{}",
            flashd::terminal::table(&rows, 3),
            target.flag()
        )
    });
    Ok(())
}
