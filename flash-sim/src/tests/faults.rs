//! The seeded fault simulation: random networks, clients, operators and faults, all at once.
//!
//! Each seed draws a network of 3 to 7 nodes, a set of rules and a scheme, and takes 30 actions
//! under frequent faults. [`super::verdict`] then checks the guarantees. No node may have refused a
//! message, except in two races after which it is sent again: a `CONFIRM_ACK` that reaches a hop
//! restarted since the `CONFIRM`, and gossip about a newcomer that overtakes its admission.

use std::{
    collections::{BTreeMap, BTreeSet},
    panic::catch_unwind,
    time::Duration,
};

use flash_node::{Error, NewPayment, Reason, Status};
use flash_proto::{ChannelId, ChannelState, Policy, Rules};
use rand::{
    Rng, SeedableRng,
    seq::{IndexedRandom, SliceRandom},
};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::{
    EVENTS, chosen_seeds, fickle::Fickle, fidget::Fidget, inputs, ms, payment_of, random,
    restless::Restless, trial::Trial,
};
use crate::{Experiment, blueprint::Blueprint, chaos::Injector};

const ACTIONS: usize = 30;

const AGENTS: [&str; 4] = [
    "fidget:on=50%",
    "fees:times=1.5:on=top2",
    "balance-fees:every=3:max_ppm=50000:on=30%",
    "rebalance:below=0.4:every=2:max_fee=20%:on=top2",
];

const HOP_AGENTS: [&str; 3] =
    ["queue:wait=3", "faulty:refuse=0.1:delay_ms=40:on=50%", "fickle:on=50%"];

/// What a thousand seeds must show many times over.
const COVERED: &[&str] = &[
    "succeeded",
    "in several parts",
    "with a fee",
    "paid by a newcomer",
    "interrupted",
    "unreachable",
    "answered pending",
    "ids repeated after a crash",
    "conflicting ids",
    "opens",
    "closes",
    "new fees",
    "admissions",
    "crashes",
    "disconnects",
    "stalls",
    "congested",
    "other networks refused",
    "restarts with other settings",
    "restarts without a digest",
    "panics of a scheme",
    "fee_limit",
    "part_limit",
    "paid under Lightning's rules",
    "paid where ldk runs",
    "paid in parts under bolt",
    "actions of agents",
    "circles paid",
    "circles interrupted",
    "parts released in flight",
    "held parts released",
    "payments with spare parts",
    "parts that timed out at the receiver",
    "declined",
    "parts held by agents",
    "passed parts settled",
    "passed parts released",
    "waits ended by funds",
    "waiting parts reversed",
    "crashes with waiting parts",
    "waiting parts lost with their link",
    "channels closed under a waiting part",
    "waits of a reply timeout",
    "commits at a full queue",
    "agents stopped",
];

/// How often each kind of thing happened.
type Coverage = BTreeMap<&'static str, u64>;

/// What an operator is told once the node has flushed it.
#[derive(Debug, Clone, Copy)]
enum Change {
    Opened(ChannelId),
    Closed(ChannelId),
    Repriced(ChannelId, Policy),
    Admitted(usize),
}

struct Scenario<'a> {
    trial: Trial<'a>,
    rng: ChaCha8Rng,
    /// The requests with an id, each after its sender and receiver.
    repeatable: Vec<(usize, usize, NewPayment)>,
    /// Each after its node, and how often that had crashed.
    unflushed: Vec<(usize, u32, Change)>,
    confirmed: Vec<(usize, Change)>,
    /// The nodes that have run a scheme that panics.
    buggy: BTreeSet<usize>,
    coverage: Coverage,
}

impl Scenario<'_> {
    fn count(&mut self, what: &'static str, times: impl Into<u64>) {
        *self.coverage.entry(what).or_default() += times.into();
    }

    fn rules(&self) -> Rules {
        self.trial.experiment.routing.rules
    }

    fn act(&mut self) {
        let (node, other) = random::pair(&mut self.rng, self.trial.world.node_count());
        let change = match self.rng.random_range(0..23) {
            0..10 => return self.pay(node, other),
            10..14 => return self.repeat(),
            14 | 15 => {
                let amount = self.rules().round_up(random::amount(&mut self.rng, 150));
                let is_member = self.trial.world.node(node).is_some_and(|node| node.is_member());
                is_member
                    .then(|| self.trial.open(node, other, amount))
                    .flatten()
                    .map(Change::Opened)
            }
            16 => {
                self.channel_of(node).filter(|&id| self.trial.close(node, id)).map(Change::Closed)
            }
            17 | 18 => self.reprice(node),
            19 => return self.admit(),
            _ => return self.restart_with_other_inputs(node),
        };
        self.note(node, change);
    }

    /// Chance alone seldom closes a channel of a node where a part waits, or brings it funds.
    fn disturb_waiting_parts(&mut self) {
        for node in 0..self.trial.world.node_count() {
            if self.trial.world.node(node).is_none_or(|node| node.parts_waiting() == 0) {
                continue;
            }
            if self.rng.random_ratio(1, 6) {
                let closed = self.channel_of(node).filter(|&id| self.trial.close(node, id));
                self.note(node, closed.map(Change::Closed));
            } else if self.rng.random() {
                for other in (0..self.trial.world.node_count()).filter(|&other| other != node) {
                    self.pay(other, node);
                }
            }
        }
    }

    fn restart_with_other_inputs(&mut self, node: usize) {
        let (world, rng) = (&mut self.trial.world, &mut self.rng);
        world.crash(node, rng.random(), ms(rng.random_range(0..100)), || Duration::ZERO);
        let store = world.store(node).unwrap().clone();
        let refused = inputs::start_on_another_network(rng, &world.blueprint, node, &store);
        let is_old = rng.random_ratio(1, 4);
        if is_old {
            inputs::forget_digest(&store);
        }
        let changed = inputs::Changed::draw(rng, world.blueprint.graph.rules());
        self.buggy.extend(changed.scheme.is_none().then_some(node));
        world.blueprint.changed.insert(node, changed);
        self.count("other networks refused", refused == Ok(true));
        self.count("restarts with other settings", true);
        self.count("restarts without a digest", is_old);
        self.trial.problems.extend(refused.err());
    }

    fn note(&mut self, node: usize, change: Option<Change>) {
        self.unflushed.extend(change.map(|change| (node, self.trial.world.crashes(node), change)));
    }

    fn channel_of(&mut self, node: usize) -> Option<ChannelId> {
        Some(self.trial.world.node(node)?.ledger().accounts().choose(&mut self.rng)?.channel.id)
    }

    fn reprice(&mut self, node: usize) -> Option<Change> {
        let id = self.channel_of(node)?;
        let (base, ppm) = (random::amount(&mut self.rng, 1), self.rng.random_range(0..50_000));
        self.trial.set_fee(node, id, self.rules().round_up(base), ppm).then_some(())?;
        Some(Change::Repriced(id, self.trial.node(node).ledger().account(id)?.channel.policy))
    }

    /// Several founders may admit one newcomer before they hear of each other.
    fn admit(&mut self) {
        let founders = self.trial.experiment.topology.names.len();
        for newcomer in founders..self.trial.world.node_count() {
            let founder = self.rng.random_range(0..founders);
            let is_admitted = self.trial.admit(founder, newcomer);
            self.note(founder, is_admitted.then_some(Change::Admitted(newcomer)));
        }
    }

    fn pay(&mut self, sender: usize, receiver: usize) {
        let (rules, rng) = (self.rules(), &mut self.rng);
        let mut request = payment_of(random::payment_amount(rng, rules));
        request.max_parts = rng.random_ratio(1, 5).then(|| rng.random_range(1..4));
        request.max_fee = rng.random_ratio(1, 5).then(|| random::amount(rng, 3));
        request.timeout_ms = rng.random_ratio(1, 3).then(|| rng.random_range(0..200));
        request.explain = rng.random_ratio(1, 10);
        if rng.random_ratio(3, 4) {
            request.id = Some(format!("p{}", self.repeatable.len()));
            self.repeatable.push((sender, receiver, request.clone()));
        }
        self.ask(sender, receiver, request);
    }

    fn repeat(&mut self) {
        let Some((sender, receiver, mut request)) = self.repeatable.choose(&mut self.rng).cloned()
        else {
            return;
        };
        let told = (self.trial.asked.iter().filter_map(|asked| asked.answer.as_ref()))
            .any(|told| Some(&told.id) == request.id.as_ref());
        if told && self.rng.random_ratio(1, 4) {
            request.amount = request.amount.saturating_add(self.rules().unit());
            match self.trial.ask(sender, receiver, request) {
                None => {}
                Some(Err(Error::IdConflict { .. })) => {
                    self.count("conflicting ids", true);
                }
                Some(other) => self.trial.problems.push(format!("a taken id gave {other:?}")),
            }
        } else {
            self.count("ids repeated after a crash", self.trial.world.crashes(sender) > 0);
            self.ask(sender, receiver, request);
        }
    }

    fn ask(&mut self, sender: usize, receiver: usize, request: NewPayment) {
        if let Some(Err(refusal)) = self.trial.ask(sender, receiver, request) {
            self.trial.problems.push(format!("n{sender} refused a sound request: {refusal}"));
        }
    }

    /// Lets anything pass from no time at all to more than a reply timeout.
    fn pause(&mut self) {
        let most = *[0, 5, 20, 20, 100, 100, 400, 8000].choose(&mut self.rng).unwrap();
        self.trial.run_for(Duration::from_micros(self.rng.random_range(0..=most * 1000)));
        let world = &self.trial.world;
        self.unflushed.retain(|&(node, crashes, _)| world.crashes(node) == crashes);
        let flushed = self.unflushed.extract_if(.., |(node, ..)| !world.is_writing(*node));
        self.confirmed.extend(flushed.map(|(node, _, change)| (node, change)));
    }

    fn check_changes(&mut self, problems: &mut Vec<String>) {
        for (node, change) in std::mem::take(&mut self.confirmed) {
            let channel = |id| Some(self.trial.node(node).ledger().account(id)?.channel.clone());
            let (what, has_lasted) = match change {
                Change::Opened(id) => {
                    ("opens", channel(id).is_some_and(|c| c.state != ChannelState::Declined))
                }
                Change::Closed(id) => {
                    ("closes", channel(id).is_some_and(|c| c.state == ChannelState::Closed))
                }
                Change::Repriced(id, set) => {
                    let holds = |now: Policy| now == set || now.version > set.version;
                    ("new fees", channel(id).is_some_and(|channel| holds(channel.policy)))
                }
                Change::Admitted(newcomer) => ("admissions", self.trial.node(newcomer).is_member()),
            };
            self.count(what, true);
            if !has_lasted {
                problems.push(format!("n{node} lost {change:?}"));
            }
        }
    }

    fn count_payments(&mut self) {
        for node in 0..self.trial.world.node_count() {
            let is_newcomer = !self.trial.world.id(node).is_founder();
            for record in self.trial.records(node) {
                self.count(
                    match record.reason {
                        Some(Reason::SchemeError) if self.buggy.contains(&node) => {
                            "panics of a scheme"
                        }
                        reason => reason.map_or("succeeded", Reason::code),
                    },
                    true,
                );
                self.count("in several parts", record.parts.len() > 1);
                self.count("with a fee", !record.fee.is_zero());
                let is_paid = record.status == Status::Succeeded;
                self.count(
                    "paid under Lightning's rules",
                    is_paid && self.rules() == Rules::Lightning,
                );
                self.count(
                    "paid where ldk runs",
                    is_paid && self.trial.experiment.routing.scheme == "ldk",
                );
                let is_circle = record.receiver == format!("n{node}");
                let is_interrupted = record.reason == Some(Reason::Interrupted);
                self.count("circles paid", is_circle && is_paid);
                self.count("circles interrupted", is_circle && is_interrupted);
                let is_bolt = self.rules() == Rules::Bolt;
                self.count("paid in parts under bolt", is_bolt && record.parts.len() > 1);
                self.count("paid by a newcomer", is_newcomer && !record.parts.is_empty());
            }
        }
        let told = self.trial.asked.iter().filter_map(|asked| asked.answer.as_ref());
        let pending = told.filter(|told| told.status == Status::Pending).count();
        self.count("answered pending", pending as u64);
    }
}

/// Of every five seeds, two run under `bolt`, and two have the scheme that acts at random. Every
/// third seed has agents that act by themselves, and two of every seven have agents that decide
/// about parts.
fn draw_experiment(seed: u64, rng: &mut ChaCha8Rng) -> Experiment {
    let is_bolt = matches!(seed % 5, 2 | 3);
    let is_restless = matches!(seed % 5, 3 | 4);
    let mut experiment = random::experiment_under(rng, is_bolt.then_some(Rules::Bolt));
    // Only the seeds that model gossip use it.
    experiment.gossip_delay = ms([0, 30, 2000][seed as usize % 3]);
    if is_bolt {
        // The short ones race the last part, and the long ones outlast a reply timeout.
        experiment.routing.mpp_timeout_ms = *[20, 100, 400, 60_000].choose(rng).unwrap();
    }
    if is_restless {
        experiment.routing.scheme = Restless::NAME.into();
        experiment.schemes = experiment.schemes.with(Restless::NAME, |_| Ok(Restless));
    }
    if seed.is_multiple_of(3) {
        experiment.schemes = experiment.schemes.with_agent("fidget", |_| Ok(Fidget));
        for agent in AGENTS.choose_multiple(rng, 2) {
            experiment.add_agent(agent).unwrap();
        }
    }
    if matches!(seed % 7, 1 | 2) {
        experiment.schemes = experiment.schemes.with_agent(Fickle::NAME, |_| Ok(Fickle::default()));
        let mut agents = [Fickle::NAME, HOP_AGENTS.choose(rng).unwrap()];
        agents.shuffle(rng);
        for agent in agents {
            experiment.add_agent(agent).unwrap();
        }
    }
    experiment
}

/// What happened under one seed, or the guarantees that it broke.
fn simulate(seed: u64, replies_before_flush: bool) -> Result<Coverage, Vec<String>> {
    EVENTS.take();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let experiment = draw_experiment(seed, &mut rng);
    let newcomers = rng.random_range(0..=2);
    let mut blueprint = Blueprint::new(&experiment, None).unwrap();
    if seed % 7 == 1 {
        blueprint.waiting_parts_max = 2;
    }
    let mut trial = if newcomers == 0 && seed.is_multiple_of(2) {
        Trial::of(blueprint)
    } else {
        Trial::gossiping(blueprint, newcomers)
    };
    trial.world.replies_before_flush = replies_before_flush;
    trial.world.start_agents();
    trial.injector = Some(Injector::new(seed, *[15, 40, 120].choose(&mut rng).unwrap()));
    let (repeatable, unflushed, confirmed, buggy, coverage) = Default::default();
    let mut scenario = Scenario { trial, rng, repeatable, unflushed, confirmed, buggy, coverage };
    for _ in 0..ACTIONS {
        scenario.act();
        scenario.pause();
        scenario.disturb_waiting_parts();
    }
    scenario.trial.run_for(ms(scenario.rng.random_range(0..10_000)));
    let faults = scenario.trial.injector.as_ref().unwrap().count;
    scenario.count("crashes", faults.crashes);
    scenario.count("disconnects", faults.disconnects);
    scenario.count("stalls", faults.delays);

    let mut problems = scenario.trial.verdict();
    scenario.check_changes(&mut problems);
    scenario.count_payments();
    let log = std::mem::take(&mut scenario.trial.world.agent_log);
    scenario.count("actions of agents", log.actions.len() as u64);
    for failure in log.failures {
        scenario.count("agents stopped", true);
        if !Fickle::is_own_fault(&failure.cause) {
            problems.push(failure.to_string());
        }
    }
    for event in EVENTS.take() {
        scenario.count(event, true);
    }
    if scenario.coverage.contains_key("scheme_error") {
        problems.push("a built-in scheme broke a rule".into());
    }
    if problems.is_empty() { Ok(scenario.coverage) } else { Err(problems) }
}

#[test]
fn no_fault_breaks_a_guarantee() {
    let seeds = chosen_seeds().unwrap_or(0..1000);
    let attempt = |seed| {
        let outcome = catch_unwind(|| simulate(seed, false));
        outcome.unwrap_or_else(|_| Err(vec!["it panicked".into()])).map_err(|why| (seed, why))
    };
    let merge = |mut sum: Coverage, more: Coverage| {
        more.into_iter().for_each(|(what, times)| *sum.entry(what).or_default() += times);
        Ok(sum)
    };
    let coverage = (seeds.clone().into_par_iter().map(attempt).try_reduce(Coverage::new, merge))
        .unwrap_or_else(|(seed, why)| panic!("FLASH_SEEDS={seed} fails:\n{}", why.join("\n")));
    println!("seeds {seeds:?}: {coverage:#?}");
    if seeds.count() >= 1000 {
        // A simulation in which nothing happens would pass too.
        for &what in COVERED {
            assert!(coverage.get(what).is_some_and(|&times| times >= 10), "too few: {what}");
        }
    }
}

#[test]
fn a_node_that_replies_before_it_has_flushed_is_caught() {
    for harm in ["miss its capacity", "was told what is not so"] {
        let mut problems = (0..1000).filter_map(|seed| simulate(seed, true).err()).flatten();
        assert!(problems.any(|problem| problem.contains(harm)), "no seed shows {harm:?}");
    }
}

/// Under this seed, a walk comes back over a channel that was opened after it set out.
#[test]
fn a_scheme_copes_with_a_graph_that_grows_during_a_round() {
    assert_eq!(simulate(1915, false).err(), None);
}

#[test]
fn a_seed_replays_exactly() {
    for seed in 0..5 {
        assert_eq!(simulate(seed, false), simulate(seed, false));
    }
}
