//! Turns an experiment's settings into a node's.

use std::{collections::BTreeMap, time::Duration};

use flash_routing::{NodeIx, Registry, Settings, schemes::Oracle};
use flash_sim::Placement;
use flash_topologies::latency::LATENCY_MAX;
use flashd::Config;

use super::error::Error;

/// The settings of a new network's nodes, which differ only in their agents.
#[derive(Debug)]
pub(crate) struct NodeConfigs {
    pub(crate) shared: Config,
    pub(crate) agents: Vec<Placement>,
}

impl NodeConfigs {
    /// Those of the node at this position.
    pub(crate) fn of(&self, node: usize) -> Config {
        let is_here =
            |placement: &&Placement| placement.nodes().binary_search(&NodeIx::new(node)).is_ok();
        let mut config = self.shared.clone();
        config.agents =
            self.agents.iter().filter(is_here).map(|placed| placed.agent.clone()).collect();
        config
    }
}

/// The agents that the nodes with these settings have.
pub(crate) fn placements(configs: &[Config]) -> Vec<Placement> {
    // By its place in a node's list first, so that each node's agents keep their order.
    let mut nodes_by_agent: BTreeMap<(usize, &String), Vec<NodeIx>> = BTreeMap::new();
    for (node, config) in configs.iter().enumerate() {
        for agent in config.agents.iter().enumerate() {
            nodes_by_agent.entry(agent).or_default().push(NodeIx::new(node));
        }
    }
    let placement = |((_, agent), nodes): ((_, &String), _)| Placement::new(agent.clone(), nodes);
    nodes_by_agent.into_iter().map(placement).collect()
}

/// The settings that every node of a new network shares, once they are known to be usable.
pub(crate) fn node_config(
    schemes: &Registry,
    routing: &Settings,
    latency: Option<Duration>,
    seed: u64,
) -> Result<Config, Error> {
    if routing.scheme == Oracle::NAME {
        let problem = "the oracle reads every balance, which no real node can: use `sim` for it";
        return Err(Error::Invalid(problem.into()));
    }
    schemes.build(routing).map_err(|cause| Error::Invalid(cause.to_string()))?;
    if latency.is_some_and(|latency| latency > LATENCY_MAX) {
        return Err(Error::Invalid(format!("a link's latency is at most {LATENCY_MAX:?}")));
    }
    let mut config = Config::default();
    config.routing = routing.clone();
    config.seed = seed;
    config.latency_ms = latency.map(|latency| latency.as_nanos() as f64 / 1e6);
    Ok(config)
}
