//! What comes out of an engine.

use std::{collections::BTreeMap, time::Duration};

use flash_node::{ActionRecord, AgentFailure, Effort, PaymentRecord, StepRecord, Waits};
use flash_proto::{Amount, ChannelId};
use flash_topologies::Topology;
use serde::{Deserialize, Serialize};

use crate::audit::Books;

/// What a run did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// One for each payment sent, in the workload's order: fewer if the run was interrupted.
    pub payments: Vec<PaymentRecord>,
    /// More about each of `payments`, in the same order.
    pub details: Vec<Details>,
    /// The network at the end, each balance as its owner reports it.
    pub balances: Topology,
    /// The id of each channel of `balances`.
    pub channel_ids: Vec<ChannelId>,
    /// Whether the money adds up.
    pub audit: Audit,
    /// From the first payment sent to the last settled, by the wall clock.
    pub elapsed: Duration,
    /// Whether Ctrl-C cut the workload short.
    pub interrupted: bool,
    /// The faults injected, if any were asked for.
    pub chaos: Option<Chaos>,
    /// What the outages did, if there were any.
    pub outages: Option<OutageEffects>,
    /// What agents did, in the order of time from the start of the run. What a script did to a
    /// stepped simulation is here too, as the agent `script`. None of it is in `payments`.
    pub actions: Vec<ActionRecord>,
    /// How many actions are missing from `actions`, because agents on the testbed acted faster than
    /// the launcher could follow. If the nodes had no storage, the audit then replays no payment.
    pub actions_dropped: u64,
    /// The agents that were stopped before the workload ended.
    pub agent_failures: Vec<AgentFailure>,
    /// The parts that agents kept waiting, in the whole run. Both ends of a direction can have an
    /// entry for it. A node that crashed has counted only since its restart.
    pub waits: Vec<Waits>,
}

impl Outcome {
    /// For an engine: the outcome of a run with no interruption, faults or outages, on the
    /// founding channels alone.
    #[doc(hidden)]
    pub fn new(
        payments: Vec<PaymentRecord>,
        balances: Topology,
        audit: Audit,
        elapsed: Duration,
    ) -> Self {
        Self {
            details: Vec::new(),
            channel_ids: (0..).map(ChannelId).take(balances.channels.len()).collect(),
            payments,
            balances,
            audit,
            elapsed,
            interrupted: false,
            chaos: None,
            outages: None,
            actions: Vec::new(),
            actions_dropped: 0,
            agent_failures: Vec::new(),
            waits: Vec::new(),
        }
    }

    /// For an engine: takes the waits that the nodes have counted since the books `before`, which
    /// are none if the nodes were started for this run.
    #[doc(hidden)]
    pub fn count_waits(&mut self, before: &[Books], after: &[Books]) {
        let mut earlier = BTreeMap::new();
        for (node, _) in before {
            earlier
                .extend(node.waits.iter().map(|old| ((&node.name, old.channel, &old.node), old)));
        }
        for (node, _) in after {
            for total in &node.waits {
                let mut waits = total.clone();
                if let Some(old) = earlier.get(&(&node.name, total.channel, &total.node)) {
                    waits.parts = total.parts.saturating_sub(old.parts);
                    waits.total_us = total.total_us.saturating_sub(old.total_us);
                }
                self.waits.push(waits);
            }
        }
    }
}

/// When a payment started, and what its sender did for it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Details {
    /// When it was due, from the start of the run.
    pub start_us: u64,
    /// How much later its sender accepted it.
    pub wait_us: u64,
    /// If the sender crashed on the way, only the parts that settled are known as attempts.
    pub effort: Effort,
    /// Each message, if [`crate::Experiment::keeps_steps`].
    pub steps: Vec<StepRecord>,
    /// If it timed out: how long after it was due the run stopped waiting for it. Its record still
    /// says what became of the money, which may have arrived later.
    pub timeout_us: Option<u64>,
    /// Whether a flow of its amount existed on the true balances when it started, ignoring fees and
    /// limits. Known only with [`crate::Experiment::feasible`].
    pub feasible: Option<bool>,
}

/// What an experiment's outages did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OutageEffects {
    /// How many nodes were down at some time.
    pub nodes: usize,
    /// How many parts of payments were cut off on their way, and had to wait.
    pub parts_held_up: u64,
    /// What those parts would deliver.
    pub amount_held_up: Amount,
    /// How many payments were still open at their time limit.
    pub payments_timed_out: usize,
}

impl OutageEffects {
    /// For an engine: adds what the nodes have counted.
    #[doc(hidden)]
    pub fn with_books(mut self, books: &[Books]) -> Self {
        let counters = || books.iter().map(|(node, _)| node.counters);
        self.parts_held_up = counters().map(|counters| counters.parts_held_up).sum();
        self.amount_held_up = counters().map(|counters| counters.amount_held_up).sum();
        self
    }
}

/// The result of checking every channel and node.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Audit {
    /// Whether there is no problem.
    pub ok: bool,
    /// How many channels were checked.
    pub channels: usize,
    /// How many holds were left.
    pub holds: usize,
    /// What does not add up, for a person to read.
    pub problems: Vec<String>,
}

/// How many faults a run injected.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Chaos {
    /// Nodes killed and restarted.
    pub crashes: u64,
    /// Links cut and restored.
    pub disconnects: u64,
    /// Links stalled.
    pub delays: u64,
}
