//! NetworkX's node-link and adjacency JSON.

use std::{borrow::Cow, collections::HashMap};

use super::{Collector, Edge, Node};
use crate::{
    Error,
    builder::Builder,
    formats::json::{Object, Value},
    limits,
};

/// `top` is absent if the file is the list of edges alone.
pub(in crate::formats) fn read_node_link(
    top: Option<&Object<'_>>,
    edges: Value<'_>,
    network: &mut Builder,
) -> Result<(), Error> {
    let mut graph = Collector::new(network);
    let (directed, _) = read_head(top, &mut graph)?;
    edges.for_each(|entry| {
        let edge = edge(entry, &mut graph)?;
        graph.edge([&id(entry, "source")?, &id(entry, "target")?], directed, edge)
    })?;
    graph.finish()
}

/// `lists` has one list of edges for each node, in the order of the nodes.
pub(in crate::formats) fn read_adjacency(
    top: Option<&Object<'_>>,
    lists: Value<'_>,
    network: &mut Builder,
) -> Result<(), Error> {
    let mut graph = Collector::new(network);
    let (directed, ids) = read_head(top, &mut graph)?;
    let mut sources = ids.iter();
    // An undirected edge is listed under both of its ends.
    let mut awaited_copies: HashMap<[Cow<'_, str>; 2], usize> = HashMap::new();
    lists.for_each_value(|list| {
        let source = sources.next().ok_or_else(|| list.error("more adjacency lists than nodes"))?;
        list.for_each(|entry| {
            // NetworkX names the other end in `id`. Some data sets have only `destination`.
            let is_renamed = !entry.has("id") && entry.has("destination");
            let target = id(entry, if is_renamed { "destination" } else { "id" })?;
            if !directed && *source != target {
                let awaited = awaited_copies.get_mut(&[source.clone(), target.clone()]);
                if let Some(count) = awaited.filter(|count| **count > 0) {
                    *count -= 1;
                    return Ok(());
                }
                *awaited_copies.entry([target.clone(), source.clone()]).or_default() += 1;
            }
            let edge = edge(entry, &mut graph)?;
            graph.edge([source, &target], directed, edge)
        })
    })?;
    if sources.next().is_some() {
        return Err(lists.error("fewer adjacency lists than nodes"));
    }
    graph.finish()
}

/// Reads the graph's attributes and nodes. Returns whether it is directed, and the nodes' ids.
fn read_head<'a>(
    top: Option<&Object<'a>>,
    graph: &mut Collector<'_>,
) -> Result<(bool, Vec<Cow<'a, str>>), Error> {
    let mut ids = Vec::new();
    let directed = top.map(|top| top.flag("directed")).transpose()?.flatten();
    if directed.is_none() {
        graph.assumptions.insert("the file does not say \"directed\": read each edge as a channel");
    }
    let Some(top) = top else { return Ok((false, ids)) };
    if let Some(attributes) = top.get("graph")? {
        read_graph_attributes(attributes, graph).map_err(|error| attributes.locate(error))?;
    }
    if let Some(nodes) = top.get("nodes")? {
        nodes.for_each(|entry| {
            let mut node = Node::default();
            for (name, value) in entry.fields() {
                graph.node_attribute(&mut node, name, &value.to_text())?;
            }
            let id = id(entry, "id")?;
            graph.node(&id, node)?;
            ids.push(id);
            Ok(())
        })?;
    }
    Ok((directed == Some(true), ids))
}

/// Node-link data has an object here, and adjacency data a list of pairs.
fn read_graph_attributes(attributes: Value<'_>, graph: &mut Collector<'_>) -> Result<(), Error> {
    if !attributes.is_list() {
        let object = attributes.object()?;
        return object
            .fields()
            .try_for_each(|(name, value)| graph.graph_attribute(name, &value.to_text()));
    }
    attributes.for_each_value(|pair| {
        let mut name: Option<Cow<'_, str>> = None;
        pair.for_each_value(|item| match &name {
            Some(name) => graph.graph_attribute(name, &item.to_text()),
            None => {
                name = Some(item.to_text());
                Ok(())
            }
        })
    })
}

fn edge(entry: &Object<'_>, graph: &mut Collector<'_>) -> Result<Edge, Error> {
    let mut edge = Edge::default();
    for (name, value) in entry.fields().filter(|(name, _)| !name.eq_ignore_ascii_case("target")) {
        graph.edge_attribute(&mut edge, name, &value.to_text()).map_err(|e| value.locate(e))?;
    }
    Ok(edge)
}

/// A node's id. A Python tuple is a list, which is named without its spaces: `[0,1]`.
fn id<'a>(entry: &Object<'a>, key: &str) -> Result<Cow<'a, str>, Error> {
    let value = entry.required(key, Object::get)?;
    if !value.is_list() {
        return Ok(value.to_text());
    }
    // Indentation is allowed for, but not a list that would take much memory to parse.
    limits::check(value.text.len(), 64 * limits::NAME_BYTES, "bytes in an id")?;
    let parsed = serde_json::from_str::<serde_json::Value>(value.text);
    parsed
        .map(|list| list.to_string().into())
        .map_err(|cause| value.error(format!("{key}: {cause}")))
}
