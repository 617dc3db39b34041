//! Sums up the agents that their nodes had to stop.

use flash_node::AgentFailure;
use serde::{Deserialize, Serialize};

/// One fault in an agent can stop it on thousands of nodes, so only this many are told in full.
const TOLD_MAX: usize = 5;

/// The stopped agents of one run or of many.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct StoppedAgents {
    first: Vec<AgentFailure>,
    count: usize,
}

impl StoppedAgents {
    pub(crate) fn of(failures: &[AgentFailure]) -> Self {
        Self { first: failures.iter().take(TOLD_MAX).cloned().collect(), count: failures.len() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub(crate) fn add(&mut self, other: &Self) {
        let room = TOLD_MAX.saturating_sub(self.first.len());
        self.first.extend(other.first.iter().take(room).cloned());
        self.count = self.count.saturating_add(other.count);
    }

    /// A line for each of the first few, and one that counts the rest.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes: Vec<_> = self.first.iter().map(AgentFailure::to_string).collect();
        if self.count > self.first.len() {
            notes.push(format!("{} agents were stopped in all", self.count));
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
        let mut stopped = StoppedAgents::of(&failures);
        assert_eq!(stopped.notes().len(), 4);

        stopped.add(&StoppedAgents::of(&failures));
        let notes = stopped.notes();
        assert_eq!(notes.len(), TOLD_MAX + 1);
        assert_eq!(notes[TOLD_MAX], "8 agents were stopped in all");
    }
}
