//! The `sim_network` of a SimLN simulation file.

use flash_proto::Policy;

use super::json::{Object, Value};
use crate::{ChannelSpec, Error, builder::Builder};

pub(super) fn read(
    top: Option<&Object<'_>>,
    channels: Value<'_>,
    network: &mut Builder,
) -> Result<(), Error> {
    let mut unpriced = 0;
    channels.for_each(|entry| {
        let [a, b] = ["node_1", "node_2"].map(|key| entry.required(key, Object::get)?.object());
        let sides = [a?, b?];
        let [a, b] = sides.each_ref().map(|side| side.required("pubkey", Object::text));
        let Some(ends) = network.ends_unless_loop(&a?, &b?)? else { return Ok(()) };
        for (end, side) in ends.into_iter().zip(&sides) {
            network.alias(end, &side.text("alias")?.unwrap_or_default())?;
            unpriced += usize::from(!side.has("base_fee") || !side.has("fee_rate_prop"));
        }
        let capacity = entry.required("capacity_msat", Object::msat)?;
        let mut channel = ChannelSpec::new(ends, network.split_evenly(capacity));
        channel.policies = [policy(&sides[0])?, policy(&sides[1])?];
        for (blocks, side) in channel.timelocks.iter_mut().zip(&sides) {
            *blocks = network.timelock(side.whole_number("cltv_expiry_delta"))?;
        }
        network.channel(channel).map(drop)
    })?;
    network.note_unpriced(unpriced);
    let is_filled = |list: Value<'_>| list.first().is_some();
    if top.is_some_and(|top| top.get("activity").ok().flatten().is_some_and(is_filled)) {
        let note = "ignored the activity list: to replay it, give SimLN's results to --payments";
        network.notes.push(note.into());
    }
    Ok(())
}

fn policy(side: &Object<'_>) -> Result<Policy, Error> {
    let mut policy = Policy::default();
    policy.base_fee = side.msat("base_fee")?.unwrap_or_default();
    policy.fee_ppm = side.whole_number("fee_rate_prop")?.unwrap_or_default();
    policy.min = side.msat("min_htlc_size_msat")?.unwrap_or_default();
    policy.max = side.msat("max_htlc_size_msat")?;
    Ok(policy)
}
