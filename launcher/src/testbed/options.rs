//! The choices of a testbed's caller.

use std::{ffi::OsString, path::PathBuf, time::Duration};

use super::error::Error;
use crate::{interrupt::Interrupts, remote::Remote};

/// How to run a testbed, apart from what decides its results.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The program that runs a node, and its first arguments. Empty, as by default, stands for
    /// this program with the argument `node`, which suits one that calls [`crate::cli::main_with`].
    pub command: Vec<OsString>,
    /// A folder in which to keep each node's log. By default logs go when the testbed does.
    pub logs: Option<PathBuf>,
    /// Whether to draw a progress bar, if standard error is a terminal. By default it is drawn.
    pub progress: bool,
    /// Whether SIGINT and SIGTERM end the workload early instead of the process, as by default.
    /// Once no testbed runs they end the process again, so turn this off if you handle them.
    pub catch_interrupts: bool,
    /// How long a payment may take before the launcher cancels it. By default that is a minute, and
    /// longer over slow links.
    pub payment_timeout: Option<Duration>,
    pub(crate) remote: Option<Remote>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            command: Vec::new(),
            logs: None,
            progress: true,
            catch_interrupts: true,
            payment_timeout: None,
            remote: None,
        }
    }
}

impl Options {
    /// Follows the remote and, if these options say so, the signals, until the result is dropped.
    pub(crate) fn interrupts(&self) -> Result<Interrupts, Error> {
        let remote = self.remote.clone().unwrap_or_default();
        Interrupts::new(remote, self.catch_interrupts)
            .map_err(|cause| Error::System("catch Ctrl-C", cause))
    }
}
