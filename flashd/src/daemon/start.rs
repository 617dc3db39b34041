//! From a config to a node that listens.

use std::{
    cell::RefCell,
    fs::File,
    rc::Rc,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, bail, ensure};
use flash_node::{Node, Setup, WAIT_MAX, reply_timeout};
use flash_routing::{Registry, Router};
use flash_topologies::{ReadOptions, Topology, latency::LATENCY_MAX};
use tokio::net::TcpListener;
use tracing::{info, warn};

use super::{clients::Clients, directory::Directory, listen, peers::Peers, state::DaemonState};
use crate::{Config, DiskStore, control::Addresses, data_dir::DataDir, terminal};

/// A node's inputs, read and checked. Nothing is locked or bound yet.
pub(super) struct Loaded {
    config: Config,
    data_dir: DataDir,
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
    /// With `use_unit_threshold`, the threshold is the one for the topology's unit.
    pub(super) fn read(
        mut config: Config,
        use_unit_threshold: bool,
        schemes: &Registry,
    ) -> anyhow::Result<Self> {
        let loaded = Topology::read(&config.topology, &ReadOptions::default())?;
        for note in &loaded.notes {
            warn!("{}: {note}", config.topology.display());
        }
        let topology = loaded.topology;
        if use_unit_threshold {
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
        let slack = Duration::from_millis(config.reply_timeout_ms);
        setup.reply_timeout =
            reply_timeout(slack, slowest.unwrap_or_default(), topology.names.len());
        Ok(Self { token: data_dir.token()?, config, data_dir, setup, router, directory })
    }

    /// Claims the directory, restores the node and listens. Keep the file for as long as it runs.
    pub(super) async fn start(self) -> anyhow::Result<(DaemonState, Listeners, File)> {
        let Self { config, data_dir, token, setup, router, directory } = self;
        let lock = data_dir.lock()?;
        let (key, link_secret) = (setup.identity.public_key(), setup.identity.link_secret());
        let database = data_dir.database_path();
        let (node, store) = if config.durable {
            let is_new = !database.exists();
            let restore = || {
                let store = Rc::new(RefCell::new(DiskStore::open(&database, &config.name, &key)?));
                anyhow::Ok((Node::restore(setup, router, &store, Duration::ZERO)?, Some(store)))
            };
            let restored = restore().with_context(|| database.display().to_string())?;
            if is_new {
                data_dir.sync()?;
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
        data_dir.record_control_address(&listen::reachable(control.local_addr()?).to_string())?;
        let Addresses { peer: for_peers, control: for_clients, .. } = &addresses;
        info!(name = ?config.name, id = %node.id(), peers = %for_peers, control = %for_clients, "listening");
        let name = terminal::plain(&config.name);
        terminal::print(format!(
            "{name} listens for peers on {for_peers} and for clients on {for_clients}"
        ));

        let state = DaemonState {
            node,
            store,
            database,
            directory,
            peers: Peers::new(link_secret),
            clients: Clients::new(token),
            addresses,
            key,
            started: Instant::now(),
            wakeups: Default::default(),
        };
        Ok((state, Listeners { peer, control, metrics }, lock))
    }
}
