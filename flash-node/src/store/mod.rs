//! What a node keeps on disk.
//!
//! A [`Store`] is an ordered table of bytes that takes a [`Batch`] whole or not at all.
//! The daemon's is a file. [`MemoryStore`] holds the same bytes for the simulator.

mod key;
mod records;

use std::collections::BTreeMap;

use flash_proto::{Channel, Hold, PartId, Totals, codec, gossip::Signed};
use serde::{Serialize, de::DeserializeOwned};

#[doc(hidden)]
pub use key::Key;
use key::Section;
pub(crate) use records::{OpenPart, OpenPayment, StoredPayment};

use crate::record::{PaymentRecord, automatic_number};

/// The version of the stored format that this build writes.
pub const FORMAT: u32 = 1;

/// Why a store cannot be used. A node must stop on any of these.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The system refused, as on a full disk.
    #[error("cannot read or write the database: {0}")]
    Io(std::io::Error),
    /// Its content is not what was written.
    #[error("the database is damaged ({0})")]
    Damaged(String),
    /// A later version wrote it.
    #[error("the database has format {0}, and this flashd reads up to {FORMAT}: upgrade flashd")]
    Newer(u32),
    /// It was made for another node.
    #[error("the database belongs to {0}")]
    Foreign(String),
}

impl From<codec::DecodeError> for StoreError {
    fn from(cause: codec::DecodeError) -> Self {
        Self::Damaged(cause.to_string())
    }
}

/// Changes to store together.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Batch {
    /// A key with no value is deleted.
    #[doc(hidden)]
    pub entries: Vec<(Vec<u8>, Option<Vec<u8>>)>,
}

impl Batch {
    #[doc(hidden)]
    pub fn put(&mut self, key: Key<'_>, value: &impl Serialize) {
        self.put_encoded(key, codec::to_bytes(value));
    }

    pub(crate) fn put_encoded(&mut self, key: Key<'_>, value: Vec<u8>) {
        self.entries.push((key.to_bytes(), Some(value)));
    }

    pub(crate) fn delete(&mut self, key: Key<'_>) {
        self.entries.push((key.to_bytes(), None));
    }

    /// Each key with its new value, or with `None` to delete it.
    pub fn entries(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        self.entries.iter().map(|(key, value)| (key.as_slice(), value.as_deref()))
    }
}

/// All that a node needs to resume where it stopped. It leaves out the finished payments.
#[derive(Debug, Clone, Default)]
pub struct Stored {
    pub(crate) network: Option<[u8; 32]>,
    pub(crate) channels: Vec<Channel>,
    pub(crate) holds: Vec<(PartId, Hold)>,
    pub(crate) totals: Totals,
    pub(crate) payment_count: u64,
    pub(crate) open_payments: Vec<OpenPayment<'static>>,
    pub(crate) news: Vec<Signed>,
}

impl Stored {
    /// Whether no node has written to the store yet.
    pub(crate) fn is_new(&self) -> bool {
        self.network.is_none()
            && self.channels.is_empty()
            && self.news.is_empty()
            && self.payment_count == 0
    }
}

/// An ordered table of bytes.
pub trait Store {
    /// Applies all of a batch or none of it, and returns once it would survive a power cut.
    fn write(&mut self, batch: &Batch) -> Result<(), StoreError>;

    /// The values of the first `limit` keys from `first` to `last`, both included.
    fn scan(&self, first: &[u8], last: &[u8], limit: usize) -> Result<Vec<Vec<u8>>, StoreError>;

    /// Reads what [`crate::Node::restore`] needs.
    fn load(&self) -> Result<Stored, StoreError> {
        Ok(Stored {
            network: get(self, Key::Network)?,
            channels: section(self, Section::Channel)?,
            holds: section(self, Section::Hold)?,
            totals: get(self, Key::Totals)?.unwrap_or_default(),
            payment_count: get(self, Key::PaymentCount)?.unwrap_or_default(),
            open_payments: section(self, Section::OpenPayment)?,
            news: section(self, Section::News)?,
        })
    }

    /// The finished payment with this id.
    fn payment(&self, id: &str) -> Result<Option<PaymentRecord>, StoreError> {
        let number = match automatic_number(id) {
            None => get(self, Key::PaymentId(id))?,
            number => number,
        };
        let Some(number) = number else { return Ok(None) };
        let stored = get(self, Key::Payment(number))?;
        Ok(stored.map(StoredPayment::into_record))
    }

    /// The first `limit` finished payments after the one numbered `after`.
    fn payments(&self, after: u64, limit: usize) -> Result<Vec<PaymentRecord>, StoreError> {
        let first = Key::Payment(after.saturating_add(1)).to_bytes();
        let last = Key::Payment(u64::MAX).to_bytes();
        let stored = decode(self.scan(&first, &last, limit)?)?;
        Ok(stored.into_iter().map(StoredPayment::into_record).collect())
    }
}

fn decode<T: DeserializeOwned>(values: Vec<Vec<u8>>) -> Result<Vec<T>, StoreError> {
    values.iter().map(|value| Ok(codec::from_bytes(value)?)).collect()
}

/// The value of one key.
#[doc(hidden)]
pub fn get<T: DeserializeOwned>(
    store: &(impl Store + ?Sized),
    key: Key<'_>,
) -> Result<Option<T>, StoreError> {
    let key = key.to_bytes();
    Ok(decode(store.scan(&key, &key, 1)?)?.pop())
}

fn section<T: DeserializeOwned>(
    store: &(impl Store + ?Sized),
    section: Section,
) -> Result<Vec<T>, StoreError> {
    let (first, last) = section.bounds();
    decode(store.scan(&first, &last, usize::MAX)?)
}

/// A [`Store`] in memory, which outlives a simulated crash.
#[derive(Debug, Clone, Default)]
pub struct MemoryStore {
    table: BTreeMap<Vec<u8>, Vec<u8>>,
}

impl Store for MemoryStore {
    fn write(&mut self, batch: &Batch) -> Result<(), StoreError> {
        for (key, value) in batch.entries() {
            match value {
                Some(value) => self.table.insert(key.into(), value.into()),
                None => self.table.remove(key),
            };
        }
        Ok(())
    }

    fn scan(&self, first: &[u8], last: &[u8], limit: usize) -> Result<Vec<Vec<u8>>, StoreError> {
        let entries =
            self.table.range(first.to_vec()..).take_while(|(key, _)| key.as_slice() <= last);
        Ok(entries.take(limit).map(|(_, value)| value.clone()).collect())
    }
}
