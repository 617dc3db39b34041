//! The retry loop and the deadline that `lnd`, `ldk` and `min-cost-flow` share.
//!
//! The three originals work alike. Each plans parts for what is unsent, sends them without waiting,
//! and plans again when one is refused. Each gives up for good when it finds no route or its time
//! is up, even with parts in flight, and still learns from those parts as they come back.
//!
//! None of them can hear that a part has arrived. So under all rules a [`Session`] is told of an
//! arrived part only when the payment settles, or when the part comes back.

use std::time::Duration;

use flash_proto::{Cause, PartId};

use super::replies::next_replies;
use crate::{Failure, PARTS_AT_ONCE_MAX, Part, PartReply, Payment, Refused, Reply, Survey, split};

/// No part is sent after this. It is the default of lnd and of xpay. LDK has none, and ldk-node's
/// 10 seconds would make `ldk` fail payments that the others are still allowed to try.
const DEADLINE: Duration = Duration::from_secs(60);
/// Stands in for the deadline where links take no time.
const PLANS_MAX: usize = 2000;

/// One router's work on one payment.
pub trait Session {
    /// What the router keeps with a part until its result is known. A lost part's is just dropped.
    type Attempt;

    /// Whether the original limits a payment's parts. If it does not, the limit is no reason to give
    /// up while a part in flight may yet be refused and make room.
    const HAS_PART_LIMIT: bool;

    /// One or more parts for all or some of what is [unsent](Payment::unsent).
    fn plan(
        &mut self,
        payment: &mut Payment,
        survey: &Survey,
    ) -> Result<Vec<(Part, Self::Attempt)>, Failure>;

    /// A part has come back, from a hop or from the receiver.
    fn refused(
        &mut self,
        payment: &Payment,
        survey: &Survey,
        part: Part,
        attempt: Self::Attempt,
        refused: &Refused,
    );

    /// The payment is complete, and this is one of its parts.
    fn settled(&mut self, payment: &Payment, part: Part, attempt: Self::Attempt);
}

/// Routes a payment with the parts that `session` plans.
pub async fn route(payment: &mut Payment, session: impl Session) -> Result<(), Failure> {
    let mut retries = Retries { session, survey: Survey::default(), live: Vec::new(), plans: 0 };
    let result = retries.send_until_complete(payment).await;
    if result.is_ok() {
        for LivePart { part, attempt, .. } in retries.live {
            retries.session.settled(payment, part, attempt);
        }
    } else {
        retries.collect_leftovers(payment).await;
    }
    result
}

/// A part that is in flight or held.
struct LivePart<A> {
    id: PartId,
    part: Part,
    attempt: A,
}

struct Retries<S: Session> {
    session: S,
    survey: Survey,
    live: Vec<LivePart<S::Attempt>>,
    plans: usize,
}

impl<S: Session> Retries<S> {
    async fn send_until_complete(&mut self, payment: &mut Payment) -> Result<(), Failure> {
        while !payment.remaining().is_zero() {
            match self.send_unsent(payment) {
                Err(Failure::PartLimit) if !S::HAS_PART_LIMIT && !payment.in_flight().is_zero() => {
                }
                result => result?,
            }
            self.read_replies(payment).await;
        }
        Ok(())
    }

    /// Plans and dispatches until the whole amount is on its way.
    fn send_unsent(&mut self, payment: &mut Payment) -> Result<(), Failure> {
        while !payment.unsent().is_zero() {
            if payment.elapsed() > DEADLINE || self.plans == PLANS_MAX {
                return Err(payment.shortfall());
            }
            self.plans += 1;
            let (parts, attempts): (Vec<_>, Vec<_>) =
                self.session.plan(payment, &self.survey)?.into_iter().unzip();

            // Under `bolt` a part past a limit would end the payment before it could learn anything.
            let parts = split::afford(payment, Some(parts))?;
            if self.live.len() + parts.len() > PARTS_AT_ONCE_MAX {
                return Err(Failure::PartLimit);
            }
            for (part, attempt) in parts.into_iter().zip(attempts) {
                let id = payment.dispatch(&part.path, part.amount);
                self.live.push(LivePart { id, part, attempt });
            }
        }
        Ok(())
    }

    /// Waits for a reply, and takes it in with any others that have come by then.
    async fn read_replies(&mut self, payment: &mut Payment) {
        let replies = next_replies(payment).await;
        self.survey.record(payment, &replies);

        for PartReply { part: id, reply, .. } in replies {
            if reply.is_ack() {
                continue;
            }
            let Some(position) = self.live.iter().position(|live| live.id == id) else { continue };
            let LivePart { part, attempt, .. } = self.live.remove(position);
            if let Reply::Refused(refused) = reply {
                self.session.refused(payment, &self.survey, part, attempt, &refused);
            }
        }
    }

    /// Learns from the parts that are still out when the router has given up.
    async fn collect_leftovers(mut self, payment: &mut Payment) {
        while !payment.in_flight().is_zero() {
            self.read_replies(payment).await;
        }
        // Except under `bolt`, parts may now be held, and the node is about to take them back. That
        // stands for the receiver's timeout, from which the original would learn that they arrived.
        for LivePart { part, attempt, .. } in self.live {
            let timeout =
                Refused { hop: part.path.len(), cause: Cause::MppTimeout, readings: Vec::new() };
            self.session.refused(payment, &self.survey, part, attempt, &timeout);
        }
    }
}
