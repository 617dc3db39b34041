//! `rebalance`: refills a nearly empty side from the node's fullest channel, by paying in a circle.

use std::time::Duration;

use flash_proto::{Account, Amount, ChannelId};

use crate::{Agent, AgentError, AgentNode, FeeLimit, Parameters, SettingsError};

/// How often a refill is tried in one turn. Each try is for half as much as the last.
const TRIES: usize = 3;

pub(super) struct Rebalance {
    below: f64,
    every: Duration,
    max_fee: FeeLimit,
}

impl Rebalance {
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let below = given.get("below", 0.2)?;
        let every = given.seconds("every", Duration::from_secs(600))?;
        let max_fee = given.get("max_fee", "0.05%".parse().unwrap_or_default())?;
        if !(0.0..=0.5).contains(&below) {
            return Err(SettingsError::parameter(format!("below={below}"), "it is from 0 to 0.5"));
        }
        Ok(Self { below, every, max_fee })
    }

    async fn refill(&self, node: &mut AgentNode, id: ChannelId) {
        // Read again, since the refills before this one have taken time and moved funds.
        let accounts = node.open_channels();
        let Some(empty) = accounts.iter().find(|account| account.channel.id == id) else { return };
        let usable = accounts.iter().filter(|account| !account.spendable().is_zero());
        let Some(fullest) = usable.max_by(|a, b| share(a).total_cmp(&share(b))) else { return };

        // Neither channel is moved past its middle.
        let missing = half(empty.channel.capacity).saturating_sub(empty.channel.balance);
        let spare = fullest.channel.balance.saturating_sub(half(fullest.channel.capacity));
        let mut amount = missing.min(spare);
        for _ in 0..TRIES {
            amount = node.graph().rules().round_down(amount);
            if amount.is_zero() {
                return;
            }
            let max_fee = Some(self.max_fee.of(amount));
            match node.rebalance(amount, fullest.channel.id, id, max_fee).await {
                Ok(receipt) if receipt.reason == Some("insufficient_liquidity") => {}
                _ => return,
            }
            amount = half(amount);
        }
    }
}

impl Agent for Rebalance {
    async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
        loop {
            for account in node.open_channels() {
                if account.online && account.channel.policy.enabled && share(&account) < self.below
                {
                    self.refill(node, account.channel.id).await;
                }
            }
            node.sleep(self.every).await;
        }
    }
}

/// How much of a channel is on this node's side.
fn share(account: &Account) -> f64 {
    account.channel.balance.to_f64() / account.channel.capacity.to_f64()
}

fn half(amount: Amount) -> Amount {
    Amount::from_micros(amount.micros() / 2)
}
