//! The output of `lncli describegraph`.

use std::collections::HashSet;

use flash_proto::{Amount, Policy};

use super::json::{Object, Value};
use crate::{ChannelSpec, Error, builder::Builder, error::counted};

pub(super) fn read(edges: Value<'_>, network: &mut Builder) -> Result<(), Error> {
    let mut seen = HashSet::new();
    let (mut repeats, mut unannounced, mut inbound_fees, mut overflows) = (0, 0, 0, 0);
    edges.for_each(|edge| {
        if edge.has("channel_id") && !seen.insert(edge.value.text) {
            repeats += 1;
            return Ok(());
        }
        let [a, b] = ["node1_pub", "node2_pub"].map(|key| edge.required(key, Object::text));
        let Some(ends) = network.ends_unless_loop(&a?, &b?)? else { return Ok(()) };
        let mut channel = ChannelSpec::new(ends, [Amount::ZERO; 2]);
        for (side, key) in ["node1_policy", "node2_policy"].into_iter().enumerate() {
            let Some(fields) = edge.get(key)?.map(Value::object).transpose()? else {
                channel.policies[side].enabled = false;
                unannounced += 1;
                continue;
            };
            let has_overflow = minimum_has_overflowed(&fields)?;
            channel.policies[side] = policy(&fields, has_overflow)?;
            channel.timelocks[side] = network.timelock(fields.whole_number("time_lock_delta"))?;
            overflows += usize::from(has_overflow);
            inbound_fees += usize::from(has_inbound_fee(&fields)?);
        }
        // A light client writes 0, or nothing, for a channel whose funding it has not looked up.
        let is_known = |capacity: &Amount| !capacity.is_zero() || network.is_first_release();
        match edge.sat("capacity")?.filter(is_known) {
            Some(capacity) => {
                channel.balances = network.split_evenly(capacity);
                network.channel(channel).map(drop)
            }
            None => network.channel_of_unknown_capacity(channel).map(drop),
        }
    })?;
    network.note_if(repeats, format!("skipped {}", counted(repeats, "repeated channel")));
    let directions = counted(unannounced, "direction");
    network.note_if(unannounced, format!("disabled {directions} with no policy"));
    let directions = counted(overflows, "direction");
    network.note_if(overflows, format!("disabled {directions} whose minimum overflowed"));
    let directions = counted(inbound_fees, "direction");
    network.note_if(inbound_fees, format!("ignored the inbound fees of {directions}"));
    Ok(())
}

/// A field that is zero may be left out, as in any protobuf.
fn policy(fields: &Object<'_>, minimum_has_overflowed: bool) -> Result<Policy, Error> {
    let mut policy = Policy::default();
    policy.base_fee = fields.msat("fee_base_msat")?.unwrap_or_default();
    policy.fee_ppm = fields.whole_number("fee_rate_milli_msat")?.unwrap_or_default();
    if !minimum_has_overflowed {
        policy.min = fields.msat("min_htlc")?.unwrap_or_default();
    }
    policy.max = fields.msat("max_htlc_msat")?.filter(|max| !max.is_zero());
    policy.enabled = fields.flag("disabled")? != Some(true) && !minimum_has_overflowed;
    Ok(policy)
}

/// lnd prints the unsigned minimum as a signed number, so one of 2^63 or more comes out negative.
/// No payment is that large.
fn minimum_has_overflowed(fields: &Object<'_>) -> Result<bool, Error> {
    Ok(fields.text("min_htlc")?.is_some_and(|min| min.parse::<i64>().is_ok_and(|min| min < 0)))
}

fn has_inbound_fee(fields: &Object<'_>) -> Result<bool, Error> {
    let is_set = |key| fields.text(key).map(|fee| fee.is_some_and(|fee| fee != "0"));
    Ok(is_set("inbound_fee_base_msat")? || is_set("inbound_fee_rate_milli_msat")?)
}
