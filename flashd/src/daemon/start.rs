//! From a node's inputs to a node that listens.

use std::{
    cell::RefCell,
    fs::File,
    io,
    path::Path,
    rc::Rc,
    time::{Duration, Instant},
};

use anyhow::anyhow;
use flash_node::{Node, StartError};
use flash_proto::Identity;
use flash_routing::Registry;
use flash_topologies::{ReadOptions, Topology};
use tokio::net::TcpListener;
use tracing::{info, warn};

use super::{
    agents::Agents,
    clients::Clients,
    directory::Directory,
    inputs::{Inputs, Options},
    listen,
    node_timer::NodeTimer,
    peers::Peers,
    state::DaemonState,
};
use crate::{Config, DiskStore, control::Addresses, data_dir::DataDir, disk, terminal};

/// A node's inputs under each reading of its topology file. Nothing is locked or bound yet.
///
/// An earlier release may have misread the file, and founded the node's store on what it read. The
/// node then has to keep that reading, since its channels and its peers' are those.
pub(super) struct Loaded {
    /// The earlier releases' readings that differ from the current one, oldest first.
    earlier: Vec<Inputs>,
    /// An error only if there is an earlier reading to try.
    current: anyhow::Result<Inputs>,
}

pub(super) struct Listeners {
    pub(super) peer: TcpListener,
    pub(super) control: TcpListener,
    pub(super) metrics: Option<TcpListener>,
}

impl Loaded {
    /// Reads the files that `config` names.
    pub(super) fn read(
        config: Config,
        options: Options,
        schemes: &Registry,
    ) -> anyhow::Result<Self> {
        let topology = read_topology(&config);
        let is_stored = DataDir::new(&config.data_dir).database_path().exists();
        let earlier = if is_stored && !options.adopt_topology {
            differing_readings(&config, topology.as_ref().ok())
        } else {
            Vec::new()
        };

        let load = |topology| Inputs::read(config.clone(), topology, options, schemes);
        let current = topology.and_then(load);
        let earlier: Vec<_> =
            earlier.into_iter().filter_map(|topology| load(topology).ok()).collect();
        match current {
            Err(error) if earlier.is_empty() => Err(error),
            current => Ok(Self { earlier, current }),
        }
    }

    /// Claims the directory, restores the node and listens. Keep the file for as long as it runs.
    pub(super) async fn start(self) -> anyhow::Result<(DaemonState, Listeners, File)> {
        for inputs in self.earlier {
            let path = inputs.config.topology.clone();
            match Claimed::new(inputs) {
                Ok(claimed) => {
                    warn!(
                        "{}: read as an earlier flashd read it, since this node began that way",
                        path.display()
                    );
                    return claimed.listen().await;
                }
                Err(ClaimError::NotRestored(_)) => {}
                Err(ClaimError::Other(error)) => return Err(error),
            }
        }
        match Claimed::new(self.current?) {
            Ok(claimed) => claimed.listen().await,
            Err(ClaimError::NotRestored(error) | ClaimError::Other(error)) => Err(error),
        }
    }
}

fn read_topology(config: &Config) -> anyhow::Result<Topology> {
    let mut options = ReadOptions::default();
    options.text.rules = config.routing.rules;
    let loaded = Topology::read(&config.topology, &options)?;
    for note in &loaded.notes {
        warn!("{}: {note}", config.topology.display());
    }
    Ok(loaded.topology)
}

/// The earlier releases' readings of the topology file that found another network than `current`.
fn differing_readings(config: &Config, current: Option<&Topology>) -> Vec<Topology> {
    let digest = |topology: &Topology| topology.graph().founding_digest();
    let current_digest = current.map(digest);
    let mut readings = Topology::earlier_readings(&config.topology, config.routing.rules);
    readings.retain(|reading| Some(digest(reading)) != current_digest);
    readings
}

/// A node whose directory this process has locked. It does not listen yet.
struct Claimed {
    node: Node,
    store: Option<Rc<RefCell<DiskStore>>>,
    agents: Agents,
    lock: File,
    config: Config,
    data_dir: DataDir,
    directory: Directory,
    token: String,
    identity: Identity,
}

enum ClaimError {
    /// The store opened, but gave no node. With another reading of the topology, it may.
    NotRestored(anyhow::Error),
    Other(anyhow::Error),
}

impl Claimed {
    fn new(inputs: Inputs) -> Result<Self, ClaimError> {
        let Inputs { config, data_dir, token, setup, router, agents, directory } = inputs;
        let lock = data_dir.lock().map_err(|error| ClaimError::Other(error.into()))?;
        let identity = setup.identity.clone();
        let (mut node, store) = if config.durable {
            let database = data_dir.database_path();
            let store = DiskStore::open(&database, &config.name, &identity.public_key())
                .map_err(|error| ClaimError::Other(disk::explain(&error, &database)))?;
            let store = Rc::new(RefCell::new(store));
            let node = Node::restore(setup, router, &store, Duration::ZERO)
                .map_err(|error| ClaimError::NotRestored(advise(error, &config, &database)))?;
            // An earlier start may have died before it got this far.
            data_dir
                .sync(&[&config.topology, &config.peers])
                .map_err(|error| ClaimError::Other(error.into()))?;
            (node, Some(store))
        } else {
            (Node::new(setup, router), None)
        };
        node.add_agents(agents);
        let agents = Agents::new(&config);
        Ok(Self { node, store, agents, lock, config, data_dir, directory, token, identity })
    }

    async fn listen(self) -> anyhow::Result<(DaemonState, Listeners, File)> {
        let listeners = Listeners::bind(&self.config, &self.directory).await?;
        let addresses = listeners.addresses()?;
        let control = listen::reachable(listeners.control.local_addr()?);
        self.data_dir.record_control_address(&control.to_string())?;
        announce(&self.config.name, &self.node, &addresses);

        let state = DaemonState {
            peers: Peers::new(self.identity.link_secret(), self.node.graph()),
            node: self.node,
            store: self.store,
            database: self.data_dir.database_path(),
            directory: self.directory,
            clients: Clients::new(self.token),
            agents: self.agents,
            addresses,
            key: self.identity.public_key(),
            started: Instant::now(),
            timer: NodeTimer::new(),
            wakeups: Default::default(),
        };
        Ok((state, listeners, self.lock))
    }
}

impl Listeners {
    async fn bind(config: &Config, directory: &Directory) -> anyhow::Result<Self> {
        let listed = directory.listed_address(&config.name);
        let for_peers = config.listen.as_deref().or(listed).unwrap_or("127.0.0.1:0");
        let peer = listen::bind(for_peers, "peers").await?;
        let control = listen::bind(&config.control, "clients").await?;
        let metrics = match &config.metrics {
            Some(address) => Some(listen::bind(address, "metrics").await?),
            None => None,
        };
        Ok(Self { peer, control, metrics })
    }

    /// The addresses that were bound, with the ports that the system chose.
    fn addresses(&self) -> io::Result<Addresses> {
        let address =
            |listener: &TcpListener| listener.local_addr().map(|address| address.to_string());
        Ok(Addresses {
            peer: address(&self.peer)?,
            control: address(&self.control)?,
            metrics: self.metrics.as_ref().map(address).transpose()?,
        })
    }
}

/// Says that the node listens: in the log, and on standard output for whoever started it.
fn announce(name: &str, node: &Node, addresses: &Addresses) {
    let Addresses { peer, control, .. } = addresses;
    info!(?name, id = %node.id(), peers = %peer, %control, "listening");
    let name = terminal::plain(name);
    terminal::print(format!("{name} listens for peers on {peer} and for clients on {control}"));
}

/// Says what to do about a store from which the node cannot be restored.
fn advise(error: StartError, config: &Config, database: &Path) -> anyhow::Error {
    let adopt = match &error {
        StartError::Network => {
            " If it is this node that began with a wrong file, start it once with --adopt-topology."
        }
        StartError::Channel(_) | StartError::NewChannel(_) => "",
        StartError::Unsound(_) => return disk::explain_damage(&error, database),
        StartError::Store(error) => return disk::explain(error, database),
        _ => return anyhow!("{}: {error}", database.display()),
    };
    anyhow!(
        "{}: {error}. Put back the {} that it began with, and change channels with `flash-cli open` \
         and `close`; or start a new network in new directories.{adopt}",
        database.display(),
        config.topology.display()
    )
}
