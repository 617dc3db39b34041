//! A file of payments to replay exactly.

use std::{
    io::Read,
    path::{Path, PathBuf},
    time::Duration,
};

use flash_routing::NodeIx;

use super::{
    columns::{AMOUNT, Dialect, RECEIVER, SENDER, has_pairs, rows},
    times::Times,
};
use crate::{
    Error, TextOptions, Topology, Transfer, builder::Interner, error::quoted, limits,
    text::decode::Source,
};

/// Payments between named nodes, read once to be replayed on any network that has those nodes.
#[derive(Debug, Clone)]
pub struct Payments {
    path: Option<PathBuf>,
    names: Vec<String>,
    /// Between positions in `names`.
    transfers: Vec<Transfer>,
    times: Option<Vec<Duration>>,
    dialect: Dialect,
    lines: Vec<u32>,
    notes: Vec<String>,
}

impl Payments {
    /// Reads `sender,receiver,amount` rows, CLoTH's payments or SimLN's results. A row that is not
    /// a payment is an error.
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
        let (rows, dialect) = rows(&text, options)?;
        if !has_pairs(&rows.layout) {
            return Err(Error::invalid(
                "the file has amounts, but no sender and receiver: add those columns, or draw \
                 from it with --trace",
            ));
        }
        let mut times = Times::of(&rows.layout);
        let read = rows.for_each(|row| {
            let sender = names.node(row.name(SENDER)?)?;
            let receiver = names.node(row.name(RECEIVER)?)?;
            let amount = row.amount(AMOUNT)?;
            if amount.is_zero() {
                return Err(row.bad_cell(AMOUNT, "a payment is at least 0.000001, not zero"));
            }
            crate::builder::check_whole(amount, options.rules)?;
            transfers.push(Transfer { sender, receiver, amount });
            times.iter_mut().for_each(|times| times.add(row));
            lines.push(row.line() as u32);
            limits::check(transfers.len(), limits::PAYMENTS, "payments")
        });
        notes.extend(read.map_err(|error| error.read_as(dialect.name()))?);
        if transfers.is_empty() {
            return Err(Error::invalid("the file has no payments").read_as(dialect.name()));
        }
        let times = times.and_then(|times| times.finish(dialect, &mut notes));
        Ok(Self { path: None, names: names.into_names(), transfers, times, dialect, lines, notes })
    }

    /// When each payment is due, from the start of the run, to the microsecond. The times are in
    /// the order of [`Payments::resolve`], and need not be ascending.
    ///
    /// They come from a `time` column of seconds or ISO 8601 dates, a result's `start_us`, CLoTH's
    /// `start_time` or SimLN's `dispatch_time`. `None` if the file has no such column, or if a cell
    /// in it is not a time, which the notes then say.
    pub fn times(&self) -> Option<&[Duration]> {
        self.times.as_deref()
    }

    /// The same payments, once it is certain that they have [times](Payments::times) which never
    /// run backward. SimLN lists payments as they end, so its results are sorted.
    pub fn into_timed(mut self) -> Result<Self, Error> {
        let Some(times) = &self.times else {
            let cause = "to start payments at their times, every row needs one: add a column \
                         named time, with seconds or dates such as 2026-03-04T10:00:00Z";
            return Err(self.locate(Error::invalid(cause)));
        };
        let Some(row) = times.windows(2).position(|pair| pair[1] < pair[0]) else {
            return Ok(self);
        };
        if self.dialect != Dialect::SimLn {
            let (earlier, later) = (times[row + 1].as_secs_f64(), times[row].as_secs_f64());
            let cause =
                format!("the times run backward, from {later} s to {earlier} s: sort the rows");
            return Err(self.locate(Error::invalid(cause).at(self.lines[row + 1] as usize)));
        }
        let mut order: Vec<_> = (0..times.len()).collect();
        order.sort_by_key(|&row| times[row]);
        self.times = Some(order.iter().map(|&row| times[row]).collect());
        self.transfers = order.iter().map(|&row| self.transfers[row]).collect();
        self.lines = order.iter().map(|&row| self.lines[row]).collect();
        Ok(self)
    }

    fn locate(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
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
        let locate = |error: Error, line: u32| self.locate(error.at(line as usize));
        let rows = self.transfers.iter().zip(&self.lines);
        rows.map(|(transfer, &line)| resolve(transfer).map_err(|e| locate(e, line))).collect()
    }
}
