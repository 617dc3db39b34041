//! A part as a hop's agent sees it: no more of the payment than an onion would show.

use std::{cell::RefCell, future::poll_fn, rc::Rc, task::Poll, time::Duration};

use flash_proto::{Account, Amount, Arrival, ChannelId, Excuse, Room};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

/// How many of a part's waits can end at once. Later ones take time, so that a loop lets time pass.
const SKIPPED_WAITS_MAX: u32 = 16;

/// What an agent decides about a part.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The node's next agent is asked. After the last, the node holds the part if it can.
    Pass,
    /// The part goes back, with the cause `declined`.
    Refuse,
    /// The part goes back, and its sender hears this cause.
    RefuseAs(Excuse),
}

/// What a node shows an agent of a part's channels.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct HopState {
    pub now: Duration,
    pub incoming: Account,
    pub outgoing: Option<Account>,
    pub room: Room,
}

/// What an agent waits for before it decides.
#[derive(Debug, Clone, Copy)]
#[doc(hidden)]
pub struct HopWait {
    pub longest: Duration,
    /// Whether it ends sooner, when the outgoing channel can carry the part.
    pub is_for_funds: bool,
}

/// Carries a wait from an agent to its node, and the state after it back.
#[derive(Debug)]
pub(super) struct HopSlot {
    pub(super) state: HopState,
    /// The node takes it out, and runs the agent again when it is over.
    pub(super) wait: Option<HopWait>,
}

/// A part that has reached this node. What it reads is as of the last `await`.
#[derive(Debug)]
#[non_exhaustive]
pub struct HopPart {
    /// Counts the parts that have reached this node since it started, from 1.
    pub number: u64,
    /// This node's name. A part can arrive before [`crate::Agent::run`] has begun.
    pub node: String,
    /// The channel that it came by.
    pub incoming: ChannelId,
    /// The name of the node that it came from.
    pub incoming_peer: String,
    /// The channel that it is to leave by. `None` at the receiver.
    pub outgoing: Option<ChannelId>,
    /// The name of that channel's other end, if this node has the channel.
    pub outgoing_peer: Option<String>,
    /// What would leave this node, or what the receiver would get.
    pub amount: Amount,
    /// What this node would keep.
    pub fee: Amount,
    /// When this agent was asked, as [`HopPart::now`] counts.
    pub arrived: Duration,
    pub(super) slot: Rc<RefCell<HopSlot>>,
    rng: Rc<RefCell<ChaCha8Rng>>,
    skipped_waits: u32,
}

impl HopPart {
    pub(super) fn new(
        number: u64,
        node: String,
        arrival: &Arrival,
        (incoming_peer, outgoing_peer): (String, Option<String>),
        state: HopState,
        rng: Rc<RefCell<ChaCha8Rng>>,
    ) -> Self {
        let amount = arrival.outgoing.unwrap_or(arrival.incoming).amount;
        Self {
            number,
            node,
            incoming: arrival.incoming.channel,
            incoming_peer,
            outgoing: arrival.outgoing.map(|leg| leg.channel),
            outgoing_peer,
            amount,
            fee: arrival.incoming.amount.saturating_sub(amount),
            arrived: state.now,
            slot: Rc::new(RefCell::new(HopSlot { state, wait: None })),
            rng,
            skipped_waits: 0,
        }
    }

    /// The time, as [`crate::AgentNode::now`] gives it.
    pub fn now(&self) -> Duration {
        self.slot.borrow().state.now
    }

    /// This node's side of the incoming channel.
    pub fn incoming_account(&self) -> Account {
        self.slot.borrow().state.incoming.clone()
    }

    /// This node's side of the outgoing channel, if it has one.
    pub fn outgoing_account(&self) -> Option<Account> {
        self.slot.borrow().state.outgoing.clone()
    }

    /// A number from 0 up to 1, from this agent's own generator, which the run's seed fixes.
    pub fn random(&self) -> f64 {
        self.rng.borrow_mut().random()
    }

    /// Keeps the part for a time. Any time above zero counts as at least a millisecond.
    pub async fn sleep(&mut self, duration: Duration) {
        let wait = HopWait { longest: duration, is_for_funds: false };
        self.wait(wait, duration.is_zero()).await;
    }

    /// Keeps the part until the outgoing channel has the funds and a free slot for it, and says
    /// whether it has. It gives up after `timeout`, or as soon as more funds would not help.
    ///
    /// Of the parts that the channel can carry, the one that came first goes first.
    pub async fn wait_for_funds(&mut self, timeout: Duration) -> bool {
        let wait = HopWait { longest: timeout, is_for_funds: true };
        self.wait(wait, timeout.is_zero() || self.room() != Room::Later).await;
        self.room() == Room::Now
    }

    fn room(&self) -> Room {
        self.slot.borrow().state.room
    }

    /// Yields to the node, unless the wait `is_over` already.
    async fn wait(&mut self, mut wait: HopWait, is_over: bool) {
        if is_over {
            if self.skipped_waits < SKIPPED_WAITS_MAX {
                self.skipped_waits += 1;
                return;
            }
            wait = HopWait { longest: Duration::ZERO, is_for_funds: false };
        }
        self.slot.borrow_mut().wait = Some(wait);
        let is_taken = || self.slot.borrow().wait.is_none();
        poll_fn(|_| if is_taken() { Poll::Ready(()) } else { Poll::Pending }).await;
    }
}
