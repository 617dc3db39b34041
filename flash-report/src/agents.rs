//! How the nodes with an agent fared, and those without.

use std::collections::HashMap;

use flash_proto::Amount;
use flash_sim::{Experiment, Outcome};
use serde::{Deserialize, Serialize};

use crate::{SignedAmount, sent, traffic::Traffic};

/// The nodes of a run with agents, in two groups. The warm-up is left out.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AgentFigures {
    /// The nodes that have an agent, or that a script acted on.
    pub with_agent: NodeGroup,
    /// The rest.
    pub without_agent: NodeGroup,
}

/// The totals of some nodes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeGroup {
    /// How many nodes there are.
    pub nodes: usize,
    /// What they kept for forwarding, from the workload and from agents' payments.
    pub fees_earned: Amount,
    /// The fees of the payments that their agents sent.
    pub agent_fees_paid: Amount,
    /// `fees_earned` less `agent_fees_paid`.
    pub net_income: SignedAmount,
    /// How many payments of the workload they sent.
    pub payments: usize,
    /// How many of those were delivered.
    pub succeeded: usize,
}

impl NodeGroup {
    /// `None` if they sent no payment.
    pub fn success_ratio(&self) -> Option<f64> {
        (self.payments > 0).then(|| self.succeeded as f64 / self.payments as f64)
    }

    /// `None` without nodes.
    pub fn net_income_per_node(&self) -> Option<f64> {
        self.per_node(self.net_income.to_f64())
    }

    pub(crate) fn per_node(&self, total: f64) -> Option<f64> {
        (self.nodes > 0).then(|| total / self.nodes as f64)
    }
}

impl AgentFigures {
    /// `None` for a run with neither agents nor actions.
    pub(crate) fn of(experiment: &Experiment, outcome: &Outcome) -> Option<Self> {
        if !are_involved(experiment, outcome) {
            return None;
        }
        let agents = by_node(experiment, outcome);
        let has_agent = |node: usize| agents.get(node).is_some_and(|own| !own.is_empty());
        let mut figures = Self::default();
        for (node, own) in Traffic::of(experiment, outcome).nodes.iter().enumerate() {
            let group = figures.group(has_agent(node));
            group.nodes += 1;
            group.fees_earned = group.fees_earned.saturating_add(own.fees_earned);
            group.agent_fees_paid = group.agent_fees_paid.saturating_add(own.agent_fees_paid);
            group.net_income = SignedAmount::difference(group.fees_earned, group.agent_fees_paid);
        }
        for sent in sent::counted(experiment, outcome) {
            let group = figures.group(has_agent(sent.transfer.sender.index()));
            group.payments += 1;
            group.succeeded += usize::from(sent.result.is_delivered());
        }
        Some(figures)
    }

    fn group(&mut self, has_agent: bool) -> &mut NodeGroup {
        if has_agent { &mut self.with_agent } else { &mut self.without_agent }
    }

    /// Both groups, each with its name for a person.
    pub(crate) fn groups(&self) -> [(&'static str, &NodeGroup); 2] {
        [("with an agent", &self.with_agent), ("without", &self.without_agent)]
    }
}

/// Whether the run was given agents, even on no node, or a script acted in it.
pub(crate) fn are_involved(experiment: &Experiment, outcome: &Outcome) -> bool {
    !experiment.agents.is_empty() || !outcome.actions.is_empty()
}

/// The agents of each node of [`Outcome::balances`], with their parameters.
pub(crate) fn by_node<'a>(experiment: &'a Experiment, outcome: &'a Outcome) -> Vec<Vec<&'a str>> {
    let mut actors = HashMap::new();
    for action in &outcome.actions {
        actors.entry(action.node.as_str()).or_insert(action.agent.as_str());
    }
    let agents_of = |(node, name): (usize, &String)| {
        let mut agents: Vec<_> = experiment.agents_of(node).collect();
        // A script that steps a simulation is placed on no node, but acts as an agent does.
        if agents.is_empty() {
            agents.extend(actors.get(name.as_str()));
        }
        agents
    };
    outcome.balances.names.iter().enumerate().map(agents_of).collect()
}
