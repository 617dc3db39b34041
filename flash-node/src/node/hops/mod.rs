//! Lets a node's agents decide about each `COMMIT` that arrives, and tells them how it ended.
//!
//! The agents are asked in order, and the ledger acts after the last. A part that waits meanwhile
//! has no hold here and is not stored, so to the protocol it is still on its incoming link:
//!
//! - A crash or the loss of that link loses it, and its sender reverses it like any lost part.
//! - Nothing on a link overtakes, so its `REVERSE` must not pass it. That ends the wait instead.
//! - A channel can close under it, and the ledger then refuses it as it would any late `COMMIT`.

mod waiting;

use std::{collections::BTreeMap, time::Duration};

use flash_proto::{Arrival, Body, Cause, ChannelId, Message, NodeId, PartId, PeerMessage, Room};
use flash_routing::{Decision, HopPart, HopState, HopWait, HopYield, Verdict};
use rustc_hash::FxHashMap;

use super::{Node, agents::SLEEP_MIN, state::NodeState};
use crate::Waits;
use waiting::{WaitingPart, WaitingParts};

/// A part waits at one node for at most this many reply timeouts. Its sender gave up after one.
const TIMEOUTS_WAITED_MAX: u32 = 2;

#[derive(Debug)]
pub(super) struct Hops {
    /// How many parts have arrived: the last one's number.
    count: u64,
    pub(super) waiting: WaitingParts,
    /// For each hold that agents have passed, who must hear of its end.
    held: FxHashMap<PartId, Approvals>,
    /// By the channel, and the node that sends over it.
    waits: BTreeMap<(ChannelId, NodeId), WaitSum>,
}

#[derive(Debug, Default)]
struct WaitSum {
    parts: u64,
    total: Duration,
}

/// The agents that have passed a part.
#[derive(Debug)]
struct Approvals {
    incoming: ChannelId,
    outgoing: Option<ChannelId>,
    /// Each agent's position, and the part as it saw it.
    agents: Vec<(usize, HopPart)>,
}

/// A part that has arrived, and that has been neither held nor refused.
#[derive(Debug)]
struct UndecidedPart {
    number: u64,
    arrival: Arrival,
    /// When it began to wait, if it has.
    waits_since: Option<Duration>,
    approvals: Approvals,
}

impl Hops {
    pub(super) fn new(waiting_parts_max: usize) -> Self {
        Self {
            count: 0,
            waiting: WaitingParts::new(waiting_parts_max),
            held: FxHashMap::default(),
            waits: BTreeMap::new(),
        }
    }

    pub(super) fn waits(&self, node: &NodeState) -> Vec<Waits> {
        let describe = |(&(channel, sender), sum): (_, &WaitSum)| Waits {
            channel,
            node: node.name_of(sender),
            parts: sum.parts,
            total_us: sum.total.as_micros() as u64,
        };
        self.waits.iter().map(describe).collect()
    }
}

impl Node {
    /// Relays a message at a node that has agents.
    pub(super) fn relay_past_agents(&mut self, now: Duration, from: NodeId, message: Message) {
        let key = self.state.ledger.key_of(&message);
        if let Some(waiting) = self.hops.waiting.with_key(key)
            && waiting.part.arrival.is_reversed_by(from, &message)
        {
            self.take_part_back(now, waiting.part.number, message);
            return;
        }
        match self.state.ledger.arrival(from, message) {
            Ok(arrival) => self.admit_part(now, arrival),
            Err(message) => self.apply_and_resolve(now, from, key, message),
        }
    }

    fn admit_part(&mut self, now: Duration, arrival: Arrival) {
        let is_repeated = self.hops.waiting.with_key(arrival.key).is_some();
        self.hops.count += 1;
        let approvals = Approvals {
            incoming: arrival.incoming.channel,
            outgoing: arrival.outgoing.map(|leg| leg.channel),
            agents: Vec::new(),
        };
        let part = UndecidedPart { number: self.hops.count, arrival, waits_since: None, approvals };
        if is_repeated {
            self.refuse_part(now, part, Cause::Loop);
        } else {
            self.ask_from(now, part, 0);
        }
    }

    /// Asks the first running agent at or after `position`. If there is none, the ledger acts.
    fn ask_from(&mut self, now: Duration, part: UndecidedPart, position: usize) {
        let running = (position..self.agents.len()).find(|&next| !self.agents[next].is_stopped);
        let Some(position) = running else { return self.pass_part(now, part) };
        let Some(state) = self.state_before(now, position, &part) else { return };
        let incoming_peer = self.state.name_of(part.arrival.from);
        let outgoing_peer =
            state.outgoing.as_ref().map(|next| self.state.name_of(next.channel.peer));
        let peers = (incoming_peer, outgoing_peer);
        let name = self.state.name_of(self.state.id);
        let decision =
            self.agents[position].run.ask(part.number, name, &part.arrival, peers, state);
        self.decide_part(now, part, position, decision);
    }

    /// Runs an agent up to its next wait or its verdict, and acts on that.
    fn decide_part(
        &mut self,
        now: Duration,
        mut part: UndecidedPart,
        agent: usize,
        mut decision: Decision,
    ) {
        match decision.step() {
            HopYield::Wait(wait) => self.keep_part(now, part, agent, decision, wait),
            HopYield::Decided(Verdict::Pass, seen) => {
                part.approvals.agents.push((agent, seen));
                self.ask_from(now, part, agent + 1);
            }
            HopYield::Decided(Verdict::RefuseAs(excuse), _) => {
                self.refuse_part(now, part, Cause::Feigned(excuse));
            }
            HopYield::Decided(..) => self.refuse_part(now, part, Cause::Declined),
            HopYield::Failed(cause) => {
                self.fail_agent(now, agent, cause);
                self.refuse_part(now, part, Cause::Declined);
            }
        }
    }

    fn keep_part(
        &mut self,
        now: Duration,
        mut part: UndecidedPart,
        agent: usize,
        decision: Decision,
        wait: HopWait,
    ) {
        if self.hops.waiting.is_full() {
            self.refuse_part(now, part, Cause::Busy);
            return;
        }
        let since = *part.waits_since.get_or_insert(now);
        let wait_end = now.saturating_add(wait.longest.max(SLEEP_MIN));
        let due = wait_end.min(self.last_moment(since));
        let is_for_funds = wait.is_for_funds;
        self.hops.waiting.insert(WaitingPart { part, agent, decision, due, is_for_funds });
    }

    /// When a part that has waited `since` then is refused, whatever its agent wants.
    fn last_moment(&self, since: Duration) -> Duration {
        since.saturating_add(self.state.reply_timeout.saturating_mul(TIMEOUTS_WAITED_MAX))
    }

    /// Goes on with each part whose wait is over, in the order of their arrival.
    pub(super) fn resume_waiting_parts(&mut self, now: Duration) {
        for number in self.hops.waiting.ready(now, &self.state.ledger) {
            // An earlier part may have taken the funds.
            let Some(waiting) = self.hops.waiting.take_if_ready(number, now, &self.state.ledger)
            else {
                continue;
            };
            if waiting.part.waits_since.is_some_and(|since| now >= self.last_moment(since)) {
                let part = self.cut_short(now, waiting);
                self.refuse_part(now, part, Cause::Declined);
            } else {
                self.show_present(now, &waiting);
                self.decide_part(now, waiting.part, waiting.agent, waiting.decision);
            }
        }
    }

    /// Drops the unfinished `forward` of a part. Its agent can see the time as that happens.
    fn cut_short(&self, now: Duration, waiting: WaitingPart) -> UndecidedPart {
        self.show_present(now, &waiting);
        waiting.part
    }

    fn show_present(&self, now: Duration, waiting: &WaitingPart) {
        if let Some(state) = self.state_before(now, waiting.agent, &waiting.part) {
            waiting.decision.show(state);
        }
    }

    /// Drops the waiting parts that came over a link which has gone down.
    pub(super) fn lose_waiting_parts(&mut self, now: Duration, peer: NodeId) {
        for waiting in self.hops.waiting.take_all(|waiting| waiting.part.arrival.from == peer) {
            let part = self.cut_short(now, waiting);
            self.count_wait(now, &part);
            self.resolve_part(now, part.approvals, false);
        }
    }

    pub(super) fn refuse_parts_kept_by(&mut self, now: Duration, agent: usize) {
        for waiting in self.hops.waiting.take_all(|waiting| waiting.agent == agent) {
            let part = self.cut_short(now, waiting);
            self.refuse_part(now, part, Cause::Declined);
        }
    }

    /// Answers the `REVERSE` of a waiting part. It need not go on, since no later node has seen the
    /// part, and one that is down would never answer.
    fn take_part_back(&mut self, now: Duration, number: u64, mut reverse: Message) {
        let Some(waiting) = self.hops.waiting.take(number) else { return };
        let part = self.cut_short(now, waiting);
        self.count_wait(now, &part);
        reverse.body = Body::ReverseAck;
        self.state.send(part.arrival.from, PeerMessage::Payment(reverse));
        self.resolve_part(now, part.approvals, false);
    }

    fn refuse_part(&mut self, now: Duration, part: UndecidedPart, cause: Cause) {
        self.count_wait(now, &part);
        let from = part.arrival.from;
        self.state.send(from, PeerMessage::Payment(part.arrival.refuse(cause)));
        self.resolve_part(now, part.approvals, false);
    }

    /// Every agent has passed the part, so the ledger holds it or refuses it.
    fn pass_part(&mut self, now: Duration, part: UndecidedPart) {
        self.count_wait(now, &part);
        let Arrival { key, from, message, .. } = part.arrival;
        self.hops.held.insert(key, part.approvals);
        self.apply_and_resolve(now, from, key, message);
    }

    /// Gives a message to the ledger. If its part then has no hold, the agents that passed it hear.
    fn apply_and_resolve(&mut self, now: Duration, from: NodeId, key: PartId, message: Message) {
        let settles = matches!(message.body, Body::Confirm | Body::ConfirmAck);
        self.apply(|| now, from, message);
        if !self.state.ledger.has_hold(key)
            && let Some(approvals) = self.hops.held.remove(&key)
        {
            self.resolve_part(now, approvals, settles);
        }
    }

    fn resolve_part(&mut self, now: Duration, approvals: Approvals, settled: bool) {
        for (position, part) in &approvals.agents {
            let agent = &self.agents[*position];
            if !agent.is_stopped
                && let Some(state) = self.hop_state(agent.clock(now), &approvals, Room::Never)
                && let Err(cause) = agent.run.resolve(part, state, settled)
            {
                self.fail_agent(now, *position, cause);
            }
        }
    }

    fn count_wait(&mut self, now: Duration, part: &UndecidedPart) {
        let Some(since) = part.waits_since else { return };
        // A peer can name any outgoing channel, but the table has only this node's own.
        let is_own = |&channel: &ChannelId| self.state.ledger.account(channel).is_some();
        let direction = match part.approvals.outgoing.filter(is_own) {
            Some(outgoing) => (outgoing, self.state.id),
            None => (part.approvals.incoming, part.arrival.from),
        };
        let sum = self.hops.waits.entry(direction).or_default();
        sum.parts += 1;
        sum.total = sum.total.saturating_add(now.saturating_sub(since));
    }

    /// What an agent sees as it decides.
    fn state_before(&self, now: Duration, agent: usize, part: &UndecidedPart) -> Option<HopState> {
        let room = self.state.ledger.room_for(&part.arrival);
        self.hop_state(self.agents[agent].clock(now), &part.approvals, room)
    }

    /// It is never `None`, since the ledger has checked the incoming channel, and forgets none.
    fn hop_state(&self, now: Duration, channels: &Approvals, room: Room) -> Option<HopState> {
        let account = |channel| self.state.ledger.account(channel).cloned();
        let incoming = account(channels.incoming)?;
        Some(HopState { now, incoming, outgoing: channels.outgoing.and_then(account), room })
    }
}
