//! A NetworkX edge list: two nodes, then a capacity, a Python dictionary or nothing.

use super::graph::{Collector, Edge, is_timelock};
use crate::{Column, Error, builder::Builder, error::quoted, limits, text::table::Rows};

pub(super) const COLUMNS: [Column; 3] = [
    Column::required("source").or(&["a", "from", "src", "node1", "u"]),
    Column::required("target").or(&["b", "to", "dst", "destination", "node2", "v"]),
    Column::required("capacity").or(&["weight"]).money(),
];
pub(super) const CAPACITY: usize = 2;

pub(super) fn read(rows: &Rows<'_>, directed: bool, network: &mut Builder) -> Result<(), Error> {
    let is_first_release = network.is_first_release();
    let mut graph = Collector::new(network);
    let notes = rows.for_each(|row| {
        let (source, target, mut edge) = (row.name(0)?, row.name(1)?, Edge::default());
        if row.text(CAPACITY).starts_with('{') {
            let attributes = attributes(row.text(CAPACITY))?;
            let find = |name| attributes.iter().position(|(key, _)| key.eq_ignore_ascii_case(name));
            // Such a list has always been read as free channels, and its results must repeat.
            let only = find("capacity").or_else(|| find("weight")).filter(|_| !directed);
            for (position, &(key, literal)) in attributes.iter().enumerate() {
                if only.is_none_or(|only| only == position) || !is_first_release && is_timelock(key)
                {
                    graph.edge_attribute(&mut edge, key, plain(literal))?;
                } else if !is_first_release {
                    graph.ignore_edge_attribute(key)?;
                }
            }
        } else if !row.text(CAPACITY).is_empty() {
            edge.capacity = Some(row.amount(CAPACITY)?);
        }
        graph.edge([source, target], directed, edge)
    })?;
    graph.finish()?;
    network.notes.extend(notes);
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
                limits::check_nesting(depth)?;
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

/// The value in `5`, `'5'`, Python 2's `5L`, and NumPy's `np.int64(5)` and `np.True_`.
fn plain(literal: &str) -> &str {
    let call = literal.strip_suffix(')').and_then(|call| call.split_once('('));
    match unquote(call.map_or(literal, |(_, argument)| argument)) {
        "np.True_" => "true",
        "np.False_" => "false",
        text => text.strip_suffix('L').filter(|d| d.trim().parse::<f64>().is_ok()).unwrap_or(text),
    }
}
