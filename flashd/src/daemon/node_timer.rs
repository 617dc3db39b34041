//! Wakes the event loop for the node's next timeout.

use std::{
    pin::{Pin, pin},
    task::Context,
    time::Duration,
};

use tokio::{
    task::coop::unconstrained,
    time::{Instant, Sleep},
};

use crate::timers;

/// It is moved only to an earlier time: nearly every timeout is withdrawn long before it is due,
/// and one early wake-up in seconds costs less than a reset with each payment.
pub(super) struct NodeTimer {
    sleep: Pin<Box<Sleep>>,
    is_set: bool,
}

impl NodeTimer {
    pub(super) fn new() -> Self {
        Self { sleep: Box::pin(timers::sleep(Duration::ZERO)), is_set: false }
    }

    /// Whether the timer has gone off. If not, the task wakes by `due`.
    #[inline]
    pub(super) fn poll(&mut self, due: Option<Instant>, cx: &mut Context<'_>) -> bool {
        if self.is_set && self.sleep.is_elapsed() {
            self.is_set = false;
            return true;
        }
        let Some(due) = due else { return false };
        if self.is_set && self.sleep.deadline() <= due {
            return false;
        }
        self.sleep.as_mut().reset(due);
        // Out of budget, tokio would return `Pending` without taking the waker.
        let has_gone_off = pin!(unconstrained(self.sleep.as_mut())).poll(cx).is_ready();
        self.is_set = !has_gone_off;
        has_gone_off
    }
}
