//! Turns an experiment's settings into a node's.

use std::time::Duration;

use flash_routing::{Registry, Settings, schemes::Oracle};
use flash_topologies::latency::LATENCY_MAX;
use flashd::Config;

use super::error::Error;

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
