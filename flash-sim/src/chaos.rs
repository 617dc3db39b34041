//! Draws faults from a seed, and aims them at whatever has just happened.
//!
//! A fault at a random time would mostly find its node idle. One that follows an event falls
//! between two steps of the protocol.

use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::world::{Activity, World};
use crate::{Chaos, Experiment};

/// A long run has one fault in this many events, and a short one has them more often.
const EVENTS_PER_FAULT_MAX: u32 = 1000;
const EVENTS_PER_FAULT_MIN: u32 = 50;

const FLUSH_TIME_MAX: Duration = Duration::from_millis(8);

/// Keeps the faults apart from the other draws that the same seed makes.
const STREAM: u64 = u64::from_le_bytes(*b"simchaos");

pub(crate) struct Injector {
    rng: ChaCha8Rng,
    events_per_fault: u32,
    pub(crate) count: Chaos,
}

impl Injector {
    pub(crate) fn new(seed: u64, events_per_fault: u32) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(STREAM);
        Self { rng, events_per_fault, count: Chaos::default() }
    }

    pub(crate) fn for_experiment(experiment: &Experiment) -> Self {
        let payments = u32::try_from(experiment.workload.len()).unwrap_or(u32::MAX);
        Self::new(experiment.seed, payments.clamp(EVENTS_PER_FAULT_MIN, EVENTS_PER_FAULT_MAX))
    }

    /// Now and then, strikes the node or the link of an event.
    pub(crate) fn follow(&mut self, world: &mut World, activity: Activity) {
        world.flush_time = self.up_to(FLUSH_TIME_MAX);
        // Restarts and reconnections attract no fault themselves, so that faults cannot feed on faults.
        let Activity::Worked { node, peer } = activity else { return };
        if !self.rng.random_ratio(1, self.events_per_fault) {
            return;
        }
        match (self.rng.random_range(0..3), peer) {
            (0, Some(peer)) => self.cut(world, node, peer),
            (1, Some(peer)) => self.stall(world, node, peer),
            _ => self.crash(world, node, peer),
        }
    }

    fn cut(&mut self, world: &mut World, node: usize, peer: usize) {
        let timeout = world.reply_timeout();
        let outage = self.random_span(timeout);
        let delays = [self.random_span(timeout), self.random_span(timeout)];
        if world.cut(node, peer, outage, delays) {
            self.count.disconnects += 1;
        }
    }

    /// Holds up one direction of the link, and half of the time lets its sender know.
    fn stall(&mut self, world: &mut World, node: usize, peer: usize) {
        let (from, to) = if self.rng.random() { (node, peer) } else { (peer, node) };
        let span = self.random_span(world.reply_timeout());
        world.stall(from, to, span);
        if self.rng.random() {
            world.congest(from, to, span);
        }
        self.count.delays += 1;
    }

    /// Kills the node, or one time in four the peer that it has just heard from.
    fn crash(&mut self, world: &mut World, node: usize, peer: Option<usize>) {
        let victim = match peer {
            Some(peer) if self.rng.random_ratio(1, 4) => peer,
            _ => node,
        };
        let timeout = world.reply_timeout();
        let keeps_write = self.rng.random();
        let outage = self.random_span(timeout);
        if world.crash(victim, keeps_write, outage, || self.random_span(timeout)) {
            self.count.crashes += 1;
        }
    }

    /// A time on the scale of a hop, of a payment, or of the reply timeout and beyond.
    fn random_span(&mut self, timeout: Duration) -> Duration {
        let scale = [timeout / 500, timeout / 500, timeout / 20, timeout * 3];
        let most = scale[self.rng.random_range(0..scale.len())];
        self.up_to(most)
    }

    fn up_to(&mut self, most: Duration) -> Duration {
        Duration::from_micros(self.rng.random_range(0..=most.as_micros() as u64))
    }
}
