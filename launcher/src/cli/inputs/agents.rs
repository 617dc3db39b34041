//! The flag that puts agents on nodes.

use anyhow::{Context, Result, ensure};
use flash_routing::{Registry, Settings};
use flash_sim::{Experiment, Placement};
use flash_topologies::Topology;
use flashd::flags::AGENTS_MAX;
use serde::Serialize;

/// What the nodes do of their own accord.
#[derive(Debug, Clone, Default, clap::Args, Serialize)]
#[command(next_help_heading = "Agents")]
pub(in crate::cli) struct AgentArgs {
    // `list_agents` writes the help.
    #[arg(long, value_name = "NAME[:KEY=VALUE]")]
    agent: Vec<String>,
}

impl AgentArgs {
    pub(in crate::cli) fn names_python_agent(&self) -> bool {
        // A node's name in `on=` may hold anything, so only what comes before it counts.
        let is_python =
            |text: &String| text.split(':').next().is_some_and(|name| name.contains(".py"));
        self.agent.iter().any(is_python)
    }

    /// Which nodes of a network get which agents.
    pub(in crate::cli) fn placements(
        &self,
        topology: &Topology,
        seed: u64,
        routing: &Settings,
        registry: &Registry,
    ) -> Result<Vec<Placement>> {
        let mut experiment = Experiment::new(topology.clone(), Vec::new(), seed);
        experiment.routing = routing.clone();
        experiment.schemes = registry.clone();
        self.place(&mut experiment)?;
        Ok(experiment.agents)
    }

    /// Adds the agents to an experiment that has its topology, seed, routing and registry.
    pub(in crate::cli) fn place(&self, experiment: &mut Experiment) -> Result<()> {
        ensure!(self.agent.len() <= AGENTS_MAX, "--agent may be given at most {AGENTS_MAX} times");
        for text in &self.agent {
            experiment.add_agent(text.trim()).with_context(|| format!("--agent {text}"))?;
        }
        Ok(())
    }
}

/// Names the registered agents in the help of `--agent`, if `command` has that flag.
pub(in crate::cli) fn list_agents(command: clap::Command, registry: &Registry) -> clap::Command {
    let names = Vec::from_iter(registry.agent_names()).join(", ");
    let help = format!(
        "Run an agent, as in fees:times=2:on=top10; it may repeat. One of {names}. on=SET chooses \
         its nodes, and may repeat: a share such as 10%, those with the most channels such as \
         top10, or a name [default: on every node]"
    );
    command.mut_args(|arg| if arg.get_id() == "agent" { arg.help(&help) } else { arg })
}
