//! Which nodes the payments that are drawn go between.

use std::collections::{BTreeSet, HashMap};

use flash_proto::Amount;
use flash_routing::NodeIx;
use rand::{Rng, seq::SliceRandom};

use super::recurring;
use crate::{Error, Topology, Transfer, limits, seed::Stream};

/// Which nodes may send and receive the payments that are drawn. By default, all may.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Participants {
    /// The nodes that neither send nor receive.
    pub excluded: BTreeSet<NodeIx>,
    /// How many channels that are enabled both ways a sender needs, and a receiver.
    pub channels_min: [usize; 2],
    /// How many of the nodes that could send do, chosen by the seed.
    pub senders: Option<usize>,
    /// How many of the nodes that those senders could pay are paid, chosen by the seed.
    pub receivers: Option<usize>,
    /// The share of the payments, from 0 to 1, that go to a receiver which their sender has paid
    /// before. Without it, pairs recur only by chance. It changes no sender and no amount.
    pub recurring: Option<f64>,
}

/// The two ends of a payment, in the order in which [`Roles`] has them.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Sender,
    Receiver,
}

/// For each node, whether it may send, and whether it may receive.
pub(super) struct Roles(Vec<[bool; 2]>);

impl Participants {
    pub(super) fn roles(&self, topology: &Topology) -> Roles {
        let mut channels = vec![0; topology.names.len()];
        let two_way = topology.channels.iter().filter(|c| c.policies.iter().all(|p| p.enabled));
        two_way.flat_map(|channel| channel.ends).for_each(|end| channels[end.index()] += 1);
        let roles = |(node, count): (usize, &usize)| {
            self.channels_min
                .map(|least| *count >= least && !self.excluded.contains(&NodeIx::new(node)))
        };
        Roles(channels.iter().enumerate().map(roles).collect())
    }

    /// Leaves the role to as many of the `candidates` as were asked for.
    pub(super) fn choose(
        &self,
        role: Role,
        roles: &mut Roles,
        candidates: BTreeSet<NodeIx>,
        seed: u64,
    ) -> Result<(), Error> {
        let (count, stream, [preposition, noun]) = match role {
            Role::Sender => (self.senders, Stream::Senders, ["from", "senders"]),
            Role::Receiver => (self.receivers, Stream::Receivers, ["to", "receivers"]),
        };
        let Some(count) = count else { return Ok(()) };
        let mut candidates = Vec::from_iter(candidates);
        if !(1..=candidates.len()).contains(&count) {
            let found = candidates.len();
            return Err(Error::invalid(format!(
                "cannot draw payments {preposition} {count} {noun}: {found} nodes qualify"
            )));
        }
        candidates.shuffle(&mut stream.rng(seed));
        candidates[count..].iter().for_each(|node| roles.0[node.index()][role as usize] = false);
        Ok(())
    }

    /// Draws `count` payments. Every pair of a sender and a receiver that it is connected to is
    /// about equally likely, and exactly so where all senders can receive.
    pub(super) fn draw(
        &self,
        topology: &Topology,
        count: usize,
        seed: u64,
        mut amount: impl FnMut() -> Amount,
    ) -> Result<Vec<Transfer>, Error> {
        limits::check(count, limits::PAYMENTS, "payments")?;
        if let Some(share) = self.recurring.filter(|share| !(0.0..=1.0).contains(share)) {
            let cause = format!("the share of recurring payments is from 0 to 1, not {share}");
            return Err(Error::invalid(cause));
        }
        let (components, mut roles) = (topology.components(), self.roles(topology));
        if components.is_empty() {
            return Err(Error::invalid("cannot draw payments: every channel is empty or disabled"));
        }
        let groups =
            |roles: &Roles| Vec::from_iter(components.iter().map(|nodes| Group::new(nodes, roles)));
        let candidates = groups(&roles).into_iter().flat_map(|group| group.senders).collect();
        self.choose(Role::Sender, &mut roles, candidates, seed)?;
        let candidates = groups(&roles).iter().flat_map(Group::payable).collect();
        self.choose(Role::Receiver, &mut roles, candidates, seed)?;
        let groups = groups(&roles);
        let running_total = |pairs: &mut u64, group: &Group| {
            *pairs += group.pairs();
            Some(*pairs)
        };
        let pairs_up_to: Vec<u64> = groups.iter().scan(0, running_total).collect();
        let &pairs = pairs_up_to.last().filter(|&&pairs| pairs > 0).ok_or_else(|| {
            Error::invalid("cannot draw payments: no two connected nodes are left to take part")
        })?;
        let mut rng = Stream::Pairs.rng(seed);
        let draw = |_| {
            let pair = rng.random_range(0..pairs);
            let Group { senders, receivers, positions } =
                &groups[pairs_up_to.partition_point(|&total| total <= pair)];
            let sender = senders[rng.random_range(0..senders.len())];
            let receiver = match positions.get(&sender) {
                Some(own) => (own + rng.random_range(1..receivers.len())) % receivers.len(),
                None => rng.random_range(0..receivers.len()),
            };
            Transfer { sender, receiver: receivers[receiver], amount: amount() }
        };
        let mut workload: Vec<_> = (0..count).map(draw).collect();
        if let Some(share) = self.recurring {
            let mut choices = vec![&[][..]; topology.names.len()];
            for Group { senders, receivers, .. } in &groups {
                senders.iter().for_each(|sender| choices[sender.index()] = receivers);
            }
            recurring::redirect(&mut workload, share, |sender| choices[sender.index()], seed);
        }
        Ok(workload)
    }
}

impl Roles {
    pub(super) fn allow(&self, payment: &Transfer) -> bool {
        self.0[payment.sender.index()][0] && self.0[payment.receiver.index()][1]
    }
}

/// The senders and the receivers of one connected piece of the network.
struct Group {
    /// Each has a receiver other than itself.
    senders: Vec<NodeIx>,
    /// In ascending order.
    receivers: Vec<NodeIx>,
    /// The position of each node in `receivers`.
    positions: HashMap<NodeIx, usize>,
}

impl Group {
    fn new(nodes: &[NodeIx], roles: &Roles) -> Self {
        let with_role =
            |role: usize| nodes.iter().copied().filter(move |node| roles.0[node.index()][role]);
        let receivers: Vec<_> = with_role(1).collect();
        let senders =
            with_role(0).filter(|&node| receivers.iter().any(|&other| other != node)).collect();
        Self { senders, positions: receivers.iter().copied().zip(0..).collect(), receivers }
    }

    /// The receivers that have a sender other than themselves.
    fn payable(&self) -> impl Iterator<Item = NodeIx> {
        let has_sender = |node: &NodeIx| self.senders.iter().any(|sender| sender != node);
        self.receivers.iter().copied().filter(has_sender)
    }

    fn pairs(&self) -> u64 {
        let both = self.senders.iter().filter(|node| self.positions.contains_key(node)).count();
        self.senders.len() as u64 * self.receivers.len() as u64 - both as u64
    }
}
