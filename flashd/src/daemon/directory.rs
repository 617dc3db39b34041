//! The other nodes' names, addresses and link delays.

use std::{
    collections::{BTreeMap, HashMap},
    fs,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use anyhow::Context;
use flash_proto::{NodeId, PublicKey};
use flash_routing::{Graph, NodeIx};
use flash_topologies::{Column, Resolver, Table, TextOptions, Topology, latency};
use tracing::warn;

use crate::control::RpcError;

/// The rows of the peers file, by name.
type Rows = HashMap<String, PeerRow>;

struct PeerRow {
    address: String,
    key: PublicKey,
}

pub(super) struct Directory {
    path: PathBuf,
    /// When the peers file was last read, by its own time stamp.
    modified: Option<SystemTime>,
    /// From the peers file, by name.
    addresses: HashMap<String, String>,
    aliases: BTreeMap<NodeIx, String>,
    /// The graph's names, or `None` for one that two founders gave to two newcomers at once.
    names: HashMap<String, Option<NodeIx>>,
    /// How many of the graph's nodes are in `names`. The graph only ever gains nodes.
    names_indexed: usize,
    /// The delay of every link, which overrides `link_latencies`.
    latency: Option<Duration>,
    link_latencies: HashMap<NodeId, Duration>,
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).and_then(|metadata| metadata.modified()).ok()
}

/// Whether `address` has the form `host:port`.
pub(super) fn is_address(address: &str) -> bool {
    address
        .rsplit_once(':')
        .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
}

fn read_rows(path: &Path) -> Result<Rows, flash_topologies::Error> {
    let columns = [Column::required("name"), Column::required("address"), Column::optional("key")];
    let mut rows = Rows::new();
    let notes = Table::read(path, &columns, &TextOptions::default())?.for_each(|row| {
        let name = row.text(0);
        let address = row.text(1);
        if !is_address(address) {
            return Err(row.error(format!("the address {address:?} is not HOST:PORT")));
        }
        let key = row
            .text(2)
            .parse()
            .map_err(|cause| row.error(format!("{name:?} needs a key: {cause}")))?;
        if rows.contains_key(name) {
            return Err(row.error(format!("{name:?} has a row already")));
        }
        rows.insert(name.into(), PeerRow { address: address.into(), key });
        Ok(())
    })?;
    for note in notes {
        warn!("{}: {note}", path.display());
    }
    Ok(rows)
}

fn addresses(rows: Rows) -> HashMap<String, String> {
    rows.into_iter().map(|(name, row)| (name, row.address)).collect()
}

/// Each founder's key, by position. No two may be the same, since a key tells who is calling.
fn founder_keys(topology: &Topology, rows: &Rows) -> anyhow::Result<Vec<PublicKey>> {
    let mut keys = Vec::new();
    let mut owners = HashMap::new();
    for name in &topology.names {
        let key = rows.get(name).with_context(|| format!("{name:?} has no row"))?.key;
        if let Some(other) = owners.insert(*key.link_key(), name) {
            anyhow::bail!("{other:?} and {name:?} have the same key");
        }
        keys.push(key);
    }
    Ok(keys)
}

/// The delays that the topology gives to the links of the founder `me`.
fn link_latencies(topology: &Topology, graph: &Graph, me: NodeIx) -> HashMap<NodeId, Duration> {
    let mut latencies = HashMap::new();
    for &(_, peer) in graph.edges(me) {
        if let Some(latency) = latency::of_link(topology, graph, me, peer) {
            latencies.insert(graph.id(peer), latency);
        }
    }
    latencies
}

impl Directory {
    /// Reads the peers file, and returns the founders' keys by position as well.
    pub(super) fn read(
        path: &Path,
        topology: &Topology,
        graph: &Graph,
        me: Option<NodeIx>,
        latency: Option<Duration>,
    ) -> anyhow::Result<(Self, Vec<PublicKey>)> {
        // Taken first, so that a change during the reading is noticed later.
        let modified = modified(path);
        let rows = read_rows(path)?;
        let keys = founder_keys(topology, &rows).with_context(|| path.display().to_string())?;
        let link_latencies = match me {
            Some(me) => link_latencies(topology, graph, me),
            None => HashMap::new(),
        };
        let directory = Self {
            path: path.into(),
            modified,
            addresses: addresses(rows),
            aliases: topology.aliases.clone(),
            names: HashMap::new(),
            names_indexed: 0,
            latency,
            link_latencies,
        };
        Ok((directory, keys))
    }

    /// Reads the addresses again if the file has changed. Keys are read only at the start.
    pub(super) fn refresh(&mut self) {
        let modified = modified(&self.path);
        if modified.is_none() || modified == self.modified {
            return;
        }
        self.modified = modified;
        match read_rows(&self.path) {
            Ok(rows) => self.addresses = addresses(rows),
            Err(cause) => warn!("keeping the old addresses: {cause}"),
        }
    }

    pub(super) fn listed_address(&self, name: &str) -> Option<&str> {
        self.addresses.get(name).map(String::as_str)
    }

    pub(super) fn latency(&self, peer: NodeId) -> Duration {
        self.latency.or_else(|| self.link_latencies.get(&peer).copied()).unwrap_or_default()
    }

    /// The node that a client means by a name, an alias or a prefix.
    pub(super) fn resolve(&mut self, graph: &Graph, text: &str) -> Result<NodeIx, RpcError> {
        self.index_new_names(graph);
        // Nearly every request gives an exact name, and a resolver takes a pass over the graph.
        let found = match self.names.get(text) {
            Some(node) => node.ok_or_else(|| format!("two nodes have joined as {text:?}")),
            None => {
                let alias = |node| self.aliases.get(&node).map(String::as_str);
                let resolver =
                    Resolver::new(graph.nodes().map(|node| (node, graph.name(node), alias(node))));
                resolver.resolve(text).map_err(|cause| cause.to_string())
            }
        };
        found.map_err(|cause| RpcError::new(RpcError::INVALID_PARAMS, cause))
    }

    fn index_new_names(&mut self, graph: &Graph) {
        for node in (self.names_indexed..graph.node_count()).map(NodeIx::new) {
            let name = graph.name(node);
            let is_taken = self.names.contains_key(name);
            self.names.insert(name.into(), if is_taken { None } else { Some(node) });
        }
        self.names_indexed = graph.node_count();
    }
}
