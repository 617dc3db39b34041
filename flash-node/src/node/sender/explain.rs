//! The list of a payment's messages that `pay --explain` prints.

use std::time::Duration;

use flash_proto::{Amount, Body, ChannelId, Message};

use crate::{StepRecord, node::state::NodeState};

/// The most messages listed for one payment.
const STEPS_MAX: usize = 4096;

#[derive(Debug)]
pub(super) struct Explanation {
    started: Duration,
    /// Each with its part's index. `None` unless the request asked.
    steps: Option<Vec<(u32, StepRecord)>>,
}

impl Explanation {
    pub(super) fn new(is_wanted: bool, started: Duration) -> Self {
        Self { started, steps: is_wanted.then(Vec::new) }
    }

    pub(super) fn sent(
        &mut self,
        node: &NodeState,
        now: Duration,
        index: u32,
        body: &Body,
        path: &[ChannelId],
        amount: Option<Amount>,
    ) {
        let Some(steps) = self.steps.as_mut().filter(|steps| steps.len() < STEPS_MAX) else {
            return;
        };
        let step = StepRecord {
            message: body.name().into(),
            path: node.names_along(path),
            amount,
            sent_us: now.saturating_sub(self.started).as_micros() as u64,
            answered_us: None,
            answer: "no answer".into(),
            result: "lost".into(),
            refused_at: None,
        };
        steps.push((index, step));
    }

    /// The last message sent under this index, if messages are listed.
    fn latest(&mut self, index: u32) -> Option<&mut StepRecord> {
        let steps = self.steps.as_mut()?;
        steps.iter_mut().rfind(|(sent, _)| *sent == index).map(|(_, step)| step)
    }

    /// The part was taken back before its `COMMIT` had an answer.
    pub(super) fn cancelled(&mut self, index: u32) {
        if let Some(step) = self.latest(index) {
            step.result = "released".into();
            step.answer = "released before its answer".into();
        }
    }

    pub(super) fn answered(&mut self, node: &NodeState, now: Duration, message: &Message) {
        let started = self.started;
        let Some(step) = self.latest(message.part.index) else { return };
        step.path = node.names_along(&message.path);
        step.answered_us = Some(now.saturating_sub(started).as_micros() as u64);
        step.result = match &message.body {
            Body::ProbeAck(_) => "ok",
            Body::ProbeNack(refusal) | Body::CommitNack(refusal) => refusal.cause.code(),
            Body::CommitAck(_) => "held",
            Body::ConfirmAck => "settled",
            _ => "released",
        }
        .into();
        step.answer = match &message.body {
            Body::ProbeAck(report) => {
                let lowest = report.readings.iter().map(|reading| reading.forward).min();
                format!("lowest balance {}", lowest.unwrap_or_default())
            }
            Body::ProbeNack(refusal) | Body::CommitNack(refusal) => {
                let ends = step.path.iter().skip(refusal.hop.into()).take(2).cloned();
                let ends: Vec<_> = ends.collect();
                // A receiver's agent refuses at the far end of the channel.
                let refuser =
                    if refusal.cause.is_by_agent() { refusal.crossed } else { refusal.hop };
                step.refused_at = step.path.get(usize::from(refuser)).cloned();
                format!("refused at {}: {}", ends.join(" -> "), refusal.cause)
            }
            _ => step.result.clone(),
        };
    }

    pub(super) fn steps(&self) -> Vec<StepRecord> {
        self.steps.iter().flatten().map(|(_, step)| step.clone()).collect()
    }
}
