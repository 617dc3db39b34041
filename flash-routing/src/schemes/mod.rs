//! The built-in schemes. To add one, write its file and give it a line in this module's list.

mod flash;
mod flash_plus;
mod oracle;
mod shortest_path;
mod speedy_murmurs;
mod spider;

pub use flash_plus::INGREDIENTS;
pub use oracle::Oracle;

use crate::{Router, Settings};

type Build = fn(&Settings) -> Router;

const SCHEMES: &[(&str, Build)] = &[
    ("flash", |settings| Router::new(flash::Flash::new(settings))),
    ("flash-plus", |settings| Router::new(flash_plus::FlashPlus::new(settings))),
    ("spider", |_| Router::new(spider::Spider)),
    ("speedy-murmurs", |_| Router::new(speedy_murmurs::SpeedyMurmurs)),
    ("shortest-path", |_| Router::new(shortest_path::ShortestPath)),
];

/// The schemes that a daemon can run.
pub const NAMES: &[&str] = &{
    let mut names = [""; SCHEMES.len()];
    let mut position = 0;
    while position < names.len() {
        names[position] = SCHEMES[position].0;
        position += 1;
    }
    names
};

/// The largest [`Settings::mice_paths`], which bounds the size of a routing table.
const MICE_PATHS_MAX: usize = 256;

/// How many times a scheme plans a payment, where a fault or another payment upsets the plan.
const ATTEMPTS_MAX: usize = 4;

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
    /// [`Settings::without`] has a name that is not in [`INGREDIENTS`].
    #[error("unknown ingredient {0:?}: flash-plus has {names}", names = INGREDIENTS.join(", "))]
    UnknownIngredient(String),
}

/// A new instance, for one node, of the scheme that `settings` name.
pub fn build(settings: &Settings) -> Result<Router, SettingsError> {
    let Some((_, build)) = SCHEMES.iter().find(|(name, _)| *name == settings.scheme) else {
        return Err(SettingsError::UnknownScheme(settings.scheme.clone()));
    };
    if settings.elephant_paths == 0 {
        return Err(SettingsError::NoElephantPaths);
    }
    if settings.mice_paths > MICE_PATHS_MAX {
        return Err(SettingsError::TooManyMicePaths(settings.mice_paths));
    }
    if let Some(name) = settings.without.iter().find(|name| !INGREDIENTS.contains(&name.as_str())) {
        return Err(SettingsError::UnknownIngredient(name.clone()));
    }
    Ok(build(settings))
}
