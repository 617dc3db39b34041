//! Finds the table in a file of payments: Flash's own, CLoTH's, or SimLN's results.

use crate::{
    Column, Error, TextOptions,
    text::{
        column,
        head::{Head, has_numbers},
        layout::{Layout, Place},
        number::is_number,
        table::Rows,
    },
};

pub(super) const SENDER: usize = 0;
pub(super) const RECEIVER: usize = 1;
pub(super) const AMOUNT: usize = 2;
pub(super) const TIME: usize = 3;

const COLUMNS: [Column; 4] = [
    Column::required("sender").or(&["source", "src", "from", "payer", "sender_id"]),
    Column::required("receiver").or(&[
        "target",
        "dst",
        "destination",
        "to",
        "payee",
        "recipient",
        "receiver_id",
    ]),
    Column::required("amount").or(&["value", "dollars"]).money(),
    Column::optional("time").or(&["start_us", "timestamp", "datetime", "date"]).units(column::TIME),
];

const CLOTH_COLUMNS: [Column; 5] = [
    Column::required("sender_id"),
    Column::required("receiver_id"),
    Column::required("amount").money(),
    Column::required("start_time").units(column::TIME),
    Column::required("id"),
];

const SIMLN_COLUMNS: [Column; 4] = [
    Column::required("source"),
    Column::required("destination"),
    Column::required("amount").money(),
    Column::required("dispatch_time").units(column::TIME),
];

/// Words in a heading which show that its column is not a sender, a receiver or an amount.
const OTHER_MEANINGS: [&str; 4] = ["time", "date", "fee", "index"];

/// The power of ten of millisatoshis and milliseconds.
const MILLI: i32 = -3;

/// The program that a file of payments is from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Flash,
    Cloth,
    SimLn,
}

impl Dialect {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Flash => "sender,receiver,amount",
            Self::Cloth => "CLoTH's payments",
            Self::SimLn => "SimLN's results",
        }
    }
}

/// The rows of a file of payments. Their columns are [`SENDER`] to [`TIME`].
pub(super) fn rows<'a>(text: &'a str, options: &TextOptions) -> Result<(Rows<'a>, Dialect), Error> {
    let head = Head::of(text);
    if text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) {
        return Err(Error::invalid(
            "payments are a table, and this is JSON: for a SimLN activity list, give the results \
             that SimLN wrote for it",
        ));
    }
    let layout = match flash_layout(&head) {
        Ok(layout) if !layout.header.is_empty() => Ok(layout),
        with_pairs => amounts_only(&head).unwrap_or(with_pairs),
    };
    let layout = layout.map_err(|error| error.read_as(Dialect::Flash.name()))?;
    // The other programs' headers also fit Flash's columns, and differ in their times and units.
    let others = [(Dialect::Cloth, &CLOTH_COLUMNS[..]), (Dialect::SimLn, &SIMLN_COLUMNS[..])];
    let (dialect, mut layout) =
        match others.into_iter().find(|(_, columns)| column::is_header(&layout.header, columns)) {
            Some((dialect, columns)) => {
                let own = head.with_header(columns).map_err(|e| e.read_as(dialect.name()))?;
                (dialect, own.unwrap_or(layout))
            }
            None => (Dialect::Flash, layout),
        };
    settle_units(&mut layout, dialect);
    layout.notes.extend(layout.unknown_columns());
    if layout.header.is_empty() && layout.width > TIME {
        let note = "no header: read sender, receiver and amount, and ignored the other columns";
        layout.notes.push(note.into());
    }
    let last = layout.columns[..TIME].iter().filter_map(|place| place.position).max();
    layout.spill = last.filter(|_| last == layout.columns[AMOUNT].position).map(|at| at + 1);
    Ok((Rows::new(text, layout, options), dialect))
}

/// Whether a table says who pays whom, and not only how much.
pub(super) fn has_pairs(layout: &Layout) -> bool {
    layout.columns[SENDER].position.is_some()
}

fn flash_layout(head: &Head<'_>) -> Result<Layout, Error> {
    if let Some(layout) = head.with_header(&COLUMNS)? {
        return Ok(layout);
    }
    let (needed, lacking) = (&COLUMNS[..TIME], head.nearest_header(&COLUMNS));
    let Some(found) = head.without_header(needed, |cells| has_numbers(cells, 1)) else {
        return lacking.map_or_else(|| Ok(head.assume(needed)), Err);
    };
    let Some(layout) = found.with_unknown_header else {
        return lacking.map_or(Ok(found.layout), Err);
    };
    layout.under_unknown_header(needed, is_known).map_err(|error| lacking.unwrap_or(error))
}

/// Whether a heading has a meaning, so that its column cannot be taken for another.
fn is_known(heading: &str) -> bool {
    let letters: String = column::letters(heading).collect();
    COLUMNS.iter().any(|column| column.matches(heading))
        || letters == "id"
        || OTHER_MEANINGS.iter().any(|word| letters.starts_with(word) || letters.ends_with(word))
}

/// The table, if it has amounts and neither senders nor receivers.
fn amounts_only(head: &Head<'_>) -> Option<Result<Layout, Error>> {
    let found = match amounts_among_other_columns(head) {
        Some(layout) => Ok(layout),
        None => single_column(head)?,
    };
    Some(found.map(|mut layout| {
        let absent = |column| Place { column, position: None, exponent: None };
        layout.columns.splice(..0, [SENDER, RECEIVER].map(|end| absent(COLUMNS[end])));
        layout
    }))
}

fn amounts_among_other_columns(head: &Head<'_>) -> Option<Layout> {
    let layout = head.with_header_of_width(&[COLUMNS[AMOUNT]], 2).ok()??;
    let names_an_end =
        COLUMNS[..AMOUNT].iter().any(|end| !end.positions(&layout.header).is_empty());
    // A title may mention amounts, but it is not as wide as the row below.
    let is_header = head.rows(&layout).get(1).is_some_and(|row| row.len() == layout.width);
    if is_header && !names_an_end { Some(layout) } else { None }
}

fn single_column(head: &Head<'_>) -> Option<Result<Layout, Error>> {
    let amount = [COLUMNS[AMOUNT]];
    let mut layout = head.single_column(&COLUMNS[AMOUNT])?;
    if column::is_header(&layout.header, &amount) {
        return Some(Ok(layout.by_position(&amount)));
    }
    // `1,200,300` is both a number and a payment, so the other rows have to decide.
    let is_payment = |line: &&str| {
        let cells: Vec<_> = line.split([',', ';', '|', '\t', ' ']).collect();
        cells.get(AMOUNT).is_some_and(|cell| is_number(cell))
    };
    let (payments, others): (Vec<_>, Vec<_>) = head.lines().partition(is_payment);
    let has_plain_payment = payments
        .iter()
        .any(|line| !is_number(line) && line.starts_with(|c: char| c.is_ascii_digit()));
    if has_plain_payment || !payments.is_empty() && !others.iter().any(|line| is_number(line)) {
        return None;
    }
    if layout.header.is_empty() {
        layout.notes.push("no header: read each line as one amount".into());
        return Some(Ok(layout.by_position(&amount)));
    }
    Some(layout.under_unknown_header(&amount, is_known))
}

/// Gives CLoTH's and SimLN's columns their usual units, and notes any conversion of the amounts.
fn settle_units(layout: &mut Layout, dialect: Dialect) {
    let heading = layout.heading(AMOUNT);
    match layout.columns[AMOUNT].exponent {
        None if dialect == Dialect::Cloth => {
            layout.columns[AMOUNT].exponent = Some(MILLI);
            layout.notes.push(format!(
                "read as CLoTH's payments, so {heading} is in millisatoshis: if it is in satoshis, \
                 name it amount_sat"
            ));
        }
        None | Some(0) => {}
        Some(_) => layout.notes.push(format!("converted {heading} to satoshis")),
    }
    if let Some(time) = layout.columns.get_mut(TIME).filter(|_| dialect != Dialect::Flash) {
        time.exponent.get_or_insert(MILLI);
    }
}
