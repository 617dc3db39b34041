//! Agents: whatever a node does of its own accord.
//!
//! An agent is stepped as a scheme is, with no runtime. Each `await` hands one [`Action`] to the
//! node, which runs the agent again when it has the result.

mod action;
mod node;
mod run;

use std::error::Error;

pub use action::{Action, ActionError, ActionResult, PayOrder, Receipt};
pub use node::{AgentNode, OwnState};
pub use run::{AgentRun, AgentYield};

/// Why an agent stopped. The run reports it, and the node goes on without the agent.
pub type AgentError = Box<dyn Error>;

/// Something that a node does of its own accord, such as setting its fees.
///
/// A node has one [`crate::Scheme`] and any number of agents. An agent sees the public graph and its
/// own node, and cannot lose money. After a restart it starts afresh.
///
/// ```
/// use std::time::Duration;
///
/// use flash_routing::{Agent, AgentError, AgentNode, Registry};
///
/// /// Raises every rate by a step each minute.
/// struct Greedy(u64);
///
/// impl Agent for Greedy {
///     async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
///         loop {
///             for account in node.open_channels() {
///                 let ppm = account.channel.policy.fee_ppm + self.0;
///                 node.set_fee(account.channel.id, None, Some(ppm)).await?;
///             }
///             node.sleep(Duration::from_secs(60)).await;
///         }
///     }
/// }
///
/// let registry = Registry::default().with_agent("greedy", |given| Ok(Greedy(given.get("step", 10)?)));
/// assert!(registry.build_agent("greedy:step=5", &Default::default()).is_ok());
/// ```
pub trait Agent: 'static {
    /// Runs once, when the node starts. Await only the methods of `node`. An error or a panic stops
    /// this agent and nothing else.
    fn run(&self, node: &mut AgentNode) -> impl Future<Output = Result<(), AgentError>> {
        let _ = node;
        async { Ok(()) }
    }
}
