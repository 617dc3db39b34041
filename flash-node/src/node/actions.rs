//! Changes to channels that are recorded under an agent's name.

use std::time::Duration;

use flash_proto::{Amount, ChannelId};
use flash_routing::NodeIx;

use super::{Node, Output};
use crate::{ActionKind, ActionRecord, Error};

/// Each does what the method without `_as` does, and reports it in an [`Output::Action`].
#[doc(hidden)]
impl Node {
    pub fn set_fee_as(
        &mut self,
        agent: &str,
        now: Duration,
        id: ChannelId,
        base: Option<Amount>,
        ppm: Option<u64>,
    ) -> Result<ChannelId, Error> {
        let result = self.set_fee(now, id, base, ppm).map(|()| id);
        let mut record = self.state.action_record(now, agent, ActionKind::SetFee);
        record.channel = Some(id);
        if let Some(account) = self.state.ledger.account(id) {
            record.fee = Some(account.channel.policy.base_fee);
            record.ppm = Some(account.channel.policy.fee_ppm);
        }
        self.report(record, result.as_ref().err());
        result
    }

    pub fn open_channel_as(
        &mut self,
        agent: &str,
        now: Duration,
        peer: NodeIx,
        amount: Amount,
    ) -> Result<ChannelId, Error> {
        let result = self.open_channel(peer, amount);
        let mut record = self.state.action_record(now, agent, ActionKind::Open);
        record.channel = result.as_ref().ok().copied();
        record.amount = Some(amount);
        self.report(record, result.as_ref().err());
        result
    }

    pub fn close_channel_as(
        &mut self,
        agent: &str,
        now: Duration,
        id: ChannelId,
    ) -> Result<ChannelId, Error> {
        let result = self.close_channel(now, id).map(|()| id);
        let mut record = self.state.action_record(now, agent, ActionKind::Close);
        record.channel = Some(id);
        self.report(record, result.as_ref().err());
        result
    }

    pub(super) fn report(&mut self, mut record: ActionRecord, refusal: Option<&Error>) {
        if let Some(error) = refusal {
            record.result = format!("refused: {error}");
        }
        self.state.outputs.push(Output::Action(Box::new(record)));
    }
}
