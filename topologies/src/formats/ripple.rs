//! Ripple's credit links: `a b low current high`, where a link's capacity is `high − low`.

use flash_proto::Amount;

use crate::{
    ChannelSpec, Column, Error, Row, builder::Builder, error::Tally, text::table::Rows,
    transform::halves,
};

pub(super) const COLUMNS: [Column; 5] = [
    Column::required("a").or(&["source", "src"]),
    Column::required("b").or(&["target", "dst"]),
    Column::required("low").numeric(),
    Column::required("current").numeric(),
    Column::required("high").numeric(),
];

pub(super) fn read(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
    let mut tiny = Tally::default();
    let notes = rows.for_each(|row| {
        let Some(ends) = network.ends_unless_loop(row.name(0)?, row.name(1)?)? else {
            return Ok(());
        };
        // The paper splits every link evenly, so `current` is only checked.
        let (low, _, high) = (signed(row, 2)?, signed(row, 3)?, signed(row, 4)?);
        let mut capacity = u128::try_from(high - low).map_err(|_| row.bad_cell(4, "below low"))?;
        let exact = |column| row.number(column).ok().and_then(|text| text.parse::<f64>().ok());
        if capacity == 0 && exact(4) > exact(2) {
            // The paper keeps such a link, so rounding it away would change what pruning leaves.
            capacity = 1;
            tiny.add(row.line());
        }
        network.channel(ChannelSpec::new(ends, halves(Amount::from_micros(capacity)))).map(drop)
    })?;
    network.notes.extend(notes);
    network.notes.extend(tiny.note("rounded up", "link", "of less than a millionth"));
    Ok(())
}

/// Millionths, which may be negative.
fn signed(row: &Row<'_>, column: usize) -> Result<i128, Error> {
    let number = row.number(column)?;
    let (sign, digits) = number.strip_prefix('-').map_or((1, &*number), |digits| (-1, digits));
    let size: Amount = digits.parse().map_err(|cause| row.bad_cell(column, cause))?;
    Ok(sign * size.micros() as i128)
}
