//! GraphML.

use std::collections::HashMap;

use super::{
    Collector, Edge, Node, is_attribute,
    xml::{Element, Xml},
};
use crate::{Error, builder::Builder, error::quoted, limits, text::value};

/// Every edge is checked against each default, so their number is kept small.
const DEFAULTS_MAX: usize = 64;

/// Reads the XML that starts at byte `start`.
pub(in crate::formats) fn read(
    text: &str,
    start: usize,
    network: &mut Builder,
) -> Result<(), Error> {
    let mut reader = Reader {
        xml: Xml::new(text, start),
        graph: Collector::new(network),
        names: HashMap::new(),
        edge_defaults: Vec::new(),
    };
    // igraph, yEd and Flash call their nodes n0, n1 and so on, and put the names in attributes.
    reader.graph.is_counter = |id| id.strip_prefix('n').is_some_and(|n| n.parse::<u32>().is_ok());
    reader.document().map_err(|error| error.at(reader.xml.line()))?;
    reader.graph.finish()
}

struct Reader<'a, 'b> {
    xml: Xml<'a>,
    graph: Collector<'b>,
    /// The name of the attribute that each key declares.
    names: HashMap<String, String>,
    /// The edge attributes that have a default, with that value.
    edge_defaults: Vec<(String, String)>,
}

impl Reader<'_, '_> {
    fn document(&mut self) -> Result<(), Error> {
        let root = self.xml.child()?.map(|root| root.name).unwrap_or_default();
        if root != "graphml" {
            let cause = format!("this XML is not GraphML: its root element is {}", quoted(&root));
            return Err(Error::invalid(cause));
        }
        let mut has_graph = false;
        while let Some(element) = self.xml.child()? {
            match element.name.as_str() {
                "key" | "graph" if has_graph => {
                    return Err(Error::invalid(format!(
                        "a {} follows the first graph",
                        element.name
                    )));
                }
                "key" => self.key(&element)?,
                "graph" => {
                    has_graph = true;
                    self.graph(&element)?;
                }
                _ => drop(self.xml.text()?),
            }
        }
        match self.xml.child()? {
            Some(_) => Err(Error::invalid("a second document starts here")),
            None => Ok(()),
        }
    }

    fn key(&mut self, key: &Element) -> Result<(), Error> {
        let id = key.required("id")?;
        let name = key.get("attr.name").unwrap_or(id);
        limits::check(name.len(), limits::NAME_BYTES, "bytes in a name")?;
        self.names.insert(id.into(), name.into());
        limits::check(self.names.len(), limits::COLUMNS, "different attributes")?;
        let is_for_edges = matches!(key.get("for"), None | Some("edge" | "all"));
        while let Some(child) = self.xml.child()? {
            let text = self.xml.text()?;
            if child.name == "default" && is_for_edges && is_attribute(name) {
                limits::check(text.len(), limits::NAME_BYTES, "bytes in a default")?;
                self.edge_defaults.push((name.into(), text));
                limits::check(self.edge_defaults.len(), DEFAULTS_MAX, "defaults")?;
            }
        }
        Ok(())
    }

    fn graph(&mut self, graph: &Element) -> Result<(), Error> {
        let directed = match graph.get("edgedefault") {
            Some("directed") => true,
            Some("undirected") | None => false,
            Some(other) => {
                let cause =
                    format!("edgedefault {}: neither directed nor undirected", quoted(other));
                return Err(Error::invalid(cause));
            }
        };
        while let Some(element) = self.xml.child()? {
            match element.name.as_str() {
                "node" => {
                    let mut node = Node::default();
                    self.data(&element, |graph, name, text| {
                        graph.node_attribute(&mut node, name, text)
                    })?;
                    self.graph.node(element.required("id")?, node)?;
                }
                "edge" => self.edge(&element, directed)?,
                "data" => {
                    let text = self.xml.text()?;
                    self.graph.graph_attribute(name(&self.names, &element)?, &text)?;
                }
                "hyperedge" => return Err(Error::invalid("a hyperedge is not a channel")),
                _ => drop(self.xml.text()?),
            }
        }
        Ok(())
    }

    fn edge(&mut self, element: &Element, directed_by_default: bool) -> Result<(), Error> {
        let (mut edge, defaults) = (Edge::default(), std::mem::take(&mut self.edge_defaults));
        let mut missing: Vec<_> = defaults.iter().collect();
        self.data(element, |graph, name, text| {
            missing.retain(|default| default.0 != name);
            graph.edge_attribute(&mut edge, name, text)
        })?;
        for (name, text) in missing {
            self.graph.edge_attribute(&mut edge, name, text)?;
        }
        self.edge_defaults = defaults;
        let directed = element.get("directed").map_or(Ok(directed_by_default), value::flag);
        let directed = directed.map_err(|cause| Error::invalid(format!("directed is {cause}")))?;
        self.graph.edge([element.required("source")?, element.required("target")?], directed, edge)
    }

    /// Visits the attributes of a node or an edge. Later errors are about that element.
    fn data(
        &mut self,
        owner: &Element,
        mut visit: impl FnMut(&mut Collector<'_>, &str, &str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while let Some(child) = self.xml.child()? {
            if child.name == "graph" {
                return Err(Error::invalid("a graph inside a node or an edge is not supported"));
            }
            let text = self.xml.text()?;
            if child.name == "data" {
                self.xml.point_at(&child);
                visit(&mut self.graph, name(&self.names, &child)?, &text)?;
            }
        }
        self.xml.point_at(owner);
        Ok(())
    }
}

/// The name of the attribute in a `data` element. A key that was not declared is its own name.
fn name<'a>(names: &'a HashMap<String, String>, data: &'a Element) -> Result<&'a str, Error> {
    data.required("key").map(|key| names.get(key).map_or(key, String::as_str))
}
