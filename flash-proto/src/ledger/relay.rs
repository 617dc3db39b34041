//! The two-phase commit, hop by hop: what a ledger does with each type of message.
//!
//! A message from the sender travels outward until the receiver, or a hop that refuses it, turns it
//! into its answer. The answer travels back along the same path.

use std::{mem::take, ops::RangeBounds};

use super::{
    Ledger, Leg, Phase,
    validate::{Violation, apply_rules, check_shape},
};
use crate::{
    Ask, Body, Cause, ChannelId, Message, NodeId, PartId, Reading, Refusal, Report, Rules,
};

/// Marks the index of a circle's second hold at its sender. No payment has that many parts.
const CLOSING_LEG: u32 = 1 << 31;

/// Where a message goes next.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// To this peer. If the peer is down the message may be dropped: the sender times out.
    Send(NodeId, Message),
    /// Nowhere: it answers a message that this node started.
    Answer(Message),
}

/// The channels of a path on either side of this node: toward the sender, and away from it.
#[derive(Clone, Copy)]
pub(super) struct Place {
    position: usize,
    pub(super) before: Option<ChannelId>,
    pub(super) after: Option<ChannelId>,
}

impl Place {
    pub(super) fn on(path: &[ChannelId], position: usize) -> Self {
        let before = position.checked_sub(1).and_then(|hop| path.get(hop)).copied();
        Self { position, before, after: path.get(position).copied() }
    }

    fn is_receiver(self) -> bool {
        self.after.is_none()
    }
}

/// Which way a message leaves this node.
enum Turn {
    Onward,
    Back,
}

impl Ledger {
    /// Starts an outward message of one of this node's own payments. What its first channel
    /// refuses comes back at once as a [`Step::Answer`].
    pub fn start(&mut self, message: Message) -> Result<Step, Violation> {
        if message.part.payment.sender != self.me || !message.body.is_outward() {
            return Err(Violation::Malformed);
        }
        self.pass(message, 0)
    }

    /// Applies a message that came from the peer `from`.
    pub fn relay(&mut self, from: NodeId, message: Message) -> Result<Step, Violation> {
        let position = self.position_after(from, &message)?;
        self.pass(message, position)
    }

    /// Where this node stands on the path of a message that came from the peer `from`.
    #[inline]
    pub(super) fn position_after(
        &self,
        from: NodeId,
        message: &Message,
    ) -> Result<usize, Violation> {
        let hop = usize::from(message.hop);
        let crossed = message.path.get(hop).and_then(|&channel| self.account(channel));
        if crossed.is_none_or(|account| account.channel.peer != from) {
            return Err(Violation::Path);
        }
        let is_outward = message.body.is_outward();
        let first_node = if is_outward { from } else { self.me };
        if hop == 0 && first_node != message.part.payment.sender {
            return Err(Violation::Path);
        }
        Ok(hop + usize::from(is_outward))
    }

    /// Handles a message at the node that stands before `path[position]`.
    fn pass(&mut self, mut message: Message, position: usize) -> Result<Step, Violation> {
        check_shape(&message, position)?;
        if self.rules != Rules::Flash {
            apply_rules(self.rules, &mut message)?;
        }
        let place = Place::on(&message.path, position);
        let part = self.hold_key(message.part, place);
        let hop = match self.apply(part, place, &mut message.body)? {
            Turn::Onward => position,
            Turn::Back if position == 0 => return Ok(Step::Answer(message)),
            Turn::Back => position - 1,
        };
        let next = self.account(message.path[hop]).ok_or(Violation::Path)?;
        message.hop = hop as u8;
        Ok(Step::Send(next.channel.peer, message))
    }

    /// What a part's hold is kept under. A circle passes its sender twice, so its closing leg has a
    /// hold of its own: one for both legs would take in less than it sends.
    pub(super) fn hold_key(&self, part: PartId, place: Place) -> PartId {
        if place.is_receiver() && part.payment.sender == self.me {
            return PartId { index: part.index | CLOSING_LEG, ..part };
        }
        part
    }

    /// Whether a part of this node's own has come back as the end of a circle that it still holds.
    fn closes_circle(&self, key: PartId, outgoing: Option<Leg>) -> bool {
        let opening = PartId { index: key.index & !CLOSING_LEG, ..key };
        outgoing.is_none() && self.holds.contains_key(&opening)
    }

    /// Changes the part's hold as the message says. If the message ends here, `body` becomes its
    /// answer.
    fn apply(&mut self, part: PartId, place: Place, body: &mut Body) -> Result<Turn, Violation> {
        match body {
            Body::Probe { .. } => Ok(self.apply_probe(place, body)),
            Body::Commit { .. } => Ok(self.apply_commit(part, place, body)),
            Body::ProbeAck(_) | Body::ProbeNack(_) | Body::ReverseAck => Ok(Turn::Back),
            Body::CommitAck(_) => {
                self.advance(part, place, Phase::Acknowledged)?;
                Ok(Turn::Back)
            }
            Body::CommitNack(_) => {
                self.check_hold(part, place, ..Phase::Acknowledged)?;
                self.release(part);
                Ok(Turn::Back)
            }
            Body::Confirm => {
                self.advance(part, place, Phase::Confirmed)?;
                if !place.is_receiver() {
                    return Ok(Turn::Onward);
                }
                self.settle(part);
                *body = Body::ConfirmAck;
                Ok(Turn::Back)
            }
            Body::ConfirmAck => {
                self.check_hold(part, place, Phase::Confirmed..)?;
                self.settle(part);
                Ok(Turn::Back)
            }
            Body::Reverse => {
                self.check_hold(part, place, ..Phase::Confirmed)?;
                self.release(part);
                // With no hold here it still goes on: an earlier copy may have been lost later.
                if place.after.is_some_and(|channel| self.account(channel).is_some()) {
                    return Ok(Turn::Onward);
                }
                *body = Body::ReverseAck;
                Ok(Turn::Back)
            }
        }
    }

    fn apply_probe(&self, place: Place, body: &mut Body) -> Turn {
        let Body::Probe { ask, walk, readings } = body else { return Turn::Back };
        let is_short_of_target = walk.as_ref().is_some_and(|walk| walk.target != self.me);
        *body = match self.probe(place, is_short_of_target, readings) {
            Ok(()) if !place.is_receiver() => return Turn::Onward,
            Ok(()) => Body::ProbeAck(self.report(*ask, take(readings))),
            Err(cause) => {
                // The receiver has no next channel to blame.
                let blames_last = cause == Cause::NoProbes && place.is_receiver();
                let hop = place.position - usize::from(blames_last);
                Body::ProbeNack(refusal(place, hop, cause, readings))
            }
        };
        Turn::Back
    }

    fn apply_commit(&mut self, part: PartId, place: Place, body: &mut Body) -> Turn {
        let Body::Commit { ask, amounts, readings } = body else { return Turn::Back };
        // The receiver's list is taken first, so that it too shows balances from before this hold.
        let report = if place.is_receiver() { Some(self.report(*ask, Vec::new())) } else { None };
        if *ask != Ask::Nothing {
            self.read(place, readings);
        }
        let position = place.position;
        let incoming = place.before.map(|channel| Leg { channel, amount: amounts[position - 1] });
        let outgoing = place.after.map(|channel| Leg { channel, amount: amounts[position] });
        if let Err((hop, cause)) = self.commit(part, position, incoming, outgoing) {
            *body = Body::CommitNack(refusal(place, hop, cause, readings));
            return Turn::Back;
        }
        let Some(report) = report else { return Turn::Onward };
        *body = Body::CommitAck(Report { readings: take(readings), ..report });
        Turn::Back
    }

    /// Completes the reading of the channel just crossed, and starts that of the next.
    fn read(&self, place: Place, readings: &mut Vec<Reading>) {
        if let Some(crossed) = place.before.and_then(|channel| self.account(channel))
            && let Some(reading) = readings.last_mut()
        {
            reading.backward = crossed.spendable();
        }
        if let Some(next) = place.after.and_then(|channel| self.account(channel))
            && next.online
        {
            readings.push(next.reading());
        }
    }

    fn probe(
        &self,
        place: Place,
        is_short_of_target: bool,
        readings: &mut Vec<Reading>,
    ) -> Result<(), Cause> {
        if !self.rules.allows_probes() {
            return Err(Cause::NoProbes);
        }
        self.read(place, readings);
        match place.after {
            Some(channel) => self.account(channel).ok_or(Cause::UnknownChannel)?.check_link(),
            None if is_short_of_target => Err(Cause::DeadEnd),
            None => Ok(()),
        }
    }

    /// Holds a part, or says which channel of its path refuses it and why.
    fn commit(
        &mut self,
        part: PartId,
        position: usize,
        incoming: Option<Leg>,
        outgoing: Option<Leg>,
    ) -> Result<(), (usize, Cause)> {
        let is_back_at_sender = position > 0 && part.payment.sender == self.me;
        let is_loop = is_back_at_sender && !self.closes_circle(part, outgoing);
        if is_loop || self.holds.contains_key(&part) {
            return Err((position.saturating_sub(1), Cause::Loop));
        }
        if let Some(leg) = incoming {
            self.check_incoming(leg).map_err(|cause| (position - 1, cause))?;
        }
        if let Some(leg) = outgoing {
            self.check_outgoing(incoming, leg).map_err(|cause| (position, cause))?;
        }
        self.open_hold(part, incoming, outgoing);
        Ok(())
    }

    fn check_incoming(&self, leg: Leg) -> Result<(), Cause> {
        let crossed = self.account(leg.channel).ok_or(Cause::UnknownChannel)?;
        crossed.check_receive(leg.amount, self.rules)
    }

    pub(super) fn check_outgoing(&self, incoming: Option<Leg>, outgoing: Leg) -> Result<(), Cause> {
        let next = self.account(outgoing.channel).ok_or(Cause::UnknownChannel)?;
        next.check_link()?;
        // The sender has no incoming leg, and pays no fee to itself.
        if let Some(incoming) = incoming {
            let policy = &next.channel.policy;
            if !self.rules.accepts_fee(policy, incoming.amount, outgoing.amount) {
                return Err(Cause::StaleFee(*policy));
            }
        }
        next.check_send(outgoing.amount, self.rules)
    }

    fn report(&self, ask: Ask, readings: Vec<Reading>) -> Report {
        let mut inbound = None;
        if ask == Ask::BalancesAndInbound && self.lists_inbound {
            inbound = Some(Box::new(self.inbound()));
        }
        Report { readings, inbound }
    }

    /// Checks that the part's hold, if it has one here, is on these channels and in these phases.
    fn check_hold(
        &self,
        part: PartId,
        place: Place,
        phases: impl RangeBounds<Phase>,
    ) -> Result<(), Violation> {
        let Some(hold) = self.holds.get(&part) else { return Ok(()) };
        let is_on_path = hold.incoming.map(|leg| leg.channel) == place.before
            && hold.outgoing.map(|leg| leg.channel) == place.after;
        if is_on_path && phases.contains(&hold.phase) { Ok(()) } else { Err(Violation::Hold) }
    }

    /// Moves the part's hold on to `phase`, unless a repeated message finds it further already.
    fn advance(&mut self, part: PartId, place: Place, phase: Phase) -> Result<(), Violation> {
        self.check_hold(part, place, ..)?;
        if let Some(hold) = self.holds.get_mut(&part) {
            hold.phase = hold.phase.max(phase);
        }
        Ok(())
    }
}

/// The refusal of the channel at `hop`, with the readings up to there.
fn refusal(place: Place, hop: usize, cause: Cause, readings: &mut Vec<Reading>) -> Box<Refusal> {
    let mut readings = take(readings);
    readings.truncate(place.position.max(hop + 1));
    Box::new(Refusal { hop: hop as u8, crossed: place.position as u8, cause, readings })
}
