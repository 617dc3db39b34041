//! The built-in schemes, which are the default content of a [`Registry`].

mod flare;
mod flash;
mod flash_plus;
mod lnd;
mod min_cost_flow;
mod oracle;
mod replies;
#[doc(hidden)]
pub mod retry;
mod shortest_path;
mod silent_whispers;
mod speedy_murmurs;
mod spider;

pub use flash::MICE_PATHS_MAX;
pub use flash_plus::INGREDIENTS;
pub use oracle::Oracle;

pub use crate::settings::SettingsError;
use crate::{Registry, Router, Settings};

/// The built-in schemes that a daemon can run.
pub const NAMES: &[&str] = &[
    "flash",
    "flash-plus",
    "spider",
    "speedy-murmurs",
    "shortest-path",
    "lnd",
    "min-cost-flow",
    "flare",
    "silent-whispers",
];

/// How many times a scheme plans a payment, where a fault or another payment upsets the plan.
const ATTEMPTS_MAX: usize = 4;

/// The built-in schemes.
impl Default for Registry {
    fn default() -> Self {
        crate::agents::register(Self::empty())
            .with("flash", flash::Flash::new)
            .needing_probes()
            .with("flash-plus", flash_plus::FlashPlus::new)
            .with("spider", |_| Ok(spider::Spider))
            .needing_probes()
            .with("speedy-murmurs", |_| Ok(speedy_murmurs::SpeedyMurmurs))
            .needing_probes()
            .with("shortest-path", |_| Ok(shortest_path::ShortestPath))
            .with("lnd", lnd::Lnd::new)
            .with("min-cost-flow", min_cost_flow::MinCostFlow::new)
            .with("flare", flare::Flare::new)
            .needing_probes()
            .with("silent-whispers", silent_whispers::SilentWhispers::new)
            .needing_probes()
    }
}

/// A new instance, for one node, of the built-in scheme that `settings` name.
pub fn build(settings: &Settings) -> Result<Router, SettingsError> {
    Registry::default().build(settings)
}

/// The scheme for a user who names none.
pub fn default_under(rules: flash_proto::Rules) -> &'static str {
    if rules.allows_probes() { "flash" } else { "flash-plus" }
}
