//! `faulty:refuse=0:delay_ms=0`: refuses a share of the parts to forward, and delays the rest.

use std::time::Duration;

use crate::{Agent, AgentError, HopPart, Parameters, SettingsError, Verdict};

pub(super) struct Faulty {
    refused_share: f64,
    delay: Duration,
}

impl Faulty {
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let refused_share = given.get("refuse", 0.0)?;
        if !(0.0..=1.0).contains(&refused_share) {
            let cause = "it is a share from 0 to 1";
            return Err(SettingsError::parameter(format!("refuse={refused_share}"), cause));
        }
        let delay_ms: f64 = given.get("delay_ms", 0.0)?;
        let Ok(delay) = Duration::try_from_secs_f64(delay_ms / 1000.0) else {
            let cause = "it is a number of milliseconds, 0 or more";
            return Err(SettingsError::parameter(format!("delay_ms={delay_ms}"), cause));
        };
        Ok(Self { refused_share, delay })
    }
}

impl Agent for Faulty {
    async fn forward(&self, part: &mut HopPart) -> Result<Verdict, AgentError> {
        let is_receiver = part.outgoing.is_none();
        if is_receiver {
            return Ok(Verdict::Pass);
        }
        if part.random() < self.refused_share {
            return Ok(Verdict::Refuse);
        }
        part.sleep(self.delay).await;
        Ok(Verdict::Pass)
    }
}
