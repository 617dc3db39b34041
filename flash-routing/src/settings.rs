//! The parameters of the schemes.

use std::fmt;

use flash_proto::Amount;
use serde::{Deserialize, Serialize};

/// Which scheme a node routes by, and with what parameters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// A name from [`crate::schemes::NAMES`].
    pub scheme: String,
    /// A payment above this is an elephant.
    pub threshold: Amount,
    /// The paper's k: the most paths that an elephant probes.
    pub elephant_paths: usize,
    /// The paper's m: the paths in a mice table entry. With 0, mice are routed as elephants.
    pub mice_paths: usize,
    /// Whether an elephant is split for the lowest fee, or fills paths in the order found.
    pub fee_lp: bool,
    /// Ingredients of `flash-plus` that are switched off, to measure what each contributes: names
    /// from [`crate::schemes::INGREDIENTS`].
    pub without: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            scheme: "flash".into(),
            threshold: Amount::from_units(1800),
            elephant_paths: 20,
            mice_paths: 4,
            fee_lp: true,
            without: Vec::new(),
        }
    }
}

impl Settings {
    /// The class of a payment of this size.
    pub fn class(&self, amount: Amount) -> Class {
        if amount > self.threshold { Class::Elephant } else { Class::Mouse }
    }
}

/// Small or large, by [`Settings::threshold`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Class {
    /// At or below the threshold.
    Mouse,
    /// Above it.
    Elephant,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mouse => "mouse",
            Self::Elephant => "elephant",
        })
    }
}
