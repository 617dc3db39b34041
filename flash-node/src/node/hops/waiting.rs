//! The parts that agents keep waiting, and which of them can go on.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use flash_proto::{Amount, ChannelId, Ledger, Leg, PartId, Room};
use flash_routing::Decision;
use rustc_hash::FxHashMap;

use super::UndecidedPart;

#[derive(Debug)]
pub(super) struct WaitingPart {
    pub(super) part: UndecidedPart,
    /// The position of the agent that keeps it.
    pub(super) agent: usize,
    pub(super) decision: Decision,
    pub(super) due: Duration,
    /// Whether it goes on sooner, when its outgoing channel can carry it or never will.
    pub(super) is_for_funds: bool,
}

impl WaitingPart {
    /// What it needs of its outgoing channel, if it waits for that.
    fn need(&self) -> Option<Leg> {
        self.part.arrival.outgoing.filter(|_| self.is_for_funds)
    }

    fn needs_no_more(&self, ledger: &Ledger) -> bool {
        self.is_for_funds && ledger.room_for(&self.part.arrival) != Room::Later
    }
}

/// The parts that wait for one channel's funds, by their amounts and numbers. While the smallest
/// must wait, no other can be carried.
type Queue = BTreeSet<(Amount, u64)>;

#[derive(Debug)]
pub(in crate::node) struct WaitingParts {
    limit: usize,
    /// By their numbers, which is the order of arrival.
    parts: BTreeMap<u64, WaitingPart>,
    numbers: FxHashMap<PartId, u64>,
    timers: BTreeSet<(Duration, u64)>,
    /// None is empty.
    queues: BTreeMap<ChannelId, Queue>,
}

impl WaitingParts {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            limit,
            parts: BTreeMap::new(),
            numbers: FxHashMap::default(),
            timers: BTreeSet::new(),
            queues: BTreeMap::new(),
        }
    }

    pub(in crate::node) fn len(&self) -> usize {
        self.parts.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.parts.len() >= self.limit
    }

    /// The part whose hold would be kept under `key`.
    pub(super) fn with_key(&self, key: PartId) -> Option<&WaitingPart> {
        self.parts.get(self.numbers.get(&key)?)
    }

    pub(super) fn insert(&mut self, waiting: WaitingPart) {
        let number = waiting.part.number;
        self.numbers.insert(waiting.part.arrival.key, number);
        self.timers.insert((waiting.due, number));
        if let Some(Leg { channel, amount }) = waiting.need() {
            self.queues.entry(channel).or_default().insert((amount, number));
        }
        self.parts.insert(number, waiting);
    }

    pub(super) fn take(&mut self, number: u64) -> Option<WaitingPart> {
        let waiting = self.parts.remove(&number)?;
        self.numbers.remove(&waiting.part.arrival.key);
        self.timers.remove(&(waiting.due, number));
        if let Some(Leg { channel, amount }) = waiting.need()
            && let Some(queue) = self.queues.get_mut(&channel)
        {
            queue.remove(&(amount, number));
            if queue.is_empty() {
                self.queues.remove(&channel);
            }
        }
        Some(waiting)
    }

    pub(super) fn take_if_ready(
        &mut self,
        number: u64,
        now: Duration,
        ledger: &Ledger,
    ) -> Option<WaitingPart> {
        let waiting = self.parts.get(&number)?;
        if waiting.due <= now || waiting.needs_no_more(ledger) { self.take(number) } else { None }
    }

    pub(super) fn take_all(
        &mut self,
        is_chosen: impl Fn(&WaitingPart) -> bool,
    ) -> Vec<WaitingPart> {
        let chosen = self.parts.values().filter(|waiting| is_chosen(waiting));
        let numbers: Vec<_> = chosen.map(|waiting| waiting.part.number).collect();
        numbers.into_iter().filter_map(|number| self.take(number)).collect()
    }

    /// When a part can next go on. A time in the past means now. The driver asks after every input,
    /// which is how funds that arrive wake a part, whatever brought them.
    pub(in crate::node) fn next_due(&self, ledger: &Ledger) -> Option<Duration> {
        if self.served(ledger).next().is_some() {
            return Some(Duration::ZERO);
        }
        self.timers.first().map(|&(due, _)| due)
    }

    /// The numbers of the parts that could each go on now.
    pub(super) fn ready(&self, now: Duration, ledger: &Ledger) -> BTreeSet<u64> {
        let due = self.timers.range(..=(now, u64::MAX)).map(|&(_, number)| number);
        due.chain(self.served(ledger)).collect()
    }

    /// The numbers of the parts that need wait for funds no longer.
    fn served(&self, ledger: &Ledger) -> impl Iterator<Item = u64> {
        self.queues.values().flat_map(move |queue| {
            let numbers = queue.iter().map(|&(_, number)| number);
            numbers.take_while(move |number| self.parts[number].needs_no_more(ledger))
        })
    }
}
