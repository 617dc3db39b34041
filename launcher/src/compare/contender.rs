//! One entry of `--schemes`: a scheme, perhaps with parameters of its own.

use flash_routing::Settings;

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
        settings.scheme.clone_from(&self.0);
        // A malformed parameter stays with the name, where the registry refuses it.
        _ = settings.absorb_parameters();
    }
}
