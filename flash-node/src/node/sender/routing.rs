//! Runs a payment's scheme, and acts on what it asks for or returns.

use std::time::Duration;

use flash_proto::{Account, Amount};
use flash_routing::{Command, Failure, Order, PARTS_AT_ONCE_MAX, Router, Yield};
use tracing::debug;

use super::{
    outgoing::{OutgoingPayment, Routing},
    requests::is_valid,
};
use crate::{Reason, node::state::NodeState};

/// The most requests that a scheme makes for one payment. A wait with no request counts as one.
pub(super) const WORK_MAX: usize = 100_000;

/// How often a payment starts again after learning a new fee.
const RESTARTS_MAX: u32 = 16;

impl OutgoingPayment {
    pub(super) fn route(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        order: Order,
        router: Option<Router>,
    ) {
        self.routing = Some(Routing {
            order,
            router,
            route: None,
            next_index: 0,
            slept: Duration::ZERO,
            work: 0,
            restarts: 0,
            met_stale_fee: false,
            met_dead_node: false,
            met_congestion: false,
            met_decline: false,
        });
        self.continue_routing(node, now);
    }

    /// Runs the scheme for as long as what it waits for has come. That can be several times, since
    /// the sender's own channel refuses a part at once.
    pub(super) fn continue_routing(&mut self, node: &mut NodeState, now: Duration) {
        while let Some(routing) = &self.routing {
            let is_waiting = self.scheme().is_some_and(|scheme| !scheme.is_ready(now));
            if is_waiting || self.awaits_release() {
                return;
            }
            if routing.met_stale_fee {
                self.restart(node, now);
            } else {
                self.step(node, now);
            }
        }
    }

    /// A fee has changed, so the parts planned so far have the wrong amounts. Releases them all, and
    /// lets the scheme start afresh once they are gone.
    fn restart(&mut self, node: &mut NodeState, now: Duration) {
        let Some(routing) = &mut self.routing else { return };
        routing.met_stale_fee = false;
        if let Some(route) = routing.route.take() {
            routing.slept = route.slept();
        }
        routing.restarts += 1;
        if routing.restarts > RESTARTS_MAX {
            self.fail(node, now, Reason::StaleFees);
        } else {
            self.release_all(node, now);
        }
    }

    /// Runs the scheme up to its next `await`.
    fn step(&mut self, node: &mut NodeState, now: Duration) {
        let view = self.view(node, now);
        let Some(routing) = &mut self.routing else { return };
        let route = match &mut routing.route {
            Some(route) => {
                route.show(view);
                route
            }
            None => {
                let router = routing.router.as_ref().unwrap_or(&node.router);
                let route = router.begin(view, routing.order, routing.next_index, routing.slept);
                routing.route.insert(route)
            }
        };
        let yielded = route.step();
        if route.awaited_incomplete_round() {
            node.warn_of_incomplete_round();
            if let Some(effort) = &mut self.effort {
                effort.awaited_incomplete_round = true;
            }
        }
        match yielded {
            Yield::Commands(commands) => self.carry_out(node, now, commands),
            Yield::Done(Ok(())) => self.decide(node, now),
            Yield::Done(Err(failure)) => {
                let reason = reason_for(node, routing, failure);
                self.fail(node, now, reason);
            }
            Yield::Fault(fault) => {
                debug!(target: crate::LOG_TARGET, payment = %self.id, "the scheme broke a rule: {fault}");
                self.fail(node, now, Failure::from(fault).into());
            }
        }
    }

    /// Carries out all of the commands, or none if any is not valid.
    fn carry_out(&mut self, node: &mut NodeState, now: Duration, commands: Vec<Command>) {
        let Some(routing) = &mut self.routing else { return };
        routing.work += commands.len().max(1);
        let is_within_bounds =
            routing.work <= WORK_MAX && commands.len() + self.parts.len() <= PARTS_AT_ONCE_MAX;
        let are_valid = commands.iter().all(|command| match command {
            Command::Send(_, request) => is_valid(node, &routing.order, request),
            Command::Release { .. } => true,
        });
        if !is_within_bounds || !are_valid {
            self.fail(node, now, Reason::SchemeError);
            return;
        }

        // What is reversed or sent now gets a whole reply timeout. Older parts are repeated a little
        // later for that, which saves a timer for each.
        if !commands.is_empty() {
            self.repeat_at = now + node.reply_timeout;
        }
        if self.unanswered.is_empty() {
            self.round_has_commit = false;
        }
        for command in commands {
            match command {
                Command::Send(index, request) => self.send(node, now, index, request),
                Command::Release { indexes, .. } => {
                    for index in indexes {
                        self.release(node, now, index);
                    }
                }
            }
        }
    }
}

/// A scheme sees a node that is down, busy or unwilling as one without funds. The node knows better.
fn reason_for(node: &NodeState, routing: &Routing, failure: Failure) -> Reason {
    if failure != Failure::Liquidity {
        failure.into()
    } else if routing.met_dead_node || lacks_link(node, &routing.order) {
        Reason::Unreachable
    } else if routing.met_congestion {
        Reason::Congested
    } else if routing.met_decline {
        Reason::Declined
    } else {
        Reason::InsufficientLiquidity
    }
}

/// Whether one of this node's own links that is down, and not a lack of funds, explains a failure.
fn lacks_link(node: &NodeState, order: &Order) -> bool {
    let receiver = node.graph.id(order.receiver);
    let accounts = node.ledger.accounts();
    let spendable: Amount = accounts.iter().map(Account::spendable).sum();

    let mut cut_off = Amount::ZERO;
    let mut is_receiver_cut_off = false;
    for account in accounts {
        let funds = account.balance_above_reserve();
        if !account.online && account.channel.policy.enabled && !funds.is_zero() {
            cut_off = cut_off.saturating_add(funds);
            is_receiver_cut_off |= account.channel.peer == receiver;
        }
    }
    let would_suffice = spendable.saturating_add(cut_off) >= order.amount;
    would_suffice && (spendable < order.amount || is_receiver_cut_off)
}
