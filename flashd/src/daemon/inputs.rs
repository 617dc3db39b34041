//! Checks a node's settings against its topology, its peers file and its directory.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, bail, ensure};
use flash_node::{Setup, WAIT_MAX, reply_timeout_under};
use flash_routing::{AgentRun, NodeIx, Registry, Router};
use flash_topologies::{Latencies, Topology, latency::LATENCY_MAX};

use super::directory::Directory;
use crate::{Config, data_dir::DataDir, flags::AGENTS_MAX};

/// The choices of one start, which no config file holds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Options {
    /// Whether the threshold is the usual one for the topology's unit.
    pub(super) use_unit_threshold: bool,
    /// See [`Setup::adopt_network`].
    pub(super) adopt_topology: bool,
    /// Replaces the topology's delays. Nodes with the same seed draw the same ones.
    pub(super) drawn_latencies: Option<Latencies>,
}

/// All that a node starts from, except its store.
pub(super) struct Inputs {
    pub(super) config: Config,
    pub(super) data_dir: DataDir,
    pub(super) token: String,
    pub(super) setup: Setup,
    pub(super) router: Router,
    pub(super) agents: Vec<AgentRun>,
    pub(super) directory: Directory,
}

impl Inputs {
    /// Reads the peers file and the node's secrets, which it makes if they are missing.
    pub(super) fn read(
        mut config: Config,
        mut topology: Topology,
        options: Options,
        schemes: &Registry,
    ) -> anyhow::Result<Self> {
        if options.use_unit_threshold {
            config.routing.threshold = topology.unit.threshold();
        }
        if let Some(latencies) = options.drawn_latencies {
            topology.draw_latencies(latencies, config.seed);
        }
        let router = schemes.build(&config.routing)?;
        let agents = build_agents(&config, schemes)?;
        let reply_slack = reply_slack(&config)?;
        let latency = latency(&config)?;

        let graph = Arc::new(topology.graph());
        let founder = find_founder(&config, &topology)?;
        if let Some(me) = founder {
            // The name that was given may be an alias or a prefix.
            config.name = graph.name(me).into();
        }
        let (directory, founder_keys) =
            Directory::read(&config.peers, &topology, &graph, founder, latency)?;

        let data_dir = DataDir::new(&config.data_dir);
        let identity = data_dir.init()?;
        let key = identity.public_key();
        if founder.is_some_and(|me| founder_keys[me.index()] != key) {
            let peers = config.peers.display();
            let dir = config.data_dir.display();
            bail!("{peers}: the key of {:?} is not the one in {dir}, which is {key}", config.name);
        }
        // Without its store, the node would begin again from its founding balances.
        let database = data_dir.database_path();
        if !config.durable && database.exists() {
            bail!("{} exists, so this node must run with storage on", database.display());
        }

        let mut setup = match founder {
            Some(me) => Setup::founder(graph, me, |edge| topology.balance(edge), identity),
            None => Setup::newcomer(graph, &config.name, identity),
        };
        setup.founder_keys = founder_keys.into();
        setup.routing = Arc::new(config.routing.clone());
        setup.seed = config.seed;
        setup.hide_inbound = config.hide_inbound;
        setup.adopt_network = options.adopt_topology;
        let slowest_link = latency.unwrap_or_else(|| slowest_link(&topology));
        setup.reply_timeout = reply_timeout_under(
            config.routing.rules,
            reply_slack,
            slowest_link,
            topology.names.len(),
        );

        let token = data_dir.token()?;
        Ok(Self { config, data_dir, token, setup, router, agents, directory })
    }
}

fn build_agents(config: &Config, registry: &Registry) -> anyhow::Result<Vec<AgentRun>> {
    ensure!(config.agents.len() <= AGENTS_MAX, "a node has at most {AGENTS_MAX} agents");
    let build = |text: &String| {
        let agent = registry.build_agent(text, &config.routing);
        agent.with_context(|| format!("the agent {text:?}"))
    };
    config.agents.iter().map(build).collect()
}

/// How long to wait for a reply, beyond the time that the links' delays take.
fn reply_slack(config: &Config) -> anyhow::Result<Duration> {
    let slack = Duration::from_millis(config.reply_timeout_ms);
    ensure!(!slack.is_zero() && slack <= WAIT_MAX, "the reply timeout is from 1 ms to a day");
    Ok(slack)
}

/// The delay of every link, if the settings override the topology's.
fn latency(config: &Config) -> anyhow::Result<Option<Duration>> {
    let Some(ms) = config.latency_ms else { return Ok(None) };
    match Duration::try_from_secs_f64(ms / 1000.0) {
        Ok(delay) if delay <= LATENCY_MAX => Ok(Some(delay)),
        _ => bail!("the latency is from 0 to {} ms", LATENCY_MAX.as_millis()),
    }
}

fn slowest_link(topology: &Topology) -> Duration {
    topology.channels.iter().filter_map(|channel| channel.latency).max().unwrap_or_default()
}

/// This node's position in the topology, or `None` for a newcomer.
fn find_founder(config: &Config, topology: &Topology) -> anyhow::Result<Option<NodeIx>> {
    let name = &config.name;
    let path = config.topology.display();
    if !config.newcomer {
        let me = topology.resolver().resolve(name).with_context(|| path.to_string())?;
        return Ok(Some(me));
    }
    ensure!(!name.is_empty(), "a newcomer needs a name");
    ensure!(
        !topology.names.contains(name),
        "{path}: a founder is named {name:?}, so no newcomer can be"
    );
    Ok(None)
}
