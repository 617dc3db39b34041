//! The methods of the control API that concern a node's agents.

use flash_node::{ActionRecord, AgentFailure};
use serde::{Deserialize, Serialize};

/// Starts the agents of a node whose settings leave that to a client. It does nothing if they have
/// been started or stopped since the node's process began.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct StartAgents {}

/// Stops the node's agents until it restarts. The payments that they have begun go on.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct StopAgents {}

/// Keeps the node's agents from acting for a time, after which they go on where they were. So a
/// client that dies cannot leave them paused.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PauseAgents {
    /// For how long from now, up to a day. It replaces any earlier pause, so 0 ends one.
    pub for_ms: u64,
}

impl PauseAgents {
    /// Asks for a pause of this length.
    pub fn new(for_ms: u64) -> Self {
        Self { for_ms }
    }
}

/// Lists what the node's agents have done since its process began, a page at a time.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GetActions {
    /// Starts after the action with this number. They are numbered from 1.
    pub after: u64,
    /// The page's size, up to [`super::PAGE_MAX`], which is the default.
    pub limit: Option<usize>,
    /// How long to wait for an action, if there is none to give. By default it does not wait.
    pub wait_ms: u64,
}

/// Some of what a node's agents have done.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ActionPage {
    /// In the order in which they ended. Their times count from the start of the node's process.
    pub actions: Vec<ActionRecord>,
    /// What to give as [`GetActions::after`] for the next page.
    pub last: u64,
    /// Whether later ones follow.
    pub more: bool,
    /// How many of those that were asked for came before this page, and are no longer kept.
    pub dropped: u64,
    /// Every agent that the node has had to stop.
    pub failures: Vec<AgentFailure>,
    /// The time of this answer, by the same clock as the actions.
    pub now_us: u64,
}
