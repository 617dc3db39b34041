//! `min-cost-flow`: Pickhardt and Richter's method, as Core Lightning's askrene and xpay apply it.
//! It sends the flow with the least mix of fees and risk, keeps the parts that arrive, and solves
//! again for the rest.

mod knowledge;
mod plan;
mod problem;
mod solver;

use std::{cell::RefCell, time::Duration};

use flash_proto::Ask;

use self::{knowledge::Knowledge, plan::Planner};
use crate::{Failure, InFlight, Parameters, Payment, Scheme, SettingsError, Survey, bounds};

const TIMEOUT: Duration = Duration::from_secs(60);
/// Stands in for the timeout where links take no time.
const ROUNDS_MAX: usize = 200;

pub(super) struct MinCostFlow {
    sats_per_unit: f64,
    knowledge: RefCell<Knowledge>,
    in_flight: InFlight,
}

impl MinCostFlow {
    /// Takes `sats_per_unit`.
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        Ok(Self {
            sats_per_unit: given.sats_per_unit()?,
            knowledge: RefCell::default(),
            in_flight: InFlight::default(),
        })
    }
}

impl Scheme for MinCostFlow {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        let mut held = Vec::new();
        let deadline = payment.now() + TIMEOUT;
        self.knowledge.borrow_mut().forget_old(payment.now());
        for _ in 0..ROUNDS_MAX {
            let graph = payment.graph();
            let parts = Planner::new(self, payment, &survey).plan()?;
            let sent: Vec<_> =
                parts.iter().map(|part| self.in_flight.reserve(&graph, part)).collect();
            let replies = survey.commit(payment, &parts, Ask::Nothing).await;
            // A bound is relative to what was on the direction before this round, so the round's
            // own parts must not count as in flight while it is learned.
            drop(sent);

            let mut knowledge = self.knowledge.borrow_mut();
            for (edge, bound) in bounds::of_round(&graph, &parts, &replies) {
                knowledge.learn(edge, bound, self.in_flight.on(edge), payment.now());
            }
            for (part, reply) in parts.iter().zip(&replies) {
                if reply.is_ack() {
                    held.push(self.in_flight.reserve(&graph, part));
                }
            }
            if payment.remaining().is_zero() {
                for &(edge, amount) in held.iter().flat_map(|part| part.hops()) {
                    knowledge.settle(edge, amount, payment.now());
                }
                return Ok(());
            }
            if payment.now() > deadline {
                break;
            }
        }
        Err(payment.shortfall())
    }
}
