//! Starts and stops a node's agents, and drives their `run`. Their other methods are in `hops`.
//!
//! `run` goes on only from the node's timer: [`Node::next_timeout`] is due as soon as what an agent
//! waits for has come. So no other input has to think of it.
//!
//! Agents run in turns of a few actions. Between two turns the driver handles whatever else is due,
//! so a busy agent does not starve the node's peers.

use std::{sync::Arc, time::Duration};

use flash_proto::{ChannelId, ChannelState};
use flash_routing::{Action, ActionError, ActionResult, AgentRun, AgentYield, OwnState, PayOrder};
use tracing::warn;

use super::{Node, Output, state::Asker};
use crate::{ActionKind, AgentFailure, CHANNELS_MAX, Error, NewPayment, wait_or_default};

/// The most actions in one turn.
const TURN_ACTIONS_MAX: usize = 64;

/// An agent is stopped when it has taken this many actions without waiting for any time. That is
/// enough to change each channel twice.
const ACTIONS_AT_ONCE_MAX: usize = 2 * CHANNELS_MAX;

/// An agent that only polls still lets virtual time move at a useful pace.
pub(super) const SLEEP_MIN: Duration = Duration::from_millis(1);

/// Any longer sleep is one for ever, and a clock could not hold its end.
const SLEEP_MAX: Duration = Duration::from_secs(100 * 365 * 86_400);

/// Keeps the agents' random streams apart from the payments', which are numbered from 1.
const FIRST_STREAM: u64 = 1 << 63;

#[derive(Debug)]
enum Waiting {
    /// For [`Node::start_agents`].
    Start,
    /// It has its result, and only needs a turn.
    Turn(ActionResult),
    Until(Duration),
    /// For a channel to leave a state, or else for the deadline.
    Channel {
        id: ChannelId,
        passing: ChannelState,
        deadline: Duration,
    },
    Payment,
    /// It has returned, failed or been stopped.
    Never,
}

#[derive(Debug)]
pub(super) struct NodeAgent {
    pub(super) run: AgentRun,
    /// Once it is, none of its methods is called again.
    pub(super) is_stopped: bool,
    waiting: Waiting,
    started: Option<Duration>,
    /// When it last ran.
    last_step: Duration,
    /// Its actions since it last waited for some time.
    actions_at_once: usize,
}

impl Node {
    /// Adds agents. They decide about parts from now on, but `run` waits for [`Node::start_agents`].
    pub fn add_agents(&mut self, agents: impl IntoIterator<Item = AgentRun>) {
        for mut run in agents {
            run.begin(self.sender.seed, FIRST_STREAM + self.agents.len() as u64);
            self.agents.push(NodeAgent {
                run,
                is_stopped: false,
                waiting: Waiting::Start,
                started: None,
                last_step: Duration::ZERO,
                actions_at_once: 0,
            });
        }
    }

    /// Starts each `run` that has not been started or stopped, with the next [`Node::handle_timeout`].
    pub fn start_agents(&mut self, now: Duration) {
        for agent in &mut self.agents {
            if matches!(agent.waiting, Waiting::Start) {
                agent.waiting = Waiting::Turn(ActionResult::Awake);
                agent.started = Some(now);
            }
        }
    }

    /// Gives no `run` a turn before `until`, in place of any earlier pause. The node then comes to
    /// rest: the parts that agents hold are released, and all else that they have begun goes on.
    pub fn pause_agents(&mut self, now: Duration, until: Duration) {
        self.agents_paused_until = until;
        if until > now {
            self.sender.release_held(&mut self.state, now, |_| true);
            self.advance_closing();
        }
    }

    /// Stops every agent for good. Payments that they have started go on, and are still reported.
    /// Parts that they hold are released, and those that they keep waiting are refused.
    pub fn stop_agents(&mut self, now: Duration) {
        for position in 0..self.agents.len() {
            self.stop_agent(now, position);
        }
        self.advance_closing();
    }

    fn stop_agent(&mut self, now: Duration, position: usize) {
        let agent = &mut self.agents[position];
        agent.is_stopped = true;
        agent.waiting = Waiting::Never;
        self.refuse_parts_kept_by(now, position);
        self.sender.release_held(&mut self.state, now, |holder| holder == position);
    }

    /// When an agent can next run. A time in the past means now.
    pub(super) fn next_agent_turn(&self) -> Option<Duration> {
        if !self.state.agents_results.is_empty() {
            return Some(Duration::ZERO);
        }
        self.agents.iter().filter_map(|agent| self.turn_time(&agent.waiting)).min()
    }

    fn turn_time(&self, waiting: &Waiting) -> Option<Duration> {
        match *waiting {
            Waiting::Turn(_) => Some(Duration::ZERO),
            Waiting::Until(time) => Some(time),
            Waiting::Channel { id, passing, deadline } => {
                let state = self.state.ledger.account(id).map(|account| account.channel.state);
                Some(if state == Some(passing) { deadline } else { Duration::ZERO })
            }
            Waiting::Start | Waiting::Payment | Waiting::Never => None,
        }
    }

    /// Gives one turn to each agent whose wait is over.
    pub(super) fn run_agents(&mut self, now: Duration) {
        for (position, result) in std::mem::take(&mut self.state.agents_results) {
            let agent = &mut self.agents[position];
            if matches!(agent.waiting, Waiting::Payment) {
                agent.note_wait(now);
                agent.waiting = Waiting::Turn(result);
            }
        }
        for position in 0..self.agents.len() {
            self.take_turn(now, position);
        }
    }

    fn take_turn(&mut self, now: Duration, position: usize) {
        let mut shown = None;
        for _ in 0..TURN_ACTIONS_MAX {
            let Some(result) = self.take_result(now, position) else { return };
            self.show(now, position, &result, &mut shown);
            let agent = &mut self.agents[position];
            agent.last_step = now;
            agent.actions_at_once += 1;
            match agent.run.step(&mut shown, result) {
                AgentYield::Action(_) if agent.actions_at_once > ACTIONS_AT_ONCE_MAX => {
                    let cause = format!("it took {ACTIONS_AT_ONCE_MAX} actions without sleeping");
                    self.fail_agent(now, position, cause);
                }
                AgentYield::Action(action) => {
                    // A graph that nothing else holds is changed in place. `show` puts it back.
                    if let Some(own) = &mut shown {
                        own.graph = Arc::default();
                    }
                    self.agents[position].waiting = self.carry_out(now, position, action);
                }
                AgentYield::Done => {}
                AgentYield::Failed(cause) => self.fail_agent(now, position, cause),
            }
        }
    }

    /// The result that an agent has waited for, if it has come. The agent then waits for nothing.
    fn take_result(&mut self, now: Duration, position: usize) -> Option<ActionResult> {
        if self.turn_time(&self.agents[position].waiting)? > now {
            return None;
        }
        let agent = &mut self.agents[position];
        match std::mem::replace(&mut agent.waiting, Waiting::Never) {
            Waiting::Turn(result) => Some(result),
            Waiting::Channel { id, .. } => {
                agent.note_wait(now);
                Some(ActionResult::Channel(id))
            }
            _ => {
                agent.note_wait(now);
                Some(ActionResult::Awake)
            }
        }
    }

    /// Brings what an agent sees up to date. Within a turn only its own last action can have changed
    /// anything, so a hub that reprices thousands of channels need not copy them all each time.
    fn show(
        &self,
        now: Duration,
        position: usize,
        last: &ActionResult,
        shown: &mut Option<OwnState>,
    ) {
        let state = &self.state;
        if let Some(own) = shown
            && let ActionResult::Channel(id) = *last
            && let Some(old) = own.accounts.iter_mut().find(|account| account.channel.id == id)
            && let Some(new) = state.ledger.account(id)
        {
            old.clone_from(new);
            own.graph = Arc::clone(self.graph());
            return;
        }
        *shown = Some(OwnState {
            graph: Arc::clone(self.graph()),
            me: state.me,
            now: self.agents[position].clock(now),
            accounts: state.ledger.accounts().to_vec(),
            totals: state.ledger.totals(),
            has_restarted: self.has_restarted,
        });
    }

    /// Begins an action, and says what the agent then waits for.
    fn carry_out(&mut self, now: Duration, position: usize, action: Action) -> Waiting {
        let name = self.agents[position].run.name().to_owned();
        let deadline = now + wait_or_default(None);
        let until_past = |passing| move |id| Waiting::Channel { id, passing, deadline };
        let begun = match action {
            Action::Sleep(Duration::ZERO) => Ok(Waiting::Turn(ActionResult::Awake)),
            Action::Sleep(time) if time > SLEEP_MAX => Ok(Waiting::Never),
            Action::Sleep(time) => Ok(Waiting::Until(now + time.max(SLEEP_MIN))),
            Action::SetFee { channel, base, ppm } => self
                .set_fee_as(&name, now, channel, base, ppm)
                .map(|id| Waiting::Turn(ActionResult::Channel(id))),
            Action::Open { peer, amount } => self
                .open_channel_as(&name, now, peer, amount)
                .map(until_past(ChannelState::Opening)),
            Action::Close(id) => {
                self.close_channel_as(&name, now, id).map(until_past(ChannelState::Closing))
            }
            Action::Pay(order) => {
                self.pay_for(now, Asker::Agent(position), name, order).map(|()| Waiting::Payment)
            }
            Action::Hold(order) => {
                self.pay_for(now, Asker::Holder(position), name, order).map(|()| Waiting::Payment)
            }
            Action::Release(number) => {
                let is_out = self.sender.release_for(&mut self.state, now, position, number);
                Ok(if is_out { Waiting::Payment } else { Waiting::Turn(ActionResult::Awake) })
            }
        };
        begun.unwrap_or_else(|error| Waiting::Turn(ActionResult::Refused(ActionError::new(error))))
    }

    fn pay_for(
        &mut self,
        now: Duration,
        asker: Asker,
        name: String,
        order: PayOrder,
    ) -> Result<(), Error> {
        let mut refused = self.state.action_record(now, &name, ActionKind::Pay);
        refused.amount = Some(order.amount);

        let mut payment = NewPayment::new(order.receiver, order.amount);
        payment.itinerary = order.itinerary;
        payment.max_fee = order.max_fee;
        payment.max_parts = order.max_parts;
        payment.agent = Some(name);
        let result = self.sender.pay(&mut self.state, now, asker, payment);
        // A payment that has started is reported when it ends.
        if let Err(error) = &result {
            self.report(refused, Some(error));
        }
        result
    }

    /// Reports an agent's failure, and stops it.
    pub(super) fn fail_agent(&mut self, now: Duration, position: usize, cause: String) {
        let node = self.graph().name(self.state.me);
        let failure = AgentFailure::new(node, self.agents[position].run.name(), cause);
        warn!(target: crate::LOG_TARGET, "{failure}");
        self.state.outputs.push(Output::AgentFailed(Box::new(failure)));
        self.stop_agent(now, position);
    }
}

impl NodeAgent {
    /// The time as this agent sees it. It stands at zero until the agent starts.
    pub(super) fn clock(&self, now: Duration) -> Duration {
        now.saturating_sub(self.started.unwrap_or(now))
    }

    /// A wait has ended. It counts as rest only if time has passed.
    fn note_wait(&mut self, now: Duration) {
        if now > self.last_step {
            self.actions_at_once = 0;
        }
    }
}
