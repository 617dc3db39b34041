//! A NetworkX edge list: two nodes, then a capacity or a Python dictionary that holds one.

use flash_proto::Amount;

use crate::{
    ChannelSpec, Column, Error, Unit,
    builder::Builder,
    error::{Tally, quoted},
    limits,
    text::table::Rows,
    transform::halves,
};

pub(super) const COLUMNS: [Column; 3] = [
    Column::required("source").or(&["a", "from", "src", "node1", "u"]),
    Column::required("target").or(&["b", "to", "dst", "destination", "node2", "v"]),
    Column::required("capacity").or(&["weight"]).numeric(),
];

pub(super) fn read(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
    let mut with_more = Tally::default();
    let notes = rows.for_each(|row| {
        let (a, b) = (row.name(0)?, row.name(1)?);
        let capacity = if row.text(2).starts_with('{') {
            let attributes = attributes(row.text(2))?;
            let find = |wanted| attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(wanted));
            if find("capacity").is_some() {
                network.topology.unit = Unit::Satoshi;
            }
            if attributes.len() > 1 {
                with_more.add(row.line());
            }
            let found = find("capacity").or_else(|| find("weight"));
            number(found.ok_or_else(|| row.error("the edge has no 'capacity'"))?.1)?
        } else {
            row.amount(2)?
        };
        let Some(ends) = network.ends_unless_loop(a, b)? else { return Ok(()) };
        network.channel(ChannelSpec::new(ends, halves(capacity))).map(drop)
    })?;
    network.notes.extend(notes);
    network.notes.extend(with_more.note(
        "used only the capacity of",
        "edge",
        "with more attributes",
    ));
    if network.topology.unit == Unit::Satoshi {
        network.notes.push("took the capacities for satoshis: if not, give --unit plain".into());
    }
    Ok(())
}

/// The keys of a dictionary, unquoted, each with its value's text.
fn attributes(dictionary: &str) -> Result<Vec<(&str, &str)>, Error> {
    let malformed = || Error::invalid(format!("{} is not a dictionary", quoted(dictionary)));
    let (mut entries, mut key, mut from) = (Vec::new(), None, 1);
    let (mut depth, mut quote) = (0, None);
    let mut chars = dictionary.char_indices();
    while let Some((at, c)) = chars.next() {
        match (c, quote) {
            ('\\', Some(_)) => drop(chars.next()),
            (_, Some(open)) => quote = quote.filter(|_| c != open),
            ('\'' | '"', None) => quote = Some(c),
            ('{' | '[' | '(', None) => {
                depth += 1;
                limits::check(depth, limits::NESTING, "levels of nesting")?;
            }
            (':', None) if depth == 1 => {
                (key, from) = (Some(unquote(&dictionary[from..at])), at + 1)
            }
            (',' | '}', None) if depth == 1 => {
                entries.extend(key.take().map(|key| (key, dictionary[from..at].trim())));
                limits::check(entries.len(), limits::COLUMNS, "attributes")?;
                from = at + 1;
                if c == '}' {
                    let rest = dictionary[from..].trim_start();
                    let is_end = rest.is_empty() || rest.starts_with('#');
                    return if is_end { Ok(entries) } else { Err(malformed()) };
                }
            }
            ('}' | ']' | ')', None) if depth > 1 => depth -= 1,
            _ => {}
        }
    }
    Err(malformed())
}

/// The content of `'x'`, `"x"`, or Python 2's `u'x'`.
fn unquote(literal: &str) -> &str {
    let literal = literal.trim();
    let string = literal.strip_prefix(['u', 'b']).unwrap_or(literal);
    let inside = |quote| string.strip_prefix(quote)?.strip_suffix(quote);
    inside('\'').or_else(|| inside('"')).unwrap_or(literal)
}

/// Reads `5`, `'5'`, Python 2's `5L` and NumPy's `np.int64(5)`.
fn number(literal: &str) -> Result<Amount, Error> {
    let call = literal.strip_suffix(')').and_then(|call| call.split_once('('));
    let digits = unquote(call.map_or(literal, |(_, argument)| argument));
    let amount = digits.strip_suffix('L').unwrap_or(digits).parse();
    amount.map_err(|cause| Error::invalid(format!("capacity {}: {cause}", quoted(digits))))
}
