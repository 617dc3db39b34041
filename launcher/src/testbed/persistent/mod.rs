//! A network that outlives the launcher, in a directory of the user's.

mod join;
mod lifecycle;

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant, SystemTime},
};

use flash_proto::{Amount, ChannelState};
use flash_topologies::Topology;
use flashd::{
    Config,
    control::{GetChannels, GetInfo},
};
use futures_util::future::{join_all, try_join_all};
use serde::Serialize;

pub(crate) use self::lifecycle::Monitoring;
use super::{
    Error, Inspection, Options,
    agents::Ownership,
    books,
    directory::{self, Manifest},
    member::{Connection, Member},
    process,
    session::{self, Session},
};
use flash_sim::{Experiment, Outcome, audit::Books};

/// How long `status` waits for a node.
const STATUS_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a run waits for links that are down, before it goes on without them.
const LINK_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a run or an audit waits for a node on another host to listen.
const LISTEN_TIMEOUT: Duration = Duration::from_secs(10);
const CONNECT_AGAIN_AFTER: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub(crate) struct PersistentNetwork {
    pub(super) dir: PathBuf,
    pub(super) manifest: Manifest,
    pub(crate) founding: Topology,
    /// The founders in the topology's order, and then the newcomers.
    pub(crate) members: Vec<Member>,
}

/// How one node stands. What only the node can say is missing if it did not answer.
#[derive(Debug, Serialize)]
pub(crate) struct NodeReport {
    pub(crate) name: String,
    /// On its own host.
    pub(crate) pid: Option<u32>,
    pub(crate) running: bool,
    /// Whether it answered, and has a link to every peer.
    pub(crate) ready: bool,
    pub(crate) address: String,
    pub(crate) dir: String,
    #[serde(flatten)]
    pub(crate) answer: Option<NodeAnswer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct NodeAnswer {
    pub(crate) control: String,
    pub(crate) metrics: Option<String>,
    pub(crate) scheme: String,
    pub(crate) peers: usize,
    pub(crate) peers_connected: usize,
    /// Those that are open, as is `balance`.
    pub(crate) channels: usize,
    pub(crate) balance: Amount,
    pub(crate) holds: usize,
    pub(crate) payments: u64,
}

impl PersistentNetwork {
    pub(crate) fn exists(dir: &Path) -> bool {
        Manifest::exists(dir)
    }

    pub(crate) fn open(dir: &Path) -> Result<Self, Error> {
        let manifest = Manifest::read(dir)?;
        let founding = directory::read_topology(dir)?;
        let members = directory::read_members(dir, &founding, &manifest)?;
        process::allow_descriptors(members.len())?;
        Ok(Self { dir: dir.into(), manifest, founding, members })
    }

    /// When a node last joined or moved.
    pub(crate) fn members_changed_at(dir: &Path) -> Option<SystemTime> {
        dir.join(directory::PEERS).metadata().and_then(|file| file.modified()).ok()
    }

    /// Whether its nodes run on hosts of their own, where the launcher starts nothing.
    pub(crate) fn is_remote(&self) -> bool {
        self.manifest.hosts.is_some()
    }

    /// Each node's settings, which a user may have edited.
    pub(crate) fn configs(&self) -> Result<Vec<Config>, Error> {
        self.members
            .iter()
            .map(|member| Ok(Config::read(&member.data_dir.config_path())?))
            .collect()
    }

    /// Nodes whose names are numbers come in their order, and the rest in the topology's.
    pub(crate) fn status(&self) -> Result<Vec<NodeReport>, Error> {
        let mut reports = session::runtime()?.block_on(join_all(self.members.iter().map(report)));
        reports.sort_by_key(|report| report.name.parse().unwrap_or(u64::MAX));
        Ok(reports)
    }

    /// Audits it, waiting at most `limit` for it to come to rest. Under `bolt` it waits the MPP
    /// timeout longer, since an incomplete payment is held for that long.
    pub(crate) fn inspect(&self, limit: Duration) -> Result<Inspection, Error> {
        // The nodes' settings may be only on their own hosts, and an audit can do without them.
        let configs = self.configs().unwrap_or_default();
        let mpp_timeout = configs.iter().map(|config| config.routing.mpp_timeout()).max();
        let limit = limit + mpp_timeout.unwrap_or_default();
        session::runtime()?.block_on(async {
            books::inspect(&self.founding, &mut self.connect().await?, limit).await
        })
    }

    /// Connects to every node. Those that something else starts, as Compose does, may not be
    /// listening yet, and get a moment to.
    async fn connect(&self) -> Result<Vec<Connection<'_>>, Error> {
        let deadline = Instant::now() + LISTEN_TIMEOUT;
        loop {
            match books::connect(&self.members).await {
                Err(_) if self.is_remote() && Instant::now() < deadline => {
                    tokio::time::sleep(CONNECT_AGAIN_AFTER).await;
                }
                connected => return connected,
            }
        }
    }

    /// Gives links that are down a moment to come up, and returns the nodes that still lack one.
    pub(crate) fn await_links(&self) -> Result<Vec<&str>, Error> {
        session::runtime()?.block_on(async {
            let mut nodes = self.connect().await?;
            let answers =
                try_join_all(nodes.iter_mut().map(|n| n.wait(false, LINK_TIMEOUT))).await?;
            let lacking = self.members.iter().zip(answers).filter(|(_, answer)| !answer.ready);
            Ok(lacking.map(|(member, _)| member.name.as_str()).collect())
        })
    }

    /// Sends the workload of an experiment on the topology that [`PersistentNetwork::inspect`] gave.
    /// `before` has the books of that inspection.
    pub(crate) fn run(
        &self,
        experiment: &Experiment,
        before: &[Books],
        options: &Options,
    ) -> Result<Outcome, Error> {
        let session = Session::new(experiment, options)?;
        let batch = session.drive(&self.members, experiment, None, Ownership::Network)?;
        let time_limit = session.time_limit;
        let Inspection { audit, network, books, .. } = session.runtime.block_on(async {
            let mut nodes = books::connect(&self.members).await?;
            books::inspect(&self.founding, &mut nodes, time_limit).await
        })?;
        let mut outcome = batch.into_outcome(audit, network, session.interrupts.was_seen());
        outcome.channel_ids = flash_sim::audit::channel_ids(&self.founding, &books);
        outcome.count_waits(before, &books);
        Ok(outcome)
    }
}

async fn report(member: &Member) -> NodeReport {
    let asking = async {
        let mut node = member.connect().await?;
        let info = node.call(&GetInfo::default()).await?;
        let mut channels = node.call(&GetChannels::default()).await?.channels;
        channels.retain(|channel| channel.state == ChannelState::Open);
        let answer = NodeAnswer {
            control: member.remote_control.clone().unwrap_or(info.addresses.control),
            metrics: info.addresses.metrics,
            scheme: info.node.scheme,
            peers: info.node.peers.len(),
            peers_connected: info.node.peers.iter().filter(|peer| peer.connected).count(),
            channels: channels.len(),
            balance: channels.iter().map(|channel| channel.balance).sum(),
            holds: info.node.holds,
            payments: info.node.payments,
        };
        Ok((info.pid, answer))
    };
    let silent = |_| Err(member.error(format!("did not answer in {STATUS_TIMEOUT:?}")));
    let asked = tokio::time::timeout(STATUS_TIMEOUT, asking).await.unwrap_or_else(silent);
    let (pid, answer, error) = match asked {
        Ok((pid, answer)) => (Some(pid), Some(answer), None),
        Err(error) => (member.pid(), None, Some(error.to_string())),
    };
    NodeReport {
        name: member.name.clone(),
        pid,
        running: pid.is_some(),
        ready: answer.as_ref().is_some_and(|answer| answer.peers_connected == answer.peers),
        address: member.address.clone(),
        dir: member.data_dir.path().to_string_lossy().into(),
        answer,
        error,
    }
}
