//! Brings a new node into a running network.

use std::{
    collections::HashSet,
    ffi::OsString,
    slice,
    time::{Duration, Instant},
};

use flashd::{
    Config,
    control::{Admit, GetInfo},
};
use futures_util::future::join_all;

use super::PersistentNetwork;
use crate::testbed::{
    Error, Host,
    deploy::Platform,
    directory, hosts,
    member::{self, Connection, Member},
    port::Port,
    process::{self, Fleet},
    session,
};

/// How long to wait for the news of a newcomer to reach every node that is up.
const SPREAD_TIMEOUT: Duration = Duration::from_secs(10);
const SPREAD_CHECK_EVERY: Duration = Duration::from_millis(10);

impl PersistentNetwork {
    /// Adds the node `name`, admitted by the founder `via` or else the first that answers, and
    /// returns that founder's name. A node with a `host` is left for its user to start.
    pub(crate) fn join(
        &mut self,
        name: &str,
        via: Option<&str>,
        host: Option<Host>,
        command: &[OsString],
    ) -> Result<String, Error> {
        let _lock = self.lock()?;
        if self.members.iter().any(|member| member.name == name) {
            return Err(Error::Invalid(format!("the network already has a node {name:?}")));
        }
        if let Some(platform) = self.platform()
            && host.is_none()
        {
            let platform = match platform {
                Platform::Compose => "Compose",
                Platform::Kubernetes => "Kubernetes",
            };
            return Err(Error::Invalid(format!(
                "`join` cannot add a container to a {platform} network: `deploy` a new network \
                 that has the node. `flash-cli open` adds channels among the present nodes"
            )));
        }
        if host.is_some() != self.is_remote() {
            let problem = "give --address if, and only if, the network was made by `hosts`";
            return Err(Error::Invalid(problem.into()));
        }
        let founders = self.members[..self.founding.names.len()].to_vec();
        let candidates = match via.map(|via| self.founding.resolver().resolve(via)) {
            Some(Ok(founder)) => slice::from_ref(&founders[founder.index()]),
            Some(Err(cause)) => return Err(Error::Invalid(format!("--via a founder: {cause}"))),
            None => &founders,
        };
        session::runtime()?.block_on(async {
            let mut sponsor = first_to_answer(candidates).await?;
            let mut config = Config::read(&sponsor.member.data_dir.config_path())?;
            (config.newcomer, config.listen) = (true, None);
            // The sponsor's agents were chosen for that node.
            config.agents.clear();
            match host {
                Some(host) => self.join_remote(name, &host, &config, &mut sponsor).await?,
                None => self.join_local(name, config, &mut sponsor, command).await?,
            }
            Ok(sponsor.member.name.clone())
        })
    }

    async fn join_local(
        &mut self,
        name: &str,
        mut config: Config,
        sponsor: &mut Connection<'_>,
        command: &[OsString],
    ) -> Result<(), Error> {
        process::check_capacity(self.members.len() + 1)?;
        let mut port = Port::free()?;
        config.control = Config::default().control;
        config.metrics = config.metrics.map(|_| config.control.clone());
        let newcomer = directory::add_local(&self.dir, name, &port, &config)?;
        self.enrol(newcomer.clone(), sponsor).await?;

        let mut fleet = Fleet::persistent(command)?;
        port.hand_over();
        let starting =
            async { member::linked(&mut fleet.start(slice::from_ref(&newcomer)).await?).await };
        let started = starting.await.map_err(|error| fleet.explain(error));
        fleet.release();
        started?;
        self.await_spread().await;
        Ok(())
    }

    async fn join_remote(
        &mut self,
        name: &str,
        host: &Host,
        config: &Config,
        sponsor: &mut Connection<'_>,
    ) -> Result<(), Error> {
        host.check_free(&self.members)?;
        let newcomer = host.member(&self.dir, name)?;
        let peers = [&self.members[..], slice::from_ref(&newcomer)].concat();
        hosts::write_data_dir(&newcomer, host, config, &self.founding, &peers)?;
        self.manifest.hosts.get_or_insert_default().insert(name.into(), host.control());
        self.manifest.write(&self.dir)?;
        self.enrol(newcomer, sponsor).await
    }

    /// If this fails, the node's directory keeps its key, so that joining again is safe.
    async fn enrol(&mut self, newcomer: Member, sponsor: &mut Connection<'_>) -> Result<(), Error> {
        sponsor.call(&Admit::new(&newcomer.name, &newcomer.address, newcomer.key)).await?;
        self.members.push(newcomer);
        directory::write_peers(&self.dir, &self.members)
    }

    /// Waits until the nodes that are up count the same nodes, so that a channel to any of them
    /// can be opened at once. News does not cross a split network, so the wait has an end.
    async fn await_spread(&self) {
        let deadline = Instant::now() + SPREAD_TIMEOUT;
        let nodes = join_all(self.members.iter().map(Member::connect)).await;
        let mut nodes: Vec<_> = nodes.into_iter().flatten().collect();
        let ask = GetInfo::default();
        while Instant::now() < deadline {
            let infos = join_all(nodes.iter_mut().map(|node| node.call(&ask))).await;
            let counts: HashSet<_> = infos.iter().flatten().map(|i| i.node.graph_nodes).collect();
            if counts.len() <= 1 || infos.iter().any(Result::is_err) {
                return;
            }
            tokio::time::sleep(SPREAD_CHECK_EVERY).await;
        }
    }
}

async fn first_to_answer(founders: &[Member]) -> Result<Connection<'_>, Error> {
    let mut first_error = None;
    for founder in founders {
        match founder.connect().await {
            Ok(connection) => return Ok(connection),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| Error::Invalid("the network has no founder".into())))
}
