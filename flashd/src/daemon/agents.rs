//! When a node's agents start and stop, and the log of what they have done.

use std::{collections::VecDeque, rc::Rc, time::Duration};

use flash_node::{ActionRecord, AgentFailure};
use tokio::sync::Notify;

use super::state::{DaemonState, Shared};
use crate::{Config, control::ActionPage, timers::timeout};

/// How long agents wait for the node's links. A peer may be down for good.
const LINKS_TIMEOUT: Duration = Duration::from_secs(3);
/// The log keeps the latest so many actions.
const ACTIONS_KEPT: usize = 65_536;

/// A node's agents, as far as the daemon deals with them.
pub(super) struct Agents {
    /// Each with its parameters, as the settings have them.
    pub(super) names: Vec<String>,
    pub(super) start_by_themselves: bool,
    pub(super) log: ActionLog,
}

impl Agents {
    pub(super) fn new(config: &Config) -> Self {
        Self {
            names: config.agents.clone(),
            start_by_themselves: config.autostart_agents && !config.agents.is_empty(),
            log: ActionLog::default(),
        }
    }
}

impl DaemonState {
    pub(super) fn start_agents(&mut self) {
        self.node.start_agents(self.now());
    }
}

/// Starts the agents once the node has its links, without which their payments would all fail.
pub(super) async fn start_when_linked(shared: Shared) {
    let _ = timeout(LINKS_TIMEOUT, shared.until(DaemonState::is_linked)).await;
    shared.with(DaemonState::start_agents);
}

/// What the agents of this process have done. Actions are numbered from 1. Nothing is stored.
#[derive(Default)]
pub(super) struct ActionLog {
    kept: VecDeque<ActionRecord>,
    /// How many there have been, which is the number of the last one.
    count: u64,
    /// An agent fails at most once, so these need no bound of their own.
    failures: Vec<AgentFailure>,
    /// Wakes the requests that wait for news. They do not wake with each turn of the event loop,
    /// which would slow the relaying.
    news: Rc<Notify>,
}

impl ActionLog {
    pub(super) fn add(&mut self, action: ActionRecord) {
        if self.kept.len() == ACTIONS_KEPT {
            self.kept.pop_front();
        }
        self.kept.push_back(action);
        self.count += 1;
        self.news.notify_waiters();
    }

    pub(super) fn add_failure(&mut self, failure: AgentFailure) {
        self.failures.push(failure);
        self.news.notify_waiters();
    }

    pub(super) fn failures(&self) -> &[AgentFailure] {
        &self.failures
    }

    pub(super) fn has_after(&self, number: u64) -> bool {
        self.count > number
    }

    /// At most `limit` actions after the one numbered `after`.
    pub(super) fn page(&self, after: u64, limit: usize, now: Duration) -> ActionPage {
        let after = after.min(self.count);
        let last_forgotten = self.count - self.kept.len() as u64;
        let start = after.max(last_forgotten);
        let wanted = self.kept.range((start - last_forgotten) as usize..).take(limit);
        let actions: Vec<_> = wanted.cloned().collect();
        let last = start + actions.len() as u64;
        ActionPage {
            actions,
            last,
            more: last < self.count,
            dropped: start - after,
            failures: self.failures.clone(),
            now_us: now.as_micros() as u64,
        }
    }
}

/// Waits until there is an action after the one with this number, or an agent fails.
pub(super) async fn news_after(shared: Shared, number: u64) {
    let (has_news, news) = shared.without_wakeup(|state| {
        let log = &state.agents.log;
        (log.has_after(number), Rc::clone(&log.news))
    });
    if !has_news {
        news.notified().await;
    }
}

#[cfg(test)]
mod tests {
    use flash_node::ActionKind;

    use super::*;

    #[test]
    fn a_reader_gets_each_action_once_or_is_told_that_it_was_dropped() {
        let mut log = ActionLog::default();
        let count = ACTIONS_KEPT as u64 + 10;
        for number in 1..=count {
            log.add(ActionRecord::new(Duration::from_micros(number), "a", "x", ActionKind::SetFee));
        }
        let read = |after| {
            let page = log.page(after, 2, Duration::ZERO);
            let numbers: Vec<_> = page.actions.iter().map(|action| action.time_us).collect();
            (page.dropped, numbers, page.last, page.more)
        };
        assert_eq!(read(3), (7, vec![11, 12], 12, true));
        assert_eq!(read(12), (0, vec![13, 14], 14, true));
        assert_eq!(read(count - 1), (0, vec![count], count, false));
        assert_eq!(read(u64::MAX), (0, vec![], count, false));
    }
}
