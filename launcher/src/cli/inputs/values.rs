//! Parsers for the values of flags.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use flash_proto::{Amount, ParseAmountError};

/// The words that a flag takes, each with its meaning.
#[derive(Debug, Clone, Copy)]
pub(super) struct Words<T: 'static>(pub(super) &'static [(&'static str, T)]);

impl<T: Copy + PartialEq + Send + Sync> Words<T> {
    pub(super) fn parser(self) -> impl TypedValueParser<Value = T> {
        one_of(self.0.to_vec())
    }

    pub(super) fn word(self, meaning: T) -> Option<&'static str> {
        self.0.iter().find(|entry| entry.1 == meaning).map(|entry| entry.0)
    }
}

pub(in crate::cli) fn one_of<T: Copy + Send + Sync + 'static>(
    words: Vec<(&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words.iter().map(|entry| entry.0)).try_map(move |word| {
        words.iter().find(|entry| entry.0 == word).map(|entry| entry.1).ok_or("unknown value")
    })
}

/// A whole number in a range.
pub(super) fn count(min: usize, max: usize) -> impl TypedValueParser<Value = usize> {
    move |text: &str| {
        let count = text.parse().ok().filter(|count| (min..=max).contains(count));
        count.ok_or_else(|| format!("expected a whole number from {min} to {max}"))
    }
}

pub(super) fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or("expected a number from 0 to 1")
}

pub(super) fn rate(text: &str) -> Result<f64, &'static str> {
    let rate = text.parse().ok().filter(|rate| (1e-3..=1e9).contains(rate));
    rate.ok_or("expected payments per second, from 0.001 to 1e9")
}

pub(super) fn factor(text: &str) -> Result<Amount, &'static str> {
    let factor = text.parse().ok().filter(|factor: &Amount| !factor.is_zero());
    factor.ok_or("expected a number from 0.000001 to 1e26")
}

/// `LOW..HIGH`, or one amount for both.
pub(super) fn range(text: &str) -> Result<(Amount, Amount), String> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let explain = |cause: ParseAmountError| format!("{cause}; a range looks like 1000..1500");
    Ok((low.parse().map_err(explain)?, high.parse().map_err(explain)?))
}
