//! `queue:wait=1`: keeps a part that the outgoing channel cannot carry yet, for so many seconds.

use std::time::Duration;

use crate::{Agent, AgentError, HopPart, Parameters, SettingsError, Verdict};

pub(super) struct Queue {
    wait: Duration,
}

impl Queue {
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        // No wait at all is the baseline of a sweep.
        let seconds = given.get("wait", 1.0)?;
        let Ok(wait) = Duration::try_from_secs_f64(seconds) else {
            let cause = "it is a number of seconds, 0 or more";
            return Err(SettingsError::parameter(format!("wait={seconds}"), cause));
        };
        Ok(Self { wait })
    }
}

impl Agent for Queue {
    async fn forward(&self, part: &mut HopPart) -> Result<Verdict, AgentError> {
        part.wait_for_funds(self.wait).await;
        // If the funds have not come, the node refuses the part and gives the true cause.
        Ok(Verdict::Pass)
    }
}
