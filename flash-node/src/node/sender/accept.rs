//! A request to pay: it starts a payment, or waits for the one that has its id.

use std::time::Duration;

use flash_proto::Rules;
use flash_routing::{FeeLimit, Itinerary, Order, Router};
use tracing::debug;

use super::{
    Sender,
    holding::Holding,
    outgoing::{OutgoingPayment, Waiter},
};
use crate::{
    ActionKind, Effort, Error, NewPayment, PaymentRecord, Reason, Status,
    limits::{
        ID_BYTES_MAX, LIGHTNING_PARTS_DEFAULT, PAYMENTS_OPEN_MAX, WAITERS_MAX, wait_or_default,
    },
    node::state::{Asker, NodeState},
    record::automatic_number,
};

impl Sender {
    pub(in crate::node) fn pay(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        asker: Asker,
        request: NewPayment,
    ) -> Result<(), Error> {
        check(node, &request)?;
        let deadline = match asker {
            Asker::Client(_) => now + wait_or_default(request.timeout_ms),
            Asker::Agent(_) | Asker::Holder(_) => Duration::MAX,
        };
        let waiter = Waiter { asker, deadline };
        if let Some(earlier) = self.earlier_payment(node, &request)? {
            return self.wait_for(node, now, earlier, waiter);
        }
        if self.open_payments.len() - self.stalled.total() >= PAYMENTS_OPEN_MAX {
            return Err(Error::TooManyPayments);
        }
        self.start(node, now, request, waiter);
        Ok(())
    }

    /// The payment that this request repeats, if its id has been used.
    fn earlier_payment(
        &self,
        node: &NodeState,
        request: &NewPayment,
    ) -> Result<Option<PaymentRecord>, Error> {
        let Some(id) = &request.id else { return Ok(None) };
        let Some(earlier) = self.payment(node, id)? else {
            // A later payment without an id would be given this one too.
            if automatic_number(id).is_some() {
                return Err(Error::ReservedId(id.clone()));
            }
            return Ok(None);
        };
        if earlier.receiver != node.graph.name(request.receiver) || earlier.amount != request.amount
        {
            let PaymentRecord { amount, receiver, .. } = earlier;
            return Err(Error::IdConflict { id: id.clone(), amount, receiver });
        }
        Ok(Some(earlier))
    }

    /// Answers a repeated request, at once or when the payment ends.
    fn wait_for(
        &mut self,
        node: &mut NodeState,
        now: Duration,
        payment: PaymentRecord,
        waiter: Waiter,
    ) -> Result<(), Error> {
        match self.open_payments.get(&payment.number) {
            Some(outgoing) if payment.status == Status::Pending => {
                if outgoing.waiters.len() >= WAITERS_MAX {
                    return Err(Error::TooManyWaiters);
                }
                self.drive(node, now, payment.number, |outgoing, _| outgoing.waiters.push(waiter));
            }
            _ => node.answer(waiter.asker, payment.into()),
        }
        Ok(())
    }

    fn start(&mut self, node: &mut NodeState, now: Duration, request: NewPayment, waiter: Waiter) {
        self.count += 1;
        let number = self.count;
        let order = self.order_for(&request, number, now);

        let id = request.id.unwrap_or_else(|| format!("auto-{number}"));
        let receiver = node.graph.name(request.receiver);
        let amount = request.amount;
        let mut record =
            PaymentRecord::pending(id, receiver.into(), amount, self.settings.class(amount));
        record.number = number;
        self.history.reserve_id(&record);

        let mut outgoing = OutgoingPayment::new(record, node, now, request.explain);
        if request.measure {
            let accepted_us = now.as_micros() as u64;
            outgoing.effort = Some(Effort { accepted_us, ..Effort::default() });
        }
        if let Some(agent) = &request.agent {
            outgoing.action = Some(Box::new(node.action_record(now, agent, ActionKind::Pay)));
        }
        if let Asker::Holder(agent) = waiter.asker {
            outgoing.holding = Some(Holding { agent, refusal: None });
        }
        outgoing.waiters.push(waiter);
        debug!(target: crate::LOG_TARGET, payment = %outgoing.id, id = ?outgoing.record.id, ?receiver, %amount, "accepted");

        let is_unreachable = self.stalled.is_full(receiver);
        self.open_payments.insert(number, Box::new(outgoing));
        self.drive(node, now, number, |outgoing, node| {
            if is_unreachable {
                outgoing.fail(node, now, Reason::Unreachable);
            } else {
                outgoing.route(node, now, order, request.itinerary.map(Router::new));
            }
        });
    }

    /// What the scheme is told of a request, with the limits that the rules imply.
    fn order_for(&self, request: &NewPayment, number: u64, now: Duration) -> Order {
        let mut order = Order::new(request.receiver, request.amount);
        order.number = number;
        order.seed = self.seed;
        order.accepted = Some(now);
        order.max_fee = request.max_fee;
        order.max_parts = request.max_parts;
        if self.settings.rules != Rules::Flash {
            order.max_fee.get_or_insert(FeeLimit::LIGHTNING.of(request.amount));
            order.max_parts.get_or_insert(LIGHTNING_PARTS_DEFAULT);
        }
        order
    }
}

fn check(node: &NodeState, request: &NewPayment) -> Result<(), Error> {
    match &request.itinerary {
        None => node.check_transfer(request.receiver, request.amount)?,
        Some(Itinerary::Via(nodes)) if nodes.is_empty() && request.receiver == node.me => {
            return Err(Error::OwnNode);
        }
        Some(itinerary) => {
            node.check_amount(request.amount)?;
            itinerary.check(&node.graph, node.me, request.receiver)?;
        }
    }
    if request.id.as_ref().is_some_and(|id| id.is_empty() || id.len() > ID_BYTES_MAX) {
        return Err(Error::IdLength);
    }
    if request.max_parts == Some(0) {
        return Err(Error::NoParts);
    }
    Ok(())
}
