//! One channel, as each of its ends reports it.

use flash_node::ChannelStatus;
use flash_proto::{Amount, ChannelId, ChannelState, Policy};
use flash_routing::NodeIx;
use flash_topologies::ChannelSpec;

pub(super) struct ReportedChannel<'a> {
    pub(super) id: ChannelId,
    /// The two nodes, by position.
    pub(super) ends: [usize; 2],
    pub(super) founding: Option<&'a ChannelSpec>,
    /// What each of `ends` says, if it knows the channel.
    pub(super) sides: [Option<&'a ChannelStatus>; 2],
}

impl ReportedChannel<'_> {
    /// The end for which `is_pair` accepts the nodes `[that end, the other]`.
    pub(super) fn end_of(&self, is_pair: impl Fn([usize; 2]) -> bool) -> Option<usize> {
        (0..2).find(|&end| is_pair([self.ends[end], self.ends[1 - end]]))
    }

    /// Checks the two ends against each other. The error is for a person to read.
    pub(super) fn check(&self) -> Result<(), String> {
        match self.sides {
            [Some(a), Some(b)] => {
                self.check_funding(a, b)?;
                check_balances(a, b)?;
                check_closing(a, b)?;
                check_closing(b, a)
            }
            // The peer has yet to hear of it, so all of the funds are still with the opener.
            [Some(opener), None] if opener.state == ChannelState::Opening => {
                if opener.funded != opener.capacity || opener.balance != opener.capacity {
                    return Err("funds moved before it was open".into());
                }
                Ok(())
            }
            _ => Err("an end does not know it".into()),
        }
    }

    fn check_funding(&self, a: &ChannelStatus, b: &ChannelStatus) -> Result<(), String> {
        if a.capacity != b.capacity {
            return Err(format!("its ends put its capacity at {} and {}", a.capacity, b.capacity));
        }
        let is_as_founded = self.founding.is_none_or(|spec| spec.balances == [a.funded, b.funded]);
        if a.funded.checked_add(b.funded) != Some(a.capacity) || !is_as_founded {
            return Err(format!("it was not funded with {} and {}", a.funded, b.funded));
        }
        Ok(())
    }

    /// The channel as it stands now.
    pub(super) fn spec(&self) -> ChannelSpec {
        let balances = self.sides.map(|side| side.map_or(Amount::ZERO, |side| side.balance));
        let mut spec = ChannelSpec::new(self.ends.map(NodeIx::new), balances);
        let is_open = self.sides.iter().all(|s| s.is_some_and(|s| s.state == ChannelState::Open));
        spec.policies = self.sides.map(|side| {
            let mut policy = Policy::default();
            if let Some(side) = side {
                policy = policy.with_fee(side.base_fee, side.fee_ppm);
                policy.min = side.min;
                policy.max = side.max;
            }
            policy.enabled = is_open && side.is_some_and(|side| side.enabled);
            policy
        });
        if let Some(founding) = self.founding {
            spec.latency = founding.latency;
            spec.timelocks = founding.timelocks;
        }
        spec
    }
}

fn check_balances(a: &ChannelStatus, b: &ChannelStatus) -> Result<(), String> {
    let held = a.held.saturating_add(b.held);
    if owned(a).checked_add(owned(b)) != Some(a.capacity) {
        return Err(format!(
            "balances of {} and {}, with {held} held, miss its capacity of {}",
            a.balance, b.balance, a.capacity
        ));
    }
    if a.holds > 0 || b.holds > 0 || !held.is_zero() {
        return Err(format!("{held} is still held, in {} holds", a.holds.max(b.holds)));
    }
    Ok(())
}

/// Checks what `this` end believes about how the `other` closed.
fn check_closing(this: &ChannelStatus, other: &ChannelStatus) -> Result<(), String> {
    let is_closed = this.state == ChannelState::Closed;
    if is_closed && other.state == ChannelState::Open {
        return Err("it is closed at one end and open at the other".into());
    }
    match this.peer_final_balance {
        None if is_closed => Err("it closed without a final balance".into()),
        Some(told) if told != other.balance => {
            Err(format!("it closed on {told}, but {} is there", other.balance))
        }
        _ => Ok(()),
    }
}

/// A hold stays its owner's money until it settles.
pub(super) fn owned(side: &ChannelStatus) -> Amount {
    side.balance.saturating_add(side.held)
}
