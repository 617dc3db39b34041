//! One node of a stepped simulation, with the calls that a client has on a running node.

use std::{sync::Arc, time::Duration};

use flash_node::{
    ChannelStatus, NewPayment, Node, NodeStatus, PayAnswer, PaymentRecord, Ticket, wait_or_default,
};
use flash_proto::{Amount, ChannelId, ChannelState};
use flash_routing::{Graph, NodeIx};

use super::RunningSimulation;
use crate::Error;

/// The agent that a caller's actions are recorded under.
const SCRIPT: &str = "script";

/// An answer that is due at its deadline may still wait this long for the disk.
const FLUSH_ALLOWANCE: Duration = Duration::from_secs(1);

/// A node of a [`RunningSimulation`].
///
/// Reading takes no virtual time. A change advances it, and the workload with it, until the node has
/// answered. Changes are in [`crate::Outcome::actions`], and payments in the audit too.
#[derive(Debug)]
pub struct SimulatedNode<'s, 'a> {
    simulation: &'s mut RunningSimulation<'a>,
    position: usize,
}

impl<'s, 'a> SimulatedNode<'s, 'a> {
    pub(super) fn new(simulation: &'s mut RunningSimulation<'a>, position: usize) -> Self {
        Self { simulation, position }
    }

    /// Its state in brief, with its totals.
    pub fn status(&mut self) -> Result<NodeStatus, Error> {
        self.call(|node, _| Ok(node.status()))
    }

    /// Its side of every channel that it has had.
    pub fn channels(&mut self) -> Result<Vec<ChannelStatus>, Error> {
        self.call(|node, _| Ok(node.channels()))
    }

    /// The public graph as it knows it.
    pub fn graph(&mut self) -> Result<Arc<Graph>, Error> {
        self.call(|node, _| Ok(Arc::clone(node.graph())))
    }

    /// The payment that it sent with this id.
    pub fn payment(&mut self, id: &str) -> Result<Option<PaymentRecord>, Error> {
        self.call(|node, _| node.payment(id))
    }

    /// The first `limit` of its payments after the one numbered `after`, oldest first.
    pub fn payments(&mut self, after: u64, limit: usize) -> Result<Vec<PaymentRecord>, Error> {
        self.call(|node, _| node.payments(after, limit))
    }

    /// Sends a payment, and waits until it has ended or its request's time is up.
    pub fn pay(&mut self, mut payment: NewPayment) -> Result<PayAnswer, Error> {
        let ticket = Ticket(self.simulation.next_script_ticket);
        self.simulation.next_script_ticket += 1;
        let deadline = self.simulation.now() + wait_or_default(payment.timeout_ms);
        payment.agent = Some(SCRIPT.into());
        self.call(|node, now| node.pay(now, ticket, payment))?;

        let is_answered = |simulation: &mut RunningSimulation| {
            simulation.client.script_answer.as_ref().is_some_and(|answer| answer.0 == ticket)
        };
        self.simulation.advance(deadline + FLUSH_ALLOWANCE, is_answered)?;
        match self.simulation.client.script_answer.take() {
            Some((answered, answer)) if answered == ticket => Ok(answer),
            _ => Err(self.down()),
        }
    }

    /// Changes what it charges on an open channel. `None` leaves that term as it is.
    pub fn set_fee(
        &mut self,
        id: ChannelId,
        base: Option<Amount>,
        ppm: Option<u64>,
    ) -> Result<ChannelStatus, Error> {
        self.call(|node, now| {
            node.set_fee_as(SCRIPT, now, id, base, ppm)?;
            node.channel(id)
        })
    }

    /// Opens a channel with all of `amount` on this side, and waits for the peer's answer: for
    /// `timeout_ms`, or else 30 seconds.
    pub fn open(
        &mut self,
        peer: NodeIx,
        amount: Amount,
        timeout_ms: Option<u64>,
    ) -> Result<ChannelStatus, Error> {
        let id = self.call(|node, now| node.open_channel_as(SCRIPT, now, peer, amount))?;
        self.wait_past(id, ChannelState::Opening, timeout_ms)
    }

    /// Closes a channel, and waits for its holds to drain: for `timeout_ms`, or else 30 seconds.
    pub fn close(
        &mut self,
        id: ChannelId,
        timeout_ms: Option<u64>,
    ) -> Result<ChannelStatus, Error> {
        self.call(|node, now| node.close_channel_as(SCRIPT, now, id))?;
        self.wait_past(id, ChannelState::Closing, timeout_ms)
    }

    /// Advances until a channel has left the state `passing`, and returns it as it then is.
    fn wait_past(
        &mut self,
        id: ChannelId,
        passing: ChannelState,
        timeout_ms: Option<u64>,
    ) -> Result<ChannelStatus, Error> {
        let position = self.position;
        let has_passed = |simulation: &mut RunningSimulation| {
            let state = |node: &mut Node, _| node.ledger().account(id).map(|a| a.channel.state);
            simulation.world.feed(position, state).flatten() != Some(passing)
        };
        let deadline = self.simulation.now() + wait_or_default(timeout_ms);
        self.simulation.advance(deadline, has_passed)?;
        self.call(|node, _| node.channel(id))
    }

    fn call<T>(
        &mut self,
        request: impl FnOnce(&mut Node, Duration) -> Result<T, flash_node::Error>,
    ) -> Result<T, Error> {
        match self.simulation.world.feed(self.position, request) {
            Some(answer) => answer.map_err(Error::Node),
            None => Err(self.down()),
        }
    }

    fn down(&self) -> Error {
        let names = &self.simulation.world.blueprint.experiment.topology.names;
        Error::Down(names[self.position].clone())
    }
}
