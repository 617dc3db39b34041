//! Exact money.

use std::{fmt, iter::Sum, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const MILLION: u128 = 1_000_000;

/// A count of millionths of the network's unit, such as the dollar or the satoshi.
///
/// It is parsed and printed exactly, and is a decimal string in JSON. One balance or payment is at
/// most [`Amount::LIMIT`], which leaves room to add up millions of them.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(u128);

/// Why some text is not an [`Amount`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseAmountError {
    /// It is not a decimal number.
    #[error("not a decimal number, such as 12.5")]
    Unreadable,
    /// It is below zero.
    #[error("an amount cannot be negative")]
    Negative,
    /// It is above [`Amount::LIMIT`].
    #[error("above the limit of 1e26")]
    TooLarge,
}

impl Amount {
    /// No money.
    pub const ZERO: Self = Self(0);
    /// The largest balance or payment: 1e26 units.
    pub const LIMIT: Self = Self(10u128.pow(32));

    /// So many millionths of a unit.
    pub const fn from_micros(micros: u128) -> Self {
        Self(micros)
    }

    /// So many whole units.
    pub const fn from_units(units: u64) -> Self {
        Self(units as u128 * MILLION)
    }

    /// The count of millionths.
    pub const fn micros(self) -> u128 {
        self.0
    }

    /// The nearest float, in units: for solvers, path costs and statistics only.
    #[inline]
    pub fn to_f64(self) -> f64 {
        // Converting 128 bits is a library call, which the compiler would make in either case.
        #[cold]
        #[inline(never)]
        fn wide(micros: u128) -> f64 {
            micros as f64
        }
        let micros = match i64::try_from(self.0) {
            Ok(small) => small as f64,
            Err(_) => wide(self.0),
        };
        micros / MILLION as f64
    }

    /// Whether this is no money.
    pub const fn is_zero(self) -> bool {
        self.0 == 0
    }

    /// The sum, unless it overflows.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        self.0.checked_add(other.0).map(Self)
    }

    /// The difference, unless it is negative.
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        self.0.checked_sub(other.0).map(Self)
    }

    /// The sum, stopping at 3.4e32 units.
    pub const fn saturating_add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    /// The difference, stopping at zero.
    pub const fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    /// The quotient, rounded down.
    #[inline]
    pub(crate) fn divided_by(self, divisor: u64) -> Self {
        // Dividing 64 bits is one instruction; dividing 128 is a library call.
        match u64::try_from(self.0) {
            Ok(small) => Self(u128::from(small / divisor)),
            Err(_) => Self(self.0 / u128::from(divisor)),
        }
    }

    /// `self × millionths / 1e6`, rounded down, unless the result overflows.
    pub fn mul_millionths(self, millionths: u128) -> Option<Self> {
        if let Some(product) = self.0.checked_mul(millionths) {
            return Some(Self(product).divided_by(MILLION as u64));
        }
        // Taken in parts, none of which is larger than the result.
        let whole = self.0 / MILLION;
        let rest = self.0 % MILLION;
        let of_rest = rest * (millionths / MILLION) + rest * (millionths % MILLION) / MILLION;
        whole.checked_mul(millionths)?.checked_add(of_rest).map(Self)
    }

    /// Reads a decimal number of any size that fits, as a total may need.
    fn parse_total(text: &str) -> Result<Self, ParseAmountError> {
        let text = text.trim();
        let negative = text.starts_with('-');
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => {
                (mantissa, exponent.parse::<i32>().map_err(|_| ParseAmountError::Unreadable)?)
            }
            None => (unsigned, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = whole.bytes().chain(fraction.bytes());
        if whole.len() + fraction.len() == 0 || !digits.clone().all(|b| b.is_ascii_digit()) {
            return Err(ParseAmountError::Unreadable);
        }
        if digits.clone().all(|b| b == b'0') {
            return Ok(Self::ZERO);
        }
        if negative {
            return Err(ParseAmountError::Negative);
        }
        // How many of the digits stand at or above the millionths' place.
        let Ok(kept) = usize::try_from(whole.len() as i64 + i64::from(exponent) + 6) else {
            return Ok(Self::ZERO);
        };
        round_digits(digits, kept).map(Self).ok_or(ParseAmountError::TooLarge)
    }
}

/// The number that the first `kept` ASCII digits make, padded with zeros and rounded to nearest by
/// the next. `None` if it overflows.
fn round_digits(digits: impl Iterator<Item = u8>, kept: usize) -> Option<u128> {
    let mut digits = digits.map(|digit| u128::from(digit - b'0')).chain(std::iter::repeat(0));
    let mut number = 0u128;
    for digit in digits.by_ref().take(kept) {
        number = number.checked_mul(10)?.checked_add(digit)?;
    }
    let rounds_up = digits.next().is_some_and(|digit| digit >= 5);
    number.checked_add(u128::from(rounds_up))
}

/// Reads plain or scientific notation. Digits past the sixth decimal round to nearest.
impl FromStr for Amount {
    type Err = ParseAmountError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let amount = Self::parse_total(text)?;
        if amount > Self::LIMIT { Err(ParseAmountError::TooLarge) } else { Ok(amount) }
    }
}

/// Prints units, with no trailing zeros.
impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("{}.{:06}", self.0 / MILLION, self.0 % MILLION);
        f.pad_integral(true, "", text.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl fmt::Debug for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Adds as [`Amount::saturating_add`] does.
impl Sum for Amount {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Self::saturating_add)
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            serializer.serialize_u128(self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(TextVisitor)
        } else {
            u128::deserialize(deserializer).map(Self)
        }
    }
}

/// Takes strings and whole numbers. A JSON fraction has been through a float, so it is refused.
struct TextVisitor;

impl de::Visitor<'_> for TextVisitor {
    type Value = Amount;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an amount as a decimal string, such as \"12.5\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Amount, E> {
        Amount::parse_total(text).map_err(|cause| E::custom(format!("amount {text:?}: {cause}")))
    }

    fn visit_u64<E: de::Error>(self, units: u64) -> Result<Amount, E> {
        Ok(Amount::from_units(units))
    }

    fn visit_i64<E: de::Error>(self, units: i64) -> Result<Amount, E> {
        self.visit_str(&units.to_string())
    }
}
