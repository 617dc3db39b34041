//! One entry of `--schemes`: a scheme, perhaps with parameters of its own.

use flash_routing::{Settings, schemes::NAMES};

/// `NAME`, then any number of `:key=value`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Contender(String);

impl From<&str> for Contender {
    fn from(text: &str) -> Self {
        Self(text.trim().into())
    }
}

impl Contender {
    /// The entry as it was written.
    pub(crate) fn label(&self) -> &str {
        &self.0
    }

    /// A built-in scheme's parameters go into the settings of the same meaning, where scripts find
    /// them in `compare.json`. Any others stay with the name, for the registry.
    pub(crate) fn apply(&self, settings: &mut Settings) {
        let mut parts = self.0.split(':');
        let mut scheme = vec![parts.next().unwrap_or_default()];
        let is_built_in = NAMES.contains(&scheme[0]);
        scheme.extend(parts.filter(|part| !is_built_in || set(settings, part).is_none()));
        settings.scheme = scheme.join(":");
    }
}

fn set(settings: &mut Settings, parameter: &str) -> Option<()> {
    match parameter.split_once('=')? {
        ("k", k) => settings.elephant_paths = k.parse().ok()?,
        ("m", m) => settings.mice_paths = m.parse().ok()?,
        ("lp", switch @ ("on" | "off")) => settings.fee_lp = switch == "on",
        ("without", ingredient) => settings.without.push(ingredient.into()),
        _ => return None,
    }
    Some(())
}
