//! A part that an agent commits along a route only to hold it.
//!
//! It is a payment like any other until its part reaches the receiver. Then it is decided *against*,
//! and only its `REVERSE` is put off. So no later event can confirm it, and a restart reverses it.

use std::time::Duration;

use flash_proto::Cause;
use flash_routing::{ActionResult, HoldOutcome};

use super::{
    Sender,
    outgoing::{OutgoingPayment, PartState, Waiter},
};
use crate::{
    Reason,
    node::state::{Asker, NodeState},
};

#[derive(Debug, Clone, Copy)]
pub(super) struct Holding {
    /// The position of the agent.
    pub(super) agent: usize,
    /// The last refusal that its part met: the hop, and the cause.
    pub(super) refusal: Option<(usize, Cause)>,
}

impl OutgoingPayment {
    /// Its part has become [`PartState::Held`].
    pub(super) fn keep_held(&mut self, node: &mut NodeState, agent: usize) {
        self.routing = None;
        self.record.reason = Some(Reason::Released);
        self.changed = true;
        self.waiters.clear();
        let outcome = HoldOutcome { number: self.record.number, failure: None, refusal: None };
        node.agents_results.push((agent, ActionResult::Held(outcome)));
    }

    /// Tells the agent that its part has come back, refused or released.
    pub(super) fn tell_holder(&self, node: &mut NodeState, Holding { agent, refusal }: Holding) {
        let failure = self.record.reason.map(Reason::code);
        let outcome = HoldOutcome { number: self.record.number, failure, refusal };
        node.agents_results.push((agent, ActionResult::Held(outcome)));
    }

    /// The agent whose part is held, or on its way to be.
    fn holder(&self) -> Option<usize> {
        let is_held = self.parts.iter().any(|part| part.state == PartState::Held);
        self.holding.filter(|_| is_held || self.routing.is_some()).map(|holding| holding.agent)
    }
}

impl Sender {
    /// Releases the parts of the agents that are chosen by their positions.
    pub(in crate::node) fn release_held(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        is_chosen: impl Fn(usize) -> bool,
    ) {
        for number in self.numbers() {
            if self.open_payments[&number].holder().is_some_and(&is_chosen) {
                self.drive(node, now, number, |held, node| held.fail(node, now, Reason::Released));
            }
        }
    }

    /// Releases one part, and tells its agent when it is back. False if it is held no longer.
    pub(in crate::node) fn release_for(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        agent: usize,
        number: u64,
    ) -> bool {
        if self.open_payments.get(&number).and_then(|open| open.holder()) != Some(agent) {
            return false;
        }
        self.drive(node, now, number, |held, node| {
            held.waiters.push(Waiter { asker: Asker::Holder(agent), deadline: Duration::MAX });
            held.fail(node, now, Reason::Released);
        });
        true
    }
}
