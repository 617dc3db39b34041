//! Tells the JSON formats apart, and reads what the snapshots of Lightning nodes have in common.

use super::{
    Format, cln, foreign, graph,
    json::{self, Object, Value},
    lnd, simln,
};
use crate::{
    Error, Unit,
    builder::Builder,
    error::{listed, quoted},
};

/// Each format, the key of its list of channels, and a key that only its channels have.
const SIGNS: [(Format, &str, &str); 6] = [
    (Format::Lnd, "edges", "node1_pub"),
    (Format::CoreLightning, "channels", "short_channel_id"),
    (Format::SimLn, "sim_network", "node_1"),
    (Format::NodeLink, "edges", "target"),
    (Format::NodeLink, "links", "target"),
    (Format::Adjacency, "adjacency", "id"),
];

/// How many objects may enclose the one that holds the network.
const WRAPPERS_MAX: usize = 3;

/// Reads the JSON that starts at byte `start`.
pub(super) fn read(
    text: &str,
    start: usize,
    wanted: Option<Format>,
    network: &mut Builder,
) -> Result<Format, Error> {
    let text = json::quote_non_finite(text, start);
    let read_as = |error: Error| error.read_as(wanted.map_or("JSON", Format::name));
    let root = Value::root(&text, start).map_err(read_as)?;
    let top = find_top(root, network).map_err(read_as)?;
    let channels = match &top {
        Some(top) => top.get("channels").map_err(read_as)?,
        None => Some(root),
    };
    foreign::check_json(top.as_ref(), channels.and_then(Value::first).as_ref())?;
    let (format, list) =
        detect(root, top.as_ref(), wanted, network.is_first_release()).map_err(read_as)?;
    format.context(match format {
        Format::NodeLink => graph::json::read_node_link(top.as_ref(), list, network),
        Format::Adjacency => graph::json::read_adjacency(top.as_ref(), list, network),
        _ => read_snapshot(format, top.as_ref(), list, network),
    })
}

/// The object that holds the network, which may be inside a JSON-RPC reply or another wrapper.
/// `None` if the file is the list of channels alone.
fn find_top<'a>(root: Value<'a>, network: &mut Builder) -> Result<Option<Object<'a>>, Error> {
    if root.is_list() {
        return Ok(None);
    }
    let mut top = root.object()?;
    if let Some(result) = top.get("result")? {
        top = result.object()?;
    }
    if has_channels(&top) {
        return Ok(Some(top));
    }
    let mut wrapped = networks_inside(&top, WRAPPERS_MAX);
    if wrapped.len() > 1 {
        let keys: Vec<_> = wrapped.iter().map(|(key, _)| key).collect();
        let cause = format!("there is a network under each of {}: keep one", listed(&keys));
        return Err(Error::invalid(cause));
    }
    let Some((key, inner)) = wrapped.pop() else { return Ok(Some(top)) };
    network.notes.push(format!("read the network under the key {}", quoted(&key)));
    Ok(Some(inner))
}

/// It has to be a list, since metadata often has a count under the same key.
fn has_channels(object: &Object<'_>) -> bool {
    SIGNS.iter().any(|(_, key, _)| matches!(object.get(key), Ok(Some(value)) if value.is_list()))
}

/// The objects with a list of channels, down to `depth` levels, each with the keys that lead to it.
fn networks_inside<'a>(outer: &Object<'a>, depth: usize) -> Vec<(String, Object<'a>)> {
    let mut found = Vec::new();
    for (key, value) in outer.fields().filter(|(_, value)| value.is_object()) {
        let Ok(object) = value.object() else { continue };
        if has_channels(&object) {
            found.push((key.to_owned(), object));
        } else if depth > 1 {
            for (inner_key, inner) in networks_inside(&object, depth - 1) {
                found.push((format!("{key}.{inner_key}"), inner));
            }
        }
        // Two are enough to refuse the file.
        if found.len() > 1 {
            break;
        }
    }
    found
}

/// The format, and its list of channels.
fn detect<'a>(
    root: Value<'a>,
    top: Option<&Object<'a>>,
    wanted: Option<Format>,
    is_first_release: bool,
) -> Result<(Format, Value<'a>), Error> {
    for (format, list_key, item_key) in SIGNS {
        let list = top.map_or(Ok(Some(root)), |top| top.get(list_key))?;
        let Some(list) = list else { continue };
        let items_have = |key| list.first().is_some_and(|item| item.has(key));
        let fits = match (wanted, top) {
            (Some(wanted), _) => wanted == format,
            (None, None) => items_have(item_key),
            // NetworkX also calls its list `edges`.
            (None, Some(top)) if format == Format::Lnd && !is_first_release => {
                items_have(item_key) || !(items_have("target") || top.has("directed"))
            }
            (None, Some(_)) => true,
        };
        if fits {
            return Ok((format, list));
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
