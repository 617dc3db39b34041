//! A file of payments to replay exactly.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use flash_routing::NodeIx;

use crate::{
    Column, Error, TextOptions, Topology, Transfer,
    builder::Interner,
    error::quoted,
    limits,
    text::{
        decode::Source,
        layout::{Head, has_numbers},
        table::Rows,
    },
};

const COLUMNS: [Column; 3] = [
    Column::required("sender").or(&["source", "src", "from", "payer"]),
    Column::required("receiver").or(&["target", "dst", "destination", "to", "payee", "recipient"]),
    Column::required("amount").or(&["value", "dollars"]).numeric(),
];
pub(super) const SENDER: usize = 0;
pub(super) const RECEIVER: usize = 1;
pub(super) const AMOUNT: usize = 2;

/// The table `sender,receiver,amount`, with or without that header.
pub(super) fn rows<'a>(text: &'a str, options: &TextOptions) -> Result<Rows<'a>, Error> {
    let head = Head::of(text);
    let mut layout = match (head.with_header(&COLUMNS)?, head.nearest_header(&COLUMNS)) {
        (Some(layout), _) => layout,
        (None, Some(error)) => return Err(error),
        (None, None) => {
            let found = head.without_header(&COLUMNS, |cells| has_numbers(cells, 1));
            found.map_or_else(|| head.assume(&COLUMNS), |(layout, _)| layout)
        }
    };
    if layout.header.is_empty() && layout.width > COLUMNS.len() {
        let note = "no header: read sender, receiver and amount, and ignored the other columns";
        layout.notes.push(note.into());
    }
    let last = layout.columns.iter().filter_map(|&(_, at)| at).max();
    layout.spill = last.filter(|&at| Some(at) == layout.columns[AMOUNT].1).map(|at| at + 1);
    Ok(Rows::new(text, layout, options))
}

/// Payments between named nodes, read once to be replayed on any network that has those nodes.
#[derive(Debug, Clone)]
pub struct Payments {
    path: Option<PathBuf>,
    names: Vec<String>,
    /// Between positions in `names`.
    transfers: Vec<Transfer>,
    lines: Vec<u32>,
    notes: Vec<String>,
}

impl Payments {
    /// Reads `sender,receiver,amount` rows. A row that is not a payment is an error.
    pub fn read(path: &Path, options: &TextOptions) -> Result<Self, Error> {
        let payments = Source::open(path, options).and_then(|source| Self::parse(source, options));
        Ok(Self { path: Some(path.into()), ..payments.map_err(|error| error.in_file(path))? })
    }

    /// The same as [`Payments::read`], from a stream or from bytes in memory.
    pub fn read_from(input: impl Read, options: &TextOptions) -> Result<Self, Error> {
        Self::parse(Source::read(input, options)?, options)
    }

    fn parse(Source { text, mut notes }: Source, options: &TextOptions) -> Result<Self, Error> {
        let (mut names, mut transfers, mut lines) = (Interner::default(), Vec::new(), Vec::new());
        notes.extend(rows(&text, options)?.for_each(|row| {
            let sender = names.node(row.name(SENDER)?)?;
            let receiver = names.node(row.name(RECEIVER)?)?;
            let amount = row.amount(AMOUNT)?;
            if amount.is_zero() {
                return Err(row.bad_cell(AMOUNT, "a payment is at least 0.000001, not zero"));
            }
            transfers.push(Transfer { sender, receiver, amount });
            lines.push(row.line() as u32);
            limits::check(transfers.len(), limits::PAYMENTS, "payments")
        })?);
        if transfers.is_empty() {
            return Err(Error::invalid("the file has no payments"));
        }
        Ok(Self { path: None, names: names.into_names(), transfers, lines, notes })
    }

    /// What was skipped or assumed. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The payments in the file's order, between the nodes that their names, aliases or id
    /// prefixes stand for. An unknown node, or one that pays itself, is an error.
    pub fn resolve(&self, topology: &Topology) -> Result<Vec<Transfer>, Error> {
        let resolver = topology.resolver();
        let mut nodes = vec![None; self.names.len()];
        let mut node = |name: NodeIx| match nodes[name.index()] {
            Some(node) => Ok(node),
            None => resolver
                .resolve(&self.names[name.index()])
                .inspect(|&node| nodes[name.index()] = Some(node))
                .map_err(Error::invalid),
        };
        let mut resolve = |transfer: &Transfer| {
            let (sender, receiver) = (node(transfer.sender)?, node(transfer.receiver)?);
            if sender == receiver {
                let name = quoted(&topology.names[sender.index()]);
                return Err(Error::invalid(format!("{name} cannot pay itself")));
            }
            Ok(Transfer { sender, receiver, ..*transfer })
        };
        let locate = |error: Error, line: u32| match &self.path {
            Some(path) => error.at(line as usize).in_file(path),
            None => error.at(line as usize),
        };
        let rows = self.transfers.iter().zip(&self.lines);
        rows.map(|(transfer, &line)| resolve(transfer).map_err(|e| locate(e, line))).collect()
    }
}
