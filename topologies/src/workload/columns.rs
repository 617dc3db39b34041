//! Finds the table in a file of payments: Flash's own, CLoTH's, or SimLN's results.

use crate::{
    Column, Error, TextOptions,
    text::{
        column,
        head::{Head, has_numbers},
        layout::Layout,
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
    Column::optional("time").or(&["start_us"]).units(column::TIME),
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
    let layout = flash_layout(&head).map_err(|error| error.read_as(Dialect::Flash.name()))?;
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
    let is_known = |heading: &str| {
        let letters: String = column::letters(heading).collect();
        COLUMNS.iter().any(|column| column.matches(heading))
            || letters == "id"
            || OTHER_MEANINGS
                .iter()
                .any(|word| letters.starts_with(word) || letters.ends_with(word))
    };
    layout.under_unknown_header(needed, is_known).map_err(|error| lacking.unwrap_or(error))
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
