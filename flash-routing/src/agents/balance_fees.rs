//! `balance-fees`: charges more the emptier the node's side of a channel is.

use std::time::Duration;

use flash_proto::Account;

use crate::{Agent, AgentError, AgentNode, Parameters, SettingsError};

/// A change of less than this share of the range is skipped, since each one costs gossip.
const CHANGE_MIN: f64 = 0.05;

pub(super) struct BalanceFees {
    min_ppm: u64,
    max_ppm: u64,
    every: Duration,
}

impl BalanceFees {
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let min_ppm = given.get("min_ppm", 0)?;
        let max_ppm = given.get("max_ppm", 1000)?;
        let every = given.seconds("every", Duration::from_secs(600))?;
        if min_ppm > max_ppm {
            let cause = format!("it is above max_ppm, which is {max_ppm}");
            return Err(SettingsError::parameter(format!("min_ppm={min_ppm}"), cause));
        }
        Ok(Self { min_ppm, max_ppm, every })
    }

    /// The rate that suits a channel's balance, unless that is close to the one that it has.
    fn new_rate(&self, account: &Account) -> Option<u64> {
        let channel = &account.channel;
        let emptiness = 1.0 - channel.balance.to_f64() / channel.capacity.to_f64();
        let range = (self.max_ppm - self.min_ppm) as f64;
        let rate = self.min_ppm.saturating_add((range * emptiness).round() as u64);
        let change = rate.abs_diff(channel.policy.fee_ppm);
        if change == 0 || (change as f64) < CHANGE_MIN * range {
            return None;
        }
        Some(rate)
    }
}

impl Agent for BalanceFees {
    async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
        loop {
            for account in node.open_channels() {
                if account.channel.policy.enabled
                    && let Some(rate) = self.new_rate(&account)
                {
                    // It is refused only if the peer has just begun to close the channel.
                    let _ = node.set_fee(account.channel.id, None, Some(rate)).await;
                }
            }
            node.sleep(self.every).await;
        }
    }
}
