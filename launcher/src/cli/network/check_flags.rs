//! Refuses flags that contradict a network which exists already.

use std::time::Duration;

use anyhow::{Context, bail, ensure};

use flash_routing::Settings;
use flashd::Config;

use crate::{
    cli::{given::Given, inputs::NetworkArgs},
    testbed::PersistentNetwork,
};

const ADVICE: &str = "or use another --dir";

/// What a command's flags come to, defaults included.
pub(in crate::cli) struct Wanted<'a> {
    pub(in crate::cli) network: &'a NetworkArgs,
    pub(in crate::cli) routing: &'a Settings,
    pub(in crate::cli) latency: Option<Duration>,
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
        let first = configs.into_iter().next().context("the network has no node")?;
        if self.network.given() {
            let (founding, seed) = (&network.founding, first.seed);
            ensure!(
                self.network.load(seed, first.routing.rules)?.topology(seed)? == *founding,
                "the network flags contradict the network, which began with {} nodes and {} \
                 channels: leave them out, {ADVICE}",
                founding.names.len(),
                founding.channels.len()
            );
        }
        Ok(first)
    }

    /// For each argument: its id, whether the node agrees, and what the node has.
    fn compare(&self, config: &Config) -> [(&'static str, bool, String); 12] {
        let (want, has) = (self.routing, &config.routing);
        let threshold =
            |id| (id, want.threshold == has.threshold, format!("the threshold {}", has.threshold));
        let storage = if config.durable { "its state on disk" } else { "its state in memory" };
        let storage = |id| (id, self.durable == config.durable, storage.to_owned());
        let delay = latency(config);
        [
            ("scheme", want.scheme == has.scheme, format!("the scheme {:?}", has.scheme)),
            ("rules", want.rules == has.rules, format!("the rules {}", has.rules)),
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
                self.latency == delay,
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

pub(in crate::cli) fn latency(config: &Config) -> Option<Duration> {
    config.latency_ms.map(|ms| Duration::from_nanos((ms * 1e6).round() as u64))
}
