//! The daemon around a [`flash_node::Node`]: its sockets, its disk and its control API.
//!
//! [`daemon::main`] is `flashd` itself. A program talks to a running node through
//! [`control::Client`], and finds it by its [`data_dir::DataDir`].
//!
//! ```
//! use flashd::{Config, data_dir::DataDir};
//!
//! let network = tempfile::tempdir()?;
//! let alice = DataDir::in_network(network.path(), "alice");
//! let key = alice.init()?.public_key();
//! assert_eq!(key.to_string().len(), 128);
//! assert!(Config::default().durable && alice.running_pid().is_none());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod alarm;
mod compat;
mod config;
pub mod control;
pub mod daemon;
pub mod data_dir;
mod disk;
#[doc(hidden)]
pub mod flags;
#[doc(hidden)]
pub mod locate;
mod small_file;
pub mod terminal;
mod timers;
mod wire;

pub use compat::*;
pub use config::Config;
pub use control::PayRequest;
pub use disk::DiskStore;
