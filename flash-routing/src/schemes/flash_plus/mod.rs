//! `flash-plus`: plan from what is believed, check only what is in doubt, and plan again.
//!
//! A small payment has a plan of one path that will almost surely work, and is sent at once. A large
//! one has several paths in doubt. Those are probed together or, where the rules allow no probe,
//! tried one by one. Under `bolt`, where no part is acknowledged, they are all sent together.
//!
//! In each round, a [`Belief`] joins this payment's [`Evidence`] with the node's [`Memory`] to give
//! each channel's chance of carrying an amount. The [`Planner`] chooses the parts with the lowest
//! expected cost at the payment's [`Prices`], and the [`Budget`] says whether they are worth trying.

mod belief;
mod budget;
mod channel_set;
mod cover;
mod delays;
mod evidence;
mod flights;
mod greedy;
mod ingredients;
mod memory;
mod outline;
mod plan;
mod price;
mod risk_floor;
mod shape;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

use flash_proto::{Amount, Ask};

pub use self::ingredients::INGREDIENTS;
use self::{
    belief::Belief,
    budget::{Budget, TRIES_MAX},
    evidence::Evidence,
    ingredients::{Ingredient, Ingredients},
    memory::Memory,
    outline::Outline,
    plan::{Plan, Planner},
    price::{MedianRate, Prices},
};
use super::replies::next_replies;
use crate::{
    Derived, Edge, Failure, FeeLimit, Parameters, Part, PartReply, Payment, Reply, Scheme,
    SettingsError,
};

/// The most plans for one payment, and how many more for each try that `tries` asks for. Parts that
/// arrive take plans but no tries.
const PLANS_MAX: usize = 128;
const PLANS_PER_TRY: usize = 4;

/// A plan at least this likely to work is committed without probing.
const CHANCE_ENOUGH: f64 = 0.5;

/// A payment above this share of the receiver's channels starts with one probe, not several.
const LARGE_FOR_RECEIVER: f64 = 0.15;

/// If the receiver has at most this many channels, trying each is cheaper than asking for its
/// inbound balances.
const FEW_CHANNELS: usize = 3;

pub(super) struct FlashPlus {
    ingredients: Ingredients,
    threshold: Amount,
    attempt_cost: Option<FeeLimit>,
    tries: Option<usize>,
    memory: RefCell<Memory>,
    median_rate: Derived<MedianRate>,
    outline: Derived<Outline>,
}

impl Scheme for FlashPlus {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        if self.ingredients.has(Ingredient::Shape) {
            self.memory.borrow_mut().refit(payment);
        }
        let mut search = Search::new(self.ingredients, self.tries);
        let result = if payment.graph().rules().acknowledges_parts() {
            self.pay_in_rounds(payment, &mut search).await
        } else {
            self.pay_unacknowledged(payment, &mut search).await
        };
        if self.ingredients.has(Ingredient::Memory) {
            search.evidence.remember(payment, result.is_ok(), &mut self.memory.borrow_mut());
        }
        result
    }
}

impl FlashPlus {
    /// Takes `attempt_cost`, `tries`, and `without=INGREDIENT` any number of times.
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let mut settings = given.settings().clone();
        settings.without.extend(given.get_all("without")?);
        settings.check()?;
        let attempt_cost = given.get_all("attempt_cost")?.pop();
        let tries = given.get_all("tries")?.pop();
        if let Some(tries) = tries.filter(|tries| !(1..=TRIES_MAX).contains(tries)) {
            let cause = format!("it is from 1 to {TRIES_MAX}");
            return Err(SettingsError::parameter(format!("tries={tries}"), cause));
        }
        Ok(Self {
            ingredients: Ingredients::without(&settings.without),
            threshold: settings.threshold,
            attempt_cost,
            tries,
            memory: RefCell::default(),
            median_rate: Derived::default(),
            outline: Derived::default(),
        })
    }

    fn plans_max(&self) -> usize {
        PLANS_MAX + PLANS_PER_TRY * self.tries.unwrap_or_default()
    }

    async fn pay_in_rounds(
        &self,
        payment: &mut Payment,
        search: &mut Search,
    ) -> Result<(), Failure> {
        for _ in 0..self.plans_max() {
            match self.plan(payment, search) {
                Ok(Some(plan)) => search.try_plan(payment, plan).await,
                Ok(None) => break,
                // A part that is held cannot be moved, and may be what is in the way.
                Err(_) if !payment.held().is_zero() => {
                    search.evidence.survey.release_all(payment).await;
                }
                Err(failure) => return Err(failure),
            }
            if payment.remaining().is_zero() {
                return Ok(());
            }
        }
        Err(payment.shortfall())
    }

    /// Under `bolt` a part that arrives gets no reply and cannot be taken back. So all of the amount
    /// is kept in flight, and what is refused is planned again at once.
    async fn pay_unacknowledged(
        &self,
        payment: &mut Payment,
        search: &mut Search,
    ) -> Result<(), Failure> {
        for _ in 0..self.plans_max() {
            match self.plan(payment, search) {
                Ok(Some(plan)) => search.evidence.dispatch(payment, &plan.parts),
                // The payment cannot end before its parts are back, and each that comes back may
                // make room for a better plan.
                _ if !payment.in_flight().is_zero() => {}
                Ok(None) => break,
                Err(failure) => return Err(failure),
            }
            let replies = next_replies(payment).await;
            self.time_links(payment, &search.evidence, &replies);
            search.evidence.record(payment, &replies);
            if payment.remaining().is_zero() {
                return Ok(());
            }
            search.budget.spend(replies.len());
        }
        Err(payment.shortfall())
    }

    fn time_links(&self, payment: &Payment, evidence: &Evidence, replies: &[PartReply]) {
        if !self.ingredients.has(Ingredient::Timing) {
            return;
        }
        let mut timed = Vec::new();
        for reply in replies {
            timed.extend(evidence.flight_time(payment, reply.part).map(|time| (reply, time)));
        }
        self.memory.borrow_mut().delays.learn(&payment.graph(), &timed);
    }

    /// A plan for the rest of the payment, or `None` if there is one but it is not worth trying.
    fn plan(&self, payment: &Payment, search: &mut Search) -> Result<Option<Plan>, Failure> {
        let graph = &payment.graph();
        let memory = &*self.memory.borrow();
        let belief = &Belief::new(payment, graph, &search.evidence, memory, self.ingredients);
        let median = self.median_rate.get_updated(graph, MedianRate::of, MedianRate::update);
        let is_elephant = payment.amount() > self.threshold;
        let prices =
            Prices::new(self.attempt_cost, payment.amount(), is_elephant, graph.rules(), &median);
        let outline = &*self.outline.get_updated(graph, Outline::of, Outline::update);
        let risk_floor = &plan::risk_floor(belief, prices);
        let plan = Planner { belief, outline, risk_floor, prices }.plan()?;
        // A plan whose balances have all been read needs no luck, and so no budget.
        if search.is_read(payment, &plan) || search.budget.allows(belief, &plan) {
            return Ok(Some(plan));
        }
        Ok(None)
    }
}

/// What one payment has tried and learned so far.
struct Search {
    ingredients: Ingredients,
    evidence: Evidence,
    /// Whether the receiver is yet to be asked for its inbound balances.
    may_ask: bool,
    /// Set by a refusal that a probe would explain better than another commit.
    must_probe: bool,
    budget: Budget,
}

impl Search {
    fn new(ingredients: Ingredients, tries: Option<usize>) -> Self {
        let may_ask = ingredients.has(Ingredient::Inbound);
        Self {
            ingredients,
            evidence: Evidence::default(),
            may_ask,
            must_probe: false,
            budget: Budget::new(tries),
        }
    }

    /// Spends one round trip on a plan: commits it, or finds out more about it.
    async fn try_plan(&mut self, payment: &mut Payment, plan: Plan) {
        if !payment.graph().rules().allows_probes() {
            self.commit(payment, plan.riskiest()).await;
        } else if self.may_skip_probe(payment, &plan) {
            self.commit(payment, &plan.parts).await;
        } else {
            self.probe(payment, plan.parts).await;
        }
    }

    fn is_unknown(&self, payment: &Payment, edge: Edge) -> bool {
        self.evidence.survey.balance(payment, edge).is_none()
    }

    /// Whether every balance that a plan needs has been read.
    fn is_read(&self, payment: &Payment, plan: &Plan) -> bool {
        !plan.parts.iter().flat_map(|part| &part.path).any(|&edge| self.is_unknown(payment, edge))
    }

    fn may_skip_probe(&self, payment: &Payment, plan: &Plan) -> bool {
        let is_likely = plan.chances.iter().product::<f64>() >= CHANCE_ENOUGH;
        self.is_read(payment, plan)
            || (self.ingredients.has(Ingredient::Blind) && !self.must_probe && is_likely)
    }

    async fn commit(&mut self, payment: &mut Payment, plan: &[Part]) {
        let reads = self.ingredients.has(Ingredient::Readings);
        let ask = if reads { Ask::Balances } else { Ask::Nothing };
        let replies = self.evidence.commit(payment, plan, ask).await;
        let has_many_ways_in = payment.graph().edges(payment.receiver()).len() > FEW_CHANNELS;
        for (part, reply) in plan.iter().zip(replies) {
            if reply.is_ack() {
                continue;
            }
            self.budget.spend(1);
            // If one way in to the receiver is short of funds, the others may well be.
            let is_at_last_hop =
                matches!(reply, Reply::Refused(refused) if refused.hop + 1 == part.path.len());
            let should_ask_receiver = is_at_last_hop && self.may_ask && has_many_ways_in;
            if !reads || should_ask_receiver {
                self.must_probe = true;
            }
        }
    }

    async fn probe(&mut self, payment: &mut Payment, plan: Vec<Part>) {
        let mut probes = self.probes_for(payment, plan);
        let asks_receiver_first = self.may_ask && may_overflow_receiver(payment);
        if asks_receiver_first || !self.ingredients.has(Ingredient::Parallel) {
            probes.truncate(1);
        }
        let ask = if self.may_ask { Ask::BalancesAndInbound } else { Ask::Balances };
        self.evidence.probe(payment, &probes, ask).await;
        self.may_ask = false;
        self.must_probe = false;
        self.budget.spend(probes.len());
    }

    /// The paths to probe so that every unknown balance of a plan is read.
    fn probes_for(&self, payment: &Payment, plan: Vec<Part>) -> Vec<Vec<Edge>> {
        let mut probes: Vec<Vec<Edge>> = Vec::new();
        for Part { mut path, .. } in plan {
            let is_news = |edge: &Edge| {
                self.is_unknown(payment, *edge) && !probes.iter().any(|probe| probe.contains(edge))
            };
            let Some(last) = path.iter().rposition(is_news) else { continue };
            let must_reach_receiver = self.may_ask && probes.is_empty();
            if self.ingredients.has(Ingredient::Trim) && !must_reach_receiver {
                path.truncate(last + 1);
            }
            probes.push(path);
        }
        probes
    }
}

/// Whether the payment is so large for the receiver that its answer alone may well end it.
fn may_overflow_receiver(payment: &Payment) -> bool {
    let graph = payment.graph();
    let sizes = graph.edges(payment.receiver()).iter().map(|&(edge, _)| graph.capacity(edge));
    payment.remaining().to_f64() > LARGE_FOR_RECEIVER * sizes.sum::<Amount>().to_f64()
}
