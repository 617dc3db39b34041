//! Ripple's credit links: `a b low current high`, where a link's capacity is `high − low`.

use flash_proto::{Amount, ParseAmountError};

use crate::{
    ChannelSpec, Column, Error, Row, builder::Builder, error::LineCount, text::table::Rows,
};

pub(super) const COLUMNS: [Column; 5] = [
    Column::required("a").or(&["source", "src"]),
    Column::required("b").or(&["target", "dst"]),
    Column::required("low").numeric(),
    Column::required("current").numeric(),
    Column::required("high").numeric(),
];

pub(super) fn read(rows: &Rows<'_>, network: &mut Builder) -> Result<(), Error> {
    let (mut tiny, mut huge) = (LineCount::default(), LineCount::default());
    let notes = rows.for_each(|row| {
        let Some(ends) = network.ends_unless_loop(row.name(0)?, row.name(1)?)? else {
            return Ok(());
        };
        // The paper splits every link evenly, so `current` is only checked.
        let (low, _, high) = (signed(row, 2)?, signed(row, 3)?, signed(row, 4)?);
        let float = |column| row.number(column).ok().and_then(|text| text.parse::<f64>().ok());
        let mut capacity = match low.zip(high) {
            Some((low, high)) => {
                u128::try_from(high - low).map_err(|_| row.bad_cell(4, "below low"))?
            }
            None => match float(4).zip(float(2)).map(|(high, low)| high - low) {
                Some(width) if width > Amount::LIMIT.to_f64() => u128::MAX,
                Some(width) if width < 0.0 => return Err(row.bad_cell(4, "below low")),
                _ => return Err(row.error("low or high is above the limit of 1e26")),
            },
        };
        if capacity > Amount::LIMIT.micros() {
            capacity = Amount::LIMIT.micros();
            huge.add(row.line());
        } else if capacity == 0 && float(4) > float(2) {
            // The paper keeps such a link, so rounding it away would change what pruning leaves.
            capacity = 1;
            tiny.add(row.line());
        }
        let balances = network.split_evenly(Amount::from_micros(capacity));
        network.channel(ChannelSpec::new(ends, balances)).map(drop)
    })?;
    network.notes.extend(notes);
    network.notes.extend(tiny.note("rounded up", "link", "of less than a millionth"));
    network.notes.extend(huge.note("capped", "link", "at the limit of 1e26"));
    Ok(())
}

/// Millionths, which may be negative. `None` if their size is above the limit.
fn signed(row: &Row<'_>, column: usize) -> Result<Option<i128>, Error> {
    let number = row.number(column)?;
    let (sign, digits) = number.strip_prefix('-').map_or((1, &*number), |digits| (-1, digits));
    match digits.parse::<Amount>() {
        Ok(size) => Ok(Some(sign * size.micros() as i128)),
        Err(ParseAmountError::TooLarge) => Ok(None),
        Err(cause) => Err(row.bad_cell(column, cause)),
    }
}
