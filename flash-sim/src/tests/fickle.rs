//! An agent for the fault simulation that decides about parts at random, and now and then breaks.

use std::{cell::RefCell, collections::BTreeSet, future::pending, time::Duration};

use flash_node::REPLY_TIMEOUT_DEFAULT;
use flash_proto::{ChannelState, Excuse};
use flash_routing::{Agent, AgentError, HopPart, Verdict};

use super::{ms, note};

#[derive(Default)]
pub(super) struct Fickle {
    /// The numbers of the parts that it has passed, until it hears of them.
    passed: RefCell<BTreeSet<u64>>,
}

impl Fickle {
    pub(super) const NAME: &str = "fickle";

    /// Whether an agent was stopped for one of the faults that this one commits on purpose.
    pub(super) fn is_own_fault(cause: &str) -> bool {
        cause.contains("on purpose") || cause.contains("something other than its part")
    }
}

impl Agent for Fickle {
    async fn forward(&self, part: &mut HopPart) -> Result<Verdict, AgentError> {
        let span = ms(up_to(part, 300));
        match up_to(part, 100) {
            0..5 => return Ok(Verdict::Refuse),
            5..10 => {
                let excuse = Excuse::ALL[up_to(part, Excuse::ALL.len() as u64) as usize];
                return Ok(Verdict::RefuseAs(excuse));
            }
            // This unwinds as a panic does, and prints nothing.
            10 => std::panic::resume_unwind(Box::new("on purpose")),
            11 => pending().await,
            12..17 => {
                part.sleep(REPLY_TIMEOUT_DEFAULT).await;
                note("waits of a reply timeout");
                part.sleep(Duration::MAX).await;
            }
            17..40 => wait(part, span).await,
            40..45 => wait(part, 20 * span).await,
            _ => {}
        }
        let before = part.now();
        if part.wait_for_funds(20 * span).await && part.now() > before {
            note("waits ended by funds");
        }
        assert!(self.passed.borrow_mut().insert(part.number), "it was asked twice");
        Ok(Verdict::Pass)
    }

    fn resolved(&self, part: &HopPart, settled: bool) -> Result<(), AgentError> {
        assert!(self.passed.borrow_mut().remove(&part.number), "it heard of a part twice");
        note(if settled { "passed parts settled" } else { "passed parts released" });
        if up_to(part, 100) == 0 { Err("on purpose".into()) } else { Ok(()) }
    }
}

fn up_to(part: &HopPart, end: u64) -> u64 {
    (part.random() * end as f64) as u64
}

async fn wait(part: &mut HopPart, span: Duration) {
    let is_open = |part: &HopPart| {
        let mut accounts = part.outgoing_account().into_iter().chain([part.incoming_account()]);
        accounts.all(|account| account.channel.state == ChannelState::Open)
    };
    let was_open = is_open(part);
    part.sleep(span).await;
    if was_open && !is_open(part) {
        note("channels closed under a waiting part");
    }
}
