//! Catches Ctrl-C and SIGTERM while a workload runs on either engine, and only then.

use std::{
    io,
    sync::{
        Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use signal_hook::{
    consts::{SIGINT, SIGTERM},
    iterator::Signals,
    low_level::emulate_default_handler,
};
use tokio::sync::Notify;

/// What a shell reports for a command that Ctrl-C ended.
pub(crate) const EXIT_STATUS: i32 = 128 + SIGINT;

/// How long after one signal another ends the process. `timeout` sends its signal twice at once.
const INSIST_AFTER: Duration = Duration::from_secs(1);

/// The first signal asks for an orderly end, and a later one ends the process. The default
/// catches nothing.
#[derive(Debug, Default)]
pub(crate) struct Interrupts(Arc<Catcher>);

#[derive(Debug, Default)]
struct Catcher {
    is_seen: AtomicBool,
    seen_at: OnceLock<Instant>,
    waiters: Notify,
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
    for catcher in live {
        catcher.is_seen.store(true, Ordering::SeqCst);
        catcher.waiters.notify_waiters();
    }
}

impl Interrupts {
    /// Catches the signals until it is dropped.
    pub(crate) fn catch() -> io::Result<Self> {
        let (interrupts, mut catchers) = (Self::default(), catchers());
        if catchers.is_none() {
            let mut signals = Signals::new([SIGINT, SIGTERM])?;
            thread::Builder::new().spawn(move || signals.forever().for_each(deliver))?;
        }
        let catchers = catchers.get_or_insert_default();
        catchers.retain(|catcher| catcher.strong_count() > 0);
        catchers.push(Arc::downgrade(&interrupts.0));
        Ok(interrupts)
    }

    /// Set by the first signal.
    pub(crate) fn flag(&self) -> &AtomicBool {
        &self.0.is_seen
    }

    pub(crate) fn was_seen(&self) -> bool {
        self.0.is_seen.load(Ordering::SeqCst)
    }

    /// Returns once a signal has come.
    pub(crate) async fn wait(&self) {
        let notified = self.0.waiters.notified();
        if !self.was_seen() {
            notified.await;
        }
    }
}
