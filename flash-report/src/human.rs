//! Numbers and text as a person reads them. Files hold the exact numbers.

use std::fmt::Display;

use flash_proto::Amount;
use flash_proto::terminal;

/// A whole number with its thousands set apart: `12,345`.
pub fn count(number: impl ToString) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// Three significant digits, or every whole one: `0.0288`, `30.1`, `2,413,652`, `3.6e22`.
pub fn number(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        ..0.0 => format!("-{}", number(-value)),
        ..1e-6 | 1e15.. => without_zeros(format!("{value:.2e}")),
        ..99.95 => format!("{value:.*}", (2.0 - (value * 1.0005).log10().floor()) as usize),
        _ => count(value.round()),
    }
}

/// At most three significant digits and a suffix, for an axis or a headline: `0.5`, `2.41M`.
pub fn compact(value: f64) -> String {
    if value < 0.0 {
        return format!("-{}", compact(-value));
    }
    let suffixes = [(1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")];
    let scale = suffixes.into_iter().find(|(size, _)| (0.9995..999.5).contains(&(value / size)));
    let (size, suffix) = scale.unwrap_or((1.0, ""));
    if value / size >= 999.5 {
        return without_zeros(format!("{value:.2e}"));
    }
    without_zeros(number(value / size)) + suffix
}

/// An amount, rounded as [`number`] does.
pub fn money(amount: Amount) -> String {
    without_zeros(number(amount.to_f64()))
}

/// A share of 1: `84.1%`. Only all is `100%` and only none is `0%`.
pub fn percent(share: f64) -> String {
    match share * 100.0 {
        0.0 => "0%".into(),
        100.0 => "100%".into(),
        99.95..100.0 => ">99.9%".into(),
        percent => number(percent) + "%",
    }
}

/// A time in the unit that suits it: `412 µs`, `20 ms`, `1.25 s`.
pub fn micros(us: f64) -> String {
    let (size, unit) = match us {
        0.0 => return "0".into(),
        ..0.0 => return format!("-{}", micros(-us)),
        ..999.5 => (1.0, "µs"),
        ..999_500.0 => (1e3, "ms"),
        _ => (1e6, "s"),
    };
    format!("{} {unit}", without_zeros(number(us / size)))
}

/// `text` in lines of at most `width` characters, unless a word is longer.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// An indented line for each of the first problems, and one that counts the rest.
pub(crate) fn first_few(problems: &[impl Display]) -> Vec<String> {
    const SHOWN_MAX: usize = 10;
    let shown = problems.iter().take(SHOWN_MAX);
    let mut lines: Vec<_> = shown.map(|problem| format!("  {problem}")).collect();
    if problems.len() > SHOWN_MAX {
        lines.push(format!("  and {} more", problems.len() - SHOWN_MAX));
    }
    lines
}

/// Text that stays text in an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    let text = terminal::plain(text).into_owned();
    entities.into_iter().fold(text, |text, (sign, entity)| text.replace(sign, entity))
}

/// Drops the zeros that end a fraction, before any exponent.
fn without_zeros(text: String) -> String {
    let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    if !digits.contains('.') {
        return text;
    }
    digits.trim_end_matches('0').trim_end_matches('.').to_owned() + exponent
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_up_moves_to_the_next_unit() {
        assert_eq!([9.999, 99.99, 999.9].map(number), ["10.0", "100", "1,000"]);
        assert_eq!([999.9, 999_999.0, 9.9999e14].map(compact), ["1k", "1M", "1e15"]);
        assert_eq!([999.9, 999_999.0].map(micros), ["1 ms", "1 s"]);
    }

    #[test]
    fn numbers_of_every_size_stay_short() {
        assert_eq!([0.0288, 2_413_652.4, 3.6e22].map(number), ["0.0288", "2,413,652", "3.6e22"]);
        assert_eq!([1e-6, 0.5, 2_413_652.4].map(compact), ["0.000001", "0.5", "2.41M"]);
    }

    #[test]
    fn one_failure_in_a_million_is_not_shown_as_none() {
        assert_eq!([1.0, 0.999_999, 0.841].map(percent), ["100%", ">99.9%", "84.1%"]);
    }
}
