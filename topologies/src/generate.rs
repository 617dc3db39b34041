//! Seeded random networks.

use flash_proto::Amount;
use flash_routing::NodeIx;
use petgraph::unionfind::UnionFind;
use rand::Rng;
use rustc_hash::FxHashSet;

use crate::{ChannelSpec, Error, Topology, builder::check_capacity, limits, seed::Stream};

/// How a generated network is wired.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Watts–Strogatz: a ring of near neighbours, with some channels moved at random.
    #[default]
    SmallWorld,
    /// Barabási–Albert: each newcomer prefers nodes with many channels, which makes hubs.
    ScaleFree,
}

/// The recipe for a connected network whose nodes are named `0`, `1` and so on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// How it is wired.
    pub model: Model,
    /// How many nodes.
    pub nodes: usize,
    /// The mean number of channels per node.
    pub degree: usize,
    /// The chance that a channel of the ring is moved, for [`Model::SmallWorld`].
    pub rewire: f64,
    /// Each direction's balance is at least the first and, unless they are equal, below the
    /// second. It is a whole number if both are.
    pub balance: (Amount, Amount),
}

type NodePair = [usize; 2];

impl Generator {
    /// The paper's testbed recipe. Up to nine nodes, every pair gets a channel.
    pub fn new(nodes: usize) -> Self {
        Self {
            model: Model::default(),
            nodes,
            degree: nodes.saturating_sub(1).min(8),
            rewire: 0.8,
            balance: (Amount::from_units(1000), Amount::from_units(1500)),
        }
    }

    /// Makes the network. The same seed gives the same one.
    pub fn generate(&self, seed: u64) -> Result<Topology, Error> {
        self.check()?;
        let mut rng = Stream::Links.rng(seed);
        let links = match self.model {
            _ if self.degree == self.nodes - 1 => complete(self.nodes),
            Model::SmallWorld => self.connected_small_world(&mut rng)?,
            Model::ScaleFree => self.scale_free(&mut rng),
        };
        let mut rng = Stream::Balances.rng(seed);
        let mut channel = |link: NodePair| {
            ChannelSpec::new(
                link.map(NodeIx::new),
                [(); 2].map(|()| draw_balance(self.balance, &mut rng)),
            )
        };
        let mut topology = Topology {
            names: (0..self.nodes).map(|node| node.to_string()).collect(),
            channels: links.into_iter().map(&mut channel).collect(),
            ..Topology::default()
        };
        topology.retain_channels(|_| true);
        Ok(topology)
    }

    fn check(&self) -> Result<(), Error> {
        let Self { nodes, degree, balance, .. } = *self;
        limits::check(nodes, limits::NODES, "nodes")?;
        let cause = if nodes < 2 {
            "a network needs at least 2 nodes".into()
        } else if degree >= nodes {
            format!("{nodes} nodes cannot have degree {degree}: it is at most {}", nodes - 1)
        } else if degree < 2.min(nodes - 1) {
            format!("{nodes} nodes of degree {degree} cannot be connected")
        } else if self.model == Model::SmallWorld && degree % 2 == 1 && degree != nodes - 1 {
            format!("a Watts–Strogatz network needs an even degree, not {degree}")
        } else if !(0.0..=1.0).contains(&self.rewire) {
            format!("the chance of rewiring is from 0 to 1, not {}", self.rewire)
        } else {
            limits::check(nodes.saturating_mul(degree) / 2, limits::CHANNELS, "channels")?;
            return check_range(balance);
        };
        Err(Error::invalid(cause))
    }

    /// Draws until a network is connected, with fewer tries for a larger one.
    fn connected_small_world(&self, rng: &mut impl Rng) -> Result<Vec<NodePair>, Error> {
        let tries = (2 * limits::CHANNELS / (self.nodes * self.degree)).clamp(3, 1000);
        let is_connected = |links: &Vec<NodePair>| {
            let mut sets = UnionFind::new(self.nodes);
            links.iter().filter(|&&[a, b]| sets.union(a, b)).count() == self.nodes - 1
        };
        (0..tries).map(|_| self.small_world(rng)).find(is_connected).ok_or_else(|| {
            Error::invalid(format!(
                "none of {tries} draws was connected: raise the degree, or rewire less"
            ))
        })
    }

    fn small_world(&self, rng: &mut impl Rng) -> Vec<NodePair> {
        let nodes = self.nodes;
        let ring = |a| (1..=self.degree / 2).map(move |step| [a, (a + step) % nodes]);
        let mut links: Vec<NodePair> = (0..nodes).flat_map(ring).collect();
        let unordered = |[a, b]: NodePair| [a.min(b), a.max(b)];
        let mut taken: FxHashSet<NodePair> = links.iter().copied().map(unordered).collect();
        for link in &mut links {
            if !rng.random_bool(self.rewire) {
                continue;
            }
            // A node that is joined to nearly all others may find no free end, and keeps its own.
            let moves = (0..64).map(|_| [link[0], rng.random_range(0..nodes)]);
            if let Some(moved) = { moves }.find(|&[a, b]| a != b && taken.insert(unordered([a, b])))
            {
                taken.remove(&unordered(*link));
                *link = moved;
            }
        }
        links
    }

    fn scale_free(&self, rng: &mut impl Rng) -> Vec<NodePair> {
        // A complete core has the wanted degree, and each newcomer brings half as many channels.
        let mut links = complete(self.degree + 1);
        let mut chosen_by = vec![0; self.nodes];
        for newcomer in self.degree + 1..self.nodes {
            let older = links.len();
            while links.len() < (newcomer + 1) * self.degree / 2 {
                // An end of a random channel is a node drawn in proportion to its degree.
                let peer = links[rng.random_range(0..older)][rng.random_range(0..2usize)];
                if std::mem::replace(&mut chosen_by[peer], newcomer) != newcomer {
                    links.push([peer, newcomer]);
                }
            }
        }
        links
    }
}

impl Topology {
    /// Replaces the balances of the channels at these positions with random ones, drawn as for
    /// [`Generator::balance`]. On an error nothing has changed.
    pub fn draw_balances(
        &mut self,
        channels: &[usize],
        range: (Amount, Amount),
        seed: u64,
    ) -> Result<(), Error> {
        check_range(range)?;
        if let Some(position) = channels.iter().find(|&&position| position >= self.channels.len()) {
            return Err(Error::invalid(format!("there is no channel at position {position}")));
        }
        let mut rng = Stream::Balances.rng(seed);
        for &position in channels {
            self.channels[position].balances = [(); 2].map(|()| draw_balance(range, &mut rng));
        }
        Ok(())
    }
}

fn check_range((low, high): (Amount, Amount)) -> Result<(), Error> {
    if low > high {
        let cause = format!("the balance range {low}..{high} ends before it starts");
        return Err(Error::invalid(cause));
    }
    check_capacity(&ChannelSpec::new([0, 1].map(NodeIx::new), [high; 2]))
}

fn draw_balance((low, high): (Amount, Amount), rng: &mut impl Rng) -> Amount {
    if low == high {
        return low;
    }
    let (low, high, unit) = (low.micros(), high.micros(), Amount::from_units(1).micros());
    let step = if low % unit == 0 && high % unit == 0 { unit } else { 1 };
    Amount::from_micros(rng.random_range(low / step..high / step) * step)
}

fn complete(nodes: usize) -> Vec<NodePair> {
    (0..nodes).flat_map(|a| (a + 1..nodes).map(move |b| [a, b])).collect()
}
