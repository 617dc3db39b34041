//! Replays the senders' records, and compares the result with what the nodes have.

use flash_node::{PartRecord, PaymentRecord, Status};
use flash_proto::{Amount, ChannelId, Totals};

use super::{channel::owned, network::ReportedNetwork, problems::Problems};

/// What is wrong with a record. It reads after the payment's description.
#[derive(Debug, thiserror::Error)]
enum Flaw {
    #[error("is still pending")]
    Pending,
    #[error("failed, yet has a part or a fee")]
    FailedWithParts,
    #[error("has a part that does not lead from its sender to its receiver")]
    WrongEnds,
    #[error("has parts that do not add up to it, but to {0}")]
    WrongSum(Amount),
    #[error("states a fee that its parts did not pay: they paid {0}")]
    WrongFee(Amount),
    #[error("has a part whose path and amounts do not fit")]
    MalformedPart,
    #[error("crossed an unknown channel, {0}")]
    UnknownChannel(ChannelId),
    #[error("crossed a channel that is not on its path, {0}")]
    OffPath(ChannelId),
    #[error("grew on its way, after channel {0}")]
    Grew(ChannelId),
}

pub(super) fn check(
    network: &ReportedNetwork,
    payments: &[PaymentRecord],
    problems: &mut Problems,
) {
    let mut replay = Replay {
        network,
        sent: vec![[Amount::ZERO; 2]; network.channels.len()],
        totals: vec![Totals::default(); network.nodes.len()],
    };
    for payment in payments {
        if let Err(problem) = replay.payment(payment) {
            let PaymentRecord { id, amount, receiver, .. } = payment;
            problems.add(format!("payment {id:?} of {amount} to {receiver:?} {problem}"));
        }
    }
    check_channels(&replay, problems);
    check_totals(&replay, problems);
}

/// Each channel must have moved by what the payments sent over it.
fn check_channels(replay: &Replay, problems: &mut Problems) {
    let network = replay.network;
    for (channel, sent) in network.channels.iter().zip(&replay.sent) {
        // The ends have been checked against each other, so one speaks for both.
        let Some(first) = channel.sides[0] else { continue };
        if first.funded.saturating_add(sent[1]).checked_sub(sent[0]) != Some(owned(first)) {
            problems.add(format!(
                "{}: payments sent {} over it and {} back, but its first end went from {} to {}",
                network.describe(channel),
                sent[0],
                sent[1],
                first.funded,
                owned(first)
            ));
        }
    }
}

/// Each node's running totals must be those of the payments.
fn check_totals(replay: &Replay, problems: &mut Problems) {
    for (node, recorded) in replay.network.nodes.iter().zip(&replay.totals) {
        let Some(node) = node.filter(|node| node.totals != *recorded) else { continue };
        let describe = |totals: &Totals| {
            let Totals { paid, received, fees_earned, .. } = totals;
            format!("paid {paid}, received {received} and earned {fees_earned}")
        };
        problems.add(format!(
            "node {:?} says that it {}; by the payments recorded, it {}",
            node.name,
            describe(&node.totals),
            describe(recorded)
        ));
    }
}

struct Replay<'a> {
    network: &'a ReportedNetwork<'a>,
    /// What has left each end of each channel.
    sent: Vec<[Amount; 2]>,
    totals: Vec<Totals>,
}

impl Replay<'_> {
    fn payment(&mut self, payment: &PaymentRecord) -> Result<(), Flaw> {
        match payment.status {
            Status::Pending => return Err(Flaw::Pending),
            Status::Failed if payment.parts.is_empty() && payment.fee.is_zero() => return Ok(()),
            Status::Failed => return Err(Flaw::FailedWithParts),
            Status::Succeeded => {}
        }
        let mut fee = Amount::ZERO;
        for part in &payment.parts {
            if part.path.last() != Some(&payment.receiver)
                || part.path.first() != payment.parts[0].path.first()
            {
                return Err(Flaw::WrongEnds);
            }
            fee = fee.saturating_add(self.part(part)?);
        }
        let delivered: Amount = payment.parts.iter().map(|part| part.amount).sum();
        if delivered != payment.amount {
            return Err(Flaw::WrongSum(delivered));
        }
        if fee == payment.fee { Ok(()) } else { Err(Flaw::WrongFee(fee)) }
    }

    /// Moves one part along its path, and returns its fee.
    fn part(&mut self, part: &PartRecord) -> Result<Amount, Flaw> {
        let network = self.network;
        let hops = part.channels.len();
        if part.path.len() != hops + 1
            || part.hop_amounts.len() != hops
            || part.hop_amounts.last() != Some(&part.amount)
        {
            return Err(Flaw::MalformedPart);
        }
        for (hop, (id, &amount)) in part.channels.iter().zip(&part.hop_amounts).enumerate() {
            let position = *network.channel_positions.get(id).ok_or(Flaw::UnknownChannel(*id))?;
            let channel = &network.channels[position];
            let end = channel
                .end_of(|ends| ends.map(|node| network.names[node]) == part.path[hop..hop + 2])
                .ok_or(Flaw::OffPath(*id))?;
            add(&mut self.sent[position][end], amount);
            if hop == 0 {
                add(&mut self.totals[channel.ends[end]].paid, amount);
            }
            let reached = &mut self.totals[channel.ends[1 - end]];
            match part.hop_amounts.get(hop + 1) {
                Some(&onward) => {
                    let kept = amount.checked_sub(onward).ok_or(Flaw::Grew(*id))?;
                    add(&mut reached.fees_earned, kept);
                }
                None => add(&mut reached.received, amount),
            }
        }
        Ok(part.hop_amounts[0].saturating_sub(part.amount))
    }
}

fn add(sum: &mut Amount, amount: Amount) {
    *sum = sum.saturating_add(amount);
}
