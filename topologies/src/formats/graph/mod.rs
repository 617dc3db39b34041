//! Graphs with attributes, as NetworkX saves them. Each syntax has its own reader, and all of them
//! feed a [`Collector`], which decides what the nodes, edges and attributes mean.

mod attribute;
mod channel;
pub(super) mod gml;
pub(super) mod graphml;
pub(super) mod json;
mod nodes;
mod xml;

use std::collections::{BTreeSet, HashMap};

pub(super) use attribute::{
    Edge, channel_id, is_attribute, is_channel_id, is_gossip, is_quantity, is_timelock,
};
use attribute::{Field, Meaning, is_absent};
use channel::{Channel, Direction};
use flash_routing::NodeIx;
use nodes::{Node, Nodes};

use crate::{
    Error, Unit,
    builder::Builder,
    error::{counted, listed, quoted},
    limits,
    text::column,
};

/// Builds a network from the nodes and edges of a graph.
pub(super) struct Collector<'a> {
    network: &'a mut Builder,
    nodes: Nodes,
    /// Whether a node's id is only a counter, so that its label is its name.
    is_counter: fn(&str) -> bool,
    /// The edges of a directed graph, which are paired at the end.
    directions: Vec<Direction>,
    /// In a directed graph, how many whole channels await their copy from the other end.
    awaited_copies: HashMap<([NodeIx; 2], NodeIx), usize>,
    /// The name of each edge attribute so far, with its meaning if it has one.
    meanings: HashMap<Box<str>, Option<Meaning>>,
    /// The attributes that were not used: those of nodes, then those of edges.
    ignored: [BTreeSet<String>; 2],
    /// The `unit` attribute of the graph or of an edge.
    unit: Option<Unit>,
    /// Whether some edge so far had a capacity or a balance, and the ends of the first with neither.
    has_seen_funds: bool,
    first_without_funds: Option<[String; 2]>,
    /// How many directions from Lightning's gossip lack a fee.
    unpriced: usize,
    /// How many channels have amounts that contradict each other.
    disagreeing: usize,
    assumptions: BTreeSet<&'static str>,
}

const WEIGHT: &str = "took the weight of an edge for its capacity";
const SAT_NOT_PLAIN: &str = "took the capacities for satoshis: if not, give --unit plain";
const SAT_NOT_MSAT: &str = "took the capacities for satoshis: if not, name them capacity_msat";
const FEE_IN_SAT: &str = "took base_fee for satoshis: if not, name it base_fee_msat";
const ONE_POLICY: &str = "the graph is undirected: gave each edge's terms to both directions";
const SOURCE_IS_A: &str = "took the source of each edge for the end a in _ab and _ba: NetworkX may \
    swap the ends of an undirected edge, so name that end in an attribute a";
const CAPACITY_PER_DIRECTION: &str = "the graph is directed: took the capacity of an edge for the \
    balance of that direction, so a channel holds the sum of its two edges";

impl<'a> Collector<'a> {
    pub(super) fn new(network: &'a mut Builder) -> Self {
        Self {
            network,
            nodes: Nodes::default(),
            is_counter: |_| false,
            directions: Vec::new(),
            awaited_copies: HashMap::new(),
            meanings: HashMap::new(),
            ignored: Default::default(),
            unit: None,
            has_seen_funds: false,
            first_without_funds: None,
            unpriced: 0,
            disagreeing: 0,
            assumptions: BTreeSet::new(),
        }
    }

    /// Of the attributes of the whole graph, only `unit` matters.
    fn graph_attribute(&mut self, name: &str, text: &str) -> Result<(), Error> {
        if !name.eq_ignore_ascii_case("unit") || is_absent(text) {
            return Ok(());
        }
        self.unit = Some(match column::unit_after("", text, column::MONEY) {
            None => Unit::Plain,
            Some(0) => Unit::Satoshi,
            Some(_) => {
                return Err(Error::invalid(format!(
                    "unit {}: the only unit is sat; put any other in the names of the attributes, \
                     as in capacity_msat",
                    quoted(text)
                )));
            }
        });
        Ok(())
    }

    fn node_attribute(&mut self, node: &mut Node, name: &str, text: &str) -> Result<(), Error> {
        if node.set(name, text) { Ok(()) } else { remember(&mut self.ignored[0], name) }
    }

    fn node(&mut self, id: &str, node: Node) -> Result<(), Error> {
        self.nodes.add(id, node, self.network)
    }

    pub(super) fn edge_attribute(
        &mut self,
        edge: &mut Edge,
        name: &str,
        text: &str,
    ) -> Result<(), Error> {
        if is_absent(text) {
            return Ok(());
        }
        if !self.meanings.contains_key(name) {
            limits::check(self.meanings.len() + 1, limits::COLUMNS, "different attributes")?;
            self.meanings.insert(name.into(), Meaning::of(name));
        }
        match self.meanings[name] {
            None => self.ignore_edge_attribute(name),
            Some(Meaning { field: Field::Unit, .. }) => self.graph_attribute("unit", text),
            Some(meaning) => edge.set(name, meaning, text),
        }
    }

    pub(super) fn ignore_edge_attribute(&mut self, name: &str) -> Result<(), Error> {
        remember(&mut self.ignored[1], name)
    }

    /// Adds the edge between the nodes with these ids.
    pub(super) fn edge(
        &mut self,
        ids: [&str; 2],
        directed: bool,
        mut edge: Edge,
    ) -> Result<(), Error> {
        let Some(mut ends) = self.network.ends_unless_loop(ids[0], ids[1])? else { return Ok(()) };
        self.settle_weight(&mut edge)?;
        self.check_capacity_given(ids, &edge)?;
        if edge.is_lightning && edge.sides.is_none() && !edge.terms.is_some_and(|t| t.has_fees()) {
            self.unpriced += if directed { 1 } else { 2 };
        }
        if directed && edge.sides.is_none() {
            return self.direction(ends, edge);
        }
        let [source, target] = ends;
        let is_end = |a: &str, end: usize| a == ids[end] || self.nodes.label(ends[end]) == Some(a);
        match edge.a.as_deref().filter(|_| edge.sides.is_some()) {
            Some(a) if a == ids[0] => {}
            Some(a) if is_end(a, 1) => ends.reverse(),
            Some(a) if is_end(a, 0) => {}
            Some(a) => {
                return Err(Error::invalid(format!("a {}: not an end of this edge", quoted(a))));
            }
            None if edge.sides.is_some() && !directed => drop(self.assumptions.insert(SOURCE_IS_A)),
            None => {}
        }
        if directed {
            // NetworkX's `to_directed` repeats each edge from its other end, with the same `a`.
            let awaited = self.awaited_copies.get_mut(&([source, target], ends[0]));
            if let Some(count) = awaited.filter(|count| **count > 0) {
                *count -= 1;
                return Ok(());
            }
            *self.awaited_copies.entry(([target, source], ends[0])).or_default() += 1;
        }
        self.whole_channel(ends, edge)
    }

    /// Lets `weight` stand in for a capacity, unless the edge has a better measure of its size.
    fn settle_weight(&mut self, edge: &mut Edge) -> Result<(), Error> {
        let Some(weight) = edge.weight.take() else { return Ok(()) };
        let has_maximum = edge.terms.is_some_and(|terms| terms.policy().max.is_some());
        if edge.has_funds() || edge.is_lightning && has_maximum {
            return self.ignore_edge_attribute("weight");
        }
        let bad = |cause| Error::invalid(format!("weight {}: {cause}", quoted(&weight)));
        edge.capacity = Some(weight.parse().map_err(bad)?);
        self.assumptions.insert(WEIGHT);
        Ok(())
    }

    /// Refuses a file in which only some edges have a capacity. Lightning's gossip is exempt, since
    /// its user cannot fill the gaps.
    fn check_capacity_given(&mut self, ids: [&str; 2], edge: &Edge) -> Result<(), Error> {
        if edge.is_lightning || self.network.can_draw_balances {
            return Ok(());
        }
        let which = match (edge.has_funds(), &self.first_without_funds) {
            (false, _) if self.has_seen_funds => "the edge".into(),
            (true, Some([a, b])) => format!("the earlier edge from {a} to {b}"),
            (true, None) => {
                self.has_seen_funds = true;
                return Ok(());
            }
            (false, _) => {
                self.first_without_funds.get_or_insert_with(|| ids.map(quoted));
                return Ok(());
            }
        };
        Err(Error::invalid(format!(
            "{which} has no 'capacity': add it, or give --balance LOW..HIGH to draw balances"
        )))
    }

    fn whole_channel(&mut self, ends: [NodeIx; 2], edge: Edge) -> Result<(), Error> {
        let Edge { capacity, latency, is_lightning, .. } = edge;
        if edge.terms.is_some() {
            self.assumptions.insert(ONE_POLICY);
        }
        for (end, alias) in ends.into_iter().zip(edge.aliases) {
            self.network.alias(end, &alias.unwrap_or_default())?;
        }
        let sides =
            edge.sides.unwrap_or_default().map(|side| side.or(edge.terms.unwrap_or_default()));
        let adds_up =
            Channel { ends, sides, capacity, latency, is_lightning }.add_to(self.network)?;
        self.disagreeing += usize::from(!adds_up);
        Ok(())
    }

    fn direction(&mut self, ends: [NodeIx; 2], edge: Edge) -> Result<(), Error> {
        let Edge { mut capacity, latency, channel_id, is_lightning, .. } = edge;
        let mut terms = edge.terms.unwrap_or_default();
        // In a flow network a capacity belongs to one direction, and in Lightning to the channel.
        if capacity.is_some() && terms.balance.is_none() && !is_lightning {
            terms.balance = capacity.take();
            self.assumptions.insert(CAPACITY_PER_DIRECTION);
        }
        self.directions.push(Direction {
            ends,
            terms,
            capacity,
            latency,
            channel_id,
            is_lightning,
        });
        limits::check(self.directions.len(), 2 * limits::CHANNELS, "directions")
    }

    pub(super) fn finish(mut self) -> Result<(), Error> {
        self.settle_unit();
        let network = self.network;
        let disagreeing = self.disagreeing + channel::join(&self.directions, network)?;
        network.note_unpriced(self.unpriced);
        self.nodes.finish(self.is_counter, network)?;
        network.notes.extend(self.assumptions.into_iter().map(String::from));
        let channels = counted(disagreeing, "channel");
        let note = format!(
            "the amounts of {channels} disagree: used the balances, or else the larger capacity"
        );
        network.note_if(disagreeing, note);
        for (names, kind) in self.ignored.iter().zip(["node attribute", "edge attribute"]) {
            let names: Vec<_> = names.iter().collect();
            let note = format!("ignored {}: {}", counted(names.len(), kind), listed(&names));
            network.note_if(names.len(), note);
        }
        Ok(())
    }

    fn settle_unit(&mut self) {
        let any = |test: fn(&Meaning) -> bool| self.meanings.values().flatten().any(test);
        let has_named_unit = any(|meaning| meaning.exponent.is_some());
        let has_bare_capacity = any(|m| m.field == Field::Capacity && m.exponent.is_none());
        // Flash's own export has `balance_ab`, and states the unit if there is one.
        let is_ours = any(|meaning| meaning.field == Field::Balance && meaning.side.is_some());
        let is_guess = has_bare_capacity && !is_ours && self.unit.is_none();
        let unit = &mut self.network.topology.unit;
        *unit = if has_named_unit || is_guess { Unit::Satoshi } else { self.unit.unwrap_or(*unit) };
        if is_guess {
            self.assumptions.insert(if has_named_unit { SAT_NOT_MSAT } else { SAT_NOT_PLAIN });
        }
        let is_bare_fee =
            |m: &Meaning| m.field == Field::BaseFee && m.side.is_none() && m.exponent.is_none();
        if *unit == Unit::Satoshi && any(is_bare_fee) {
            self.assumptions.insert(FEE_IN_SAT);
        }
    }
}

fn remember(names: &mut BTreeSet<String>, name: &str) -> Result<(), Error> {
    if !names.contains(name) {
        names.insert(name.into());
    }
    limits::check(names.len(), limits::COLUMNS, "different attributes")
}
