//! The payments that ended most recently, and the ids that clients gave them.
//!
//! A repeated id is answered from here. So payments are forgotten in the order in which they ended,
//! not that in which they began: a slow payment is the one that a client is likeliest to repeat.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use flash_proto::codec;

use crate::{
    PaymentRecord, RECENT_PAYMENTS_MAX,
    record::automatic_number,
    store::{Batch, Key, StoredPayment},
};

#[derive(Debug)]
struct Entry {
    /// Encoded, a record takes a fifth of the memory.
    record: Box<[u8]>,
    client_id: Option<Box<str>>,
}

impl Entry {
    fn decode(&self) -> Option<PaymentRecord> {
        codec::from_bytes(&self.record).map(StoredPayment::into_record).ok()
    }
}

#[derive(Debug, Default)]
pub(super) struct History {
    /// By the payment's number.
    recent: BTreeMap<u64, Entry>,
    /// The keys of `recent`, in the order in which those payments ended.
    ending_order: VecDeque<u64>,
    /// The clients' ids, of open payments too. Clients choose them, so the hash is a keyed one.
    numbers: HashMap<Box<str>, u64>,
    /// With storage on, the payments that no batch has taken yet.
    unstored: Option<BTreeSet<u64>>,
}

impl History {
    pub(super) fn new(durable: bool) -> Self {
        Self { unstored: durable.then(BTreeSet::new), ..Self::default() }
    }

    /// Reserves an open payment's id.
    pub(super) fn reserve_id(&mut self, record: &PaymentRecord) {
        if let Some(id) = client_id(record) {
            self.numbers.insert(id, record.number);
        }
    }

    pub(super) fn number_of(&self, id: &str) -> Option<u64> {
        automatic_number(id).or_else(|| self.numbers.get(id).copied())
    }

    /// Takes a payment that has just ended.
    pub(super) fn add(&mut self, record: &PaymentRecord) {
        let encoded = codec::to_bytes(&StoredPayment::from(record));
        let entry = Entry { record: encoded.into(), client_id: client_id(record) };
        self.recent.insert(record.number, entry);
        self.ending_order.push_back(record.number);
        match &mut self.unstored {
            Some(unstored) => {
                unstored.insert(record.number);
            }
            None => self.trim(),
        }
    }

    /// Forgets those that ended first. With storage on, call it only while no batch is being
    /// flushed, so that an id is always in memory or on disk.
    pub(super) fn trim(&mut self) {
        while self.ending_order.len() > RECENT_PAYMENTS_MAX {
            let earliest = self.ending_order[0];
            if self.unstored.as_ref().is_some_and(|unstored| unstored.contains(&earliest)) {
                return;
            }
            self.ending_order.pop_front();
            let forgotten = self.recent.remove(&earliest);
            if let Some(id) = forgotten.and_then(|entry| entry.client_id) {
                self.numbers.remove(&id);
            }
        }
    }

    pub(super) fn after(&self, number: u64) -> impl Iterator<Item = PaymentRecord> {
        let later = self.recent.range(number.saturating_add(1)..);
        later.filter_map(|(_, entry)| entry.decode())
    }

    pub(super) fn get(&self, number: u64) -> Option<PaymentRecord> {
        self.recent.get(&number)?.decode()
    }

    pub(super) fn take_changes(&mut self, batch: &mut Batch) {
        let Some(unstored) = &mut self.unstored else { return };
        for number in std::mem::take(unstored) {
            let Some(entry) = self.recent.get(&number) else { continue };
            batch.put_encoded(Key::Payment(number), entry.record.to_vec());
            if let Some(id) = &entry.client_id {
                batch.put(Key::PaymentId(id), &number);
            }
        }
    }
}

/// The payment's id, unless the node made it up.
fn client_id(record: &PaymentRecord) -> Option<Box<str>> {
    match automatic_number(&record.id) {
        Some(_) => None,
        None => Some(record.id.as_str().into()),
    }
}
