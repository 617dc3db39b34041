//! What a message must look like before the ledger acts on it.

use crate::{Ask, Body, Cause, HOPS_MAX, Message, Report, Rules};

/// Why a message was dropped, with nothing changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// Its lists are too long, or do not agree with each other.
    #[error("the message is malformed")]
    Malformed,
    /// Its path does not lead from that peer through this node.
    #[error("the message does not fit its path")]
    Path,
    /// The hold that it names is on other channels, or in another phase.
    #[error("the message does not fit its hold")]
    Hold,
}

/// Checks all that later code indexes by, so that no message can make it panic.
pub(super) fn check_shape(message: &Message, position: usize) -> Result<(), Violation> {
    let hops = message.path.len();
    let fits = match &message.body {
        Body::Probe { readings, .. } => readings.len() == position,
        Body::Commit { ask, amounts, readings } => {
            amounts.len() == hops
                && amounts.iter().all(|amount| !amount.is_zero())
                && readings.len() == if *ask == Ask::Nothing { 0 } else { position }
        }
        Body::ProbeAck(report) | Body::CommitAck(report) => {
            let is_optional = matches!(message.body, Body::CommitAck(_));
            (report.readings.len() == hops || (is_optional && report.readings.is_empty()))
                && report
                    .inbound
                    .as_ref()
                    .is_none_or(|i| i.channels.len() <= crate::INBOUND_LISTED_MAX)
        }
        Body::ProbeNack(refusal) | Body::CommitNack(refusal) => {
            // Only a walk can stop at a channel that is not yet on its path.
            let end = hops + usize::from(refusal.cause == Cause::DeadEnd);
            usize::from(refusal.hop) < end
                && usize::from(refusal.crossed) <= hops
                && refusal.readings.len() <= hops
        }
        Body::Confirm | Body::ConfirmAck | Body::Reverse | Body::ReverseAck => true,
    };
    if fits && (1..=HOPS_MAX).contains(&hops) { Ok(()) } else { Err(Violation::Malformed) }
}

/// Drops a commit that breaks stricter rules than Flash's, and takes out of any message the
/// balances that it carries or asks for.
pub(super) fn apply_rules(rules: Rules, message: &mut Message) -> Result<(), Violation> {
    match &mut message.body {
        Body::Commit { ask, amounts, readings } => {
            if amounts.len() > rules.hops_max() || !amounts.iter().all(|&a| rules.is_whole(a)) {
                return Err(Violation::Malformed);
            }
            *ask = Ask::Nothing;
            readings.clear();
        }
        Body::Probe { readings, .. } => readings.clear(),
        Body::ProbeAck(_) => return Err(Violation::Malformed),
        Body::CommitAck(report) => *report = Report::default(),
        Body::ProbeNack(refusal) | Body::CommitNack(refusal) => refusal.readings.clear(),
        Body::Confirm | Body::ConfirmAck | Body::Reverse | Body::ReverseAck => {}
    }
    Ok(())
}
