//! From a config to a node that listens.

use std::{
    cell::RefCell,
    fs::File,
    rc::Rc,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, bail, ensure};
use flash_node::{Node, Setup, StartError, WAIT_MAX, reply_timeout};
use flash_proto::Rules;
use flash_routing::{Registry, Router};
use flash_topologies::{ReadOptions, Topology, latency::LATENCY_MAX};
use tokio::net::TcpListener;
use tracing::{info, warn};

use super::{
    clients::Clients, directory::Directory, event_loop::Timer, listen, peers::Peers,
    state::DaemonState,
};
use crate::{Config, DiskStore, control::Addresses, data_dir::DataDir, terminal};

/// A node's inputs, read and checked. Nothing is locked or bound yet.
pub(super) struct Loaded {
    config: Config,
    data_dir: DataDir,
    token: String,
    setup: Setup,
    router: Router,
    directory: Directory,
    /// Set if the rest holds the topology as the first release read it. This is today's reading,
    /// for a store that does not fit the old one.
    corrected: Option<anyhow::Result<Box<Loaded>>>,
}

/// The choices of one start, which no config file holds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Options {
    /// Whether the threshold is the usual one for the topology's unit.
    pub(super) use_unit_threshold: bool,
    /// See [`Setup::adopt_network`].
    pub(super) adopt_topology: bool,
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
        let path = &config.topology;
        let mut how = ReadOptions::default();
        how.text.rules = config.routing.rules;
        let read = Topology::read(path, &how);
        for note in read.iter().flat_map(|loaded| &loaded.notes) {
            warn!("{}: {note}", path.display());
        }
        let topology = read.map(|loaded| loaded.topology);
        // A store may have been founded on a reading of the file that has since been corrected.
        let digest = |topology: &Topology| topology.graph().founding_digest();
        let is_stored = DataDir::new(&config.data_dir).database_path().exists();
        let is_as_released = config.routing.rules == Rules::Flash && !options.adopt_topology;
        let uncorrected = (is_stored && is_as_released)
            .then(|| Topology::earlier_readings(path, Rules::Flash).into_iter().next())
            .flatten()
            .filter(|old| topology.as_ref().ok().map(digest) != Some(digest(old)));

        let load = |topology| Self::new(config.clone(), topology, options, schemes);
        let corrected = topology.map_err(anyhow::Error::from).and_then(load);
        match uncorrected.map(load) {
            Some(Ok(old)) => Ok(Self { corrected: Some(corrected.map(Box::new)), ..old }),
            _ => corrected,
        }
    }

    fn new(
        mut config: Config,
        topology: Topology,
        options: Options,
        schemes: &Registry,
    ) -> anyhow::Result<Self> {
        if options.use_unit_threshold {
            config.routing.threshold = topology.unit.threshold();
        }
        let router = schemes.build(&config.routing)?;
        ensure!(
            (1..=WAIT_MAX.as_millis()).contains(&config.reply_timeout_ms.into()),
            "the reply timeout is from 1 ms to a day"
        );
        let latency = config.latency_ms.map(|ms| {
            let delay =
                Duration::try_from_secs_f64(ms / 1000.0).ok().filter(|&delay| delay <= LATENCY_MAX);
            delay
                .with_context(|| format!("the latency is from 0 to {} ms", LATENCY_MAX.as_millis()))
        });
        let latency = latency.transpose()?;

        let graph = Arc::new(topology.graph());
        let in_topology = || config.topology.display().to_string();
        let me = if config.newcomer {
            ensure!(!config.name.is_empty(), "a newcomer needs a name");
            if topology.names.contains(&config.name) {
                bail!(
                    "{}: a founder is named {:?}, so no newcomer can be",
                    in_topology(),
                    config.name
                );
            }
            None
        } else {
            let me = topology.resolver().resolve(&config.name).with_context(in_topology)?;
            config.name = graph.name(me).into();
            Some(me)
        };
        let (directory, founder_keys) =
            Directory::read(&config.peers, &topology, &graph, me, latency)?;

        let data_dir = DataDir::new(&config.data_dir);
        let identity = data_dir.init()?;
        let key = identity.public_key();
        if me.is_some_and(|me| founder_keys[me.index()] != key) {
            let (peers, dir) = (config.peers.display(), config.data_dir.display());
            bail!("{peers}: the key of {:?} is not the one in {dir}, which is {key}", config.name);
        }
        if !config.durable && data_dir.database_path().exists() {
            bail!(
                "{} exists, so this node must run with storage on",
                data_dir.database_path().display()
            );
        }

        let slowest =
            latency.or_else(|| topology.channels.iter().filter_map(|spec| spec.latency).max());
        let mut setup = match me {
            Some(me) => Setup::founder(graph, me, |edge| topology.balance(edge), identity),
            None => Setup::newcomer(graph, &config.name, identity),
        };
        setup.founder_keys = founder_keys.into();
        setup.routing = Arc::new(config.routing.clone());
        setup.seed = config.seed;
        setup.hide_inbound = config.hide_inbound;
        setup.adopt_network = options.adopt_topology;
        let slack = Duration::from_millis(config.reply_timeout_ms);
        setup.reply_timeout =
            reply_timeout(slack, slowest.unwrap_or_default(), topology.names.len());
        Ok(Self {
            token: data_dir.token()?,
            config,
            data_dir,
            setup,
            router,
            directory,
            corrected: None,
        })
    }

    /// Claims the directory, restores the node and listens. Keep the file for as long as it runs.
    pub(super) async fn start(self) -> anyhow::Result<(DaemonState, Listeners, File)> {
        let Self { config, data_dir, token, setup, router, directory, corrected } = self;
        let lock = data_dir.lock()?;
        let (key, link_secret) = (setup.identity.public_key(), setup.identity.link_secret());
        let database = data_dir.database_path();
        let (node, store) = if config.durable {
            let in_database = || database.display().to_string();
            let store = DiskStore::open(&database, &config.name, &key).with_context(in_database)?;
            let store = Rc::new(RefCell::new(store));
            let node = match (Node::restore(setup, router, &store, Duration::ZERO), corrected) {
                (Ok(node), None) => node,
                (Ok(node), Some(_)) => {
                    let path = config.topology.display();
                    warn!("{path}: read as flashd 0.1.0 read it, since this node began that way");
                    node
                }
                (Err(_), Some(corrected)) => {
                    drop((store, lock));
                    return Box::pin(corrected?.start()).await;
                }
                (Err(error), None) => return Err(advise(error, &config).context(in_database())),
            };
            // An earlier start may have died before it got this far.
            data_dir.sync(&[&config.topology, &config.peers])?;
            (node, Some(store))
        } else {
            (Node::new(setup, router), None)
        };

        let listed = directory.listed_address(&config.name);
        let peer =
            listen::bind(config.listen.as_deref().or(listed).unwrap_or("127.0.0.1:0"), "peers")
                .await?;
        let control = listen::bind(&config.control, "clients").await?;
        let metrics = match &config.metrics {
            Some(address) => Some(listen::bind(address, "metrics").await?),
            None => None,
        };
        let address =
            |listener: &TcpListener| listener.local_addr().map(|address| address.to_string());
        let addresses = Addresses {
            peer: address(&peer)?,
            control: address(&control)?,
            metrics: metrics.as_ref().map(address).transpose()?,
        };
        data_dir.record_control_address(&listen::reachable(control.local_addr()?).to_string())?;
        let Addresses { peer: for_peers, control: for_clients, .. } = &addresses;
        info!(name = ?config.name, id = %node.id(), peers = %for_peers, control = %for_clients, "listening");
        let name = terminal::plain(&config.name);
        terminal::print(format!(
            "{name} listens for peers on {for_peers} and for clients on {for_clients}"
        ));

        let state = DaemonState {
            peers: Peers::new(link_secret, node.graph()),
            node,
            store,
            database,
            directory,
            clients: Clients::new(token),
            addresses,
            key,
            started: Instant::now(),
            timer: Timer::new(),
            wakeups: Default::default(),
        };
        Ok((state, Listeners { peer, control, metrics }, lock))
    }
}

/// Says what to do about a store that does not fit the topology.
fn advise(error: StartError, config: &Config) -> anyhow::Error {
    let adopt = match error {
        StartError::Network => {
            " If it is this node that began with a wrong file, start it once with --adopt-topology."
        }
        StartError::Channel(_) | StartError::NewChannel(_) => "",
        _ => return error.into(),
    };
    anyhow!(
        "{error}. Put back the {} that it began with, and change channels with `flash-cli open` \
         and `close`; or start a new network in new directories.{adopt}",
        config.topology.display()
    )
}
