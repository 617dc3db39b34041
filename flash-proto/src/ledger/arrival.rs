//! A `COMMIT` that has reached a node and has no hold there yet, while the node's agents decide.

use super::{
    Ledger, Leg,
    relay::Place,
    validate::{apply_rules, check_shape},
};
use crate::{Body, Cause, Message, NodeId, PartId, Refusal, Rules};

/// A well-formed `COMMIT` from a peer, which the ledger has not acted on.
#[derive(Debug)]
#[doc(hidden)]
pub struct Arrival {
    /// What its hold would be kept under.
    pub key: PartId,
    pub from: NodeId,
    pub incoming: Leg,
    /// The receiver has none.
    pub outgoing: Option<Leg>,
    pub message: Message,
}

/// Whether an [`Arrival`]'s outgoing channel can carry it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Room {
    Now,
    /// Once it has more funds, or fewer holds.
    Later,
    /// Other payments could not make it so.
    Never,
}

impl Arrival {
    /// Its `COMMIT_NACK`, for the peer that it came from. That shows no balance of the channel at
    /// fault, which would contradict the cause. A receiver blames the last channel.
    pub fn refuse(self, cause: Cause) -> Message {
        let mut message = self.message;
        let crossed = message.hop + 1;
        let hop = if self.outgoing.is_some() { crossed } else { message.hop };
        let mut readings = match message.body {
            Body::Commit { readings, .. } => readings,
            _ => Vec::new(),
        };
        readings.truncate(hop.into());
        message.body = Body::CommitNack(Box::new(Refusal { hop, crossed, cause, readings }));
        message
    }

    /// Whether `message` is the `REVERSE` of this part, and has come the same way.
    pub fn is_reversed_by(&self, from: NodeId, message: &Message) -> bool {
        message.body == Body::Reverse
            && from == self.from
            && message.hop == self.message.hop
            && message.path == self.message.path
    }
}

#[doc(hidden)]
impl Ledger {
    /// Takes a message if it is a well-formed `COMMIT` of a part with no hold here. Any other comes
    /// back, for [`Ledger::relay`].
    pub fn arrival(&self, from: NodeId, mut message: Message) -> Result<Arrival, Message> {
        let key = self.key_of(&message);
        match self.legs(from, &mut message) {
            Some((incoming, outgoing)) if !self.has_hold(key) => {
                Ok(Arrival { key, from, incoming, outgoing, message })
            }
            _ => Err(message),
        }
    }

    fn legs(&self, from: NodeId, message: &mut Message) -> Option<(Leg, Option<Leg>)> {
        if !matches!(message.body, Body::Commit { .. }) {
            return None;
        }
        let position = self.position_after(from, message).ok()?;
        check_shape(message, position).ok()?;
        if self.rules != Rules::Flash {
            apply_rules(self.rules, message).ok()?;
        }
        let Body::Commit { amounts, .. } = &message.body else { return None };
        let place = Place::on(&message.path, position);
        let incoming = Leg { channel: place.before?, amount: amounts[position - 1] };
        let outgoing = place.after.map(|channel| Leg { channel, amount: amounts[position] });
        Some((incoming, outgoing))
    }

    /// What this node keeps the hold of a peer's message under.
    pub fn key_of(&self, message: &Message) -> PartId {
        let position = usize::from(message.hop) + usize::from(message.body.is_outward());
        self.hold_key(message.part, Place::on(&message.path, position))
    }

    pub fn has_hold(&self, key: PartId) -> bool {
        self.holds.contains_key(&key)
    }

    pub fn room_for(&self, arrival: &Arrival) -> Room {
        let Some(outgoing) = arrival.outgoing else { return Room::Now };
        let Some(account) = self.account(outgoing.channel) else { return Room::Never };
        let most = account.channel.capacity.saturating_sub(account.reserve);
        match self.check_outgoing(Some(arrival.incoming), outgoing) {
            Ok(()) => Room::Now,
            Err(Cause::Liquidity | Cause::Busy) if outgoing.amount <= most => Room::Later,
            Err(_) => Room::Never,
        }
    }
}
