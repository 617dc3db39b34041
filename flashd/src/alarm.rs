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
    thread: Option<Sender<(Instant, Waker)>>,
    set_for: Option<Instant>,
}

impl Alarm {
    /// Wakes `waker` at `due`, in place of any earlier setting.
    pub fn set(&mut self, due: Instant, waker: &Waker) {
        if self.set_for.replace(due) == Some(due) {
            return;
        }
        let thread = self.thread.get_or_insert_with(|| {
            let (sender, orders) = channel();
            std::thread::spawn(move || keep_time(&orders));
            sender
        });
        // The thread ends only when this sender is dropped.
        let _ = thread.send((due, waker.clone()));
    }
}

fn keep_time(orders: &Receiver<(Instant, Waker)>) {
    let mut order = orders.recv().ok();
    while let Some((due, waker)) = order {
        order = match orders.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Err(RecvTimeoutError::Timeout) => {
                waker.wake();
                orders.recv().ok()
            }
            next => next.ok(),
        };
    }
}
