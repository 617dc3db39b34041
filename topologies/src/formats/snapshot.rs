//! Tells the JSON formats apart, and reads what the snapshots of Lightning nodes have in common.

use super::{
    Format, cln, graph,
    json::{self, Object, Value},
    lnd, simln,
};
use crate::{Error, Unit, builder::Builder};

/// Each format, the key of its list of channels, and a key that only its channels have.
const SIGNS: [(Format, &str, &str); 6] = [
    (Format::Lnd, "edges", "node1_pub"),
    (Format::CoreLightning, "channels", "short_channel_id"),
    (Format::SimLn, "sim_network", "node_1"),
    (Format::NodeLink, "edges", "target"),
    (Format::NodeLink, "links", "target"),
    (Format::Adjacency, "adjacency", "id"),
];

/// Reads the JSON that starts at byte `start`.
pub(super) fn read(
    text: &str,
    start: usize,
    wanted: Option<Format>,
    network: &mut Builder,
) -> Result<Format, Error> {
    let text = json::quote_non_finite(text, start);
    let found =
        Value::root(&text, start).and_then(|root| detect(root, wanted, network.uncorrected));
    let (format, top, list) = found.map_err(|e| e.read_as(wanted.map_or("JSON", Format::name)))?;
    format.context(match format {
        Format::NodeLink => graph::json::read_node_link(top.as_ref(), list, network),
        Format::Adjacency => graph::json::read_adjacency(top.as_ref(), list, network),
        _ => read_snapshot(format, top.as_ref(), list, network),
    })
}

/// The format, the object that holds the network, and its list of channels. The file may also be a
/// JSON-RPC reply that holds that object, or the list alone.
fn detect(
    root: Value<'_>,
    wanted: Option<Format>,
    uncorrected: bool,
) -> Result<(Format, Option<Object<'_>>, Value<'_>), Error> {
    let mut top = (!root.is_list()).then(|| root.object()).transpose()?;
    if let Some(result) = top.as_ref().map(|top| top.get("result")).transpose()?.flatten() {
        top = Some(result.object()?);
    }
    for (format, list_key, item_key) in SIGNS {
        let list = top.as_ref().map_or(Ok(Some(root)), |top| top.get(list_key))?;
        let Some(list) = list else { continue };
        let items_have = |key| list.first().is_some_and(|item| item.has(key));
        let fits = match (wanted, &top) {
            (Some(wanted), _) => wanted == format,
            (None, None) => items_have(item_key),
            // NetworkX also calls its list `edges`.
            (None, Some(top)) if format == Format::Lnd && !uncorrected => {
                items_have(item_key) || !(items_have("target") || top.has("directed"))
            }
            (None, Some(_)) => true,
        };
        if fits {
            return Ok((format, top, list));
        }
    }
    let signs = SIGNS.iter().filter(|sign| wanted.is_none_or(|wanted| wanted == sign.0));
    let lists: Vec<_> = signs.map(|(format, key, _)| format!("\"{key}\" ({format})")).collect();
    Err(Error::invalid(format!("this JSON has no list of channels: {}", lists.join(" or "))))
}

fn read_snapshot(
    format: Format,
    top: Option<&Object<'_>>,
    list: Value<'_>,
    network: &mut Builder,
) -> Result<(), Error> {
    network.topology.unit = Unit::Satoshi;
    match format {
        Format::Lnd => lnd::read(list, network)?,
        Format::CoreLightning => cln::read(list, network)?,
        // SimLN's own `nodes` are connections to real nodes, no part of the simulated network.
        _ => return simln::read(top, list, network),
    }
    top.map_or(Ok(()), |top| read_nodes(top, network))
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
