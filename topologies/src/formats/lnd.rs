//! The output of `lncli describegraph`.

use std::collections::HashSet;

use flash_proto::Policy;

use super::json::{Object, Value};
use crate::{ChannelSpec, Error, builder::Builder, error::counted, transform::halves};

pub(super) fn read(edges: Value<'_>, network: &mut Builder) -> Result<(), Error> {
    let mut seen = HashSet::new();
    let (mut repeats, mut unannounced, mut inbound_fees) = (0, 0, 0);
    edges.for_each(|edge| {
        if edge.has("channel_id") && !seen.insert(edge.value.text) {
            repeats += 1;
            return Ok(());
        }
        let [a, b] = ["node1_pub", "node2_pub"].map(|key| edge.required(key, Object::text));
        let Some(ends) = network.ends_unless_loop(&a?, &b?)? else { return Ok(()) };
        let mut channel = ChannelSpec::new(ends, halves(edge.required("capacity", Object::sat)?));
        for (terms, key) in channel.policies.iter_mut().zip(["node1_policy", "node2_policy"]) {
            match edge.get(key)?.map(Value::object).transpose()? {
                Some(fields) => {
                    *terms = policy(&fields)?;
                    inbound_fees += usize::from(has_inbound_fee(&fields)?);
                }
                None => {
                    terms.enabled = false;
                    unannounced += 1;
                }
            }
        }
        network.channel(channel).map(drop)
    })?;
    network.note_if(repeats, format!("skipped {}", counted(repeats, "repeated channel")));
    let directions = counted(unannounced, "direction");
    network.note_if(unannounced, format!("disabled {directions} with no policy"));
    let directions = counted(inbound_fees, "direction");
    network.note_if(inbound_fees, format!("ignored the inbound fees of {directions}"));
    Ok(())
}

/// A field that is zero may be left out, as in any protobuf.
fn policy(fields: &Object<'_>) -> Result<Policy, Error> {
    let mut policy = Policy::default();
    policy.base_fee = fields.msat("fee_base_msat")?.unwrap_or_default();
    policy.fee_ppm = fields.whole_number("fee_rate_milli_msat")?.unwrap_or_default();
    policy.min = fields.msat("min_htlc")?.unwrap_or_default();
    policy.max = fields.msat("max_htlc_msat")?.filter(|max| !max.is_zero());
    policy.enabled = fields.flag("disabled")? != Some(true);
    Ok(policy)
}

fn has_inbound_fee(fields: &Object<'_>) -> Result<bool, Error> {
    let is_set = |key| fields.text(key).map(|fee| fee.is_some_and(|fee| fee != "0"));
    Ok(is_set("inbound_fee_base_msat")? || is_set("inbound_fee_rate_milli_msat")?)
}
