//! The paper's networks and payments: from the user's files, or else generated.
//!
//! A network's fees are dropped. Nodes with fewer than two neighbours are pruned, and the rest are
//! numbered as the authors do. As in their code, the trace's node numbers are taken modulo the count
//! of nodes. A generated network is scale-free, with about the real one's size and capacities.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use flash_proto::Amount;
use flash_report::human;
use flash_sim::Experiment;
use flash_topologies::{
    Amounts, Fees, Generator, Model, Pairs, ReadOptions, TextOptions, Topology, Trace, Transfer,
    Unit, threshold,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const MICE_SHARE: f64 = 0.9;

/// One of the paper's two networks, and the figures that a generated stand-in copies from it.
struct Recipe {
    name: &'static str,
    stand_in: &'static str,
    amounts: Amounts,
    unit: Unit,
    nodes: usize,
    degree: usize,
    /// The 10th, 50th and 90th percentiles of the channels' capacities.
    capacities: [f64; 3],
}

const RECIPES: [Recipe; 2] = [
    Recipe {
        name: "Ripple",
        stand_in: "Ripple-like",
        amounts: Amounts::Ripple,
        unit: Unit::Plain,
        nodes: 1870,
        degree: 5,
        capacities: [3.0, 500.0, 18_800.0],
    },
    Recipe {
        name: "Lightning",
        stand_in: "Lightning-like",
        amounts: Amounts::Bitcoin,
        unit: Unit::Satoshi,
        nodes: 1723,
        degree: 17,
        capacities: [50_000.0, 518_000.0, 16_777_215.0],
    },
];

/// The files that the user has.
#[derive(Debug)]
pub(crate) struct Files {
    pub(crate) ripple: Option<PathBuf>,
    pub(crate) lightning: Option<PathBuf>,
    pub(crate) trace: Option<PathBuf>,
}

#[derive(Debug)]
pub(crate) struct Inputs {
    /// Ripple, then Lightning.
    pub(super) networks: Vec<StudiedNetwork>,
    pub(super) trace: Option<Trace>,
    /// Where each input came from, a sentence each.
    pub(super) sources: Vec<String>,
    /// The input files that no flag names.
    pub(crate) other_files: Vec<PathBuf>,
}

#[derive(Debug)]
pub(super) struct StudiedNetwork {
    pub(super) name: &'static str,
    /// Whether it only stands in for the network that the paper measured.
    pub(super) is_generated: bool,
    topology: Topology,
    amounts: Amounts,
    /// The trace's rows between nodes of this network: none without a trace.
    rows: Vec<Transfer>,
}

impl Inputs {
    /// Reads the files, and hands `notes` what their readers skipped or assumed.
    pub(crate) fn load(files: &Files, seed: u64, notes: fn(&Path, &[String])) -> Result<Self> {
        let (mut networks, mut sources, mut other_files) = (Vec::new(), Vec::new(), Vec::new());
        for (recipe, file) in RECIPES.iter().zip([&files.ripple, &files.lightning]) {
            let (name, mut topology, source) = match file {
                Some(path) => {
                    let loaded = Topology::read(path, &ReadOptions::default())?;
                    notes(path, &loaded.notes);
                    other_files.extend(loaded.other_files);
                    let topology =
                        prepare(loaded.topology).with_context(|| path.display().to_string())?;
                    (recipe.name, topology, format!("from {}", path.display()))
                }
                None => {
                    let flag = recipe.name.to_lowercase();
                    let source = format!("generated, scale-free (--{flag} takes the real network)");
                    (recipe.stand_in, recipe.generate(seed)?, source)
                }
            };
            let [nodes, channels] =
                [topology.names.len(), topology.channels.len()].map(human::count);
            sources.push(format!("{name}: {nodes} nodes and {channels} channels, {source}."));
            topology.unit = recipe.unit;
            let (amounts, is_generated) = (recipe.amounts, file.is_none());
            networks.push(StudiedNetwork {
                name,
                is_generated,
                topology,
                amounts,
                rows: Vec::new(),
            });
        }
        let Some(path) = &files.trace else {
            sources.push(
                "Payments: built-in amounts between uniform pairs (--trace takes the real ones)."
                    .into(),
            );
            return Ok(Self { networks, trace: None, sources, other_files });
        };
        let trace = Trace::read(path, &TextOptions::default())?;
        notes(path, trace.notes());
        for StudiedNetwork { name, topology, rows, .. } in &mut networks {
            *rows = trace.rows_on(topology);
            ensure!(
                !rows.is_empty(),
                "{}: no row joins two nodes of the {name} network",
                path.display()
            );
        }
        let rows = human::count(trace.rows().len());
        sources.push(format!(
            "Payments: {rows} rows of {}; Lightning's amounts are synthetic.",
            path.display()
        ));
        Ok(Self { networks, trace: Some(trace), sources, other_files })
    }

    /// The testbed's inputs: a Watts–Strogatz network, and Ripple's amounts between uniform pairs.
    pub(super) fn small_world(
        &self,
        nodes: usize,
        balance: Range<u64>,
        count: usize,
        seed: u64,
    ) -> Result<Experiment> {
        let mut generator = Generator::new(nodes);
        generator.balance = (Amount::from_units(balance.start), Amount::from_units(balance.end));
        let topology = generator.generate(seed)?;
        let workload = match &self.trace {
            Some(trace) => trace.draw(&topology, count, Pairs::Uniform, seed)?,
            None => Amounts::Ripple.draw(&topology, count, seed)?,
        };
        Ok(experiment(topology, workload, seed))
    }
}

impl StudiedNetwork {
    /// `count` payments, with every balance multiplied by `scale`. With one seed, a shorter
    /// workload is the start of a longer one.
    pub(super) fn experiment(&self, scale: u32, count: usize, seed: u64) -> Result<Experiment> {
        let mut topology = self.topology.clone();
        topology.scale(Amount::from_units(scale.into()))?;
        let mut workload = self.amounts.draw(&topology, count, seed)?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for payment in workload.iter_mut().filter(|_| !self.rows.is_empty()) {
            let row = self.rows[rng.random_range(0..self.rows.len())];
            // The trace is in dollars, so Lightning takes only its pairs.
            let amount = if self.amounts == Amounts::Ripple { row.amount } else { payment.amount };
            *payment = Transfer { amount, ..row };
        }
        Ok(experiment(topology, workload, seed))
    }
}

fn experiment(topology: Topology, workload: Vec<Transfer>, seed: u64) -> Experiment {
    let mut experiment = Experiment::new(topology, workload, seed);
    set_mice_share(&mut experiment, MICE_SHARE);
    experiment
}

pub(super) fn set_mice_share(experiment: &mut Experiment, share: f64) {
    experiment.routing.threshold = threshold(&experiment.workload, share).unwrap_or_default();
}

/// Prepares a network as the paper does: no fees and no leaves. A network with no leaves is taken
/// as it is, since dropping any node would send the whole trace between other nodes.
fn prepare(mut topology: Topology) -> Result<Topology> {
    topology.set_fees(Fees::None, 0);
    let mut peers = vec![HashSet::new(); topology.names.len()];
    for [a, b] in topology.channels.iter().map(|channel| channel.ends) {
        peers[a.index()].insert(b);
        peers[b.index()].insert(a);
    }
    if peers.iter().all(|peers| peers.len() >= 2) {
        return Ok(topology);
    }
    let mut pruned = topology.clone();
    pruned.prune();
    ensure!(
        !pruned.channels.is_empty(),
        "no node is left once those with one neighbour are dropped"
    );
    // The authors number the nodes that are left in the order that the file's funded channels
    // name them, and take the trace's nodes modulo their count.
    let mut unnumbered: HashMap<_, _> = pruned.names.iter().cloned().zip(0..).collect();
    let funded = topology.channels.iter().filter(|channel| !channel.capacity().is_zero());
    let ends = funded.flat_map(|channel| channel.ends);
    let positions = ends.filter_map(|end| unnumbered.remove(&topology.names[end.index()]));
    for (number, position) in positions.enumerate() {
        let position: usize = position;
        pruned.names[position] = number.to_string();
    }
    pruned.aliases.clear();
    Ok(pruned)
}

impl Recipe {
    /// Capacities are split evenly. Their logarithm is linear between the known percentiles, and
    /// level beyond them.
    fn generate(&self, seed: u64) -> Result<Topology> {
        let mut generator = Generator::new(self.nodes);
        (generator.model, generator.degree) = (Model::ScaleFree, self.degree);
        let mut topology = generator.generate(seed)?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let [low, median, high] = self.capacities;
        for channel in &mut topology.channels {
            let place = rng.random_range(-1.25..1.25f64).clamp(-1.0, 1.0);
            let capacity =
                median * (if place < 0.0 { low } else { high } / median).powf(place.abs());
            channel.balances = [Amount::from_micros((capacity * 0.5e6) as u128); 2];
        }
        Ok(topology)
    }
}
