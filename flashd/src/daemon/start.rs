//! From a config to a node that listens.

use std::{
    fs::File,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, bail, ensure};
use flash_routing::{Router, schemes};
use flash_topologies::{ReadOptions, Topology};
use tokio::net::TcpListener;
use tracing::{info, warn};

use super::{directory::Directory, hub::Hub, listen, peers::Peers, server::Clients};
use crate::{
    Config, LATENCY_MAX,
    control::Addresses,
    home::Home,
    latency,
    node::{Node, Setup},
    store::{DiskStore, Store},
    terminal,
};

/// A node's inputs, read and checked. Nothing is locked or bound yet.
pub(super) struct Loaded {
    config: Config,
    home: Home,
    token: String,
    setup: Setup,
    router: Router,
    directory: Directory,
}

pub(super) struct Listeners {
    pub(super) peer: TcpListener,
    pub(super) control: TcpListener,
    pub(super) metrics: Option<TcpListener>,
}

impl Loaded {
    /// With `suit_threshold`, the threshold is the one for the topology's unit.
    pub(super) fn read(mut config: Config, suit_threshold: bool) -> anyhow::Result<Self> {
        let loaded = Topology::read(&config.topology, &ReadOptions::default())?;
        for note in &loaded.notes {
            warn!("{}: {note}", config.topology.display());
        }
        let topology = loaded.topology;
        if suit_threshold {
            config.routing.threshold = topology.unit.threshold();
        }
        let router = schemes::build(&config.routing)?;
        ensure!(
            (1..=86_400_000).contains(&config.reply_timeout_ms),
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

        let home = Home::new(&config.data_dir);
        let identity = home.init()?;
        let key = identity.public_key();
        if me.is_some_and(|me| founder_keys[me.index()] != key) {
            let (peers, dir) = (config.peers.display(), config.data_dir.display());
            bail!("{peers}: the key of {:?} is not the one in {dir}, which is {key}", config.name);
        }
        if !config.durable && home.database_path().exists() {
            bail!(
                "{} exists, so this node must run with storage on",
                home.database_path().display()
            );
        }

        let slowest =
            latency.or_else(|| topology.channels.iter().filter_map(|spec| spec.latency).max());
        let mut setup = match me {
            Some(me) => Setup::founder(&topology, graph, me, identity),
            None => Setup::newcomer(graph, &config.name, identity),
        };
        setup.founder_keys = founder_keys.into();
        setup.routing = Arc::new(config.routing.clone());
        setup.seed = config.seed;
        setup.hide_inbound = config.hide_inbound;
        let slack = Duration::from_millis(config.reply_timeout_ms);
        setup.reply_timeout =
            latency::reply_timeout(slack, slowest.unwrap_or_default(), topology.names.len());
        Ok(Self { token: home.token()?, config, home, setup, router, directory })
    }

    /// Claims the directory, restores the node and listens. Keep the file for as long as it runs.
    pub(super) async fn start(self) -> anyhow::Result<(Hub, Listeners, File)> {
        let Self { config, home, token, setup, router, directory } = self;
        let lock = home.lock()?;
        let (key, link_secret) = (setup.identity.public_key(), setup.identity.link_secret());
        let database = home.database_path();
        let (node, store) = if config.durable {
            let is_new = !database.exists();
            let restore = || {
                let store = DiskStore::open(&database, &config.name, &key)?;
                anyhow::Ok((
                    Node::restore(setup, router, store.load()?, Duration::ZERO)?,
                    Some(store),
                ))
            };
            let restored = restore().with_context(|| database.display().to_string())?;
            if is_new {
                home.sync()?;
            }
            restored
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
        home.record_control_address(&listen::reachable(control.local_addr()?).to_string())?;
        let Addresses { peer: for_peers, control: for_clients, .. } = &addresses;
        info!(name = ?config.name, id = %node.id(), peers = %for_peers, control = %for_clients, "listening");
        let name = terminal::plain(&config.name);
        terminal::print(format!(
            "{name} listens for peers on {for_peers} and for clients on {for_clients}"
        ));

        let hub = Hub {
            node,
            store,
            database,
            directory,
            peers: Peers::new(link_secret),
            clients: Clients::new(token),
            addresses,
            key,
            started: Instant::now(),
            turn: Default::default(),
        };
        Ok((hub, Listeners { peer, control, metrics }, lock))
    }
}
