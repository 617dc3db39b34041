//! Catches Ctrl-C and SIGTERM while a testbed runs, and only then.

use std::{
    future::pending,
    io,
    pin::pin,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use signal_hook::consts::{SIGINT, SIGTERM};
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    time::{Instant, sleep_until},
};

/// How long after one signal another ends the process. `timeout` sends its signal twice at once.
const INSIST_AFTER: Duration = Duration::from_secs(1);

/// The first signal asks for an orderly end. The default catches nothing.
#[derive(Debug, Default)]
pub(super) struct Interrupts {
    catcher: Option<Catcher>,
    seen_at: Option<Instant>,
}

impl Interrupts {
    /// Call this within the runtime that will await it.
    pub(super) fn catch() -> io::Result<Self> {
        Ok(Self { catcher: Some(Catcher::new()?), seen_at: None })
    }

    pub(super) fn was_seen(&self) -> bool {
        self.seen_at.is_some()
    }

    /// Returns for the first signal, and never again. Safe to cancel.
    pub(super) async fn next(&mut self) {
        if let Some(seen_at) = self.seen_at {
            sleep_until(seen_at + INSIST_AFTER).await;
            self.catcher = None;
        }
        let Some(Catcher([interrupt, terminate])) = &mut self.catcher else {
            return pending().await;
        };
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        self.seen_at = Some(Instant::now());
    }

    /// Finishes `work`, noting any signal on the way.
    pub(super) async fn outlast<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            tokio::select! {
                done = &mut work => return done,
                () = self.next() => {}
            }
        }
    }
}

/// While one of these lives, the two signals come here instead of ending the process.
#[derive(Debug)]
struct Catcher([Signal; 2]);

/// A signal handler cannot be removed, so one that stays ends the process while `is_fatal` is set.
struct Handler {
    is_fatal: Arc<AtomicBool>,
    catchers: usize,
}

fn handler() -> MutexGuard<'static, Option<Handler>> {
    static HANDLER: Mutex<Option<Handler>> = Mutex::new(None);
    HANDLER.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Catcher {
    fn new() -> io::Result<Self> {
        let mut slot = handler();
        let handler = match &mut *slot {
            Some(handler) => handler,
            None => {
                let is_fatal = Arc::new(AtomicBool::new(true));
                for number in [SIGINT, SIGTERM] {
                    signal_hook::flag::register_conditional_default(number, is_fatal.clone())?;
                }
                slot.insert(Handler { is_fatal, catchers: 0 })
            }
        };
        let signals = [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
        handler.catchers += 1;
        handler.is_fatal.store(false, Ordering::SeqCst);
        Ok(Self(signals))
    }
}

impl Drop for Catcher {
    fn drop(&mut self) {
        if let Some(handler) = &mut *handler() {
            handler.catchers -= 1;
            handler.is_fatal.store(handler.catchers == 0, Ordering::SeqCst);
        }
    }
}
