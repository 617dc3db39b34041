//! Parsers for the values of flags.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use flash_proto::{Amount, ParseAmountError};

/// Why some text is not a value of its flag. Clap adds the flag and the text.
#[derive(Debug, thiserror::Error)]
pub(in crate::cli) enum FlagValueError {
    #[error("unknown value")]
    Word,
    #[error("expected a whole number from {min} to {max}")]
    Count { min: usize, max: usize },
    #[error("expected two whole numbers, such as 20,5")]
    TwoCounts,
    #[error("expected a number from 0 to 1")]
    Share,
    #[error("expected payments per second, from 0.001 to 1e9")]
    Rate,
    #[error("expected seconds, from 0 to 1e9")]
    Seconds,
    #[error("expected a number from 0.000001 to 1e26")]
    Factor,
    #[error("{0}; a range looks like 1000..1500")]
    Range(ParseAmountError),
    #[error("expected ripple, lightning, bitcoin, or a range above zero such as 10000..5000000")]
    Amounts,
}

/// A type whose values a flag names by words.
pub(super) trait Keyword: Copy + PartialEq + Send + Sync + 'static {
    /// Each word, with its meaning.
    const WORDS: &[(&str, Self)];

    fn parser() -> impl TypedValueParser<Value = Self> {
        one_of(Self::WORDS.to_vec())
    }

    fn word(self) -> Option<&'static str> {
        Self::WORDS.iter().find(|(_, meaning)| *meaning == self).map(|&(word, _)| word)
    }
}

pub(in crate::cli) fn one_of<T: Copy + Send + Sync + 'static>(
    words: Vec<(&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words.iter().map(|&(word, _)| word)).try_map(move |given| {
        let entry = words.iter().find(|(word, _)| *word == given);
        entry.map(|&(_, meaning)| meaning).ok_or(FlagValueError::Word)
    })
}

/// A whole number in a range.
pub(super) fn count(min: usize, max: usize) -> impl TypedValueParser<Value = usize> {
    move |text: &str| {
        let count = text.parse().ok().filter(|count| (min..=max).contains(count));
        count.ok_or(FlagValueError::Count { min, max })
    }
}

pub(super) fn share(text: &str) -> Result<f64, FlagValueError> {
    let share = text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or(FlagValueError::Share)
}

pub(super) fn rate(text: &str) -> Result<f64, FlagValueError> {
    let rate = text.parse().ok().filter(|rate| (1e-3..=1e9).contains(rate));
    rate.ok_or(FlagValueError::Rate)
}

pub(super) fn seconds(text: &str) -> Result<f64, FlagValueError> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
    seconds.ok_or(FlagValueError::Seconds)
}

pub(super) fn factor(text: &str) -> Result<Amount, FlagValueError> {
    let factor = text.parse().ok().filter(|factor: &Amount| !factor.is_zero());
    factor.ok_or(FlagValueError::Factor)
}

/// `LOW..HIGH`, or one amount for both.
pub(super) fn range(text: &str) -> Result<(Amount, Amount), FlagValueError> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let low = low.parse().map_err(FlagValueError::Range)?;
    let high = high.parse().map_err(FlagValueError::Range)?;
    Ok((low, high))
}
