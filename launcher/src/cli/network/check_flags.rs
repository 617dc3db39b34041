//! Refuses flags that contradict a network which exists already.

use std::time::Duration;

use anyhow::{Context, bail, ensure};

use flash_routing::{Registry, Settings};
use flash_topologies::Topology;
use flashd::{Config, flags::MppTimeout};

use crate::{
    cli::{
        given::Given,
        inputs::{AgentArgs, Latency, NetworkArgs},
    },
    testbed::{NodeConfigs, PersistentNetwork},
};

const ADVICE: &str = "or use another --dir";

/// What a command's flags come to, defaults included.
pub(in crate::cli) struct Wanted<'a> {
    pub(in crate::cli) network: &'a NetworkArgs,
    pub(in crate::cli) routing: &'a Settings,
    pub(in crate::cli) agents: &'a AgentArgs,
    pub(in crate::cli) registry: &'a Registry,
    pub(in crate::cli) latency: Option<Latency>,
    pub(in crate::cli) durable: bool,
    pub(in crate::cli) seed: Option<u64>,
}

impl Wanted<'_> {
    /// Checks each flag that was given against each node, and returns the first node's settings.
    pub(in crate::cli) fn check(
        &self,
        given: &Given,
        network: &PersistentNetwork,
    ) -> anyhow::Result<Config> {
        let configs = network.configs()?;
        for config in &configs {
            let contradicts = |(id, same, _): &(&str, bool, String)| given.has(id) && !same;
            if let Some((id, _, actual)) = self.compare(config).into_iter().find(contradicts) {
                let (flag, name) = (id.replace('_', "-"), &config.name);
                bail!(
                    "--{flag} contradicts the network, whose node {name:?} has {actual}: \
                     leave it out, {ADVICE}"
                );
            }
        }
        let first = configs.first().context("the network has no node")?.clone();
        let founding = &network.founding;
        if given.has("agent") {
            self.check_agents(founding, &first, &configs)?;
        }
        if let Some(latency @ Latency::Drawn(latencies)) = self.latency {
            let mut redrawn = founding.clone();
            latency.draw(&mut redrawn, first.seed);
            ensure!(
                redrawn == *founding,
                "--latency contradicts the network, whose delays were not drawn as {latencies}: \
                 leave it out, {ADVICE}"
            );
        }
        if self.network.given() {
            ensure!(
                self.topology(founding, &first)? == *founding,
                "the network flags contradict the network, which began with {} nodes and {} \
                 channels: leave them out, {ADVICE}",
                founding.names.len(),
                founding.channels.len()
            );
        }
        Ok(first)
    }

    /// Only the founders count, since a newcomer gets no agents.
    fn check_agents(
        &self,
        founding: &Topology,
        first: &Config,
        configs: &[Config],
    ) -> anyhow::Result<()> {
        let agents = self.agents.placements(founding, first.seed, &first.routing, self.registry)?;
        let wanted = NodeConfigs { shared: first.clone(), agents };
        for (node, config) in configs.iter().enumerate().take(founding.names.len()) {
            ensure!(
                wanted.of(node).agents == config.agents,
                "--agent contradicts the network, whose node {:?} has the agents {:?}: leave it \
                 out, {ADVICE}",
                config.name,
                config.agents
            );
        }
        Ok(())
    }

    /// The network that the flags describe. Where they give a link no delay, it has that of
    /// `founding`, which may have been drawn.
    fn topology(&self, founding: &Topology, config: &Config) -> anyhow::Result<Topology> {
        let seed = config.seed;
        let mut topology = self.network.load(seed, config.routing.rules)?.topology(seed)?;
        if let Some(latency) = self.latency {
            latency.draw(&mut topology, seed);
        }
        for (channel, founded) in topology.channels.iter_mut().zip(&founding.channels) {
            channel.latency = channel.latency.or(founded.latency);
        }
        Ok(topology)
    }

    /// For each argument: its id, whether the node agrees, and what the node has.
    fn compare(&self, config: &Config) -> [(&'static str, bool, String); 13] {
        let (want, has) = (self.routing, &config.routing);
        let threshold =
            |id| (id, want.threshold == has.threshold, format!("the threshold {}", has.threshold));
        let storage = if config.durable { "its state on disk" } else { "its state in memory" };
        let storage = |id| (id, self.durable == config.durable, storage.to_owned());
        let delay = latency(config);
        [
            ("scheme", want.scheme == has.scheme, format!("the scheme {:?}", has.scheme)),
            ("rules", want.rules == has.rules, format!("the rules {}", has.rules)),
            ("mpp_timeout", want.mpp_timeout_ms == has.mpp_timeout_ms, describe_mpp_timeout(has)),
            threshold("threshold"),
            threshold("mice_share"),
            (
                "elephant_paths",
                want.elephant_paths == has.elephant_paths,
                format!("{} of them", has.elephant_paths),
            ),
            (
                "mice_paths",
                want.mice_paths == has.mice_paths,
                format!("{} of them", has.mice_paths),
            ),
            ("no_fee_lp", want.fee_lp == has.fee_lp, "the fee LP on".into()),
            ("without", want.without == has.without, format!("{:?} switched off", has.without)),
            (
                "latency",
                self.latency.and_then(Latency::fixed) == delay,
                delay.map_or("the topology's latency".into(), |d| format!("a latency of {d:?}")),
            ),
            storage("durable"),
            storage("in_memory"),
            (
                "seed",
                self.seed.is_none_or(|seed| seed == config.seed),
                format!("the seed {}", config.seed),
            ),
        ]
    }
}

fn describe_mpp_timeout(routing: &Settings) -> String {
    if routing.rules.acknowledges_parts() {
        return format!("the rules {}, and so no MPP timeout", routing.rules);
    }
    let timeout = MppTimeout { milliseconds: routing.mpp_timeout_ms };
    format!("an MPP timeout of {} s", timeout.seconds())
}

pub(in crate::cli) fn latency(config: &Config) -> Option<Duration> {
    config.latency_ms.map(|ms| Duration::from_nanos((ms * 1e6).round() as u64))
}
