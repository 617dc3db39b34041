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

type Rows = HashMap<String, (String, PublicKey)>;

pub(super) struct Directory {
    path: PathBuf,
    /// When the peers file was last read, by its own time stamp.
    modified: Option<SystemTime>,
    addresses: HashMap<String, String>,
    aliases: BTreeMap<NodeIx, String>,
    /// The graph's names, or `None` for one that two founders gave to two newcomers at once.
    names: HashMap<String, Option<NodeIx>>,
    names_indexed: usize,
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
        let (name, address) = (row.text(0), row.text(1));
        if !is_address(address) {
            return Err(row.error(format!("the address {address:?} is not HOST:PORT")));
        }
        let key = row
            .text(2)
            .parse()
            .map_err(|cause| row.error(format!("{name:?} needs a key: {cause}")))?;
        match rows.insert(name.into(), (address.into(), key)) {
            Some(_) => Err(row.error(format!("{name:?} has a row already"))),
            None => Ok(()),
        }
    })?;
    notes.iter().for_each(|note| warn!("{}: {note}", path.display()));
    Ok(rows)
}

fn addresses(rows: Rows) -> HashMap<String, String> {
    rows.into_iter().map(|(name, (address, _))| (name, address)).collect()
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
        let modified = modified(path);
        let rows = read_rows(path)?;
        let mut owners = HashMap::new();
        let key_of = |name: &String| {
            let &(_, key) = rows.get(name).with_context(|| format!("{name:?} has no row"))?;
            match owners.insert(*key.link_key(), name.clone()) {
                Some(other) => anyhow::bail!("{other:?} and {name:?} have the same key"),
                None => Ok(key),
            }
        };
        let keys = topology.names.iter().map(key_of).collect::<Result<_, _>>();
        let keys = keys.with_context(|| path.display().to_string())?;
        let link_latencies = me.into_iter().flat_map(|me| {
            graph.edges(me).iter().filter_map(move |&(_, peer)| {
                Some((graph.id(peer), latency::of_link(topology, graph, me, peer)?))
            })
        });
        let directory = Self {
            path: path.into(),
            modified,
            addresses: addresses(rows),
            aliases: topology.aliases.clone(),
            names: HashMap::new(),
            names_indexed: 0,
            latency,
            link_latencies: link_latencies.collect(),
        };
        Ok((directory, keys))
    }

    /// Reads the addresses again if the file has changed. Keys are read only at the start.
    pub(super) fn refresh(&mut self) {
        let modified = modified(&self.path);
        if modified.is_some() && std::mem::replace(&mut self.modified, modified) != modified {
            match read_rows(&self.path) {
                Ok(rows) => self.addresses = addresses(rows),
                Err(cause) => warn!("keeping the old addresses: {cause}"),
            }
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
        for node in (self.names_indexed..graph.node_count()).map(NodeIx::new) {
            self.names
                .entry(graph.name(node).into())
                .and_modify(|first| *first = None)
                .or_insert(Some(node));
        }
        self.names_indexed = graph.node_count();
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
}
