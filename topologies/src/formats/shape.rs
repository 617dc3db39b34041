//! Chooses among the formats that a table's rows fit, and says how to choose another.
//!
//! Without a header, three columns are `testbed` if commas separate them or every pair is listed
//! both ways. Five are `ripple`, unless the third looks like a capacity. Six are taken for Spider's
//! topology, and the error gives the header to add. Any other is an edge list with its capacities in
//! the third column.

use std::collections::HashSet;

use super::{Format, edge_list};
use crate::{
    Error, ErrorKind, TextOptions,
    builder::Interner,
    limits,
    text::{layout::Layout, split::Delimiter, table::Rows},
};

const ONE_WAY: &str = "read as edge-list, so the third column is a capacity: if it is one \
    direction's balance, give --format testbed";
const BOTH_WAYS: &str = "every pair is listed both ways, so each row was read as one direction's \
    balance: if each is a channel, give --format edge-list";
const SOME_BOTH_WAYS: &str = "some pairs are listed both ways, and each row was read as a channel: \
    if each is one direction's balance, give --format testbed";
const MIXED: &str = "some pairs are listed both ways and some are not: give --format edge-list if \
    the third column is a capacity, or --format testbed if it is one direction's balance";
const DIRECTED: &str = "pairs are listed both ways, so this was read as directed-edge-list, with \
    each row one direction: if each is a channel, give --format edge-list";
const PERHAPS_DIRECTED: &str = "some pairs are listed both ways, and each row was read as a \
    channel: if each is one direction, give --format directed-edge-list";
const NOT_NATIVE: &str = "read as edge-list: if the columns are a,b,balance_ab,balance_ba, give \
    --format native";
const NOT_RIPPLE: &str = "read as edge-list: if the rows are Ripple credit links, a b low current \
    high, give --format ripple";
const RIPPLE: &str = "read as ripple, a b low current high: if the third column is a capacity, give \
    --format edge-list";

/// How many rows decide between Ripple's credit links and an edge list.
const ROWS_SAMPLED: usize = 1000;

/// The format of a table without known headings, whose rows are as wide as those of `shape`.
pub(super) fn choose(
    text: &str,
    shape: Format,
    mut layout: Layout,
    is_first_release: bool,
) -> Result<(Format, Layout), Error> {
    let (line, delimiter) = (layout.start.1, layout.delimiter);
    let ambiguous = |cause| Err(Error::new(ErrorKind::Ambiguous, cause).at(line));
    match shape {
        Format::Ripple | Format::EdgeList if is_first_release => Ok((shape, layout)),
        // NetworkX separates with spaces, and a spreadsheet never does.
        Format::Native if delimiter == Delimiter::Blanks => {
            layout.notes.push(NOT_NATIVE.into());
            Ok(edge_list(text, layout))
        }
        Format::Native => ambiguous(
            "four columns and no known header: if they are a,b,balance_ab,balance_ba, use that \
             header or give --format native; if the third is a capacity, give --format edge-list; \
             if a comma splits a number, put the number in quotes",
        ),
        Format::Ripple if delimiter == Delimiter::COMMA => ambiguous(
            "five columns and no known header: add one, or give --format ripple for \
             a,b,low,current,high, or --format edge-list if the third is a capacity",
        ),
        Format::Ripple => Ok(five_columns(text, layout)),
        Format::EdgeList => Ok(edge_list(text, layout)),
        Format::Testbed if matches!(delimiter, Delimiter::TAB | Delimiter::Blanks) => {
            let pairs = Pairs::of(text, &layout);
            let (format, note) = match (pairs.both_ways, pairs.one_way, delimiter) {
                (_, 0, _) => (Format::Testbed, BOTH_WAYS),
                (0, ..) => (Format::EdgeList, ONE_WAY),
                // A spreadsheet may save the testbed's format with tabs, but never with spaces.
                (.., Delimiter::Blanks) => (Format::EdgeList, SOME_BOTH_WAYS),
                _ => return ambiguous(MIXED),
            };
            layout.notes.push(note.into());
            Ok((format, layout))
        }
        _ => Ok((shape, layout)),
    }
}

/// Whether an edge list is directed. NetworkX never lists a pair of an undirected graph both ways,
/// but a table from elsewhere may do so for parallel channels.
pub(super) fn edge_list(text: &str, mut layout: Layout) -> (Format, Layout) {
    let pairs = Pairs::of(text, &layout);
    if pairs.both_ways == 0 {
        return (Format::EdgeList, layout);
    }
    let (format, note) = match pairs.one_way == 0 || pairs.has_dictionary {
        true => (Format::DirectedEdgeList, DIRECTED),
        false => (Format::EdgeList, PERHAPS_DIRECTED),
    };
    layout.notes.push(note.into());
    (format, layout)
}

/// The lower bound of a credit link is zero or negative, and a capacity is nearly always positive.
fn five_columns(text: &str, mut layout: Layout) -> (Format, Layout) {
    let (mut rows, mut positive, mut has_minus) = (0, 0, false);
    let _ = Rows::new(text, layout.clone(), &TextOptions::default()).for_each_lenient(|row| {
        if let Ok(third) = row.map(|row| row.text(edge_list::CAPACITY)) {
            let is_negative = third.starts_with(['-', '−']);
            let mantissa = third.split(['e', 'E']).next().unwrap_or_default();
            has_minus |= is_negative;
            positive += usize::from(!is_negative && mantissa.contains(|c| matches!(c, '1'..='9')));
            rows += 1;
        }
        limits::check(rows, ROWS_SAMPLED, "rows")
    });
    let is_mostly_positive = 2 * positive > rows;
    if is_mostly_positive && !has_minus {
        layout.notes.push(NOT_RIPPLE.into());
        return edge_list(text, layout);
    }
    layout.notes.extend((is_mostly_positive || !has_minus).then(|| RIPPLE.into()));
    (Format::Ripple, layout)
}

/// The ordered pairs of nodes in a table.
struct Pairs {
    /// How many are also listed the other way round.
    both_ways: usize,
    one_way: usize,
    /// Whether some row has NetworkX's dictionary of attributes.
    has_dictionary: bool,
}

impl Pairs {
    fn of(text: &str, layout: &Layout) -> Self {
        let (mut names, mut pairs, mut has_dictionary) =
            (Interner::default(), HashSet::new(), false);
        // The reader reports whatever stops this early.
        let _ = Rows::new(text, layout.clone(), &TextOptions::default()).for_each(|row| {
            let (a, b) = (names.node(row.text(0))?, names.node(row.text(1))?);
            if a != b {
                pairs.insert((a, b));
            }
            has_dictionary |= row.text(edge_list::CAPACITY).starts_with('{');
            limits::check(pairs.len(), 2 * limits::CHANNELS, "rows")
        });
        let both_ways = pairs.iter().filter(|&&(a, b)| pairs.contains(&(b, a))).count();
        Self { both_ways, one_way: pairs.len() - both_ways, has_dictionary }
    }
}
