//! The time of a run, as the launcher keeps it.

use std::{
    task::{Context, Poll},
    time::{Duration, Instant, SystemTime},
};

use flash_node::PayAnswer;
use flashd::alarm::Alarm;

pub(super) struct Clock {
    start: Instant,
    alarm: Alarm,
}

impl Clock {
    pub(super) fn start() -> Self {
        Self { start: Instant::now(), alarm: Alarm::default() }
    }

    pub(super) fn now(&self) -> Duration {
        self.start.elapsed()
    }

    /// Ready once `time` has come.
    pub(super) fn poll_time(&mut self, time: Duration, cx: &mut Context<'_>) -> Poll<()> {
        if time <= self.now() {
            return Poll::Ready(());
        }
        self.alarm.set(self.start + time, cx.waker());
        Poll::Pending
    }

    /// When the sender accepted a request that was `sent` then, and has just been answered.
    ///
    /// The sender's own reading counts only within what the launcher knows for certain, since the
    /// clock of another host may be off.
    pub(super) fn accepted(&self, answer: &PayAnswer, sent: Duration) -> Duration {
        let now = self.now();
        let latest = now.saturating_sub(Duration::from_micros(answer.payment.delay_us));
        let Some(effort) = &answer.effort else { return latest.max(sent) };
        let unix_now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let ago = unix_now.saturating_sub(Duration::from_micros(effort.accepted_us));
        now.saturating_sub(ago).min(latest).max(sent)
    }
}
