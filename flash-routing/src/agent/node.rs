//! A node as its agent sees it: all that an agent can learn or do goes through here.

use std::{cell::RefCell, future::poll_fn, rc::Rc, sync::Arc, task::Poll, time::Duration};

use flash_proto::{Account, Amount, Cause, ChannelId, ChannelState, Totals};
use rand_chacha::ChaCha8Rng;

use super::action::{Action, ActionError, ActionResult, HoldOutcome, PayOrder, Receipt};
use crate::{Graph, Itinerary, NodeIx};

/// What a node shows an agent while that runs.
#[derive(Debug)]
#[doc(hidden)]
pub struct OwnState {
    pub graph: Arc<Graph>,
    pub me: NodeIx,
    pub now: Duration,
    pub accounts: Vec<Account>,
    pub totals: Totals,
    pub has_restarted: bool,
}

/// Carries an action from an agent to its node, and the result back.
#[derive(Debug, Default)]
pub(super) struct ActionSlot {
    /// `None` while the agent waits, so that a sleeping agent keeps no old graph alive.
    pub(super) state: Option<OwnState>,
    pub(super) action: Option<Action>,
    pub(super) result: Option<ActionResult>,
}

/// The node that an agent runs on. What it reads is as of the last `await`.
#[derive(Debug)]
pub struct AgentNode {
    slot: Rc<RefCell<ActionSlot>>,
    rng: ChaCha8Rng,
}

impl AgentNode {
    pub(super) fn new(slot: Rc<RefCell<ActionSlot>>, rng: ChaCha8Rng) -> Self {
        Self { slot, rng }
    }

    fn read<T>(&self, read: impl FnOnce(&OwnState) -> T) -> T {
        read(self.slot.borrow().state.as_ref().expect("an agent runs only within a step"))
    }

    /// This node's position in the graph.
    pub fn me(&self) -> NodeIx {
        self.read(|state| state.me)
    }

    /// The public graph as this node knows it. Do not keep it over a long sleep: it goes out of
    /// date, and in the simulator it takes memory that the nodes no longer share.
    pub fn graph(&self) -> Arc<Graph> {
        self.read(|state| Arc::clone(&state.graph))
    }

    /// The time since the agent started. It is virtual in the simulator.
    pub fn now(&self) -> Duration {
        self.read(|state| state.now)
    }

    /// This node's side of every channel that it has had.
    pub fn channels(&self) -> Vec<Account> {
        self.read(|state| state.accounts.clone())
    }

    /// Those of [`AgentNode::channels`] that are open.
    pub fn open_channels(&self) -> Vec<Account> {
        let mut accounts = self.channels();
        accounts.retain(|account| account.channel.state == ChannelState::Open);
        accounts
    }

    /// This node's side of one channel.
    pub fn channel(&self, id: ChannelId) -> Option<Account> {
        self.read(|state| state.accounts.iter().find(|account| account.channel.id == id).cloned())
    }

    /// What this node has paid, received and earned.
    pub fn totals(&self) -> Totals {
        self.read(|state| state.totals)
    }

    /// Whether the node has run before, so that this agent may have changed it already.
    pub fn has_restarted(&self) -> bool {
        self.read(|state| state.has_restarted)
    }

    /// This agent's own generator, which the run's seed fixes.
    pub fn rng(&mut self) -> &mut ChaCha8Rng {
        &mut self.rng
    }

    /// Waits. Any time above zero counts as at least a millisecond.
    pub async fn sleep(&mut self, duration: Duration) {
        act(&self.slot, Action::Sleep(duration)).await;
    }

    /// Changes what this node charges on an open channel. `None` leaves that term as it is.
    pub async fn set_fee(
        &mut self,
        channel: ChannelId,
        base: Option<Amount>,
        ppm: Option<u64>,
    ) -> Result<(), ActionError> {
        self.change_channel(Action::SetFee { channel, base, ppm }).await?;
        Ok(())
    }

    /// Opens a channel with all of `amount` on this side, and waits up to 30 seconds for the peer to
    /// answer. [`AgentNode::channel`] then shows whether it is open.
    pub async fn open(&mut self, peer: NodeIx, amount: Amount) -> Result<ChannelId, ActionError> {
        self.change_channel(Action::Open { peer, amount }).await
    }

    /// Closes a channel, and waits up to 30 seconds for its holds to drain.
    pub async fn close(&mut self, channel: ChannelId) -> Result<(), ActionError> {
        self.change_channel(Action::Close(channel)).await?;
        Ok(())
    }

    /// Sends a payment, and waits until it has ended. One that fails is no error.
    pub async fn pay(&mut self, order: PayOrder) -> Result<Receipt, ActionError> {
        match act(&self.slot, Action::Pay(order)).await {
            ActionResult::Paid(receipt) => Ok(receipt),
            other => Err(refusal(other)),
        }
    }

    /// Moves `amount` from this node's side of `out` to its side of `back`, by paying itself.
    pub async fn rebalance(
        &mut self,
        amount: Amount,
        out: ChannelId,
        back: ChannelId,
        max_fee: Option<Amount>,
    ) -> Result<Receipt, ActionError> {
        let mut order = PayOrder::new(self.me(), amount);
        order.itinerary = Some(Itinerary::Circle { out, back });
        order.max_fee = max_fee;
        self.pay(order).await
    }

    /// Commits one part along a route, and waits until it has reached `receiver` or has come back.
    /// One that a hop refuses is no error. It costs nothing, since it never settles.
    pub async fn hold(
        &mut self,
        receiver: NodeIx,
        amount: Amount,
        itinerary: Itinerary,
    ) -> Result<HeldPart, ActionError> {
        let mut order = PayOrder::new(receiver, amount);
        order.itinerary = Some(itinerary);
        order.max_fee = Some(Amount::LIMIT);
        match act(&self.slot, Action::Hold(order)).await {
            ActionResult::Held(HoldOutcome { number, failure, refusal }) => {
                Ok(HeldPart { failure, refusal, number, slot: Rc::clone(&self.slot) })
            }
            other => Err(refusal(other)),
        }
    }

    async fn change_channel(&mut self, action: Action) -> Result<ChannelId, ActionError> {
        match act(&self.slot, action).await {
            ActionResult::Channel(id) => Ok(id),
            other => Err(refusal(other)),
        }
    }
}

/// A part that an agent has committed along a route, and that is never confirmed.
///
/// It stays held until it is released, the agent is stopped, or the node restarts. Dropping this
/// releases nothing.
#[derive(Debug)]
#[non_exhaustive]
pub struct HeldPart {
    /// Why it did not reach its receiver, as in `payments.csv`. `None` if it did.
    pub failure: Option<&'static str>,
    /// If a hop refused it: the position on the route of the channel at fault, and the cause.
    pub refusal: Option<(usize, Cause)>,
    number: u64,
    slot: Rc<RefCell<ActionSlot>>,
}

impl HeldPart {
    /// Whether it reached its receiver, so that each channel of the route came to hold it.
    pub fn is_held(&self) -> bool {
        self.failure.is_none()
    }

    /// Takes it back, and waits until no channel holds it, or for the reply timeout. Await this
    /// only in [`crate::Agent::run`].
    pub async fn release(self) {
        if self.is_held() {
            act(&self.slot, Action::Release(self.number)).await;
        }
    }
}

/// Yields to the node, which runs the agent again once it has a result.
async fn act(slot: &RefCell<ActionSlot>, action: Action) -> ActionResult {
    slot.borrow_mut().action = Some(action);
    slot.borrow_mut().result = None;
    poll_fn(|_| slot.borrow_mut().result.take().map_or(Poll::Pending, Poll::Ready)).await
}

fn refusal(result: ActionResult) -> ActionError {
    match result {
        ActionResult::Refused(error) => error,
        other => ActionError::new(format_args!("the node answered with {other:?}")),
    }
}
