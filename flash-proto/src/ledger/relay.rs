//! The two-phase commit, hop by hop: what a ledger does with each type of message.

use std::{mem::take, ops::RangeBounds};

use super::{Ledger, Leg, Phase};
use crate::{
    Ask, Body, Cause, ChannelId, HOPS_MAX, Message, NodeId, PartId, Reading, Refusal, Report, Rules,
};

/// Where a message goes next.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// To this peer. If the peer is down the message may be dropped: the sender times out.
    Send(NodeId, Message),
    /// Nowhere: it answers a message that this node started.
    Answer(Message),
}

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

/// The channels of a path on either side of this node: toward the sender, and away from it.
#[derive(Clone, Copy)]
struct Place {
    position: usize,
    before: Option<ChannelId>,
    after: Option<ChannelId>,
}

impl Place {
    fn on(path: &[ChannelId], position: usize) -> Self {
        let before = position.checked_sub(1).and_then(|hop| path.get(hop)).copied();
        Self { position, before, after: path.get(position).copied() }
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
        self.pass(message, hop + usize::from(is_outward))
    }

    /// Handles a message at the node that stands before `path[position]`.
    fn pass(&mut self, mut message: Message, position: usize) -> Result<Step, Violation> {
        check_shape(&message, position)?;
        if self.rules != Rules::Flash {
            apply_rules(self.rules, &mut message)?;
        }
        let place = Place::on(&message.path, position);
        let part = message.part;
        let turn = match &mut message.body {
            Body::Probe { ask, walk, readings } => {
                let is_stuck = walk.as_ref().is_some_and(|walk| walk.target != self.me);
                let outcome = self.probe(place, is_stuck, readings);
                match (outcome, place.after) {
                    (Ok(()), Some(_)) => Turn::Onward,
                    (Ok(()), None) => {
                        message.body = Body::ProbeAck(self.report(*ask, take(readings)));
                        Turn::Back
                    }
                    (Err(cause), _) => {
                        // The receiver has no next channel to blame.
                        let is_last = cause == Cause::NoProbes && place.after.is_none();
                        let hop = position - usize::from(is_last);
                        message.body = Body::ProbeNack(refusal(place, hop, cause, readings));
                        Turn::Back
                    }
                }
            }
            Body::Commit { ask, amounts, readings } => {
                // The list is taken first, so that it too shows balances from before this hold.
                let report = place.after.is_none().then(|| self.report(*ask, Vec::new()));
                if *ask != Ask::Nothing {
                    self.read(place, readings);
                }
                let leg = |channel, hop: usize| Leg { channel, amount: amounts[hop] };
                let incoming = place.before.map(|channel| leg(channel, position - 1));
                let outgoing = place.after.map(|channel| leg(channel, position));
                match (self.commit(part, position, incoming, outgoing), report) {
                    (Ok(()), None) => Turn::Onward,
                    (Ok(()), Some(report)) => {
                        message.body =
                            Body::CommitAck(Report { readings: take(readings), ..report });
                        Turn::Back
                    }
                    (Err((hop, cause)), _) => {
                        message.body = Body::CommitNack(refusal(place, hop, cause, readings));
                        Turn::Back
                    }
                }
            }
            Body::ProbeAck(_) | Body::ProbeNack(_) | Body::ReverseAck => Turn::Back,
            Body::CommitAck(_) => {
                self.advance(part, place, Phase::Acknowledged)?;
                Turn::Back
            }
            Body::CommitNack(_) => {
                self.check_hold(part, place, ..Phase::Acknowledged)?;
                self.release(part);
                Turn::Back
            }
            Body::Confirm => {
                self.advance(part, place, Phase::Confirmed)?;
                if place.after.is_none() {
                    self.settle(part);
                    message.body = Body::ConfirmAck;
                    Turn::Back
                } else {
                    Turn::Onward
                }
            }
            Body::ConfirmAck => {
                self.check_hold(part, place, Phase::Confirmed..)?;
                self.settle(part);
                Turn::Back
            }
            Body::Reverse => {
                self.check_hold(part, place, ..Phase::Confirmed)?;
                self.release(part);
                // With no hold here it still goes on: an earlier copy may have been lost later.
                if place.after.is_some_and(|channel| self.account(channel).is_some()) {
                    Turn::Onward
                } else {
                    message.body = Body::ReverseAck;
                    Turn::Back
                }
            }
        };
        let hop = match turn {
            Turn::Onward => position,
            Turn::Back if position == 0 => return Ok(Step::Answer(message)),
            Turn::Back => position - 1,
        };
        let next = self.account(message.path[hop]).ok_or(Violation::Path)?;
        message.hop = hop as u8;
        Ok(Step::Send(next.channel.peer, message))
    }

    /// Completes the reading of the channel just crossed, and starts that of the next.
    fn read(&self, place: Place, readings: &mut Vec<Reading>) {
        let account = |channel: Option<ChannelId>| self.account(channel?);
        if let (Some(crossed), Some(reading)) = (account(place.before), readings.last_mut()) {
            reading.backward = crossed.spendable();
        }
        if let Some(next) = account(place.after).filter(|next| next.online) {
            readings.push(next.reading());
        }
    }

    fn probe(
        &self,
        place: Place,
        is_stuck: bool,
        readings: &mut Vec<Reading>,
    ) -> Result<(), Cause> {
        if !self.rules.allows_probes() {
            return Err(Cause::NoProbes);
        }
        self.read(place, readings);
        match place.after.map(|channel| self.account(channel)) {
            None if is_stuck => Err(Cause::DeadEnd),
            Some(None) => Err(Cause::UnknownChannel),
            Some(Some(next)) if !next.online => Err(Cause::PeerDown),
            Some(Some(next)) if next.congested => Err(Cause::Busy),
            _ => Ok(()),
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
        let account = |leg: Leg| self.account(leg.channel).ok_or(Cause::UnknownChannel);
        if self.holds.contains_key(&part) || (position > 0 && part.payment.sender == self.me) {
            return Err((position.saturating_sub(1), Cause::Loop));
        }
        if let Some(leg) = incoming {
            let check =
                account(leg).and_then(|crossed| crossed.check_receive(leg.amount, self.rules));
            check.map_err(|cause| (position - 1, cause))?;
        }
        if let Some(leg) = outgoing {
            let check = account(leg).and_then(|next| {
                let policy = next.channel.policy;
                if !next.online {
                    return Err(Cause::PeerDown);
                }
                if next.congested {
                    return Err(Cause::Busy);
                }
                let is_priced =
                    |from: Leg| self.rules.gross(&policy, leg.amount) == Some(from.amount);
                if !incoming.is_none_or(is_priced) {
                    return Err(Cause::StaleFee(policy));
                }
                next.check_send(leg.amount, self.rules)
            });
            check.map_err(|cause| (position, cause))?;
        }
        self.open_hold(part, incoming, outgoing);
        Ok(())
    }

    fn report(&self, ask: Ask, readings: Vec<Reading>) -> Report {
        let lists = ask == Ask::BalancesAndInbound && self.lists_inbound;
        Report { readings, inbound: lists.then(|| Box::new(self.inbound())) }
    }

    /// Checks that the part's hold, if it has one here, is on these channels and in these phases.
    fn check_hold(
        &self,
        part: PartId,
        place: Place,
        phases: impl RangeBounds<Phase>,
    ) -> Result<(), Violation> {
        let channel = |leg: Option<Leg>| leg.map(|leg| leg.channel);
        let fits = self.holds.get(&part).is_none_or(|hold| {
            (channel(hold.incoming), channel(hold.outgoing)) == (place.before, place.after)
                && phases.contains(&hold.phase)
        });
        if fits { Ok(()) } else { Err(Violation::Hold) }
    }

    fn advance(&mut self, part: PartId, place: Place, phase: Phase) -> Result<(), Violation> {
        self.check_hold(part, place, ..)?;
        if let Some(hold) = self.holds.get_mut(&part) {
            hold.phase = hold.phase.max(phase);
        }
        Ok(())
    }
}

fn refusal(place: Place, hop: usize, cause: Cause, readings: &mut Vec<Reading>) -> Box<Refusal> {
    let mut readings = take(readings);
    readings.truncate(place.position.max(hop + 1));
    Box::new(Refusal { hop: hop as u8, crossed: place.position as u8, cause, readings })
}

/// Drops a commit that breaks stricter rules than Flash's, and takes out of any message the
/// balances that it carries or asks for.
fn apply_rules(rules: Rules, message: &mut Message) -> Result<(), Violation> {
    match &mut message.body {
        Body::Commit { ask, amounts, readings } => {
            if amounts.len() > rules.hops_max() || !amounts.iter().all(|&a| rules.is_whole(a)) {
                return Err(Violation::Malformed);
            }
            (*ask, *readings) = Default::default();
        }
        Body::Probe { readings, .. } => readings.clear(),
        Body::ProbeAck(_) => return Err(Violation::Malformed),
        Body::CommitAck(report) => *report = Report::default(),
        Body::ProbeNack(refusal) | Body::CommitNack(refusal) => refusal.readings.clear(),
        Body::Confirm | Body::ConfirmAck | Body::Reverse | Body::ReverseAck => {}
    }
    Ok(())
}

/// Checks all that later code indexes by, so that no message can make it panic.
fn check_shape(message: &Message, position: usize) -> Result<(), Violation> {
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
