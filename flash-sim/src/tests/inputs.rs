//! What an operator can change between two starts of a node.

use std::{cell::RefCell, rc::Rc, sync::Arc, time::Duration};

use flash_node::{
    Node, Setup,
    store::{Batch, Key, MemoryStore, Store},
};
use flash_proto::{Amount, Ask, Rules};
use flash_routing::{Failure, NodeIx, Payment, Router, Scheme, Settings, schemes::Oracle, search};
use flash_topologies::{ChannelSpec, Topology};
use rand::{Rng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{ms, random, registry, schemes_under};
use crate::blueprint::{Blueprint, identity};

/// Inputs that a node must accept, and that must cost no money.
pub(crate) struct Changed {
    /// `None` for a scheme that panics.
    pub(super) scheme: Option<&'static str>,
    threshold: Amount,
    seed: u64,
    hide_inbound: bool,
    reply_timeout: Duration,
    /// Whether its file gives it all of each channel, or none.
    owns_all: bool,
}

/// Holds what it can on one path, and then panics.
struct Buggy;

impl Scheme for Buggy {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let path =
            search::shortest(&payment.graph(), payment.sender(), payment.receiver(), |_| true);
        let parts = path.map(|path| flash_routing::Part { path, amount: payment.amount() });
        payment.commit_all(parts, Ask::Nothing).await;
        // This unwinds as a panic does, without a message for each of thousands of payments.
        std::panic::resume_unwind(Box::new("a bug in the scheme"))
    }
}

impl Changed {
    pub(super) fn draw(rng: &mut ChaCha8Rng, rules: Rules) -> Self {
        let mut schemes = schemes_under(rules);
        schemes.retain(|&scheme| scheme != Oracle::NAME);
        Self {
            scheme: schemes.choose(rng).copied().filter(|_| rng.random_ratio(4, 5)),
            threshold: random::amount(rng, 60),
            seed: rng.random(),
            hide_inbound: rng.random(),
            reply_timeout: ms(*[40, 5000].choose(rng).unwrap()),
            owns_all: rng.random(),
        }
    }

    pub(crate) fn apply(&self, blueprint: &Blueprint, node: usize) -> (Setup, Router) {
        let mut topology = blueprint.experiment.topology.clone();
        for channel in &mut topology.channels {
            let is_first = (channel.ends[0].index() == node) == self.owns_all;
            channel.balances = [is_first, !is_first]
                .map(|has| if has { channel.capacity() } else { Amount::ZERO });
        }
        let (mut setup, mut settings) = (setup_on(&topology, blueprint, node), Settings::default());
        (settings.scheme, settings.threshold) =
            (self.scheme.unwrap_or("buggy").into(), self.threshold);
        settings.rules = setup.routing.rules;
        settings.mpp_timeout_ms = setup.routing.mpp_timeout_ms;
        let router = registry().build(&settings).unwrap_or_else(|_| Router::new(Buggy));
        (setup.seed, setup.hide_inbound) = (self.seed, self.hide_inbound);
        (setup.reply_timeout, setup.routing) = (self.reply_timeout, settings.into());
        (setup, router)
    }
}

fn setup_on(topology: &Topology, blueprint: &Blueprint, node: usize) -> Setup {
    let graph = Arc::new(topology.graph());
    let mut setup = match node.checked_sub(blueprint.graph.node_count()) {
        None => {
            Setup::founder(graph, NodeIx::new(node), |edge| topology.balance(edge), identity(node))
        }
        Some(later) => Setup::newcomer(graph, &blueprint.newcomers[later], identity(node)),
    };
    setup.founder_keys = Arc::clone(&blueprint.founder_keys);
    setup.published = blueprint.modelled_gossip();
    setup.routing = blueprint.experiment.routing.clone().into();
    setup
}

/// Takes the digest out of a store, which is then as the first release left it.
pub(super) fn forget_digest(store: &RefCell<MemoryStore>) {
    let mut batch = Batch::default();
    batch.entries.push((Key::Network.to_bytes(), None));
    store.borrow_mut().write(&batch).unwrap();
}

/// Starts a copy of a node's store on a topology with one random edit. `Err` says what was wrongly
/// accepted, and `Ok` whether the start had to be refused.
pub(super) fn start_on_another_network(
    rng: &mut ChaCha8Rng,
    blueprint: &Blueprint,
    node: usize,
    store: &RefCell<MemoryStore>,
) -> Result<bool, String> {
    let original = &blueprint.experiment.topology;
    let mut edited = original.clone();
    let (a, b) = random::pair(rng, edited.names.len());
    let (ends, row) = ([a, b].map(NodeIx::new), rng.random_range(0..edited.channels.len()));
    match rng.random_range(0..7) {
        0 => edited.channels.push(ChannelSpec::new(ends, [random::amount(rng, 150); 2])),
        1 => drop(edited.channels.remove(row)),
        2 => edited.channels.swap(0, row),
        3 => edited.channels[row].ends = ends,
        4 => edited.channels[row].balances[0] = random::amount(rng, 150),
        5 => edited.names.swap(a, b),
        _ => edited.names.push("another".into()),
    }
    let store = Rc::new(store.clone());
    if rng.random_ratio(1, 3) {
        forget_digest(&store);
    }
    let key = Key::Network.to_bytes();
    let has_digest = !store.borrow().scan(&key, &key, 1).unwrap().is_empty();
    // What the store can know: all of the network by its digest, or else its own channels.
    let known = |topology: &Topology| {
        let rows = topology.channels.iter().enumerate().map(|(row, channel)| {
            let [a, b] = channel.ends.map(NodeIx::index);
            (row, a.min(b), a.max(b), channel.capacity())
        });
        let is_own = |a, b| node < original.names.len() && (a == node || b == node);
        let rows: Vec<_> = rows.filter(|&(_, a, b, _)| has_digest || is_own(a, b)).collect();
        (rows, has_digest.then(|| topology.names.clone()))
    };
    let must_refuse = known(&edited) != known(original);
    let setup = setup_on(&edited, blueprint, node);
    match Node::restore(setup, Router::new(Buggy), &store, Duration::ZERO) {
        Ok(_) if must_refuse => Err(format!("n{node} started on {edited:?}")),
        Err(error) if !must_refuse => Err(format!("n{node} refused its own network: {error}")),
        _ => Ok(must_refuse),
    }
}
