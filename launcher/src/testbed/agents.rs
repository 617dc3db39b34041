//! Starts, pauses and stops the agents of running nodes, and collects what they do.
//!
//! A node keeps its agents' actions in a bounded log, which goes with its process. So during a
//! workload the launcher follows each such log over a connection of its own, and reads what is left
//! once the network is at rest. A crash loses only the actions of its last milliseconds. The
//! payments among those are in the node's store, where [`AgentWatch::add_unreported`] finds them.

use std::{collections::BTreeMap, time::Duration};

use flash_node::{ActionRecord, AgentFailure, Status};
use flash_sim::{Experiment, audit};
use flashd::control::{
    ActionPage, Cancel, GetActions, Info, Method, PauseAgents, StartAgents, StopAgents,
};
use futures_util::{Stream, future::try_join_all, stream};
use tokio::time::sleep;

use super::{
    batch::Batch,
    books,
    clock::Clock,
    error::Error,
    member::{Connection, Member},
};

/// The most actions that a run keeps, as in the simulator. Later ones count as dropped.
const ACTIONS_MAX: usize = 4_000_000;
/// How long one request waits for a node's next action.
const NEWS_TIMEOUT: Duration = Duration::from_secs(10);
/// The least time between two pages that are not full, so that a busy agent's actions share one.
const PAGE_GAP: Duration = Duration::from_millis(5);
/// How much longer a pause lasts than the wait that it is for.
const PAUSE_MARGIN: Duration = Duration::from_secs(30);

/// Whose the nodes' agents are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ownership {
    /// They start with the workload, and stop when it ends.
    Run,
    /// They ran before the workload and go on after it, with a pause for the audit.
    Network,
}

/// Calls a method on each node that has agents. `infos` are those of `nodes`.
async fn tell_all(
    nodes: &mut [Connection<'_>],
    infos: &[Info],
    method: &impl Method,
) -> Result<(), Error> {
    let with_agents = nodes.iter_mut().zip(infos).filter(|(_, info)| !info.agents.is_empty());
    try_join_all(with_agents.map(|(node, _)| node.call(method))).await?;
    Ok(())
}

/// Pauses the agents for a wait of at most `limit`. They go on by themselves if the launcher dies.
pub(super) async fn pause(
    nodes: &mut [Connection<'_>],
    infos: &[Info],
    limit: Duration,
) -> Result<(), Error> {
    let length = limit + PAUSE_MARGIN;
    tell_all(nodes, infos, &PauseAgents::new(length.as_millis() as u64)).await
}

pub(super) async fn resume(nodes: &mut [Connection<'_>], infos: &[Info]) -> Result<(), Error> {
    tell_all(nodes, infos, &PauseAgents::new(0)).await
}

/// A connection on which to read the log of one node's process.
pub(super) struct LogReader<'a> {
    connection: Connection<'a>,
    /// The number of the last action that is not to be read.
    after: u64,
}

impl<'a> LogReader<'a> {
    /// Leaves out what the agents have done so far.
    pub(super) async fn open(member: &'a Member) -> Result<Self, Error> {
        let mut connection = member.connect().await?;
        let mut query = GetActions::default();
        query.after = u64::MAX;
        let after = connection.call(&query).await?.last;
        Ok(Self { connection, after })
    }

    /// Each page as it comes, until the connection fails. That needs no error here: the driver's own
    /// connection shows a node that is lost, and the rest of a live node's log is read at the end.
    fn pages(self) -> impl Stream<Item = ActionPage> + 'a {
        stream::unfold((self, false), async |(mut reader, is_behind)| {
            if !is_behind {
                sleep(PAGE_GAP).await;
            }
            let mut query = GetActions::default();
            query.after = reader.after;
            query.wait_ms = NEWS_TIMEOUT.as_millis() as u64;
            let page = reader.connection.call(&query).await.ok()?;
            reader.after = page.last;
            let is_behind = page.more;
            Some((page, (reader, is_behind)))
        })
    }
}

/// What has been read from one process of a node.
#[derive(Default)]
struct ProcessLog {
    /// With times by the process's clock.
    actions: Vec<ActionRecord>,
    failures: Vec<AgentFailure>,
    /// The number of the last action read.
    last: u64,
    /// What to add to a time of the process to get that of the run. Each page's journey makes its
    /// estimate too high, so this is the lowest. It needs no two hosts to agree on the time of day.
    offset_us: Option<i64>,
}

/// The agents of a network, during one workload.
pub(super) struct AgentWatch {
    ownership: Ownership,
    /// What each node said of itself before the workload.
    infos: Vec<Info>,
    logs: Vec<ProcessLog>,
    /// For each node with agents, the position in `logs` of its present process.
    current: BTreeMap<usize, usize>,
    kept: usize,
    dropped: u64,
}

impl AgentWatch {
    pub(super) fn new(infos: Vec<Info>, ownership: Ownership) -> Self {
        Self { ownership, infos, logs: Vec::new(), current: BTreeMap::new(), kept: 0, dropped: 0 }
    }

    pub(super) fn has_agents(&self, node: usize) -> bool {
        !self.infos[node].agents.is_empty()
    }

    /// The positions of the nodes that have agents.
    pub(super) fn nodes(&self) -> Vec<usize> {
        (0..self.infos.len()).filter(|&node| self.has_agents(node)).collect()
    }

    /// Starts the agents that are the run's. Returns a reader for each node that has any agents.
    pub(super) async fn begin<'a>(
        &self,
        nodes: &mut [Connection<'a>],
    ) -> Result<Vec<(usize, LogReader<'a>)>, Error> {
        let positions = self.nodes();
        let opening = positions.iter().map(|&node| LogReader::open(nodes[node].member));
        let readers = try_join_all(opening).await?;
        if self.ownership == Ownership::Run {
            tell_all(nodes, &self.infos, &StartAgents::default()).await?;
        }
        Ok(positions.into_iter().zip(readers).collect())
    }

    /// Follows a node's new process. Hand each of its pages to [`Self::add`], with this number.
    pub(super) fn follow<'a>(
        &mut self,
        node: usize,
        reader: LogReader<'a>,
    ) -> (usize, impl Stream<Item = ActionPage> + use<'a>) {
        let log = self.logs.len();
        self.logs.push(ProcessLog { last: reader.after, ..ProcessLog::default() });
        self.current.insert(node, log);
        (log, reader.pages())
    }

    /// Takes a page that has come at the run's time `now`.
    pub(super) fn add(&mut self, log: usize, mut page: ActionPage, now: Duration) {
        let excess = page.actions.len().saturating_sub(ACTIONS_MAX - self.kept);
        page.actions.truncate(page.actions.len() - excess);
        self.kept += page.actions.len();
        self.dropped = self.dropped.saturating_add(page.dropped).saturating_add(excess as u64);

        let log = &mut self.logs[log];
        let offset_us = (now.as_micros() as i64).saturating_sub_unsigned(page.now_us);
        log.offset_us = Some(log.offset_us.map_or(offset_us, |lowest| lowest.min(offset_us)));
        log.actions.append(&mut page.actions);
        log.failures = page.failures;
        log.last = page.last;
    }

    /// Keeps the agents from acting, and waits at most `limit` for their payments to end.
    pub(super) async fn end(
        &self,
        nodes: &mut [Connection<'_>],
        limit: Duration,
    ) -> Result<(), Error> {
        if self.ownership == Ownership::Network {
            pause(nodes, &self.infos, limit).await?;
            return books::wait_until_idle(nodes, limit).await;
        }
        tell_all(nodes, &self.infos, &StopAgents::default()).await?;
        books::wait_until_idle(nodes, limit).await?;
        if self.cancel_pending(nodes).await? {
            books::wait_until_idle(nodes, limit).await?;
        }
        Ok(())
    }

    /// Gives up the agents' payments that a slow scheme still has, and says whether there were any.
    async fn cancel_pending(&self, nodes: &mut [Connection<'_>]) -> Result<bool, Error> {
        let infos = books::infos(nodes).await?;
        let mut has_cancelled = false;
        for node in self.nodes().into_iter().filter(|&node| infos[node].node.payments_open > 0) {
            for payment in nodes[node].payments_after(self.infos[node].node.payments).await? {
                if payment.status == Status::Pending {
                    nodes[node].call(&Cancel::new(payment.id)).await?;
                    has_cancelled = true;
                }
            }
        }
        Ok(has_cancelled)
    }

    /// Reads the rest of each log, and puts all that was collected into `batch`.
    pub(super) async fn collect(
        mut self,
        nodes: &mut [Connection<'_>],
        clock: &Clock,
        experiment: &Experiment,
        batch: &mut Batch,
    ) -> Result<(), Error> {
        for (node, log) in std::mem::take(&mut self.current) {
            let mut query = GetActions::default();
            loop {
                query.after = self.logs[log].last;
                let page = nodes[node].call(&query).await?;
                let has_more = page.more && page.last > query.after;
                self.add(log, page, clock.now());
                if !has_more {
                    break;
                }
            }
        }
        for log in std::mem::take(&mut self.logs) {
            for mut action in log.actions {
                action.time_us = action.time_us.saturating_add_signed(log.offset_us.unwrap_or(0));
                batch.actions.push(action);
            }
            batch.agent_failures.extend(log.failures);
        }
        batch.actions_dropped = self.dropped;
        // A network that lasts is audited from its nodes' own records.
        if self.ownership == Ownership::Run && (experiment.chaos || self.dropped > 0) {
            self.add_unreported(nodes, experiment, batch).await?;
        }
        batch.actions.sort_by_key(|action| action.time_us);
        Ok(())
    }

    /// Adds the payments that are in no log which was read, as far as their senders remember them.
    async fn add_unreported(
        &self,
        nodes: &mut [Connection<'_>],
        experiment: &Experiment,
        batch: &mut Batch,
    ) -> Result<(), Error> {
        let mut remembered = BTreeMap::new();
        for node in self.nodes() {
            let before = self.infos[node].node.payments;
            remembered.insert(node, nodes[node].payments_after(before).await?);
        }
        audit::add_unreported(experiment, &batch.payments, &mut batch.actions, |node| {
            remembered.remove(&node)
        });
        // A node without storage may have forgotten some as well.
        batch.lacks_payments |= !self.infos.iter().all(|info| info.durable);
        Ok(())
    }
}
