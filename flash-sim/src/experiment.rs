//! What goes into an engine, and what comes out.

use std::time::Duration;

use flash_node::PaymentRecord;
use flash_routing::{Registry, Settings};
use flash_topologies::{Topology, Transfer};
use serde::Serialize;

/// Everything that fixes a run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Experiment {
    /// The network at the start.
    pub topology: Topology,
    /// The payments, in the order to send them.
    pub workload: Vec<Transfer>,
    /// How every node routes.
    pub routing: Settings,
    /// The schemes that `routing` can name. On the testbed, the nodes' program must have them too.
    pub schemes: Registry,
    /// Payments in flight across the network.
    pub concurrency: usize,
    /// The one-way delay of every link. Without it a link has the topology's, or else the
    /// engine's default.
    pub latency: Option<Duration>,
    /// Whether nodes store their state.
    pub durable: bool,
    /// Whether to inject faults, which implies `durable`.
    pub chaos: bool,
    /// Fixes every random choice.
    pub seed: u64,
}

impl Experiment {
    /// Sends `workload` one payment at a time, with the default scheme.
    pub fn new(topology: Topology, workload: Vec<Transfer>, seed: u64) -> Self {
        Self {
            topology,
            workload,
            routing: Settings::default(),
            schemes: Registry::default(),
            concurrency: 1,
            latency: None,
            durable: false,
            chaos: false,
            seed,
        }
    }
}

/// What a run did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// One for each payment sent, in the workload's order: fewer if the run was interrupted.
    pub payments: Vec<PaymentRecord>,
    /// The network at the end, each balance as its owner reports it.
    pub balances: Topology,
    /// Whether the money adds up.
    pub audit: Audit,
    /// From the first payment sent to the last settled, by the wall clock.
    pub elapsed: Duration,
    /// Whether Ctrl-C cut the workload short.
    pub interrupted: bool,
    /// The faults injected, if any were asked for.
    pub chaos: Option<Chaos>,
}

impl Outcome {
    /// For an engine: the outcome of a run that was not interrupted and had no faults.
    #[doc(hidden)]
    pub fn new(
        payments: Vec<PaymentRecord>,
        balances: Topology,
        audit: Audit,
        elapsed: Duration,
    ) -> Self {
        Self { payments, balances, audit, elapsed, interrupted: false, chaos: None }
    }
}

/// The result of checking every channel and node.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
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
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Chaos {
    /// Nodes killed and restarted.
    pub crashes: u64,
    /// Links cut and restored.
    pub disconnects: u64,
    /// Links stalled.
    pub delays: u64,
}
