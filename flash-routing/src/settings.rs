//! The choice of a scheme, and the settings that the built-in schemes share.

use std::{fmt, time::Duration};

use flash_proto::{Amount, Rules};
use serde::{Deserialize, Serialize};

use crate::{
    Spec,
    schemes::{INGREDIENTS, MICE_PATHS_MAX, NAMES},
};

/// Which scheme a node routes by, and with what parameters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// A name from a [`crate::Registry`], and any parameters of its own: `name:key=value:…`.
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
    /// The rules of the whole network. Its nodes link only with peers that have the same.
    #[serde(skip_serializing_if = "is_default")]
    pub rules: Rules,
    /// Under `bolt`, how long a receiver holds an incomplete payment, in milliseconds.
    #[serde(skip_serializing_if = "is_default_mpp_timeout")]
    pub mpp_timeout_ms: u64,
}

/// The least that BOLT 4 advises.
const MPP_TIMEOUT_DEFAULT_MS: u64 = 60_000;

/// The longest [`Settings::mpp_timeout_ms`]: an hour.
const MPP_TIMEOUT_MAX_MS: u64 = 3_600_000;

fn is_default_mpp_timeout(milliseconds: &u64) -> bool {
    *milliseconds == MPP_TIMEOUT_DEFAULT_MS
}

/// A `config.toml` that leaves the default out can still be read by the first release.
fn is_default(rules: &Rules) -> bool {
    *rules == Rules::default()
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
            rules: Rules::default(),
            mpp_timeout_ms: MPP_TIMEOUT_DEFAULT_MS,
        }
    }
}

impl Settings {
    /// [`Settings::scheme`] without its parameters.
    pub fn scheme_name(&self) -> &str {
        Spec::name_in(&self.scheme)
    }

    /// Moves a built-in scheme's `k`, `m`, `lp` and `without` out of [`Settings::scheme`], and into
    /// the settings of the same meaning. Other parameters stay with the name, as do all those of a
    /// scheme that is not built in. On an error, nothing is changed.
    pub fn absorb_parameters(&mut self) -> Result<(), SettingsError> {
        if !NAMES.contains(&self.scheme_name()) {
            return Ok(());
        }
        let mut spec = Spec::parse(&self.scheme)?;
        let mut absorbed = self.clone();
        absorbed.elephant_paths = spec.get("k", self.elephant_paths)?;
        absorbed.mice_paths = spec.get("m", self.mice_paths)?;
        absorbed.fee_lp = spec.switch("lp", self.fee_lp)?;
        absorbed.without.extend(spec.get_all("without")?);
        absorbed.scheme = spec.unread_text();
        *self = absorbed;
        Ok(())
    }

    /// How long the parts that have arrived wait for the rest. It is zero under rules that let a
    /// sender take them back.
    pub fn mpp_timeout(&self) -> Duration {
        if self.rules.acknowledges_parts() {
            return Duration::ZERO;
        }
        Duration::from_millis(self.mpp_timeout_ms.min(MPP_TIMEOUT_MAX_MS))
    }

    /// Checks the settings that do not belong to one scheme alone.
    pub(crate) fn check(&self) -> Result<(), SettingsError> {
        if self.elephant_paths == 0 {
            return Err(SettingsError::NoElephantPaths);
        }
        if !(1..=MPP_TIMEOUT_MAX_MS).contains(&self.mpp_timeout_ms) {
            return Err(SettingsError::MppTimeout(self.mpp_timeout_ms));
        }
        if self.mice_paths > MICE_PATHS_MAX {
            return Err(SettingsError::TooManyMicePaths(self.mice_paths));
        }
        let unknown = self.without.iter().find(|name| !INGREDIENTS.contains(&name.as_str()));
        if let Some(name) = unknown {
            return Err(SettingsError::UnknownIngredient(name.clone()));
        }
        Ok(())
    }

    /// The class of a payment of this size.
    pub fn class(&self, amount: Amount) -> Class {
        if amount > self.threshold { Class::Elephant } else { Class::Mouse }
    }
}

/// Why [`Settings`] describe no scheme.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SettingsError {
    /// The name is not in [`NAMES`].
    #[error("unknown scheme {0:?}: choose one of {names}", names = NAMES.join(", "))]
    UnknownScheme(String),
    /// [`Settings::elephant_paths`] is zero.
    #[error("an elephant needs at least 1 path")]
    NoElephantPaths,
    /// [`Settings::mice_paths`] is too large.
    #[error("{0} paths for mice are too many: the most is {MICE_PATHS_MAX}")]
    TooManyMicePaths(usize),
    /// [`Settings::mpp_timeout_ms`] is zero, or more than an hour.
    #[error("an MPP timeout of {0} ms is out of range: it is from 0.001 to 3600 seconds")]
    MppTimeout(u64),
    /// [`Settings::without`] has a name that is not in [`INGREDIENTS`].
    #[error("unknown ingredient {0:?}: flash-plus has {names}", names = INGREDIENTS.join(", "))]
    UnknownIngredient(String),
    /// The name is not in a registry that has more than the built-in schemes.
    #[error("unknown scheme {name:?}: choose one of {}", known.join(", "))]
    #[non_exhaustive]
    NotRegistered {
        /// What was asked for.
        name: String,
        /// The names that the registry has.
        known: Vec<String>,
    },
    /// No agent of the registry has the name.
    #[error("unknown agent {name:?}: choose one of {}", known.join(", "))]
    #[non_exhaustive]
    UnknownAgent {
        /// What was asked for.
        name: String,
        /// The names that the registry has.
        known: Vec<String>,
    },
    /// The scheme cannot work under rules that allow no probes.
    #[error(
        "{0} needs probes, which Lightning's rules do not allow: choose another scheme, or Flash's rules"
    )]
    NeedsProbes(String),
    /// The scheme is in this program only if that is built with the cargo feature of its name.
    #[error("unknown scheme {0:?}: it needs a build with `--features {0}`")]
    NeedsFeature(String),
    /// The scheme does not take this parameter.
    #[error(
        "{scheme} has no parameter {key:?}: it takes {}",
        if known.is_empty() { "none".into() } else { known.join(", ") }
    )]
    #[non_exhaustive]
    UnknownParameter {
        /// The scheme's name.
        scheme: String,
        /// What was given.
        key: String,
        /// The parameters that it takes.
        known: Vec<String>,
    },
    /// A parameter cannot be read, or its value is out of range.
    #[error("the parameter {text:?} is not valid: {cause}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter as it was written.
        text: String,
        /// What is wrong with it.
        cause: String,
    },
}

impl SettingsError {
    /// The error for a factory to return when it refuses a parameter's value.
    pub fn parameter(text: impl Into<String>, cause: impl fmt::Display) -> Self {
        Self::Parameter { text: text.into(), cause: cause.to_string() }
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
