//! tokio's timers, which the daemon keeps off its own thread. A runtime that has timers reads the
//! clock, searches their wheel and arms a kernel timer each time it waits: once per message.

use std::{cell::RefCell, io, time::Duration};

use tokio::{
    runtime::{Builder, Handle},
    sync::oneshot,
    time::{self, Sleep, Timeout},
};

thread_local! {
    /// Without one, timers belong to the current runtime.
    static RUNTIME: RefCell<Option<Handle>> = const { RefCell::new(None) };
}

/// Ends the timers' thread when it is dropped.
pub(crate) struct TimerThread {
    _stop: oneshot::Sender<()>,
}

impl Drop for TimerThread {
    fn drop(&mut self) {
        RUNTIME.set(None);
    }
}

/// Starts a thread that runs the timers which this thread makes from now on.
pub(crate) fn move_to_own_thread() -> io::Result<TimerThread> {
    let runtime = Builder::new_current_thread().enable_time().build()?;
    let handle = runtime.handle().clone();
    let (stop, stopped) = oneshot::channel();
    std::thread::Builder::new().name("timers".into()).spawn(move || runtime.block_on(stopped))?;
    RUNTIME.set(Some(handle));
    Ok(TimerThread { _stop: stop })
}

/// Makes a timer that belongs to the timers' thread, if there is one.
fn make<T>(timer: impl FnOnce() -> T) -> T {
    RUNTIME.with_borrow(|runtime| {
        let _entered = runtime.as_ref().map(Handle::enter);
        timer()
    })
}

pub(crate) fn sleep(duration: Duration) -> Sleep {
    make(|| time::sleep(duration))
}

pub(crate) fn timeout<F: Future>(limit: Duration, future: F) -> Timeout<F> {
    make(|| time::timeout(limit, future))
}
