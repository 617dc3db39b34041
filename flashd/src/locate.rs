//! Finds a node's address and token from `--dir` and `--node`.

use std::{fs, path::Path};

use anyhow::{Context, bail};
use flash_topologies::{ReadOptions, Topology};

use crate::{
    Config,
    control::Endpoint,
    data_dir::{DEFAULT_NETWORK_DIR, DataDir},
    terminal,
};

/// How to reach a node, at `control` if that is given.
///
/// An error here means that the node is unreachable, as it is before its first start.
pub fn endpoint(data_dir: &DataDir, control: Option<&str>) -> anyhow::Result<Endpoint> {
    match control {
        Some(address) => Ok(Endpoint::new(address, data_dir.token()?)),
        None => data_dir.endpoint().context("cannot find its address"),
    }
}

/// The directory of `node`, where `dir` is a network's directory or the node's own.
///
/// An error here is bad input.
pub fn data_dir(dir: &Path, node: Option<&str>) -> anyhow::Result<DataDir> {
    let shown = dir.display();
    if !dir.is_dir() {
        bail!(
            "there is no directory {shown}: start a network with `flash-launcher up`, or give --dir"
        );
    }
    let is_nodes_own = dir.join("token").exists();
    if is_nodes_own {
        let data_dir = DataDir::new(dir);
        // Paying from another node than the one named would be a costly surprise.
        if let Some(node) = node
            && let Ok(config) = Config::read(&data_dir.config_path())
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
    // The name may be an alias or a prefix, which only the topology can resolve.
    let Ok(loaded) = Topology::read(&dir.join("topology.csv"), &ReadOptions::default()) else {
        bail!("{shown}: unknown node {node:?}");
    };
    let found = loaded.topology.resolver().resolve(node).with_context(|| shown.to_string())?;
    Ok(DataDir::in_network(dir, &loaded.topology.names[found.index()]))
}

/// Why a node whose directory is on this host does not answer, and how to start it. `None` if it
/// runs, or if nothing here shows that it has stopped.
pub fn explain_stopped(dir: &Path, data_dir: &DataDir) -> Option<String> {
    if data_dir.running_pid().is_some() {
        return None;
    }
    // In a network's directory, a node's is `nodes/NAME`.
    let network =
        data_dir.path().ancestors().nth(2).filter(|dir| dir.join("network.json").exists());
    if let Some(network) = network.filter(|dir| dir.join("compose.yaml").exists()) {
        let how = format!("`docker compose up -d` in {}", network.display());
        return Some(format!("the node is not running: start it with {how}"));
    }
    // A node that is made for a host of its own has a topology file of its own.
    let has_own_host = data_dir.path().join("topology.csv").exists();
    let Some(network) = network.filter(|_| !has_own_host) else {
        let how = if data_dir.config_path().exists() { " --config config.toml" } else { "" };
        return Some(format!("the node is not running: start it on its host with `flashd{how}`"));
    };
    let mut nodes = fs::read_dir(network.join("nodes")).ok()?.flatten();
    let is_any_up = nodes.any(|node| DataDir::new(node.path()).running_pid().is_some());
    let state = if is_any_up { "the node is not running" } else { "the network is down" };
    let flag = if dir == Path::new(DEFAULT_NETWORK_DIR) {
        String::new()
    } else {
        format!(" --dir {}", terminal::shell_word(&network.to_string_lossy()))
    };
    Some(format!("{state}: start it with `flash-launcher up{flag}`"))
}
