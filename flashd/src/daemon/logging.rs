//! The daemon's log, on standard error.

use tracing::{level_filters::LevelFilter, warn};
use tracing_subscriber::{
    Layer, filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt,
};

/// Starts logging at the levels that `RUST_LOG` names, or else at `info`.
pub(super) fn init(as_json: bool) {
    let default = Targets::new().with_default(LevelFilter::INFO);
    let targets = match std::env::var("RUST_LOG") {
        Ok(text) if !text.is_empty() => text.parse::<Targets>(),
        _ => Ok(default.clone()),
    };
    match targets {
        Ok(targets) => install(targets, as_json),
        Err(cause) => {
            install(default, as_json);
            warn!("ignoring RUST_LOG: {cause}");
        }
    }
}

fn install(targets: Targets, as_json: bool) {
    let layer = fmt::layer().with_writer(std::io::stderr).log_internal_errors(false);
    let layer = if as_json { layer.json().flatten_event(true).boxed() } else { layer.boxed() };
    // This fails only if the program that embeds the daemon has a subscriber of its own.
    let _ = tracing_subscriber::registry().with(layer).with(targets).try_init();
}
