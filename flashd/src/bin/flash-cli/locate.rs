//! Finds a node's address and token from `--dir` and `--node`.

use std::path::Path;

use anyhow::{Context, bail};
use flash_topologies::{ReadOptions, Topology};
use flashd::{Config, control::Endpoint, data_dir::DataDir};

/// An error here means that the node is unreachable, as it is before its first start.
pub(crate) fn endpoint(data_dir: &DataDir, control: Option<&str>) -> anyhow::Result<Endpoint> {
    match control {
        Some(address) => Ok(Endpoint::new(address, data_dir.token()?)),
        None => data_dir.endpoint().context("cannot reach the node; has it been started?"),
    }
}

/// An error here is bad input.
pub(crate) fn data_dir(dir: &Path, node: Option<&str>) -> anyhow::Result<DataDir> {
    let shown = dir.display();
    if !dir.is_dir() {
        bail!(
            "there is no directory {shown}: start a network with `flash-launcher up`, or give --dir"
        );
    }
    if dir.join("token").exists() {
        let data_dir = DataDir::new(dir);
        // Paying from another node than the one named would be a costly surprise.
        if let (Some(node), Ok(config)) = (node, Config::read(&data_dir.config_path()))
            && config.name != node
        {
            bail!("{shown} is the directory of {:?}, not of {node:?}", config.name);
        }
        return Ok(data_dir);
    }
    let node = node.context("say which node to talk to, with --node NAME")?;
    let data_dir = DataDir::in_network(dir, node);
    if data_dir.path().is_dir() {
        return Ok(data_dir);
    }
    let Ok(loaded) = Topology::read(&dir.join("topology.csv"), &ReadOptions::default()) else {
        bail!("{shown}: unknown node {node:?}");
    };
    let found = loaded.topology.resolver().resolve(node).with_context(|| shown.to_string())?;
    Ok(DataDir::in_network(dir, &loaded.topology.names[found.index()]))
}
