//! The four things that a scheme can do: dispatch a part, wait for a reply, release a part, sleep.

use std::{future::poll_fn, task::Poll, time::Duration};

use flash_proto::{Amount, Ask, PartId, PaymentId};

use super::{LivePart, PARTS_AT_ONCE_MAX, Payment};
use crate::{
    Edge, Part, PartReply, Reply, Request, SchemeFault,
    failure::SLEEP_MAX,
    mailbox::{Command, Wait},
    path,
};

impl Payment {
    /// Sends a part without waiting for its reply. It leaves when the scheme next waits.
    ///
    /// A scheme may send spare parts and keep the first to arrive, except under `bolt`. There the
    /// receiver takes the payment as soon as it is complete, so a part that is more than is
    /// [unsent](Self::unsent), or past the fee limit or the part limit, fails the payment.
    ///
    /// # Panics
    /// If the payment has [`PARTS_AT_ONCE_MAX`] parts already. That fails only this payment.
    pub fn dispatch(&mut self, path: &[Edge], amount: Amount) -> PartId {
        self.dispatch_asking(Part { path: path.to_vec(), amount }, Ask::Nothing)
    }

    /// [`Payment::dispatch`], for a reply that brings balances where the rules allow that.
    pub fn dispatch_asking(&mut self, part: Part, ask: Ask) -> PartId {
        assert!(
            self.parts.len() < PARTS_AT_ONCE_MAX,
            "a payment has at most {PARTS_AT_ONCE_MAX} parts at once"
        );
        let index = self.send(Request::Commit { part, ask });
        self.part_id(index)
    }

    /// Waits for the next reply to a part in flight. `None`, at once, if no part is in flight.
    pub async fn next_reply(&mut self) -> Option<PartReply> {
        self.next_reply_by(None).await
    }

    /// [`Payment::next_reply`], which also gives `None` if `timeout` passes first.
    pub async fn next_reply_within(&mut self, timeout: Duration) -> Option<PartReply> {
        self.next_reply_by(self.now().checked_add(timeout)).await
    }

    async fn next_reply_by(&mut self, limit: Option<Duration>) -> Option<PartReply> {
        if self.parts.iter().all(|part| part.is_held) {
            // No time passes, but the node gets a turn: it can then end a scheme that loops here.
            self.wait(Wait::Until(self.now())).await;
            return None;
        }
        let mut has_waited = false;
        loop {
            if let Some(reply) = self.take_next_reply() {
                return Some(reply);
            }
            if has_waited && limit.is_some_and(|limit| limit <= self.now()) {
                return None;
            }
            self.wait(Wait::AnyReply(limit)).await;
            has_waited = true;
        }
    }

    /// The earliest unread reply to a part in flight. Those to released parts are dropped.
    fn take_next_reply(&mut self) -> Option<PartReply> {
        loop {
            let (index, reply) = self.mailbox.borrow_mut().replies.pop_front()?;
            let Some(part) = self.parts.iter().find(|part| part.index == index) else { continue };
            let sent = part.sent.clone();
            self.note_reply(index, &reply);
            return Some(PartReply { part: self.part_id(index), sent, reply });
        }
    }

    /// Takes back a part that is held or in flight, and waits until it is gone. It gets no reply
    /// after this. To release a part that was refused or lost does nothing.
    ///
    /// Under `bolt` a sender cannot take a part back, so this waits for the part's refusal or for
    /// the receiver's timeout.
    pub async fn release(&mut self, part: PartId) -> Result<(), SchemeFault> {
        let is_own = part == self.part_id(part.index)
            && (self.first_index..self.next_index).contains(&part.index);
        if !is_own {
            return Err(SchemeFault::ForeignPart);
        }
        if self.released.contains(&part.index) {
            return Err(SchemeFault::ReleasedTwice);
        }
        self.send_release(vec![part.index], false);
        self.wait(Wait::Until(self.now())).await;
        Ok(())
    }

    /// Waits. Replies that come meanwhile are kept for [`Payment::next_reply`]. Sleeps that add up
    /// to more than an hour fail the payment. Under `bolt`, a payment that completes ends the sleep.
    pub async fn sleep(&mut self, duration: Duration) {
        let slept = self.mailbox.borrow().slept.saturating_add(duration);
        self.mailbox.borrow_mut().slept = slept;
        if slept > SLEEP_MAX {
            self.report_fault(SchemeFault::SleptTooLong);
        }
        self.wait(Wait::Until(self.now().saturating_add(duration))).await;
    }

    /// The rule that the scheme has broken, if any. The payment then ends at the next `await`.
    pub fn fault(&self) -> Option<SchemeFault> {
        self.mailbox.borrow().fault
    }

    fn report_fault(&self, fault: SchemeFault) {
        self.mailbox.borrow_mut().fault.get_or_insert(fault);
    }

    pub(crate) fn part_id(&self, index: u32) -> PartId {
        let sender = self.graph().id(self.sender());
        PartId { payment: PaymentId { sender, number: self.number() }, index }
    }

    /// Queues a probe, a walk or a commit for the node, and returns its index.
    pub(super) fn send(&mut self, request: Request) -> u32 {
        let index = self.next_index;
        self.next_index += 1;
        if let Request::Commit { part, .. } = &request {
            self.add_part(index, part.clone());
        }
        self.mailbox.borrow_mut().commands.push(Command::Send(index, request));
        index
    }

    fn add_part(&mut self, index: u32, sent: Part) {
        let graph = self.graph();
        let fee = path::fee(&graph, &sent.path, sent.amount).unwrap_or(Amount::LIMIT);
        if !graph.rules().acknowledges_parts()
            && let Err(fault) = self.check_limits(sent.amount, fee)
        {
            self.report_fault(fault);
        }
        if let Some(&first) = sent.path.first() {
            self.mailbox.borrow_mut().view.set_aside(first, sent.amount.saturating_add(fee));
        }
        self.parts.push(LivePart { index, sent, fee, is_held: false });
    }

    /// Checks that the payment could settle with one more part.
    fn check_limits(&self, amount: Amount, fee: Amount) -> Result<(), SchemeFault> {
        let unsent = self.unsent();
        if amount > unsent {
            Err(SchemeFault::MoreThanUnsent { amount, unsent })
        } else if !self.affords(fee) {
            Err(SchemeFault::OverFeeLimit)
        } else if self.parts_left() == 0 {
            Err(SchemeFault::OverPartLimit)
        } else {
            Ok(())
        }
    }

    /// Counts a part as held or as gone, now that the scheme reads its reply.
    pub(super) fn note_reply(&mut self, index: u32, reply: &Reply) {
        let Some(position) = self.parts.iter().position(|part| part.index == index) else { return };
        if reply.is_ack() {
            self.parts[position].is_held = true;
        } else {
            self.parts.remove(position);
        }
    }

    pub(super) fn send_release(&mut self, indexes: Vec<u32>, is_all: bool) {
        self.released.extend(&indexes);
        self.parts.retain(|part| !self.released.contains(&part.index));
        self.mailbox.borrow_mut().commands.push(Command::Release { indexes, is_all });
    }

    /// Yields to the node, which clears `wait` before it runs the scheme again.
    pub(super) async fn wait(&mut self, wait: Wait) {
        self.mailbox.borrow_mut().wait = Some(wait);
        let poll = |_: &mut std::task::Context| match self.mailbox.borrow().wait {
            Some(_) => Poll::Pending,
            None => Poll::Ready(()),
        };
        poll_fn(poll).await;
    }
}
