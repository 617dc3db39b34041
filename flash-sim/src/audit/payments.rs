//! Replays the senders' records, and compares the result with what the nodes have.

use flash_node::{PartRecord, PaymentRecord, Status};
use flash_proto::{Amount, Totals};

use super::{Network, Problems, owned};

pub(super) fn check(network: &Network, payments: &[PaymentRecord], problems: &mut Problems) {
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
    for (node, recorded) in network.nodes.iter().zip(&replay.totals) {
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
    network: &'a Network<'a>,
    /// What has left each end of each channel.
    sent: Vec<[Amount; 2]>,
    totals: Vec<Totals>,
}

impl Replay<'_> {
    fn payment(&mut self, payment: &PaymentRecord) -> Result<(), &'static str> {
        match payment.status {
            Status::Pending => return Err("is still pending"),
            Status::Failed if payment.parts.is_empty() && payment.fee.is_zero() => return Ok(()),
            Status::Failed => return Err("failed, yet has a part or a fee"),
            Status::Succeeded => {}
        }
        let mut fee = Amount::ZERO;
        for part in &payment.parts {
            if part.path.last() != Some(&payment.receiver)
                || part.path.first() != payment.parts[0].path.first()
            {
                return Err("has a part that does not lead from its sender to its receiver");
            }
            fee = fee.saturating_add(self.part(part)?);
        }
        if payment.parts.iter().map(|part| part.amount).sum::<Amount>() != payment.amount {
            return Err("has parts that do not add up to it");
        }
        if fee == payment.fee { Ok(()) } else { Err("states a fee that its parts did not pay") }
    }

    /// Moves one part along its path, and returns its fee.
    fn part(&mut self, part: &PartRecord) -> Result<Amount, &'static str> {
        let (network, hops) = (self.network, part.channels.len());
        if part.path.len() != hops + 1
            || part.hop_amounts.len() != hops
            || part.hop_amounts.last() != Some(&part.amount)
        {
            return Err("has a part whose path and amounts do not fit");
        }
        for (hop, (id, &amount)) in part.channels.iter().zip(&part.hop_amounts).enumerate() {
            let position = *network.positions.get(id).ok_or("crossed an unknown channel")?;
            let channel = &network.channels[position];
            let end = channel
                .end_of(|ends| ends.map(|node| network.names[node]) == part.path[hop..hop + 2])
                .ok_or("crossed a channel that is not on its path")?;
            add(&mut self.sent[position][end], amount);
            if hop == 0 {
                add(&mut self.totals[channel.ends[end]].paid, amount);
            }
            let reached = &mut self.totals[channel.ends[1 - end]];
            match part.hop_amounts.get(hop + 1) {
                Some(&onward) => {
                    let kept = amount.checked_sub(onward).ok_or("grew on its way")?;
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
