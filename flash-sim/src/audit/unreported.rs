//! Finds the payments that agents sent and that a crash kept from being reported.

use std::{collections::HashSet, time::Duration};

use flash_node::{ActionKind, ActionRecord, PaymentRecord};

use crate::Experiment;

/// A node does not store which agent a payment was of.
const UNKNOWN_AGENT: &str = "unknown";

/// Adds an action, at the time 0, for each payment that a node has stored and that is neither in
/// `payments` nor in `actions`. `payments` are the workload's, and `stored_by` gives all those that
/// the node at a position sent during the run.
pub fn add_unreported(
    experiment: &Experiment,
    payments: &[PaymentRecord],
    actions: &mut Vec<ActionRecord>,
    mut stored_by: impl FnMut(usize) -> Option<Vec<PaymentRecord>>,
) {
    let names = &experiment.topology.names;
    let mut known: HashSet<(&str, u64)> = HashSet::new();
    for (transfer, payment) in experiment.workload.iter().zip(payments) {
        known.insert((&names[transfer.sender.index()], payment.number));
    }
    for action in actions.iter() {
        if let Some(payment) = &action.payment {
            known.insert((&action.node, payment.number));
        }
    }
    let mut unreported = Vec::new();
    for (position, name) in names.iter().enumerate() {
        for payment in stored_by(position).unwrap_or_default() {
            if !known.contains(&(name.as_str(), payment.number)) {
                let action =
                    ActionRecord::new(Duration::ZERO, name, UNKNOWN_AGENT, ActionKind::Pay);
                unreported.push(action.with_payment(payment));
            }
        }
    }
    actions.extend(unreported);
}
