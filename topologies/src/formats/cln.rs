//! The output of Core Lightning's `lightning-cli listchannels`: one entry per direction.

use flash_proto::{Amount, Policy};

use super::{
    directions::Directions,
    json::{Object, Value},
};
use crate::{Error, builder::Builder, error::quoted};

pub(super) fn read(entries: Value<'_>, network: &mut Builder) -> Result<(), Error> {
    let (mut directions, mut unpriced) = (Directions::default(), 0);
    entries.for_each(|entry| {
        let [source, destination, id] = ["source", "destination", "short_channel_id"]
            .map(|key| entry.required(key, Object::text));
        let Some(ends) = network.ends_unless_loop(&source?, &destination?)? else { return Ok(()) };
        unpriced +=
            usize::from(!entry.has("base_fee_millisatoshi") || !entry.has("fee_per_millionth"));
        let (id, capacity) = (id?, capacity(entry)?);
        let balances = network.split_evenly(capacity);
        let timelock = network.timelock(entry.whole_number("delay"))?;
        let (channel, side) = directions.add(network, &id, ends, policy(entry)?, timelock)?;
        if side == 1 && channel.capacity() != capacity {
            let (id, first) = (quoted(&id), channel.capacity());
            let cause = format!("channel {id} holds {first} sat one way and {capacity} the other");
            return Err(Error::invalid(cause));
        }
        channel.balances = balances;
        Ok(())
    })?;
    network.note_unpriced(unpriced);
    directions.finish(network);
    Ok(())
}

fn capacity(entry: &Object<'_>) -> Result<Amount, Error> {
    match entry.sat("satoshis")? {
        Some(capacity) if !entry.has("amount_msat") => Ok(capacity),
        _ => entry.required("amount_msat", Object::msat),
    }
}

fn policy(entry: &Object<'_>) -> Result<Policy, Error> {
    let mut policy = Policy::default();
    policy.base_fee = entry.msat("base_fee_millisatoshi")?.unwrap_or_default();
    policy.fee_ppm = entry.whole_number("fee_per_millionth")?.unwrap_or_default();
    policy.min = entry.msat("htlc_minimum_msat")?.unwrap_or_default();
    policy.max = entry.msat("htlc_maximum_msat")?;
    // Bit 1 of the flags is BOLT 7's "disabled", which `active` takes into account.
    let flags = entry.whole_number("channel_flags")?.unwrap_or_default();
    policy.enabled = entry.flag("active")?.unwrap_or(flags & 2 == 0);
    Ok(policy)
}
