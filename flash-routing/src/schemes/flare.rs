//! `flare`: source routing over a few nodes' partial maps (Prihodko et al., 2016).
//!
//! A node's *table* has the channels within `radius` hops of it, and a path to each of its
//! *beacons*: the nodes whose hashed names are nearest to its own by XOR. Every table is worked out
//! from the public graph, so asking for one costs no message.

use std::{cell::OnceCell, cmp::Reverse, collections::BinaryHeap};

use flash_proto::{Amount, Ask};
use rustc_hash::FxHashSet;
use sha2::{Digest, Sha256};

use super::ATTEMPTS_MAX;
use crate::{
    Change, Derived, Edge, Failure, Graph, NodeIx, Parameters, Part, Payment, Reply, Scheme,
    SettingsError, Survey, path, search,
};

/// The most that any parameter may be.
const PARAMETER_MAX: usize = 256;

pub(super) struct Flare {
    radius: usize,
    beacons: usize,
    /// How many tables a sender may ask for, beside its own and the receiver's.
    tables: usize,
    /// How many paths it looks for.
    paths: usize,
    directory: Derived<Directory>,
}

impl Scheme for Flare {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        // A direction that refuses the payment is not tried again, whatever a probe shows of it.
        let mut refusing = Vec::new();
        for _ in 0..ATTEMPTS_MAX {
            let faults = survey.faults();
            let paths = rank(payment, self.find_paths(payment, &survey, &refusing))?;
            let Some(path) = first_with_funds(payment, &mut survey, paths).await else {
                if survey.faults() == faults {
                    break;
                }
                // The probes met a fault, so the next search finds other paths.
                continue;
            };
            let parts = [Part { path, amount: payment.amount() }];
            let replies = survey.commit(payment, &parts, Ask::Nothing).await;
            match &replies[..] {
                [Reply::Ack { .. }] => return Ok(()),
                [Reply::Refused(refused)] => refusing.extend(parts[0].path.get(refused.hop)),
                _ => {}
            }
        }
        Err(payment.shortfall())
    }
}

impl Flare {
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        Ok(Self {
            radius: given.count("radius", 2, 1..=PARAMETER_MAX)?,
            beacons: given.count("beacons", 6, 0..=PARAMETER_MAX)?,
            tables: given.count("tables", 10, 0..=PARAMETER_MAX)?,
            paths: given.count("paths", 10, 1..=PARAMETER_MAX)?,
            directory: Derived::default(),
        })
    }

    /// The shortest paths in the sender's table and the receiver's together. While there are too
    /// few, it adds the table of the known node that is nearest to the receiver's address.
    fn find_paths(&self, payment: &Payment, survey: &Survey, refusing: &[Edge]) -> Vec<Vec<Edge>> {
        let graph = payment.graph();
        let directory = self.directory.get_updated_where(
            &graph,
            |directory| directory.beacons == self.beacons,
            |graph| Directory::new(graph, self.beacons),
            Directory::update,
        );
        let [sender, receiver] = [payment.sender(), payment.receiver()];
        let amount = payment.amount();
        let may_carry = |edge| {
            let most = payment.balance(edge).unwrap_or_else(|| graph.capacity(edge));
            most >= amount && survey.allows(&graph, edge) && !refusing.contains(&edge)
        };

        let mut gathered = Gathered::new(&graph);
        gathered.add_table(&graph, &directory, sender, self.radius);
        gathered.add_table(&graph, &directory, receiver, self.radius);
        let mut asked = vec![sender, receiver];
        loop {
            let usable = |edge: Edge| gathered.channels[edge.channel()] && may_carry(edge);
            let admits = |edge| usable(edge) && graph.policy(edge).admits(amount);
            let shortest = search::shortest_paths(&graph, sender, receiver, admits);
            let lifted = search::lifted_by_fees(&graph, [sender, receiver], amount, usable);
            let paths: Vec<_> = shortest.chain(lifted).take(self.paths).collect();
            if paths.len() == self.paths || asked.len() == 2 + self.tables {
                return paths;
            }
            let unasked = gathered.nodes.iter().copied().filter(|node| !asked.contains(node));
            let nearest = unasked.min_by_key(|&node| (directory.distance(node, receiver), node));
            let Some(nearest) = nearest else { return paths };
            gathered.add_table(&graph, &directory, nearest, self.radius);
            asked.push(nearest);
        }
    }
}

/// The paths whose terms accept the payment, cheapest first and then shortest first.
fn rank(payment: &Payment, mut paths: Vec<Vec<Edge>>) -> Result<Vec<Vec<Edge>>, Failure> {
    let graph = payment.graph();
    let amount = payment.amount();
    paths.retain(|path| {
        let sizes = path::least(&graph, path)..=path::most(&graph, path, |_| Amount::LIMIT);
        sizes.contains(&amount)
    });
    if paths.is_empty() {
        return Err(payment.shortfall());
    }
    let fee = |path: &[Edge]| path::fee(&graph, path, amount).unwrap_or(Amount::LIMIT);
    paths.retain(|path| payment.affords(fee(path)));
    if paths.is_empty() {
        return Err(Failure::FeeLimit);
    }
    paths.sort_by_cached_key(|path| (fee(path), path.len()));
    Ok(paths)
}

/// Probes the paths together, and returns the first that can carry the whole amount.
async fn first_with_funds(
    payment: &mut Payment,
    survey: &mut Survey,
    paths: Vec<Vec<Edge>>,
) -> Option<Vec<Edge>> {
    let has_funds = |payment: &Payment, survey: &Survey, path: &[Edge]| {
        path::most(&payment.graph(), path, survey.room(payment)) >= payment.amount()
    };
    // No path would be chosen that ranks below one which is known to have the funds.
    let contenders = paths.iter().take_while(|path| !has_funds(payment, survey, path));
    let unknown: Vec<_> =
        contenders.filter(|path| survey.needs_probe(payment, path)).cloned().collect();
    survey.probe(payment, &unknown, Ask::Balances).await;
    paths.into_iter().find(|path| has_funds(payment, survey, path))
}

/// The tables that a sender has gathered for one search, merged.
struct Gathered {
    /// For each channel of the graph, whether some table has it.
    channels: Vec<bool>,
    /// The ends of those channels.
    nodes: FxHashSet<NodeIx>,
}

impl Gathered {
    fn new(graph: &Graph) -> Self {
        Self { channels: vec![false; graph.channel_count()], nodes: FxHashSet::default() }
    }

    fn add_table(&mut self, graph: &Graph, directory: &Directory, owner: NodeIx, radius: usize) {
        let mut reached = FxHashSet::from_iter([owner]);
        let mut level = vec![owner];
        for hops in 1..=radius {
            for node in std::mem::take(&mut level) {
                for &(edge, next) in graph.edges(node) {
                    if !graph.is_in_service(edge) {
                        continue;
                    }
                    self.add_channel(edge, next);
                    if hops < radius && reached.insert(next) {
                        level.push(next);
                    }
                }
            }
        }
        for &edge in directory.beacon_paths(graph, owner) {
            self.add_channel(edge, graph.target(edge));
        }
    }

    /// `edge` leads to `next` from a node that is known already.
    fn add_channel(&mut self, edge: Edge, next: NodeIx) {
        self.channels[edge.channel()] = true;
        self.nodes.insert(next);
    }
}

/// Every node's address and beacons.
struct Directory {
    /// How many beacons a node has.
    beacons: usize,
    addresses: Vec<u64>,
    /// For each node, the directions on the paths to its beacons, found on first use.
    beacon_paths: Vec<OnceCell<Vec<Edge>>>,
}

impl Directory {
    fn new(graph: &Graph, beacons: usize) -> Self {
        let address = |node| {
            let hash = Sha256::digest(graph.name(node));
            u64::from_be_bytes(std::array::from_fn(|byte| hash[byte]))
        };
        let addresses = graph.nodes().map(address).collect();
        Self { beacons, addresses, beacon_paths: vec![OnceCell::new(); graph.node_count()] }
    }

    fn update(&mut self, graph: &Graph, changes: &[Change]) {
        if changes.iter().any(|change| change.alters_paths(graph)) {
            self.beacon_paths.fill(OnceCell::new());
        }
    }

    fn distance(&self, a: NodeIx, b: NodeIx) -> u64 {
        self.addresses[a.index()] ^ self.addresses[b.index()]
    }

    /// A table serves to pay and to be paid, so these paths work in both directions. A node that no
    /// such path reaches is no beacon.
    fn beacon_paths(&self, graph: &Graph, owner: NodeIx) -> &[Edge] {
        self.beacon_paths[owner.index()].get_or_init(|| {
            let by_distance = |node| Reverse((self.distance(owner, node), node));
            let mut candidates: BinaryHeap<_> = graph.nodes().map(by_distance).collect();
            let nearest_first = std::iter::from_fn(|| candidates.pop());
            let works_backward = |edge: Edge| graph.policy(edge.reverse()).enabled;
            let path_to = |Reverse((_, node))| search::shortest(graph, owner, node, works_backward);
            nearest_first.filter_map(path_to).take(self.beacons).flatten().collect()
        })
    }
}
