//! `min-cost-flow`: Pickhardt and Richter's method, as Core Lightning's askrene and xpay apply it.
//! It sends the flow with the least mix of fees and risk, and as each part is refused, solves again
//! for what is missing.

mod knowledge;
mod plan;
mod problem;
mod solver;
mod terms;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

use flash_proto::Cause;

use self::{knowledge::Knowledge, plan::Planner, terms::TermsTable};
use super::retry::{self, Session};
use crate::{
    Derived, Failure, InFlight, Parameters, Part, Payment, Refused, Reservation, Scheme,
    SettingsError, Survey,
};

pub(super) struct MinCostFlow {
    sats_per_unit: f64,
    knowledge: RefCell<Knowledge>,
    in_flight: InFlight,
    terms: Derived<TermsTable>,
}

impl MinCostFlow {
    /// Takes `sats_per_unit`.
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        Ok(Self {
            sats_per_unit: given.sats_per_unit()?,
            knowledge: RefCell::default(),
            in_flight: InFlight::default(),
            terms: Derived::default(),
        })
    }
}

impl Scheme for MinCostFlow {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        self.knowledge.borrow_mut().forget_old(payment.now());
        retry::route(payment, self).await
    }
}

/// All that it learns is for every payment of the node, so it keeps nothing for just one.
impl<'a> Session for &'a MinCostFlow {
    type Attempt = Reservation<'a>;

    const HAS_PART_LIMIT: bool = false;

    fn plan(
        &mut self,
        payment: &mut Payment,
        survey: &Survey,
    ) -> Result<Vec<(Part, Reservation<'a>)>, Failure> {
        let graph = payment.graph();
        let terms = self.terms.get_updated(&graph, TermsTable::of, TermsTable::update);
        let mut reserved = Vec::new();
        for part in Planner::new(self, payment, survey, &terms).plan()? {
            let reservation = self.in_flight.reserve(&graph, &part);
            reserved.push((part, reservation));
        }
        Ok(reserved)
    }

    /// Like askrene, it assumes what proves the least: that the node's other parts had not reached
    /// the hops that this one passed, and had all reached the hop that refused it.
    fn refused(
        &mut self,
        payment: &Payment,
        _: &Survey,
        _: Part,
        reservation: Reservation<'a>,
        refused: &Refused,
    ) {
        let mut knowledge = self.knowledge.borrow_mut();
        for &(edge, amount) in reservation.hops().iter().take(refused.hop) {
            knowledge.learn_at_least(edge, amount, payment.now());
        }
        if refused.cause == Cause::Liquidity
            && let Some(&(edge, _)) = reservation.hops().get(refused.hop)
        {
            // This part is still reserved, so it counts among those in flight.
            let most = self.in_flight.on(edge).saturating_sub(payment.graph().rules().unit());
            knowledge.learn_at_most(edge, most, payment.now());
        }
    }

    fn settled(&mut self, payment: &Payment, _: Part, reservation: Reservation<'a>) {
        let mut knowledge = self.knowledge.borrow_mut();
        for &(edge, amount) in reservation.hops() {
            knowledge.learn_at_least(edge, amount, payment.now());
            knowledge.settle(edge, amount, payment.now());
        }
    }
}
