//! Starts and stops the nodes' agents, and keeps what they report.

use flash_node::{ActionRecord, AgentFailure, Node};

use super::World;

/// All agents are stopped once they have taken this many actions, which fill about a gigabyte.
const ACTIONS_MAX: usize = 4_000_000;

#[derive(Default)]
pub(crate) struct AgentLog {
    pub(crate) actions: Vec<ActionRecord>,
    pub(crate) failures: Vec<AgentFailure>,
    /// Whether a node that restarts gets its agents again.
    are_running: bool,
}

impl World<'_> {
    pub(crate) fn start_agents(&mut self) {
        self.agent_log.are_running = true;
        for position in 0..self.hosts.len() {
            self.start_agents_of(position);
        }
    }

    /// Gives a node that has just started new instances of its agents.
    pub(super) fn start_agents_of(&mut self, position: usize) {
        let experiment = self.blueprint.experiment;
        if !self.agent_log.are_running || experiment.agents_of(position).next().is_none() {
            return;
        }
        let mut agents = Vec::new();
        for text in experiment.agents_of(position) {
            match experiment.schemes.build_agent(text, &experiment.routing) {
                Ok(agent) => agents.push(agent),
                Err(error) => {
                    let node = &experiment.topology.names[position];
                    self.agent_log.failures.push(AgentFailure::new(node, text, error.to_string()));
                }
            }
        }
        self.feed(position, |node, now| {
            node.add_agents(agents);
            node.start_agents(now);
        });
    }

    pub(crate) fn stop_agents(&mut self) {
        self.agent_log.are_running = false;
        let experiment = self.blueprint.experiment;
        for position in 0..self.hosts.len() {
            if experiment.agents_of(position).next().is_some() {
                self.feed(position, Node::stop_agents);
            }
        }
    }

    /// Stops the agents if their record has reached its bound. Call it between events.
    pub(crate) fn bound_actions(&mut self) {
        let log = &mut self.agent_log;
        if log.are_running
            && log.actions.len() >= ACTIONS_MAX
            && let Some(last) = log.actions.last()
        {
            let cause = format!("the run has had {ACTIONS_MAX} actions, so every agent stops");
            log.failures.push(AgentFailure::new(&last.node, &last.agent, cause));
            self.stop_agents();
        }
    }
}
