//! The times when nodes are down.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use flash_routing::NodeIx;
use rand::seq::SliceRandom;

use crate::{Column, Error, Table, TextOptions, Topology, limits, seed::Stream, text::column};

const NODE: usize = 0;
const FROM: usize = 1;
const UNTIL: usize = 2;
const COLUMNS: [Column; 3] = [
    Column::required("node").or(&["name"]),
    Column::required("from").or(&["start"]).numeric().units(column::TIME),
    Column::optional("until").or(&["to", "end"]).numeric().units(column::TIME),
];

/// A time in which a node has no links. It keeps its state. A node's outages may overlap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outage {
    /// The node that is down.
    pub node: NodeIx,
    /// When it goes down, from the start of the run.
    pub from: Duration,
    /// When it comes back. `None` stands for the rest of the run.
    pub until: Option<Duration>,
}

impl Outage {
    /// An outage of `node`.
    pub fn new(node: NodeIx, from: Duration, until: Option<Duration>) -> Self {
        Self { node, from, until }
    }

    /// Takes a `share` of the nodes down for a whole run. With one seed, a larger share includes
    /// the nodes of a smaller one.
    pub fn of_share(topology: &Topology, share: f64, seed: u64) -> Vec<Self> {
        let mut nodes: Vec<_> = (0..topology.names.len()).map(NodeIx::new).collect();
        nodes.shuffle(&mut Stream::Offline.rng(seed));
        nodes.truncate((nodes.len() as f64 * share).round() as usize);
        nodes.into_iter().map(|node| Self::new(node, Duration::ZERO, None)).collect()
    }
}

/// Outages of named nodes, read once to be applied to any network that has those nodes.
#[derive(Debug, Clone)]
pub struct Outages {
    path: PathBuf,
    rows: Vec<NamedOutage>,
    notes: Vec<String>,
}

#[derive(Debug, Clone)]
struct NamedOutage {
    line: usize,
    name: String,
    from: Duration,
    until: Option<Duration>,
}

impl Outages {
    /// Reads a table with the header `node,from,until`, whose times are in seconds.
    pub fn read(path: &Path, options: &TextOptions) -> Result<Self, Error> {
        let mut rows = Vec::new();
        let notes = Table::read(path, &COLUMNS, options)?.for_each(|row| {
            let (name, from) = (row.name(NODE)?.into(), row.seconds(FROM)?);
            let until = row.optional(UNTIL, |row, column| row.seconds(column))?;
            if until.is_some_and(|until| until <= from) {
                return Err(row.bad_cell(UNTIL, "an outage must end after it starts"));
            }
            rows.push(NamedOutage { line: row.line(), name, from, until });
            limits::check(rows.len(), limits::NODES, "outages")
        })?;
        Ok(Self { path: path.into(), rows, notes })
    }

    /// What was skipped or assumed. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The outages in the file's order. An unknown node is an error.
    pub fn resolve(&self, topology: &Topology) -> Result<Vec<Outage>, Error> {
        let resolver = topology.resolver();
        let resolve = |row: &NamedOutage| {
            let unknown = |cause| Error::invalid(cause).at(row.line).in_file(&self.path);
            Ok(Outage::new(resolver.resolve(&row.name).map_err(unknown)?, row.from, row.until))
        };
        self.rows.iter().map(resolve).collect()
    }
}
