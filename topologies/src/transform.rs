//! Prepares a network for an experiment.

use std::{cmp::Reverse, collections::BinaryHeap, mem};

use flash_proto::Amount;
use flash_routing::NodeIx;
use rand::{Rng, seq::IndexedRandom};

use crate::{ChannelSpec, Error, ErrorKind, Topology, Unit, seed::Stream};

/// Fees that replace a network's own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fees {
    /// Forwarding is free.
    None,
    /// Nine channels in ten charge 0.1% to 1%, and the rest 1% to 10%, the same each way.
    Paper,
}

/// How a channel's capacity is shared between its ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// Half each.
    Even,
    /// At a uniformly random point.
    Random,
    /// Nearly all on one side: 63% of channels are beyond 95%. One end, chosen by a coin, gets the
    /// share min(1, 0.05 × Exp(1)).
    Bimodal,
    /// As probes of Lightning found it: 36% of channels are beyond 95% on one side. An end's share
    /// x has the density that LDK fitted, 128 × (1/256 + 9 × (x − 0.5)⁸).
    Measured,
}

/// The mean share of the poorer end under [`Split::Bimodal`].
const BIMODAL_SHARE_MEAN: f64 = 0.05;

/// The poorer end's share under [`Split::Measured`]. The density is an equal mix of a uniform one
/// and |x − 0.5|⁸, and the second is drawn by inverting its distribution function.
fn measured_share(rng: &mut impl Rng) -> f64 {
    let is_uniform: bool = rng.random();
    let chance: f64 = rng.random();
    let one_sidedness = if is_uniform { chance } else { chance.powf(1.0 / 9.0) };
    (1.0 - one_sidedness) / 2.0
}

/// Gives `share` of a capacity, rounded down to `step` millionths, to an end chosen by a coin.
fn give_to_either(capacity: Amount, share: f64, step: u128, rng: &mut impl Rng) -> [Amount; 2] {
    let part = capacity.mul_millionths((share.min(1.0) * 1e6).round() as u128);
    let part = part.unwrap_or(capacity).micros() / step * step;
    let rest = capacity.micros() - part;
    let balances = if rng.random() { [part, rest] } else { [rest, part] };
    balances.map(Amount::from_micros)
}

/// An even split that loses no millionth.
pub(crate) fn halves(capacity: Amount) -> [Amount; 2] {
    let half = Amount::from_micros(capacity.micros() / 2);
    [capacity.saturating_sub(half), half]
}

impl Topology {
    /// Rounds each capacity and each balance down to the smallest amount that `rules` allow, with
    /// what is left over going to the second end.
    pub fn round(&mut self, rules: flash_proto::Rules) {
        for channel in &mut self.channels {
            let [capacity, first] =
                [channel.capacity(), channel.balances[0]].map(|a| rules.round_down(a));
            channel.balances = [first, capacity.saturating_sub(first)];
        }
    }

    /// Deals the nodes into `groups` of equal size, at random, and returns each node's group.
    pub fn deal(&self, groups: usize, seed: u64) -> Vec<usize> {
        use rand::seq::SliceRandom;

        let mut dealt: Vec<_> = (0..self.names.len()).map(|node| node % groups.max(1)).collect();
        dealt.shuffle(&mut Stream::Mix.rng(seed));
        dealt
    }

    /// Multiplies every balance, rounding down to a millionth. Fees and part limits stay. On an
    /// error nothing has changed.
    pub fn scale(&mut self, factor: Amount) -> Result<(), Error> {
        let scaled = |amount: Amount| amount.mul_millionths(factor.micros());
        let largest = self.channels.iter().map(ChannelSpec::capacity).max().unwrap_or_default();
        if scaled(largest).is_none_or(|capacity| capacity > Amount::LIMIT) {
            let cause = format!("a channel of {largest} times {factor} is above the limit of 1e26");
            return Err(Error::new(ErrorKind::Limit, cause));
        }
        for balance in self.channels.iter_mut().flat_map(|channel| &mut channel.balances) {
            *balance = scaled(*balance).expect("no larger than the largest capacity");
        }
        Ok(())
    }

    /// Replaces every fee. Part limits and disabled directions stay.
    pub fn set_fees(&mut self, fees: Fees, seed: u64) {
        let mut rng = Stream::Fees.rng(seed);
        for channel in &mut self.channels {
            let ppm = match fees {
                Fees::None => 0,
                Fees::Paper if rng.random_bool(0.9) => rng.random_range(1_000..10_000),
                Fees::Paper => rng.random_range(10_000..=100_000),
            };
            channel.policies = channel.policies.map(|policy| policy.with_fee(Amount::ZERO, ppm));
        }
    }

    /// Divides each channel's capacity between its ends, replacing the balances.
    pub fn split(&mut self, split: Split, seed: u64) {
        let mut rng = Stream::Split.rng(seed);
        // Lightning has nothing smaller than a millisatoshi.
        let step = if self.unit == Unit::Satoshi { 1000 } else { 1 };
        for channel in &mut self.channels {
            let capacity = channel.capacity();
            channel.balances = match split {
                Split::Even => halves(capacity),
                Split::Random => {
                    let share = rng.random_range(0..=capacity.micros() / step) * step;
                    [share, capacity.micros() - share].map(Amount::from_micros)
                }
                Split::Bimodal => {
                    let share = -BIMODAL_SHARE_MEAN * (1.0 - rng.random::<f64>()).ln();
                    give_to_either(capacity, share, step, &mut rng)
                }
                Split::Measured => {
                    let share = measured_share(&mut rng);
                    give_to_either(capacity, share, step, &mut rng)
                }
            };
        }
    }

    /// The paper's preparation: drops empty channels, then drops nodes with fewer than two
    /// neighbours until none is left. Of a tree, nothing remains.
    pub fn prune(&mut self) {
        self.retain_channels(|channel| !channel.capacity().is_zero());
        let neighbours = self.neighbours(|_| true);
        let mut left: Vec<usize> = neighbours.iter().map(Vec::len).collect();
        let mut dropped: Vec<usize> = (0..left.len()).filter(|&node| left[node] < 2).collect();
        while let Some(node) = dropped.pop() {
            for &peer in &neighbours[node] {
                left[peer] -= 1;
                if left[peer] == 1 {
                    dropped.push(peer);
                }
            }
        }
        self.retain_channels(|channel| channel.ends.iter().all(|end| left[end.index()] >= 2));
    }

    /// A connected piece of `nodes` nodes, with every channel between them.
    ///
    /// It grows from a random node of the largest component, and takes a neighbour sooner the more
    /// channels that neighbour has. Taking all alike would yield a hub and its leaves.
    pub fn sample(&self, nodes: usize, seed: u64) -> Result<Self, Error> {
        let largest = self.components().into_iter().next().unwrap_or_default();
        let mut rng = Stream::Sample.rng(seed);
        let possible = (2..=largest.len()).contains(&nodes);
        let Some(start) = largest.choose(&mut rng).filter(|_| possible) else {
            return Err(Error::invalid(format!(
                "cannot sample {nodes} nodes: a piece has at least 2, and the largest connected \
                 part of this network has {}",
                largest.len()
            )));
        };
        let neighbours = self.neighbours(ChannelSpec::is_usable);
        let (mut inside, mut missing) = (vec![false; self.names.len()], nodes);
        let mut frontier = BinaryHeap::from([Reverse((0, start.index()))]);
        while let Some(Reverse((time, node))) = frontier.pop().filter(|_| missing > 0) {
            if mem::replace(&mut inside[node], true) {
                continue;
            }
            missing -= 1;
            for &peer in neighbours[node].iter().filter(|&&peer| !inside[peer]) {
                let wait = u64::from(rng.random::<u32>()) / neighbours[peer].len() as u64;
                frontier.push(Reverse((time + wait, peer)));
            }
        }
        let mut piece = self.clone();
        piece.retain_channels(|channel| channel.ends.iter().all(|end| inside[end.index()]));
        Ok(piece)
    }

    /// Each node's distinct neighbours over the channels that count.
    fn neighbours(&self, counts: impl Fn(&ChannelSpec) -> bool) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.names.len()];
        for channel in self.channels.iter().filter(|channel| counts(channel)) {
            let [a, b] = channel.ends.map(NodeIx::index);
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        for peers in &mut neighbours {
            peers.sort_unstable();
            peers.dedup();
        }
        neighbours
    }

    /// Keeps some channels and only their ends, numbered by first appearance.
    pub(crate) fn retain_channels(&mut self, keep: impl FnMut(&ChannelSpec) -> bool) {
        self.channels.retain(keep);
        self.channels.shrink_to_fit();
        let (mut names, mut aliases) = (mem::take(&mut self.names), mem::take(&mut self.aliases));
        let mut renumbered = vec![None; names.len()];
        for end in self.channels.iter_mut().flat_map(|channel| &mut channel.ends) {
            *end = *renumbered[end.index()].get_or_insert_with(|| {
                let node = NodeIx::new(self.names.len());
                self.names.push(mem::take(&mut names[end.index()]));
                self.aliases.extend(aliases.remove(end).map(|alias| (node, alias)));
                node
            });
        }
    }
}
