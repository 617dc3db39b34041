//! A real peer that says anything at all.
//!
//! Peers are trusted with money, so a lie can cost some. It must never panic a node, or leave it
//! with more in a channel than the channel holds.

use flash_proto::{
    Amount, Ask, Body, Cause, ChannelId, ChannelMessage, Inbound, Message, NodeId, PeerMessage,
    Policy, Reading, Refusal, Report, Walk, codec, gossip::News,
};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::{gossip::signed, random, trial::Trial};
use crate::blueprint::identity;

struct Liar(ChaCha8Rng);

impl Liar {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    fn list<T>(&mut self, usual: usize, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        let length = self.pick(&[usual, usual, usual, usual, usual + 1, 0, 1, 200]);
        (0..length).map(|_| item(self)).collect()
    }

    fn amount(&mut self) -> Amount {
        let plain = random::payment_amount(&mut self.0, flash_proto::Rules::Flash).micros();
        Amount::from_micros(self.pick(&[plain, plain, 0, 1, Amount::LIMIT.micros(), u128::MAX]))
    }

    fn id(&mut self) -> u64 {
        self.0.random_range(0..9) | self.pick(&[0, 0, 0, 1 << 63])
    }

    fn policy(&mut self) -> Policy {
        let mut policy = Policy::default().with_fee(self.amount(), self.pick(&[0, 999, u64::MAX]));
        (policy.min, policy.max) = (self.amount(), self.0.random::<bool>().then(|| self.amount()));
        (policy.enabled, policy.version) = (self.0.random(), self.pick(&[0, 1, 2, u32::MAX]));
        policy
    }

    fn readings(&mut self, usual: usize) -> Vec<Reading> {
        self.list(usual, |liar| {
            let policy = if liar.0.random() { Policy::default() } else { liar.policy() };
            Reading { forward: liar.amount(), backward: liar.amount(), policy }
        })
    }

    fn report(&mut self, hops: usize) -> Report {
        let channels = self.list(3, |liar| (ChannelId(liar.id()), liar.amount()));
        let inbound = Box::new(Inbound { total: self.amount(), channels });
        Report { readings: self.readings(hops), inbound: Some(inbound).filter(|_| self.0.random()) }
    }

    fn refusal(&mut self, hops: usize) -> Box<Refusal> {
        let stale = Cause::StaleFee(self.policy());
        let cause = self.pick(&[stale, Cause::Liquidity, Cause::PeerDown, Cause::DeadEnd]);
        let [hop, crossed, read] = [(); 3].map(|()| self.0.random_range(0..=hops as u8 + 1));
        Box::new(Refusal { hop, crossed, cause, readings: self.readings(read.into()) })
    }

    /// A real message's part and place, with another body and perhaps another path.
    fn rewrite(&mut self, mut message: Message) -> PeerMessage {
        if self.0.random_ratio(1, 4) {
            message.path.truncate(self.0.random_range(0..=message.path.len()));
            message.path.extend(self.list(1, |liar| ChannelId(liar.id())));
        }
        let (hops, crossed) = (message.path.len(), usize::from(message.hop) + 1);
        let ask = self.pick(&[Ask::Nothing, Ask::Balances, Ask::BalancesAndInbound]);
        let tag = self.pick(&[0, 1, u32::MAX]);
        let walk = Box::new(Walk { target: NodeId(self.id()), amount: self.amount(), tag });
        let walk = Some(walk).filter(|_| self.0.random());
        message.body = match self.0.random_range(0..7) {
            0 => Body::Probe { ask, walk, readings: self.readings(crossed) },
            1 => Body::ProbeAck(self.report(hops)),
            2 => Body::ProbeNack(self.refusal(hops)),
            3 => {
                let amounts = self.list(hops, Self::amount);
                Body::Commit { ask, amounts, readings: self.readings(crossed) }
            }
            4 => Body::CommitAck(self.report(hops)),
            5 => Body::CommitNack(self.refusal(hops)),
            _ => [Body::Confirm, Body::ConfirmAck, Body::Reverse, Body::ReverseAck]
                .choose(&mut self.0)
                .unwrap()
                .clone(),
        };
        PeerMessage::Payment(message)
    }

    /// Anything about a channel or the graph, with a good signature where one is needed.
    fn invent(&mut self, from: usize) -> PeerMessage {
        let (channel, capacity, flag) = (ChannelId(self.id()), self.amount(), self.0.random());
        let sign = |news| signed(NodeId(from as u64), from, news);
        PeerMessage::Channel(match self.0.random_range(0..6) {
            0 => ChannelMessage::Open { channel, capacity },
            1 => ChannelMessage::Opened { channel, accepted: flag },
            2 => {
                let balance = Some(capacity).filter(|_| self.0.random());
                ChannelMessage::Close { channel, balance, done: flag }
            }
            3 => {
                let name = "n".repeat(self.pick(&[0, 1, 300]));
                let key = identity(self.0.random_range(0..12)).public_key();
                return sign(News::Member { address: name.clone(), name, key });
            }
            _ => {
                let (peer, policy) = (NodeId(self.id()), self.policy());
                return sign(News::Channel { channel, peer, capacity, policy, closed: flag });
            }
        })
    }

    /// The message with a few of its bytes changed, if that still decodes.
    fn garble(&mut self, message: &PeerMessage) -> Option<PeerMessage> {
        let mut bytes = codec::to_bytes(message);
        for _ in 0..self.0.random_range(0..3) {
            let (position, any) = (self.0.random_range(0..bytes.len()), self.0.random());
            bytes[position] = self.pick(&[0, 1, 2, 3, any]);
        }
        codec::from_bytes(&bytes).ok()
    }

    fn lie(&mut self, from: usize, real: PeerMessage) -> Option<PeerMessage> {
        match (self.0.random_range(0..12), real) {
            (0, _) => Some(self.invent(from)),
            (1..8, PeerMessage::Payment(message)) => Some(self.rewrite(message)),
            (_, real) => self.garble(&real),
        }
    }
}

/// How many lies were refused, and how many there were.
fn lie_to_a_network(seed: u64) -> [usize; 2] {
    let mut liar = Liar(ChaCha8Rng::seed_from_u64(seed));
    let experiment = random::experiment(&mut liar.0);
    let (mut trial, nodes) = (Trial::new(&experiment), experiment.topology.names.len());
    let [mut refused, mut told] = [0; 2];
    for step in 0..400 {
        if step % 20 == 0 || !trial.step() {
            let (sender, receiver) = random::pair(&mut liar.0, nodes);
            trial.ask(
                sender,
                receiver,
                super::payment_of(random::payment_amount(&mut liar.0, experiment.routing.rules)),
            );
        }
        if step == 300 {
            trial.kill(0, Default::default());
        }
        let real = trial.world.next_message().map(|(from, to, real)| (from, to, real.clone()));
        let Some((from, to, real)) = real.filter(|_| liar.0.random()) else { continue };
        let Some(lie) = liar.lie(from, real) else { continue };
        refused += usize::from(trial.is_refused(from, to, lie));
        told += 1;
        for account in trial.world.node(to).iter().flat_map(|node| node.ledger().accounts()) {
            let claimed: Amount =
                [account.channel.balance, account.held, account.arriving].into_iter().sum();
            assert!(claimed <= account.channel.capacity, "{account:?}");
        }
    }
    [refused, told]
}

#[test]
fn nothing_that_a_peer_says_panics_a_node_or_overfills_a_channel() {
    let attempt = |seed| {
        let counts = std::panic::catch_unwind(|| lie_to_a_network(seed));
        counts.unwrap_or_else(|_| panic!("FLASH_SEEDS={seed} fails"))
    };
    let seeds = super::chosen_seeds().unwrap_or(0..150).into_par_iter();
    let [refused, told] = seeds.map(attempt).reduce(|| [0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    assert!(refused > told / 10 && refused < told * 9 / 10, "{refused} of {told} were refused");
}
