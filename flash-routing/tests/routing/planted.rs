//! Networks built round a split that is known to work, with distracting channels and tight limits.

use flash_proto::{Amount, Policy, Rules};
use flash_routing::{NodeIx, Order};
use flash_topologies::{ChannelSpec, Topology};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::{
    inputs::{RECEIVER, SENDER, scheme, seeded, units},
    network::LedgerNetwork,
};

struct Planter {
    rng: ChaCha8Rng,
    rules: Rules,
    /// What each planted channel has beyond its need, at least.
    spare_percent: u128,
    topology: Topology,
}

impl Planter {
    fn new(seed: u64, rules: Rules, spare_percent: u128) -> Self {
        let mut topology = Topology::default();
        topology.names = vec!["s".into(), "t".into()];
        Self { rng: ChaCha8Rng::seed_from_u64(seed), rules, spare_percent, topology }
    }

    /// Two to four disjoint paths, and a payment that they can carry within its limits.
    fn plant(mut self) -> (Topology, Order) {
        let paths = self.rng.random_range(2..=4);
        let shares: Vec<_> =
            (0..paths).map(|_| units(self.rng.random_range(5_000..200_000))).collect();
        let fee: Amount = shares.iter().map(|&share| self.add_path(share)).sum();
        for _ in 0..self.rng.random_range(0..10) {
            self.add_distraction();
        }
        let mut order = Order::new(RECEIVER, shares.into_iter().sum());
        order.max_parts = Some(if self.rng.random_bool(0.5) { paths } else { 16 });
        if self.rng.random_bool(0.5) {
            order.max_fee = Some(self.percent_of(fee, 100 + self.spare_percent));
        }
        (self.topology, order)
    }

    /// Adds a path that can deliver `share` in one part, and returns its fee.
    fn add_path(&mut self, share: Amount) -> Amount {
        let mut carried = share;
        let mut next = RECEIVER;
        for _ in 0..self.rng.random_range(1..=3) {
            let node = NodeIx::new(self.topology.names.len());
            self.topology.names.push(node.index().to_string());
            let policy = self.add_hop([node, next], carried);
            carried = self.rules.gross(&policy, carried).unwrap();
            next = node;
        }
        self.add_hop([SENDER, next], carried);
        carried.saturating_sub(share)
    }

    /// Adds a channel that can carry `carried`, and returns its terms.
    fn add_hop(&mut self, ends: [NodeIx; 2], carried: Amount) -> Policy {
        let needed = self.percent_of(carried, 100 + self.spare_percent);
        let mut policy = self.fees(2000);
        if self.rng.random_bool(0.15) {
            let percent = self.rng.random_range(30..=100);
            policy.min = self.percent_of(carried, percent);
        }
        if self.rng.random_bool(0.1) {
            policy.max = Some(needed);
        }
        let forward = self.one_of(needed, &[100, 100, 110, 150, 400]);
        let backward = self.one_of(needed, &[0, 0, 30, 100, 1000]);
        let mut channel = ChannelSpec::new(ends, [forward, backward]);
        channel.policies[0] = policy;
        self.topology.channels.push(channel);
        policy
    }

    /// Adds a channel between any two nodes. It may be empty, dear or hard to use.
    fn add_distraction(&mut self) {
        let nodes = self.topology.names.len();
        let a = self.rng.random_range(0..nodes);
        let b = (a + self.rng.random_range(1..nodes)) % nodes;
        let size = units(self.rng.random_range(5_000..200_000));
        let balances = [(); 2].map(|()| self.one_of(size, &[0, 5, 50, 100, 300]));
        let mut channel = ChannelSpec::new([a, b].map(NodeIx::new), balances);
        for policy in &mut channel.policies {
            *policy = self.fees(20_000);
            if self.rng.random_bool(0.2) {
                policy.min = self.one_of(size, &[20, 90]);
            } else if self.rng.random_bool(0.2) {
                policy.max = Some(self.one_of(size, &[2, 20]));
            }
        }
        self.topology.channels.push(channel);
    }

    fn fees(&mut self, ppm_max: u64) -> Policy {
        if self.rng.random_bool(0.4) {
            return Policy::default();
        }
        let base = units(*[0, 1, 20].choose(&mut self.rng).unwrap());
        Policy::default().with_fee(base, self.rng.random_range(0..ppm_max))
    }

    fn one_of(&mut self, amount: Amount, percents: &[u128]) -> Amount {
        let percent = *percents.choose(&mut self.rng).unwrap();
        self.percent_of(amount, percent)
    }

    fn percent_of(&self, amount: Amount, percent: u128) -> Amount {
        self.rules.round_up(Amount::from_micros(amount.micros() * percent / 100))
    }
}

/// The seeds whose payment fails, and how many were tried. `PROPTEST_CASES` sets that number.
fn missed(name: &str, rules: Rules, spare_percent: u128) -> (Vec<u64>, usize) {
    let mut settings = scheme(name);
    settings.rules = rules;
    let is_missed = |&seed: &u64| {
        let (topology, order) = Planter::new(seed, rules, spare_percent).plant();
        !LedgerNetwork::new(&topology, &settings).pay(SENDER, order).is_paid()
    };
    let cases = seeded(300).cases;
    let seeds: Vec<_> = (0..cases.into()).filter(is_missed).collect();
    println!("{name} under {rules} misses {} of {cases}: {seeds:?}", seeds.len());
    (seeds, cases as usize)
}

#[test]
fn flash_plus_finds_a_planted_split_with_a_twentieth_to_spare() {
    for rules in [Rules::Lightning, Rules::Flash] {
        let (seeds, cases) = missed("flash-plus:tries=200", rules, 5);
        // The search is bounded, so a longer run than the usual one may miss up to one in fifty.
        let allowed = if cases > 300 { cases / 50 } else { 0 };
        assert!(seeds.len() <= allowed, "{rules}: {seeds:?}");
    }
}

#[test]
fn the_oracle_finds_a_planted_split_with_nothing_to_spare() {
    for rules in [Rules::Lightning, Rules::Flash] {
        let (seeds, cases) = missed("oracle", rules, 0);
        assert!(seeds.len() <= cases / 500, "{rules}: {seeds:?}");
    }
}
