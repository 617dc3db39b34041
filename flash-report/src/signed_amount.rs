//! An exact amount of money that may be negative.

use std::fmt;

use flash_proto::Amount;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::IntoDeserializer};

/// The exact difference between two amounts. In JSON it is a decimal string, as an [`Amount`] is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SignedAmount {
    /// Never set for zero.
    is_negative: bool,
    magnitude: Amount,
}

impl SignedAmount {
    /// `gain` less `loss`.
    pub fn difference(gain: Amount, loss: Amount) -> Self {
        let magnitude = gain.max(loss).saturating_sub(gain.min(loss));
        Self { is_negative: loss > gain, magnitude }
    }

    /// Whether it is below zero.
    pub fn is_negative(self) -> bool {
        self.is_negative
    }

    /// How far it is from zero.
    pub fn magnitude(self) -> Amount {
        self.magnitude
    }

    /// In units, rounded.
    pub fn to_f64(self) -> f64 {
        if self.is_negative { -self.magnitude.to_f64() } else { self.magnitude.to_f64() }
    }
}

impl fmt::Display for SignedAmount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad_integral(!self.is_negative, "", &self.magnitude.to_string())
    }
}

impl Serialize for SignedAmount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for SignedAmount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let amount = |digits: &str| Amount::deserialize(digits.into_deserializer());
        match text.strip_prefix('-') {
            Some(digits) => amount(digits).map(|loss| Self::difference(Amount::ZERO, loss)),
            None => amount(&text).map(|gain| Self::difference(gain, Amount::ZERO)),
        }
    }
}
