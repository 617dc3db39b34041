//! Catches Ctrl-C and SIGTERM while a command has something to wind down, and only then.

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak, atomic::AtomicBool},
    thread,
    time::{Duration, Instant},
};

use signal_hook::{
    consts::{SIGINT, SIGTERM},
    iterator::Signals,
    low_level::emulate_default_handler,
};

use crate::remote::Remote;

/// What a shell reports for a command that Ctrl-C ended.
pub(crate) const EXIT_STATUS: u8 = 128 + SIGINT as u8;

/// How long after one signal another ends the process. `timeout` sends its signal twice at once.
const INSIST_AFTER: Duration = Duration::from_secs(1);

/// The first signal asks for an orderly end, and a later one ends the process.
#[derive(Debug)]
pub(crate) struct Interrupts(Arc<Catcher>);

#[derive(Debug)]
struct Catcher {
    remote: Remote,
    seen_at: OnceLock<Instant>,
}

/// `None` until the thread that takes the signals has started.
fn catchers() -> MutexGuard<'static, Option<Vec<Weak<Catcher>>>> {
    static CATCHERS: Mutex<Option<Vec<Weak<Catcher>>>> = Mutex::new(None);
    CATCHERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A signal handler cannot be removed, so this ends the process itself while nothing catches.
fn deliver(signal: i32) {
    let live: Vec<_> = catchers().iter().flatten().filter_map(Weak::upgrade).collect();
    let insists = |c: &Arc<Catcher>| c.seen_at.get_or_init(Instant::now).elapsed() > INSIST_AFTER;
    if live.is_empty() || live.iter().any(insists) {
        let _ = emulate_default_handler(signal);
    }
    live.iter().for_each(|catcher| catcher.remote.stop());
}

impl Interrupts {
    /// Obeys `remote` and, with `catches_signals`, catches the signals until it is dropped.
    pub(crate) fn new(remote: Remote, catches_signals: bool) -> io::Result<Self> {
        let catcher = Arc::new(Catcher { remote, seen_at: OnceLock::new() });
        if catches_signals {
            let mut catchers = catchers();
            if catchers.is_none() {
                let mut signals = Signals::new([SIGINT, SIGTERM])?;
                thread::Builder::new().spawn(move || signals.forever().for_each(deliver))?;
            }
            let catchers = catchers.get_or_insert_default();
            catchers.retain(|catcher| catcher.strong_count() > 0);
            catchers.push(Arc::downgrade(&catcher));
        }
        Ok(Self(catcher))
    }

    pub(crate) fn remote(&self) -> &Remote {
        &self.0.remote
    }

    /// Set by the first signal.
    pub(crate) fn flag(&self) -> &AtomicBool {
        &self.remote().stopping().flag
    }

    pub(crate) fn was_seen(&self) -> bool {
        self.remote().stopping().is_made()
    }

    /// Does `work` until it is done or a signal has come. After a signal it does not begin.
    pub(crate) async fn unless_seen<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            () = self.wait() => None,
            output = work => Some(output),
        }
    }

    /// Returns once a signal has come.
    pub(crate) async fn wait(&self) {
        self.remote().stopping().wait().await;
    }
}
