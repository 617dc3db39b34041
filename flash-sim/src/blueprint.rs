//! What each simulated node starts from, the first time and after every crash.

use std::{
    cell::RefCell,
    rc::{Rc, Weak},
    sync::Arc,
    time::Duration,
};

use flash_node::{
    Node, PublishedGraph, REPLY_TIMEOUT_DEFAULT, Setup, WAITING_PARTS_MAX, reply_timeout_under,
};
use flash_proto::{Account, Amount, Identity, PublicKey};
use flash_routing::{Edge, Graph, NodeIx, Router, Settings, schemes::Oracle};
use flash_topologies::latency::{self, LATENCY_MAX};

use crate::{Error, Experiment};

/// The one-way delay of a link that neither the experiment nor the topology gives one.
pub const DEFAULT_LATENCY: Duration = Duration::from_millis(10);

/// Every node, or `None` while it is down. Shared so that the oracle can read them.
pub(crate) type Nodes = [RefCell<Option<Node>>];

pub(crate) struct Blueprint<'a> {
    pub(crate) experiment: &'a Experiment,
    /// The founding network.
    pub(crate) graph: Arc<Graph>,
    /// The network as modelled gossip has made it known. It has every channel that has opened.
    pub(crate) published: PublishedGraph,
    pub(crate) reply_timeout: Duration,
    pub(crate) waiting_parts_max: usize,
    /// With these the nodes gossip as daemons do. Without them, gossip is modelled.
    pub(crate) founder_keys: Arc<[PublicKey]>,
    /// The names of the nodes that are not in the topology. They take the positions after it.
    pub(crate) newcomers: Vec<String>,
    /// The nodes that start with other inputs than the experiment's from now on.
    #[cfg(test)]
    pub(crate) changed: std::collections::BTreeMap<usize, crate::tests::inputs::Changed>,
    /// One for each scheme, in the order of their names.
    routings: Vec<Arc<Settings>>,
    scheme: Option<Box<dyn Fn() -> Router + 'a>>,
}

impl<'a> Blueprint<'a> {
    pub(crate) fn new(
        experiment: &'a Experiment,
        scheme: Option<Box<dyn Fn() -> Router + 'a>>,
    ) -> Result<Self, Error> {
        let topology = &experiment.topology;
        let routings = experiment.routings();
        // Each scheme is built once here, so that building it for a node cannot fail.
        for routing in &routings {
            if scheme.is_none() && routing.scheme != Oracle::NAME {
                experiment.schemes.build(routing)?;
            }
        }
        let nodes = topology.names.len();
        let is_unsound = |[a, b]: [NodeIx; 2]| a == b || a.max(b).index() >= nodes;
        if let Some(row) = topology.channels.iter().position(|spec| is_unsound(spec.ends)) {
            return Err(Error::Channel(row));
        }
        let stated = topology.channels.iter().map(|spec| effective(experiment, spec.latency));
        let slowest = stated.max().unwrap_or_default();
        if slowest > LATENCY_MAX {
            return Err(Error::Latency);
        }
        let mut graph = topology.graph();
        graph.set_rules(experiment.routing.rules);
        let graph = Arc::new(graph);
        Ok(Self {
            experiment,
            published: PublishedGraph::new(Arc::clone(&graph)),
            graph,
            reply_timeout: reply_timeout_under(
                experiment.routing.rules,
                REPLY_TIMEOUT_DEFAULT,
                slowest,
                nodes,
            ),
            waiting_parts_max: WAITING_PARTS_MAX,
            founder_keys: Arc::default(),
            newcomers: Vec::new(),
            #[cfg(test)]
            changed: Default::default(),
            routings: routings.into_iter().map(Arc::new).collect(),
            scheme,
        })
    }

    pub(crate) fn node_count(&self) -> usize {
        self.graph.node_count() + self.newcomers.len()
    }

    pub(crate) fn is_durable(&self) -> bool {
        self.experiment.durable || self.experiment.chaos
    }

    /// The one-way delay between the nodes at two positions.
    pub(crate) fn latency(&self, a: usize, b: usize) -> Duration {
        let graph = &self.graph;
        let has_newcomer = a.max(b) >= graph.node_count();
        if has_newcomer {
            return effective(self.experiment, None);
        }
        // A hub has thousands of channels, so look from the smaller end.
        let mut ends = [a, b].map(NodeIx::new);
        ends.sort_by_key(|&end| graph.edges(end).len());
        let stated = latency::of_link(&self.experiment.topology, graph, ends[0], ends[1]);
        effective(self.experiment, stated)
    }

    pub(crate) fn setup(&self, node: usize) -> Setup {
        let graph = Arc::clone(&self.graph);
        let mut setup = match node.checked_sub(graph.node_count()) {
            None => {
                let balance = |edge| self.experiment.topology.balance(edge);
                Setup::founder(graph, NodeIx::new(node), balance, identity(node))
            }
            Some(later) => Setup::newcomer(graph, &self.newcomers[later], identity(node)),
        };
        setup.founder_keys = Arc::clone(&self.founder_keys);
        setup.published = self.modelled_gossip();
        setup.routing = Arc::clone(self.routing(node));
        setup.seed = self.experiment.seed;
        setup.reply_timeout = self.reply_timeout;
        setup.waiting_parts_max = self.waiting_parts_max;
        setup
    }

    /// The graph that the nodes share, unless they gossip as daemons do.
    pub(crate) fn modelled_gossip(&self) -> Option<PublishedGraph> {
        self.founder_keys.is_empty().then(|| self.published.clone())
    }

    fn routing(&self, node: usize) -> &Arc<Settings> {
        let name = self.experiment.scheme_of(node);
        let position = self.routings.binary_search_by(|routing| routing.scheme.as_str().cmp(name));
        &self.routings[position.unwrap_or_default()]
    }

    pub(crate) fn router(&self, node: usize, nodes: &Rc<Nodes>) -> Router {
        let routing = self.routing(node);
        match &self.scheme {
            Some(build) => build(),
            None if routing.scheme == Oracle::NAME => {
                let founding = Arc::clone(&self.graph);
                let published = self.published.clone();
                // The nodes own their schemes, so a strong reference would never be freed.
                let nodes = Rc::downgrade(nodes);
                let truth = move |edge: Edge| {
                    // The founding graph is the quicker to read.
                    let balance = if edge.channel() < founding.channel_count() {
                        spendable(&founding, &nodes, edge)
                    } else {
                        spendable(&published.graph(), &nodes, edge)
                    };
                    balance.unwrap_or_default()
                };
                Router::new(Oracle::new(Rc::new(truth)))
            }
            None => (self.experiment.schemes.build(routing))
                .expect("the factory took these settings at the start"),
        }
    }
}

/// A simulated node's keys protect nothing, so they follow from its position.
pub(crate) fn identity(node: usize) -> Identity {
    let mut seed = [0; 32];
    seed[..8].copy_from_slice(&(node as u64).to_le_bytes());
    Identity::from_seed(seed)
}

fn effective(experiment: &Experiment, stated: Option<Duration>) -> Duration {
    experiment.latency.or(stated).unwrap_or(DEFAULT_LATENCY)
}

/// What the owner of a direction can send over it, if that node is running.
/// Both the oracle and the test of feasibility take their balances from here.
pub(crate) fn spendable(graph: &Graph, nodes: &Weak<Nodes>, edge: Edge) -> Option<Amount> {
    if edge.channel() >= graph.channel_count() {
        return None;
    }
    let owner = graph.source(edge);
    let nodes = nodes.upgrade()?;
    let node = nodes[owner.index()].try_borrow().ok()?;
    node.as_ref()?.ledger().account(graph.channel_id(edge)).map(Account::spendable)
}
