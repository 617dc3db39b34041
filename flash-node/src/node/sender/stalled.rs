//! Counts the payments that wait for a silent node.
//!
//! A decided payment stays open until each of its parts is acknowledged, which a silent node can
//! put off for ever. Such a payment is *stalled*. It counts against its receiver, and no longer
//! against the node's limit of open payments, so that other receivers can still be paid.

use std::collections::BTreeMap;

use crate::limits::STALLED_PER_RECEIVER_MAX;

#[derive(Debug, Default)]
pub(super) struct Stalled {
    /// By the receiver's name, which is what a stored payment has.
    per_receiver: BTreeMap<String, usize>,
    total: usize,
}

impl Stalled {
    pub(super) fn total(&self) -> usize {
        self.total
    }

    /// Whether a new payment to this receiver must fail without being sent.
    pub(super) fn is_full(&self, receiver: &str) -> bool {
        self.per_receiver.get(receiver).is_some_and(|&count| count >= STALLED_PER_RECEIVER_MAX)
    }

    pub(super) fn add(&mut self, receiver: &str) {
        *self.per_receiver.entry(receiver.to_owned()).or_default() += 1;
        self.total += 1;
    }

    pub(super) fn remove(&mut self, receiver: &str) {
        let Some(count) = self.per_receiver.get_mut(receiver) else { return };
        *count -= 1;
        self.total -= 1;
        if *count == 0 {
            self.per_receiver.remove(receiver);
        }
    }
}
