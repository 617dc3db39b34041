//! `fees:times=X`: multiplies the node's fees once, at the start.

use flash_proto::Amount;

use crate::{Agent, AgentError, AgentNode, Parameters, SettingsError};

pub(super) struct Fees {
    /// An exact decimal number.
    times: Amount,
}

impl Fees {
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let Some(times) = given.get_all("times")?.pop() else {
            return Err(SettingsError::parameter("times", "it is needed, as in fees:times=2"));
        };
        if times > Amount::from_units(1_000_000) {
            return Err(SettingsError::parameter(format!("times={times}"), "the most is 1e6"));
        }
        Ok(Self { times })
    }
}

impl Agent for Fees {
    async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
        let rules = node.graph().rules();
        for account in node.open_channels() {
            let policy = account.channel.policy;
            // Fees are stored, so a restart must not multiply them again.
            let may_be_multiplied = node.has_restarted() && policy.version > 0;
            if may_be_multiplied || policy.is_free() {
                continue;
            }
            let base = policy.base_fee.mul_millionths(self.times.micros());
            let base = rules.round_down(base.unwrap_or(Amount::LIMIT).min(Amount::LIMIT));
            let ppm = u128::from(policy.fee_ppm) * self.times.micros() / 1_000_000;
            let ppm = u64::try_from(ppm).unwrap_or(u64::MAX);
            // It is refused only if the peer has just begun to close the channel.
            let _ = node.set_fee(account.channel.id, Some(base), Some(ppm)).await;
        }
        Ok(())
    }
}
