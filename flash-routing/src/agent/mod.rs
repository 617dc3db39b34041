//! Agents: whatever a node does of its own accord.
//!
//! An agent is stepped as a scheme is, with no runtime. Each `await` hands one [`Action`] to the
//! node, which runs the agent again when it has the result.

mod action;
mod hop;
mod node;
mod run;

use std::error::Error;

pub use action::{Action, ActionError, ActionResult, HoldOutcome, PayOrder, Receipt};
pub use hop::{HopPart, HopState, HopWait, Verdict};
pub use node::{AgentNode, HeldPart, OwnState};
pub use run::{AgentRun, AgentYield, Decision, HopYield};

/// Why an agent stopped. The run reports it, and the node goes on without the agent.
pub type AgentError = Box<dyn Error>;

/// Something that a node does of its own accord, such as setting its fees or refusing a part.
///
/// A node has one [`crate::Scheme`] and any number of agents. An agent sees the public graph and its
/// own node, and cannot lose money. After a restart it starts afresh. An error or a panic in any of
/// its methods stops this agent and nothing else.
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
    /// Runs once, when the node starts. Await only the methods of `node`. The other two methods go
    /// on after it has returned.
    fn run(&self, node: &mut AgentNode) -> impl Future<Output = Result<(), AgentError>> {
        let _ = node;
        async { Ok(()) }
    }

    /// Decides about a part that has reached this node, as a hop or as its receiver, before the
    /// balance is checked. Await only the methods of `part`. Other parts are decided meanwhile.
    ///
    /// If the part is taken back while it waits, the future is dropped.
    ///
    /// ```
    /// use flash_routing::{Agent, AgentError, HopPart, Verdict};
    ///
    /// /// Forwards nothing for free.
    /// struct Miser;
    ///
    /// impl Agent for Miser {
    ///     async fn forward(&self, part: &mut HopPart) -> Result<Verdict, AgentError> {
    ///         let is_unpaid = part.outgoing.is_some() && part.fee.is_zero();
    ///         Ok(if is_unpaid { Verdict::Refuse } else { Verdict::Pass })
    ///     }
    /// }
    /// ```
    fn forward(&self, part: &mut HopPart) -> impl Future<Output = Result<Verdict, AgentError>> {
        let _ = part;
        async { Ok(Verdict::Pass) }
    }

    /// Hears, exactly once, what became of a part that it passed. One that a later agent or the
    /// node itself refused has not `settled`.
    fn resolved(&self, part: &HopPart, settled: bool) -> Result<(), AgentError> {
        let _ = (part, settled);
        Ok(())
    }
}
