//! One entry of `--schemes`: a scheme, perhaps with settings of its own.

use std::str::FromStr;

use flash_routing::Settings;

/// `NAME`, then any of `:k=N`, `:m=N`, `:lp=on|off` and `:without=INGREDIENT`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Contender {
    label: String,
    scheme: String,
    changes: Vec<Change>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Change {
    ElephantPaths(usize),
    MicePaths(usize),
    FeeLp(bool),
    Without(String),
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not k=N, m=N, lp=on, lp=off or without=INGREDIENT")]
pub(crate) struct UnknownChange(String);

impl Contender {
    /// A scheme with no settings of its own.
    pub(crate) fn plain(scheme: &str) -> Self {
        Self { label: scheme.into(), scheme: scheme.into(), changes: Vec::new() }
    }

    /// The entry as it was written.
    pub(crate) fn label(&self) -> &str {
        &self.label
    }

    pub(crate) fn apply(&self, settings: &mut Settings) {
        settings.scheme.clone_from(&self.scheme);
        for change in &self.changes {
            match change {
                Change::ElephantPaths(k) => settings.elephant_paths = *k,
                Change::MicePaths(m) => settings.mice_paths = *m,
                Change::FeeLp(on) => settings.fee_lp = *on,
                Change::Without(ingredient) => settings.without.push(ingredient.clone()),
            }
        }
    }
}

impl FromStr for Contender {
    type Err = UnknownChange;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let change = |part: &str| match part.split_once('=')? {
            ("k", k) => k.parse().ok().map(Change::ElephantPaths),
            ("m", m) => m.parse().ok().map(Change::MicePaths),
            ("lp", switch @ ("on" | "off")) => Some(Change::FeeLp(switch == "on")),
            ("without", ingredient) => Some(Change::Without(ingredient.into())),
            _ => None,
        };
        let label = text.trim();
        let mut parts = label.split(':');
        let scheme = parts.next().unwrap_or_default().into();
        let changes = parts.map(|part| change(part).ok_or_else(|| UnknownChange(part.into())));
        Ok(Self { label: label.into(), scheme, changes: changes.collect::<Result<_, _>>()? })
    }
}
