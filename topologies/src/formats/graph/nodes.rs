//! The nodes that a graph file lists, and the choice between their ids and labels as names.

use std::{
    collections::{BTreeMap, HashSet},
    mem,
};

use flash_routing::NodeIx;

use crate::{
    Error,
    builder::Builder,
    error::{counted, quoted},
    limits,
    text::column,
};

/// What a file says about one node.
#[derive(Debug, Default)]
pub(super) struct Node {
    label: Option<String>,
    alias: Option<String>,
}

impl Node {
    /// Records an attribute, and returns false if it is not a known one.
    pub(super) fn set(&mut self, name: &str, text: &str) -> bool {
        let filled = || Some(text.to_owned()).filter(|text| !text.is_empty());
        // Flash's export adds these for a text that XML cannot hold.
        let exact = || serde_json::from_str::<String>(text).ok();
        match column::letters(name).collect::<String>().as_str() {
            "label" | "name" => self.label = self.label.take().or_else(filled),
            "alias" => self.alias = self.alias.take().or_else(filled),
            "labeljson" => self.label = exact().or(self.label.take()),
            "aliasjson" => self.alias = exact().or(self.alias.take()),
            other => return other == "id",
        }
        true
    }
}

/// The listed nodes, each with its label. Until [`Nodes::finish`], the network knows them by id.
#[derive(Debug, Default)]
pub(super) struct Nodes(BTreeMap<NodeIx, Option<String>>);

impl Nodes {
    pub(super) fn add(&mut self, id: &str, node: Node, network: &mut Builder) -> Result<(), Error> {
        let position = network.names.node(id)?;
        let length = node.label.as_ref().map_or(0, String::len);
        limits::check(length, limits::NAME_BYTES, "bytes in a name")?;
        if self.0.insert(position, node.label).is_some() {
            return Err(Error::invalid(format!("the node {} is listed twice", quoted(id))));
        }
        network.alias(position, &node.alias.unwrap_or_default())
    }

    pub(super) fn label(&self, node: NodeIx) -> Option<&str> {
        self.0.get(&node)?.as_deref()
    }

    /// Names the nodes by their labels if the ids are mere counters and every node has a label of
    /// its own. Otherwise the ids stay, and a label is the alias of a node that has none.
    pub(super) fn finish(
        self,
        is_counter: fn(&str) -> bool,
        network: &mut Builder,
    ) -> Result<(), Error> {
        if self.0.is_empty() {
            return Ok(());
        }
        let ids = mem::take(&mut network.names).into_names();
        let labels: Vec<&str> = self.0.values().flatten().map(String::as_str).collect();
        let are_counters = ids.iter().all(|id| is_counter(id));
        if are_counters && labels.iter().collect::<HashSet<_>>().len() == ids.len() {
            return labels.iter().try_for_each(|label| network.names.node(label).map(drop));
        }
        for id in &ids {
            let node = network.names.node(id)?;
            if let Some(label) = self.label(node).filter(|label| label != id) {
                network.topology.aliases.entry(node).or_insert_with(|| label.into());
            }
        }
        if are_counters && !labels.is_empty() {
            let note = "named the nodes by their ids, since their labels repeat or are missing";
            network.notes.push(note.into());
        }
        let unlisted = ids.len() - self.0.len();
        let nodes = counted(unlisted, "node");
        network.note_if(unlisted, format!("added {nodes} that only an edge mentions"));
        Ok(())
    }
}
