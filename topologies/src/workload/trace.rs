//! A record of real payments, to draw workloads from.

use std::{io::Read, path::Path};

use flash_proto::{Amount, ParseAmountError};
use flash_routing::NodeIx;
use rand::Rng;

use super::{
    Participants,
    columns::{AMOUNT, RECEIVER, SENDER, TIME, has_pairs, rows},
    participants::Role,
    times::Times,
};
use crate::{
    Error, ErrorKind, Row, TextOptions, Topology, Transfer, builder::Interner, error::LineCount,
    limits, seed::Stream, text::decode::Source,
};

/// Who pays whom in a workload drawn from a [`Trace`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pairs {
    /// Any two connected nodes, with equal chance.
    #[default]
    Uniform,
    /// The pair in the row that the amount comes from.
    Trace,
}

/// Why a row is skipped.
#[derive(Clone, Copy)]
enum Flaw {
    Malformed,
    Unreadable,
    NotPositive,
    Tiny,
    Huge,
    ToItself,
}

/// In the order of [`Flaw`].
const FLAWS: [&str; 6] = [
    "with a missing or extra cell",
    "with an unreadable amount",
    "with a zero or negative amount",
    "with an amount that rounds to zero at six decimals",
    "with an amount above 1e26",
    "with the sender as receiver",
];

/// The usable rows of a file of payments, read once to be drawn from with many seeds.
#[derive(Debug, Clone)]
pub struct Trace {
    names: Vec<String>,
    rows: Vec<Transfer>,
    /// In place of `names` and `rows`, for a file that has only amounts.
    lone_amounts: Vec<Amount>,
    notes: Vec<String>,
}

impl Trace {
    /// Reads any file that [`Payments`](crate::Payments) does, or a column of amounts alone.
    /// Unusable rows are skipped and counted in the notes.
    pub fn read(path: &Path, options: &TextOptions) -> Result<Self, Error> {
        let trace = Source::open(path, options).and_then(|source| Self::parse(source, options));
        trace.map_err(|error| error.in_file(path))
    }

    /// The same as [`Trace::read`], from a stream or from bytes in memory.
    pub fn read_from(input: impl Read, options: &TextOptions) -> Result<Self, Error> {
        Self::parse(Source::read(input, options)?, options)
    }

    fn parse(Source { text, mut notes }: Source, options: &TextOptions) -> Result<Self, Error> {
        let mut names = Interner::default();
        let mut usable = Vec::new();
        let mut lone_amounts = Vec::new();
        let mut skipped = [LineCount::default(); FLAWS.len()];
        let (rows, dialect) = rows(&text, options)?;
        let has_pairs = has_pairs(&rows.layout);
        let read = rows.for_each_lenient(|row| {
            match row {
                Err(error) => skipped[Flaw::Malformed as usize].add(error.line().unwrap_or(0)),
                Ok(row) => match usable_amount(row, has_pairs)? {
                    Err(flaw) => skipped[flaw as usize].add(row.line()),
                    Ok(amount) if !has_pairs => lone_amounts.push(amount),
                    Ok(amount) => usable.push(Transfer {
                        sender: names.node(row.text(SENDER))?,
                        receiver: names.node(row.text(RECEIVER))?,
                        amount,
                    }),
                },
            }
            limits::check(usable.len() + lone_amounts.len(), limits::PAYMENTS, "payments")
        });
        notes.extend(read.map_err(|error| error.read_as(dialect.name()))?);
        if Times::of(&rows.layout).is_some() {
            let heading = rows.layout.heading(TIME);
            notes.push(format!("ignored the times in {heading}: rows are drawn at random"));
        }
        let why =
            skipped.iter().zip(FLAWS).filter_map(|(rows, why)| rows.note("skipped", "row", why));
        if usable.is_empty() && lone_amounts.is_empty() {
            let causes: Vec<_> =
                ["the trace has no usable row".into()].into_iter().chain(why).collect();
            return Err(Error::invalid(causes.join("; ")).read_as(dialect.name()));
        }
        notes.extend(why);
        Ok(Self { names: names.into_names(), rows: usable, lone_amounts, notes })
    }

    /// Every usable row, in the file's order. Its nodes are positions in [`Trace::names`].
    /// A file that has only amounts has none.
    pub fn rows(&self) -> &[Transfer] {
        &self.rows
    }

    /// The trace's own names for its nodes.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// What was skipped or assumed. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The rows whose ends are two connected nodes of a network.
    ///
    /// A number that names no node is taken modulo the count of nodes. The remainder is a rank
    /// among the nodes: in numeric order where their names are numbers, else in the file's order.
    pub fn rows_on(&self, topology: &Topology) -> Vec<Transfer> {
        let mut component = vec![None; topology.names.len()];
        for (number, nodes) in topology.components().iter().enumerate() {
            nodes.iter().for_each(|node| component[node.index()] = Some(number));
        }
        let resolver = topology.resolver();
        let mut ranked: Vec<_> = (0..topology.names.len()).map(NodeIx::new).collect();
        ranked.sort_by_cached_key(|node| topology.names[node.index()].parse::<u64>().ok());
        let place = |name: &String| {
            let by_number = || Some(ranked[name.parse::<usize>().ok()?.checked_rem(ranked.len())?]);
            let node = resolver.resolve(name).ok().or_else(by_number)?;
            Some((node, component[node.index()]?))
        };
        let places: Vec<_> = self.names.iter().map(place).collect();
        let on_network = |row: &Transfer| {
            let ((sender, from), (receiver, to)) =
                (places[row.sender.index()]?, places[row.receiver.index()]?);
            (sender != receiver && from == to).then_some(Transfer { sender, receiver, ..*row })
        };
        self.rows.iter().filter_map(on_network).collect()
    }

    /// Draws `count` rows at random, with replacement, as payments between connected nodes.
    pub fn draw(
        &self,
        topology: &Topology,
        count: usize,
        pairs: Pairs,
        seed: u64,
    ) -> Result<Vec<Transfer>, Error> {
        self.draw_among(topology, &Participants::default(), count, pairs, seed)
    }

    /// The same as [`Trace::draw`], between some of the nodes.
    pub fn draw_among(
        &self,
        topology: &Topology,
        participants: &Participants,
        count: usize,
        pairs: Pairs,
        seed: u64,
    ) -> Result<Vec<Transfer>, Error> {
        let mut rng = Stream::Amounts.rng(seed);
        if !self.lone_amounts.is_empty() {
            if pairs == Pairs::Trace {
                let cause =
                    "the trace has amounts, but no sender and receiver: leave out --pairs trace";
                return Err(Error::invalid(cause));
            }
            let amounts = &self.lone_amounts;
            let pick = || amounts[rng.random_range(0..amounts.len())];
            return participants.draw(topology, count, seed, pick);
        }
        let mut pick = |rows: &[Transfer]| rows[rng.random_range(0..rows.len())];
        if pairs == Pairs::Uniform {
            return participants.draw(topology, count, seed, || pick(&self.rows).amount);
        }
        if participants.recurring.is_some() {
            return Err(Error::invalid(
                "the trace's own pairs decide which payments recur: leave out --recurring or \
                 --pairs trace",
            ));
        }
        limits::check(count, limits::PAYMENTS, "payments")?;
        let (mut rows, mut roles) = (self.rows_on(topology), participants.roles(topology));
        rows.retain(|row| roles.allow(row));
        let senders = rows.iter().map(|row| row.sender).collect();
        participants.choose(Role::Sender, &mut roles, senders, seed)?;
        rows.retain(|row| roles.allow(row));
        let receivers = rows.iter().map(|row| row.receiver).collect();
        participants.choose(Role::Receiver, &mut roles, receivers, seed)?;
        rows.retain(|row| roles.allow(row));
        if rows.is_empty() {
            return Err(Error::invalid("no row of the trace joins two connected nodes"));
        }
        Ok((0..count).map(|_| pick(&rows)).collect())
    }
}

/// An ambiguous number is an error even here: skipping all like it would skew the amounts.
fn usable_amount(row: &Row<'_>, has_pairs: bool) -> Result<Result<Amount, Flaw>, Error> {
    let needed: &[usize] = if has_pairs { &[SENDER, RECEIVER, AMOUNT] } else { &[AMOUNT] };
    if needed.iter().any(|&column| row.text(column).is_empty()) {
        return Ok(Err(Flaw::Malformed));
    }
    let number = match row.number(AMOUNT) {
        Err(error) if error.kind() == ErrorKind::Ambiguous => return Err(error),
        Err(_) => return Ok(Err(Flaw::Unreadable)),
        Ok(number) => number,
    };
    Ok(match number.parse::<Amount>() {
        Err(ParseAmountError::Negative) => Err(Flaw::NotPositive),
        Err(ParseAmountError::TooLarge) => Err(Flaw::Huge),
        Err(_) => Err(Flaw::Unreadable),
        Ok(Amount::ZERO) if number.parse::<f64>().is_ok_and(|exact| exact > 0.0) => Err(Flaw::Tiny),
        Ok(Amount::ZERO) => Err(Flaw::NotPositive),
        Ok(_) if has_pairs && row.text(SENDER) == row.text(RECEIVER) => Err(Flaw::ToItself),
        Ok(amount) => Ok(amount),
    })
}
