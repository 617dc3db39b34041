//! Numbers as spreadsheets write them: `1,234.5`, `1.234,5`, `1 234,5` and `1'234.5`.

use std::borrow::Cow;

use flash_proto::Amount;

/// What stands before a number's fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl DecimalMark {
    /// `text` as Rust reads numbers, if it is a number written with this mark.
    pub(crate) fn plain(self, text: &str) -> Option<Cow<'_, str>> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let unsigned = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
        let (mantissa, exponent) = unsigned
            .split_at(unsigned.bytes().position(|b| b | 32 == b'e').unwrap_or(unsigned.len()));
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let well_formed = whole.len() + fraction.len() > 0
            && is_digits(fraction)
            && (exponent.is_empty() || exponent[1..].parse::<i32>().is_ok());
        if !well_formed {
            return None;
        }
        if !is_digits(whole) {
            is_grouped(whole, other).then_some(())?;
        } else if !text.starts_with('−') && (mark == '.' || whole.len() == mantissa.len()) {
            return Some(text.into());
        }
        let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
        let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
        Some(format!("{sign}{whole}.{fraction}{exponent}").into())
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether digits stand in thousands, or in India's lakhs and crores, around one separator.
fn is_grouped(whole: &str, punctuation: char) -> bool {
    let separates = |c: &char| *c == punctuation || " \u{A0}\u{202F}\u{2009}'’_".contains(*c);
    let Some(separator) = whole.chars().find(separates) else { return false };
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let all_of = |size| first.len() <= size && middle.iter().all(|group| group.len() == size);
    groups.iter().all(|group| is_digits(group))
        && first.starts_with(|digit| digit != '0')
        && last.len() == 3
        && (all_of(3) || all_of(2))
}

/// What a cell says, taken alone.
#[derive(Debug)]
pub(crate) enum Reading<'a> {
    NotANumber,
    /// One meaning, and the mark that it proves, if any.
    Clear(Cow<'a, str>, Option<DecimalMark>),
    /// Such as `1,500`.
    Ambiguous {
        point: Cow<'a, str>,
        comma: Cow<'a, str>,
    },
}

pub(crate) fn read(text: &str) -> Reading<'_> {
    // Nearly every number is digits, or digits around a point that cannot mark thousands.
    let (whole, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    match rest.strip_prefix('.') {
        _ if whole.is_empty() => {}
        None if rest.is_empty() => return Reading::Clear(text.into(), None),
        Some(fraction) if fraction.len() != 3 && is_digits(fraction) => {
            return Reading::Clear(text.into(), Some(DecimalMark::Point));
        }
        _ => {}
    }
    match (DecimalMark::Point.plain(text), DecimalMark::Comma.plain(text)) {
        (None, None) => Reading::NotANumber,
        (Some(point), None) => Reading::Clear(point, Some(DecimalMark::Point)),
        (None, Some(comma)) => Reading::Clear(comma, Some(DecimalMark::Comma)),
        (Some(point), Some(comma)) if point == comma => Reading::Clear(point, None),
        (Some(point), Some(comma)) => Reading::Ambiguous { point, comma },
    }
}

pub(crate) fn is_number(text: &str) -> bool {
    !matches!(read(text), Reading::NotANumber)
}

/// Multiplies a number in Rust's notation by changing its exponent, so that no digit is lost.
pub(crate) fn times_power_of_ten(number: Cow<'_, str>, power: i32) -> Cow<'_, str> {
    if power == 0 {
        return number;
    }
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((&number, "0"));
    match exponent.parse::<i32>() {
        Ok(exponent) => format!("{mantissa}e{}", exponent.saturating_add(power)).into(),
        Err(_) => number,
    }
}

/// The number of units in `amount`, if that is whole and fits.
pub(crate) fn whole(amount: Amount) -> Option<u64> {
    let units = u64::try_from(amount.micros() / Amount::from_units(1).micros()).ok()?;
    (Amount::from_units(units) == amount).then_some(units)
}
