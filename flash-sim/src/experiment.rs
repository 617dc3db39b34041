//! What goes into an engine.

use std::{collections::BTreeSet, time::Duration};

use flash_node::NewPayment;
use flash_routing::{FeeLimit, NodeIx, Registry, Settings};
use flash_topologies::{Outage, Topology, Transfer};

use crate::{Error, Placement};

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
    /// Each node's own scheme, by position, in place of the one in `routing`. Empty unless the
    /// network is [mixed](Experiment::mix).
    pub node_schemes: Vec<String>,
    /// What the nodes do of their own accord: see [`Experiment::add_agent`]. Agents come from
    /// `schemes` too, and stop when the workload ends.
    pub agents: Vec<Placement>,
    /// The most that each payment may cost.
    pub max_fee: Option<FeeLimit>,
    /// The most parts that each payment may settle in.
    pub max_parts: Option<usize>,
    /// When each payment is due, from the start of the run and in ascending order. With these
    /// times, payments start whatever is in flight, and `concurrency` is not used.
    pub start_times: Option<Vec<Duration>>,
    /// How many payments at the start are left out of the figures.
    pub warmup: usize,
    /// When nodes are down. All come back once the last payment has ended or timed out.
    pub outages: Vec<Outage>,
    /// The nodes that [`Experiment::remove`] has taken out of service, for the results to name.
    pub removed: BTreeSet<NodeIx>,
    /// Whether to keep every message of every payment, in [`crate::Details::steps`].
    pub keeps_steps: bool,
    /// Whether to fill in [`crate::Details::feasible`]. Only the simulator can.
    pub feasible: bool,
    /// Payments in flight across the network.
    pub concurrency: usize,
    /// The one-way delay of every link. Without it a link has the topology's, or else the
    /// engine's default.
    pub latency: Option<Duration>,
    /// How long a new fee, or a channel that opens or closes, takes to become known to other nodes.
    /// Only the simulator uses it.
    pub gossip_delay: Duration,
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
            node_schemes: Vec::new(),
            agents: Vec::new(),
            max_fee: None,
            max_parts: None,
            start_times: None,
            warmup: 0,
            outages: Vec::new(),
            removed: BTreeSet::new(),
            keeps_steps: false,
            feasible: false,
            latency: None,
            gossip_delay: Duration::ZERO,
            durable: false,
            chaos: false,
            seed,
        }
    }

    /// Deals `schemes` evenly among the nodes, by the seed. The scheme in `routing` becomes their
    /// names joined by `+`, as a label for the results.
    pub fn mix(&mut self, schemes: &[String]) {
        let groups = self.topology.deal(schemes.len(), self.seed).into_iter();
        self.node_schemes = groups.filter_map(|group| schemes.get(group).cloned()).collect();
        self.routing.scheme = schemes.join("+");
    }

    /// The scheme of the node at this position.
    pub fn scheme_of(&self, node: usize) -> &str {
        self.node_schemes.get(node).unwrap_or(&self.routing.scheme)
    }

    /// Adds the agent that `text` names, as `--agent` does: `fees:times=2:on=top10`. Each `on` is a
    /// [set of nodes](Topology::select), and the default is all of them.
    ///
    /// Set the topology, the seed and the registry first, since this uses them.
    pub fn add_agent(&mut self, text: &str) -> Result<(), Error> {
        let placement = Placement::parse(text, &self.topology, self.seed)?;
        self.schemes.build_agent(&placement.agent, &self.routing)?;
        self.agents.push(placement);
        Ok(())
    }

    /// Takes a [set of nodes](Topology::select) and their channels out of service, as `--remove`
    /// does. Unlike an outage, every sender knows of it from the start.
    ///
    /// The workload and the balances stay, so payments from or to these nodes fail for want of a
    /// route. A channel that is opened during the run is in service, whatever its ends.
    pub fn remove(&mut self, set: &str) -> Result<(), Error> {
        self.removed.extend(self.topology.take_out_of_service(set, self.seed)?);
        Ok(())
    }

    /// The agents of the node at this position, each with its parameters, in the order added.
    pub fn agents_of(&self, node: usize) -> impl Iterator<Item = &str> {
        let placed = self.agents.iter().filter(move |placement| placement.has(node));
        placed.map(|placement| placement.agent.as_str())
    }

    /// The settings of each scheme that some node has, in the order of their names.
    pub fn routings(&self) -> Vec<Settings> {
        let nodes = 0..self.topology.names.len().max(1);
        let names: BTreeSet<_> = nodes.map(|node| self.scheme_of(node)).collect();
        let settings = |name: &str| {
            let mut settings = self.routing.clone();
            settings.scheme = name.into();
            settings
        };
        names.into_iter().map(settings).collect()
    }

    /// For an engine: the request for the payment at this position.
    #[doc(hidden)]
    pub fn request(&self, index: usize) -> NewPayment {
        let Transfer { receiver, amount, .. } = self.workload[index];
        let mut payment = NewPayment::new(receiver, amount);
        payment.max_fee = self.max_fee.map(|limit| limit.of(amount));
        payment.max_parts = self.max_parts;
        payment.explain = self.keeps_steps;
        payment.measure = true;
        payment
    }

    /// For an engine: says what is wrong, if the fields contradict each other. The error is text
    /// because [`crate::Error::Inconsistent`] was released with that.
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), &'static str> {
        let nodes = self.topology.names.len();
        let is_unsound = |outage: &Outage| {
            outage.node.index() >= nodes || outage.until.is_some_and(|until| until <= outage.from)
        };
        let balances = self.topology.channels.iter().flat_map(|channel| channel.balances);
        let mut amounts = balances.chain(self.workload.iter().map(|transfer| transfer.amount));
        if !amounts.all(|amount| self.routing.rules.is_whole(amount)) {
            return Err("under Lightning's rules, balances and payments are whole millisatoshis");
        }
        if let Some(times) = &self.start_times
            && (times.len() != self.workload.len() || !times.is_sorted())
        {
            return Err("each payment needs a start time, and the times must not run backward");
        }
        if self.outages.iter().any(is_unsound) {
            return Err("an outage must name a node of the network, and end after it starts");
        }
        if !self.node_schemes.is_empty() && self.node_schemes.len() != nodes {
            return Err("a mixed network needs a scheme for each node");
        }
        if self.max_parts == Some(0) {
            return Err("a payment needs at least 1 part");
        }
        Ok(())
    }
}
