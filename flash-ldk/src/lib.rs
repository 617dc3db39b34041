//! The router and the scorer of the Lightning Development Kit, as the routing scheme `ldk`.
//!
//! Both are the `lightning` crate's own, with their default parameters. This crate shows them the
//! graph, and retries as LDK's channel manager does.
//!
//! ```
//! let schemes = flash_ldk::register(flash_routing::Registry::default());
//! assert!(schemes.names().any(|name| name == "ldk"));
//! ```

mod network;
mod scheme;
mod scorer;

use flash_routing::Registry;

/// Adds `ldk`, which takes the parameter `sats_per_unit`.
#[must_use]
pub fn register(schemes: Registry) -> Registry {
    schemes.with("ldk", scheme::Ldk::new)
}
