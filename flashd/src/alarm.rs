//! A timer finer than tokio's, which rounds up to the millisecond twice. On a link of a few
//! milliseconds, that error would be most of what a user measures.

use std::{
    sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel},
    task::Waker,
    time::Instant,
};

/// Its thread starts with its first use, so a node without link delays has none.
#[derive(Debug, Default)]
pub struct Alarm {
    thread: Option<Sender<Setting>>,
    set_for: Option<Instant>,
}

#[derive(Debug)]
struct Setting {
    due: Instant,
    waker: Waker,
}

impl Alarm {
    /// Wakes `waker` at `due`, in place of any earlier setting.
    pub fn set(&mut self, due: Instant, waker: &Waker) {
        if self.set_for == Some(due) {
            return;
        }
        self.set_for = Some(due);
        let thread = self.thread.get_or_insert_with(|| {
            let (sender, settings) = channel();
            std::thread::spawn(move || keep_time(&settings));
            sender
        });
        // The thread ends only when this sender is dropped.
        let _ = thread.send(Setting { due, waker: waker.clone() });
    }
}

/// Waits for the latest setting to be due, until the alarm is dropped.
fn keep_time(settings: &Receiver<Setting>) {
    let mut current = settings.recv().ok();
    while let Some(Setting { due, waker }) = current {
        let time_left = due.saturating_duration_since(Instant::now());
        current = match settings.recv_timeout(time_left) {
            Ok(replacement) => Some(replacement),
            Err(RecvTimeoutError::Timeout) => {
                waker.wake();
                settings.recv().ok()
            }
            Err(RecvTimeoutError::Disconnected) => None,
        };
    }
}
