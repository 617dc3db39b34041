//! The most recent finished payments.

use std::collections::{BTreeMap, BTreeSet};

use flash_proto::codec;

use crate::{
    PaymentRecord, RECENT_PAYMENTS_MAX,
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
    recent: BTreeMap<u64, Entry>,
    /// The clients' ids, of open payments too. Clients choose them, so the hash is a keyed one.
    numbers: std::collections::HashMap<Box<str>, u64>,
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
        crate::record::automatic_number(id).or_else(|| self.numbers.get(id).copied())
    }

    pub(super) fn add(&mut self, record: &PaymentRecord) {
        let encoded = codec::to_bytes(&StoredPayment::from(record));
        let entry = Entry { record: encoded.into(), client_id: client_id(record) };
        self.recent.insert(record.number, entry);
        match &mut self.unstored {
            Some(unstored) => drop(unstored.insert(record.number)),
            None => self.trim(),
        }
    }

    /// Forgets the oldest. With storage on, call it only while no batch is being flushed, so that
    /// an id is always in memory or on disk.
    pub(super) fn trim(&mut self) {
        while self.recent.len() > RECENT_PAYMENTS_MAX
            && let Some(oldest) = self.recent.first_entry()
            && self.unstored.as_ref().is_none_or(|unstored| !unstored.contains(oldest.key()))
        {
            if let Some(id) = oldest.remove().client_id {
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
        for number in self.unstored.as_mut().map(std::mem::take).unwrap_or_default() {
            let Some(entry) = self.recent.get(&number) else { continue };
            batch.put_encoded(Key::Payment(number), entry.record.to_vec());
            if let Some(id) = &entry.client_id {
                batch.put(Key::PaymentId(id), &number);
            }
        }
    }
}

fn client_id(record: &PaymentRecord) -> Option<Box<str>> {
    crate::record::automatic_number(&record.id).is_none().then(|| record.id.as_str().into())
}
