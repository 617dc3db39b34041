//! Sums up what went wrong with a run's agents: those that were stopped, and actions that were lost.

use flash_node::AgentFailure;
use flash_sim::Outcome;
use serde::{Deserialize, Serialize};

/// One fault in an agent can stop it on thousands of nodes, so only this many are told in full.
const TOLD_MAX: usize = 5;

/// Of one run or of many.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct AgentTrouble {
    /// The first of `count` agents that were stopped.
    first: Vec<AgentFailure>,
    count: usize,
    actions_dropped: u64,
}

impl AgentTrouble {
    pub(crate) fn of(outcome: &Outcome) -> Self {
        Self::new(&outcome.agent_failures, outcome.actions_dropped)
    }

    fn new(failures: &[AgentFailure], actions_dropped: u64) -> Self {
        let first = failures.iter().take(TOLD_MAX).cloned().collect();
        Self { first, count: failures.len(), actions_dropped }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0 && self.actions_dropped == 0
    }

    pub(crate) fn add(&mut self, other: &Self) {
        let room = TOLD_MAX.saturating_sub(self.first.len());
        self.first.extend(other.first.iter().take(room).cloned());
        self.count = self.count.saturating_add(other.count);
        self.actions_dropped = self.actions_dropped.saturating_add(other.actions_dropped);
    }

    /// A line for each of the first few agents, one that counts the rest, and one on lost actions.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes: Vec<_> = self.first.iter().map(AgentFailure::to_string).collect();
        if self.count > self.first.len() {
            notes.push(format!("{} agents were stopped in all", self.count));
        }
        if self.actions_dropped > 0 {
            notes.push(format!(
                "the agents acted faster than the launcher could follow, so {} actions are missing \
                 from the results; unless the nodes had storage, the audit has replayed no payment",
                self.actions_dropped
            ));
        }
        notes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_notes_of_many_runs_are_few_and_count_every_agent() {
        let failures = vec![AgentFailure::new("7", "picky", "it panicked".into()); 4];
        let mut stopped = AgentTrouble::new(&failures, 0);
        assert_eq!(stopped.notes().len(), 4);

        stopped.add(&AgentTrouble::new(&failures, 9));
        let notes = stopped.notes();
        assert_eq!(notes.len(), TOLD_MAX + 2);
        assert_eq!(notes[TOLD_MAX], "8 agents were stopped in all");
        assert!(notes[TOLD_MAX + 1].contains("9 actions are missing"));
    }
}
