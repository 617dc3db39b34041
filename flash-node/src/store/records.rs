//! Payments as they are stored. These types are the disk format, so they must not change; the
//! API's [`PaymentRecord`] is free to gain fields.

use std::borrow::Cow;

use flash_proto::{Amount, ChannelId};
use flash_routing::Class;
use serde::{Deserialize, Serialize};

use crate::record::{PartRecord, PaymentRecord, Reason, Status};

/// It borrows from the record that it is made from, so that storing one copies nothing twice.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StoredPayment<'a> {
    id: Cow<'a, str>,
    number: u64,
    receiver: Cow<'a, str>,
    amount: Amount,
    class: Class,
    status: Status,
    reason: Option<Reason>,
    fee: Amount,
    delay_us: u64,
    probe_hops: u64,
    messages: u64,
    parts: Vec<StoredPart<'a>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct StoredPart<'a> {
    path: Cow<'a, [String]>,
    amount: Amount,
    channels: Cow<'a, [ChannelId]>,
    hop_amounts: Cow<'a, [Amount]>,
}

/// What a sender must have on disk: each part's path before its `COMMIT` leaves, and the decision
/// before the first `CONFIRM` does.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OpenPayment<'a> {
    pub(crate) record: StoredPayment<'a>,
    pub(crate) parts: Vec<OpenPart>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct OpenPart {
    pub(crate) index: u32,
    pub(crate) path: Vec<ChannelId>,
    /// The decision. Without it the part is reversed.
    pub(crate) confirm: bool,
}

impl<'a> From<&'a PaymentRecord> for StoredPayment<'a> {
    fn from(record: &'a PaymentRecord) -> Self {
        let parts = record.parts.iter().map(|part| StoredPart {
            path: Cow::from(&part.path),
            amount: part.amount,
            channels: Cow::from(&part.channels),
            hop_amounts: Cow::from(&part.hop_amounts),
        });
        Self {
            id: Cow::from(&record.id),
            number: record.number,
            receiver: Cow::from(&record.receiver),
            amount: record.amount,
            class: record.class,
            status: record.status,
            reason: record.reason,
            fee: record.fee,
            delay_us: record.delay_us,
            probe_hops: record.probe_hops,
            messages: record.messages,
            parts: parts.collect(),
        }
    }
}

impl StoredPayment<'_> {
    pub(crate) fn into_record(self) -> PaymentRecord {
        let parts = self.parts.into_iter().map(|part| PartRecord {
            path: part.path.into(),
            amount: part.amount,
            channels: part.channels.into(),
            hop_amounts: part.hop_amounts.into(),
        });
        PaymentRecord {
            id: self.id.into(),
            number: self.number,
            receiver: self.receiver.into(),
            amount: self.amount,
            class: self.class,
            status: self.status,
            reason: self.reason,
            fee: self.fee,
            delay_us: self.delay_us,
            probe_hops: self.probe_hops,
            messages: self.messages,
            parts: parts.collect(),
        }
    }
}
