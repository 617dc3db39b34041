//! The built-in schemes, one file each.

use crate::{Router, Settings};

/// The schemes that a daemon can run.
pub const NAMES: &[&str] = &[];

/// Why [`Settings`] describe no scheme.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SettingsError {
    /// The name is not in [`NAMES`].
    #[error("unknown scheme {0:?}: choose one of {names}", names = NAMES.join(", "))]
    UnknownScheme(String),
}

/// A new instance, for one node, of the scheme that `settings` name.
pub fn build(settings: &Settings) -> Result<Router, SettingsError> {
    Err(SettingsError::UnknownScheme(settings.scheme.clone()))
}
