//! Tells the JSON snapshots of Lightning networks apart, and reads what they have in common.

use super::{
    Format, cln,
    json::{Object, Value},
    lnd, simln,
};
use crate::{Error, builder::Builder};

/// Each format, the key of its list of channels, and a key that only its channels have.
const SIGNS: [(Format, &str, &str); 3] = [
    (Format::Lnd, "edges", "node1_pub"),
    (Format::CoreLightning, "channels", "short_channel_id"),
    (Format::SimLn, "sim_network", "node_1"),
];

pub(super) fn is_snapshot(format: Format) -> bool {
    SIGNS.iter().any(|sign| sign.0 == format)
}

/// The file may also be a JSON-RPC reply that holds the snapshot, or its list of channels alone.
pub(super) fn read(
    root: Value<'_>,
    wanted: Option<Format>,
    network: &mut Builder,
) -> Result<Format, Error> {
    let mut top = (!root.is_list()).then(|| root.object()).transpose()?;
    if let Some(result) = top.as_ref().map(|top| top.get("result")).transpose()?.flatten() {
        top = Some(result.object()?);
    }
    for (format, list_key, item_key) in SIGNS {
        let list = top.as_ref().map_or(Ok(Some(root)), |top| top.get(list_key))?;
        let fits = match wanted {
            Some(wanted) => wanted == format,
            None => top.is_some() || root.first().is_some_and(|item| item.has(item_key)),
        };
        let Some(list) = list.filter(|_| fits) else { continue };
        match format {
            Format::Lnd => lnd::read(list, network)?,
            Format::CoreLightning => cln::read(list, network)?,
            _ => simln::read(list, network)?,
        }
        // SimLN's own `nodes` are connections to real nodes, no part of the simulated network.
        if let Some(top) = top.filter(|_| format != Format::SimLn) {
            read_nodes(&top, network)?;
        }
        return Ok(format);
    }
    let signs = SIGNS.iter().filter(|sign| wanted.is_none_or(|wanted| wanted == sign.0));
    let lists: Vec<_> = signs.map(|(format, key, _)| format!("\"{key}\" ({format})")).collect();
    Err(Error::invalid(format!("this JSON has no list of channels: {}", lists.join(" or "))))
}

/// Aliases and nodes without a channel, as `describegraph` or `listnodes` gives them.
fn read_nodes(top: &Object<'_>, network: &mut Builder) -> Result<(), Error> {
    let Some(nodes) = top.get("nodes")? else { return Ok(()) };
    nodes.for_each(|entry| {
        let key = ["nodeid", "id"].into_iter().find(|key| !entry.has("pub_key") && entry.has(key));
        let node = network.names.node(&entry.required(key.unwrap_or("pub_key"), Object::text)?)?;
        network.alias(node, &entry.text("alias")?.unwrap_or_default())
    })
}
