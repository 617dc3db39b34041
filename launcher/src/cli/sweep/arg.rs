//! The value of `--sweep`: a name, and the values that it takes in turn.

use std::{fmt, mem, str::FromStr};

use super::placeholder;

const VALUES_MAX: usize = 100;

/// Why some text is not a sweep. Clap adds the flag and the text.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum ParseSweepError {
    #[error("expected FLAG=V1,V2,…, as in scale=1,10,20")]
    Form,
    #[error("a name has up to 40 letters, digits, _ and -, and starts with a letter")]
    Name,
    #[error("a double quote is not closed")]
    Quote,
    #[error("a value is empty; to leave the flag out, write default")]
    Empty,
    #[error("a value holds a line break or another control character")]
    Control,
    #[error("{0} is given twice")]
    Twice(String),
    #[error("a sweep has at most {VALUES_MAX} values")]
    TooMany,
}

#[derive(Debug, Clone)]
pub(super) struct SweepArg {
    pub(super) name: String,
    /// At least one, and no two the same.
    pub(super) values: Vec<String>,
}

impl FromStr for SweepArg {
    type Err = ParseSweepError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, list) = text.split_once('=').ok_or(ParseSweepError::Form)?;
        let name = name.trim().trim_start_matches('-');
        if !placeholder::is_name(name) {
            return Err(ParseSweepError::Name);
        }
        let values = split(list)?;
        if values.len() > VALUES_MAX {
            return Err(ParseSweepError::TooMany);
        }
        for (position, value) in values.iter().enumerate() {
            if value.is_empty() {
                return Err(ParseSweepError::Empty);
            }
            if value.contains(char::is_control) {
                return Err(ParseSweepError::Control);
            }
            if values[..position].contains(value) {
                return Err(ParseSweepError::Twice(value.clone()));
            }
        }
        Ok(Self { name: name.into(), values })
    }
}

/// Splits at each comma outside double quotes. Inside them, two quotes stand for one, as in CSV.
fn split(list: &str) -> Result<Vec<String>, ParseSweepError> {
    let mut values = Vec::new();
    let mut value = String::new();
    let mut is_quoted = false;
    let mut signs = list.chars().peekable();
    while let Some(sign) = signs.next() {
        match sign {
            '"' if is_quoted && signs.next_if_eq(&'"').is_some() => value.push('"'),
            '"' => is_quoted = !is_quoted,
            ',' if !is_quoted => values.push(mem::take(&mut value)),
            _ => value.push(sign),
        }
    }
    if is_quoted {
        return Err(ParseSweepError::Quote);
    }
    values.push(value);
    Ok(values.iter().map(|value| value.trim().into()).collect())
}

/// As it would be typed.
impl fmt::Display for SweepArg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |value: &String| match value.contains([',', '"']) {
            true => format!("\"{}\"", value.replace('"', "\"\"")),
            false => value.clone(),
        };
        write!(f, "{}={}", self.name, self.values.iter().map(quoted).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_keep_commas_in_a_value_and_what_is_written_is_read_back() {
        let sweep: SweepArg = r#"--x= "20,5", k=1:on=b ,"say ""é""" "#.parse().unwrap();
        assert_eq!(sweep.values, ["20,5", "k=1:on=b", "say \"é\""]);
        let again: SweepArg = sweep.to_string().parse().unwrap();
        assert_eq!((again.name.as_str(), again.values), ("x", sweep.values));
    }
}
