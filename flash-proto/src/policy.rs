//! What one direction of a channel charges and accepts.

use serde::{Deserialize, Serialize};

use crate::Amount;

/// The terms of one direction of a channel. The default is free, unlimited and enabled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Policy {
    /// Charged for each part forwarded.
    pub base_fee: Amount,
    /// Charged in millionths of the amount forwarded.
    pub fee_ppm: u64,
    /// The smallest part carried.
    pub min: Amount,
    /// The largest part carried, if there is a limit.
    pub max: Option<Amount>,
    /// Whether this direction carries payments at all.
    pub enabled: bool,
    /// Counts the owner's changes, so that newer terms can be told from older ones.
    pub version: u32,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            base_fee: Amount::ZERO,
            fee_ppm: 0,
            min: Amount::ZERO,
            max: None,
            enabled: true,
            version: 0,
        }
    }
}

impl Policy {
    /// These terms with another fee.
    #[must_use]
    pub fn with_fee(self, base_fee: Amount, fee_ppm: u64) -> Self {
        Self { base_fee, fee_ppm, ..self }
    }

    /// Whether forwarding costs nothing.
    pub fn is_free(&self) -> bool {
        self.fee_ppm == 0 && self.base_fee.is_zero()
    }

    /// What the owner keeps for forwarding `amount`, by Lightning's rule (BOLT 7):
    /// `base + floor(amount × ppm / 1e6)`. `None` if that overflows.
    pub fn fee(&self, amount: Amount) -> Option<Amount> {
        if self.fee_ppm == 0 {
            return Some(self.base_fee);
        }
        amount.mul_millionths(self.fee_ppm.into())?.checked_add(self.base_fee)
    }

    /// What must reach the owner for it to forward `amount`. `None` if that overflows.
    pub fn gross(&self, amount: Amount) -> Option<Amount> {
        self.fee(amount)?.checked_add(amount)
    }

    /// Whether this direction carries a part of this size, given the funds.
    pub fn admits(&self, amount: Amount) -> bool {
        self.enabled && amount >= self.min && self.max.is_none_or(|max| amount <= max)
    }
}
