//! Checks that the money in a network adds up.
//!
//! Three accounts of the same money must agree: the balances at the two ends of each channel, each
//! node's running totals, and the senders' records of their payments.

mod payments;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use flash_node::{ChannelStatus, NodeStatus, PaymentRecord};
use flash_proto::{Amount, ChannelId, ChannelState, Policy};
use flash_routing::NodeIx;
use flash_topologies::{ChannelSpec, Topology};

use crate::Audit;

/// The most problems that an audit spells out.
const PROBLEMS_MAX: usize = 100;

/// What one node says about itself and its channels.
pub type Books = (NodeStatus, Vec<ChannelStatus>);

/// Audits a network that is at rest, in time linear in its input, and returns it as it stands.
///
/// `books` has an entry for each founder and newcomer, in any order. `payments` is every payment
/// since the founding, or `None` if some have been forgotten.
///
/// In the network returned, founders and founding channels keep their positions and later ones
/// follow. A channel that is not open has both directions disabled; a declined one is left out.
pub fn check(
    founding: &Topology,
    books: &[Books],
    payments: Option<&[PaymentRecord]>,
) -> (Audit, Topology) {
    let mut problems = Problems::default();
    let network = Network::gather(founding, books, &mut problems);
    for (node, channels) in books {
        check_node(node, channels, &mut problems);
    }
    for channel in &network.channels {
        if let Err(problem) = channel.check() {
            problems.add(format!("{}: {problem}", network.describe(channel)));
        }
    }
    if let Some(payments) = payments {
        payments::check(&network, payments, &mut problems);
    }
    let holds = books.iter().fold(0usize, |sum, (node, _)| sum.saturating_add(node.holds));
    let problems = problems.into_list();
    let audit =
        Audit { ok: problems.is_empty(), channels: network.channels.len(), holds, problems };
    (audit, network.into_topology(founding))
}

/// The id of each channel of the network that [`check`] returns.
pub fn channel_ids(founding: &Topology, books: &[Books]) -> Vec<ChannelId> {
    let network = Network::gather(founding, books, &mut Problems::default());
    network.channels.iter().map(|channel| channel.id).collect()
}

#[derive(Default)]
struct Problems {
    listed: Vec<String>,
    unlisted: usize,
}

impl Problems {
    fn add(&mut self, problem: String) {
        if self.listed.len() < PROBLEMS_MAX {
            self.listed.push(problem);
        } else {
            self.unlisted += 1;
        }
    }

    fn into_list(mut self) -> Vec<String> {
        if self.unlisted > 0 {
            self.listed.push(format!("and {} more", self.unlisted));
        }
        self.listed
    }
}

/// Every node's books, arranged by channel.
struct Network<'a> {
    names: Vec<&'a str>,
    nodes: Vec<Option<&'a NodeStatus>>,
    channels: Vec<Channel<'a>>,
    positions: HashMap<ChannelId, usize>,
}

struct Channel<'a> {
    id: ChannelId,
    ends: [usize; 2],
    founding: Option<&'a ChannelSpec>,
    sides: [Option<&'a ChannelStatus>; 2],
}

impl<'a> Network<'a> {
    fn gather(founding: &'a Topology, books: &'a [Books], problems: &mut Problems) -> Self {
        let mut names: Vec<&str> = founding.names.iter().map(String::as_str).collect();
        let mut indices: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
        let mut nodes = vec![None; names.len()];
        for (node, _) in books {
            let index = *indices.entry(&node.name).or_insert_with(|| {
                names.push(&node.name);
                nodes.push(None);
                names.len() - 1
            });
            if nodes[index].replace(node).is_some() {
                problems.add(format!("two nodes call themselves {:?}", node.name));
            }
        }
        for (name, _) in names.iter().zip(&nodes).filter(|(_, node)| node.is_none()) {
            problems.add(format!("node {name:?} gave no account"));
        }

        let channels: Vec<_> = (founding.channels.iter().zip(0..))
            .map(|(spec, row)| Channel {
                id: ChannelId(row),
                ends: spec.ends.map(NodeIx::index),
                founding: Some(spec),
                sides: [None; 2],
            })
            .collect();
        let positions = channels.iter().map(|channel| channel.id).zip(0..).collect();
        let mut network = Self { names, nodes, channels, positions };
        for (node, channels) in books {
            for side in channels.iter().filter(|side| side.state != ChannelState::Declined) {
                let peer = indices.get(side.peer.as_str()).copied();
                if let Err(problem) = network.enter(indices[node.name.as_str()], peer, side) {
                    problems.add(format!(
                        "node {:?} has channel {} with {:?}, {problem}",
                        node.name, side.id, side.peer
                    ));
                }
            }
        }
        network
    }

    fn enter(
        &mut self,
        owner: usize,
        peer: Option<usize>,
        side: &'a ChannelStatus,
    ) -> Result<(), &'static str> {
        let peer = peer.ok_or("which gave no account")?;
        if side.id.is_founding() && !self.positions.contains_key(&side.id) {
            return Err("which is not in the topology");
        }
        let position = *self.positions.entry(side.id).or_insert_with(|| {
            // The opener, which alone funds the channel, is its first end.
            let ends = if side.funded.is_zero() { [peer, owner] } else { [owner, peer] };
            self.channels.push(Channel { id: side.id, ends, founding: None, sides: [None; 2] });
            self.channels.len() - 1
        });
        let channel = &mut self.channels[position];
        let end = channel.end_of(|ends| ends == [owner, peer]).ok_or("which joins other nodes")?;
        channel.sides[end].replace(side).map_or(Ok(()), |_| Err("twice"))
    }

    fn describe(&self, channel: &Channel) -> String {
        let [a, b] = channel.ends.map(|end| self.names[end]);
        format!("channel {} between {a:?} and {b:?}", channel.id)
    }

    fn into_topology(self, founding: &Topology) -> Topology {
        let mut topology = Topology::default();
        (topology.aliases, topology.unit) = (founding.aliases.clone(), founding.unit);
        topology.names = self.names.into_iter().map(String::from).collect();
        topology.channels = self.channels.iter().map(Channel::spec).collect();
        topology
    }
}

impl Channel<'_> {
    /// The end for which `is_pair` accepts the nodes `[that end, the other]`.
    fn end_of(&self, is_pair: impl Fn([usize; 2]) -> bool) -> Option<usize> {
        (0..2).find(|&end| is_pair([self.ends[end], self.ends[1 - end]]))
    }

    fn check(&self) -> Result<(), String> {
        let [a, b] = match self.sides {
            [Some(a), Some(b)] => [a, b],
            // The peer has yet to hear of it, so all of the funds are still with the opener.
            [Some(opener), None] if opener.state == ChannelState::Opening => {
                let untouched = [opener.funded, opener.balance] == [opener.capacity; 2];
                return untouched.then_some(()).ok_or("funds moved before it was open".into());
            }
            _ => return Err("an end does not know it".into()),
        };
        if a.capacity != b.capacity {
            return Err(format!("its ends put its capacity at {} and {}", a.capacity, b.capacity));
        }
        if a.funded.checked_add(b.funded) != Some(a.capacity)
            || self.founding.is_some_and(|spec| spec.balances != [a.funded, b.funded])
        {
            return Err(format!("it was not funded with {} and {}", a.funded, b.funded));
        }
        let held = a.held.saturating_add(b.held);
        if owned(a).checked_add(owned(b)) != Some(a.capacity) {
            return Err(format!(
                "balances of {} and {}, with {held} held, miss its capacity of {}",
                a.balance, b.balance, a.capacity
            ));
        }
        if a.holds > 0 || b.holds > 0 || !held.is_zero() {
            return Err(format!("{held} is still held, in {} holds", a.holds.max(b.holds)));
        }
        for (this, other) in [(a, b), (b, a)] {
            if this.state == ChannelState::Closed && other.state == ChannelState::Open {
                return Err("it is closed at one end and open at the other".into());
            }
            match this.peer_final_balance {
                None if this.state == ChannelState::Closed => {
                    return Err("it closed without a final balance".into());
                }
                Some(told) if told != other.balance => {
                    return Err(format!("it closed on {told}, but {} is there", other.balance));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn spec(&self) -> ChannelSpec {
        let balances = self.sides.map(|side| side.map_or(Amount::ZERO, |side| side.balance));
        let mut spec = ChannelSpec::new(self.ends.map(NodeIx::new), balances);
        let is_open = self.sides.iter().all(|s| s.is_some_and(|s| s.state == ChannelState::Open));
        spec.policies = self.sides.map(|side| {
            let mut policy = Policy::default();
            if let Some(side) = side {
                policy = policy.with_fee(side.base_fee, side.fee_ppm);
                (policy.min, policy.max) = (side.min, side.max);
            }
            policy.enabled = is_open && side.is_some_and(|side| side.enabled);
            policy
        });
        if let Some(founding) = self.founding {
            (spec.latency, spec.timelocks) = (founding.latency, founding.timelocks);
        }
        spec
    }
}

/// A hold stays its owner's money until it settles.
fn owned(side: &ChannelStatus) -> Amount {
    side.balance.saturating_add(side.held)
}

fn check_node(node: &NodeStatus, channels: &[ChannelStatus], problems: &mut Problems) {
    let (name, totals) = (&node.name, node.totals);
    if node.holds > 0 || node.payments_open > 0 {
        problems.add(format!(
            "node {name:?} is not at rest: it has {} holds and {} open payments",
            node.holds, node.payments_open
        ));
    }
    let funded: Amount = channels.iter().map(|side| side.funded).sum();
    let owns: Amount = channels.iter().map(owned).sum();
    let gross: Amount = [funded, totals.received, totals.fees_earned].into_iter().sum();
    if gross.checked_sub(totals.paid) != Some(owns) {
        problems.add(format!(
            "node {name:?} owns {owns}, but put in {funded}, paid {}, received {} and earned {}",
            totals.paid, totals.received, totals.fees_earned
        ));
    }
}
