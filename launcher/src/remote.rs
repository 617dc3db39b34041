//! Lets another thread follow a command and stop it, as Ctrl-C would.

use std::{
    fmt,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};

use indicatif::{ProgressBar, WeakProgressBar};
use tokio::sync::Notify;

/// A handle on one command. Its clones control the same command.
#[derive(Clone, Default)]
pub struct Remote(Arc<State>);

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remote").field("stop", &self.0.stop).finish_non_exhaustive()
    }
}

#[derive(Default)]
struct State {
    stop: Request,
    abort: Request,
    progress: OnceLock<WeakProgressBar>,
}

/// A flag that is set once, and can be awaited.
#[derive(Debug, Default)]
pub(crate) struct Request {
    pub(crate) flag: AtomicBool,
    waiters: Notify,
}

impl Request {
    fn make(&self) {
        self.flag.store(true, Ordering::SeqCst);
        self.waiters.notify_waiters();
    }

    pub(crate) fn is_made(&self) -> bool {
        self.flag.load(Ordering::SeqCst)
    }

    pub(crate) async fn wait(&self) {
        let notified = self.waiters.notified();
        if !self.is_made() {
            notified.await;
        }
    }
}

impl Remote {
    /// Starts no more payments. Those in flight finish, and the results are audited and written.
    pub fn stop(&self) {
        self.0.stop.make();
    }

    /// Stops, and does not wait for the payments in flight on a testbed.
    pub fn abort(&self) {
        self.0.abort.make();
        self.stop();
    }

    /// How many payments, or runs of a comparison, have ended, and how many there are.
    pub fn progress(&self) -> Option<(u64, u64)> {
        let bar = self.0.progress.get()?.upgrade()?;
        Some((bar.position(), bar.length()?))
    }

    /// Only the first bar counts, so that a comparison's is not replaced by those of its runs.
    pub(crate) fn follow(&self, bar: ProgressBar) -> ProgressBar {
        self.0.progress.get_or_init(|| bar.downgrade());
        bar
    }

    pub(crate) fn stopping(&self) -> &Request {
        &self.0.stop
    }

    pub(crate) fn aborting(&self) -> &Request {
        &self.0.abort
    }
}
