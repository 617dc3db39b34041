//! `flash-plus`: plan from what is believed, check only what is in doubt, and plan again.
//!
//! One loop serves every payment. A small one has a plan of one path that will almost surely
//! work, and is sent at once. A large one has several paths in doubt, which are probed together.

mod belief;
mod ingredients;
mod memory;
mod plan;

use std::cell::RefCell;

use flash_proto::{Amount, Ask};

pub use self::ingredients::INGREDIENTS;
use self::{
    belief::Belief,
    ingredients::{Ingredient, Ingredients},
    memory::Memory,
};
use crate::{Edge, Failure, Parameters, Part, Payment, Reply, Scheme, SettingsError, Survey};

/// The most round trips before the second phase.
const ROUNDS_MAX: usize = 32;

/// The probes and refused commits that any payment is allowed, and how many more for each path of
/// its first plan.
const TRIES: usize = 8;
const TRIES_PER_PATH: usize = 6;

/// A plan at least this likely to work is committed without probing.
const CHANCE_ENOUGH: f64 = 0.5;

/// A payment above this share of the receiver's channels starts with one probe, not several.
const LARGE_FOR_RECEIVER: f64 = 0.15;

/// If the receiver has at most this many channels, trying each is cheaper than asking for its
/// inbound balances.
const FEW_CHANNELS: usize = 3;

/// How many more hops are worth saving a fee of 1%. A hop's messages cost the same for any amount,
/// while the fee grows with it.
const HOPS_PER_PERCENT_MOUSE: f64 = 1.0;
const HOPS_PER_PERCENT_ELEPHANT: f64 = 5.0;

pub(super) struct FlashPlus {
    ingredients: Ingredients,
    threshold: Amount,
    memory: RefCell<Memory>,
}

impl Scheme for FlashPlus {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut search = Search::new(self.ingredients);
        let result = self.pay(payment, &mut search).await;
        if self.ingredients.has(Ingredient::Memory) {
            let faulty = search.survey.faulty().map(|edge| (edge, Amount::ZERO));
            self.memory
                .borrow_mut()
                .record(payment, search.survey.settled(result.is_ok()).chain(faulty));
        }
        result
    }
}

impl FlashPlus {
    /// Takes `without=INGREDIENT`, any number of times.
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let mut settings = given.settings().clone();
        settings.without.extend(given.get_all("without")?);
        settings.check()?;
        Ok(Self {
            ingredients: Ingredients::without(&settings.without),
            threshold: settings.threshold,
            memory: RefCell::default(),
        })
    }

    async fn pay(&self, payment: &mut Payment, search: &mut Search) -> Result<(), Failure> {
        let mut may_release = true;
        for _ in 0..ROUNDS_MAX {
            match self.plan(payment, &search.survey) {
                Ok((plan, _)) if search.is_certain(payment, &plan) => {
                    search.commit(payment, &plan).await
                }
                Ok((plan, _)) if search.is_over_budget(&plan) => break,
                Ok((plan, chance)) if search.may_skip_probe(chance) => {
                    search.commit(payment, &plan).await
                }
                Ok((plan, _)) => search.probe(payment, plan).await,
                // A part that is held cannot be moved, and may be what is in the way.
                Err(_) if may_release && payment.remaining() < payment.amount() => {
                    may_release = false;
                    search.survey.release_all(payment).await;
                }
                Err(failure) => return Err(failure),
            }
            if payment.remaining().is_zero() {
                return Ok(());
            }
        }
        Err(payment.shortfall())
    }

    /// Parts for the rest of the payment, and the chance that all of them get through.
    fn plan(&self, payment: &Payment, survey: &Survey) -> Result<(Vec<Part>, f64), Failure> {
        let (graph, memory) = (&*payment.graph(), &*self.memory.borrow());
        let belief = Belief { payment, graph, survey, memory, ingredients: self.ingredients };
        let fee_weight =
            match (self.ingredients.has(Ingredient::Fees), payment.amount() > self.threshold) {
                (false, _) => 0.0,
                (true, false) => HOPS_PER_PERCENT_MOUSE,
                (true, true) => HOPS_PER_PERCENT_ELEPHANT,
            };
        let plan = plan::plan(&belief, fee_weight)?;
        let chance = belief.chance_of(&plan);
        Ok((plan, chance))
    }
}

/// What one payment has tried and learned so far.
struct Search {
    ingredients: Ingredients,
    survey: Survey,
    /// Whether the receiver is yet to be asked for its inbound balances.
    may_ask: bool,
    /// Set by a refusal that a probe would explain better than another commit.
    must_probe: bool,
    /// Probes and refused commits, and how many are allowed.
    tries: usize,
    budget: Option<usize>,
}

impl Search {
    fn new(ingredients: Ingredients) -> Self {
        let may_ask = ingredients.has(Ingredient::Inbound);
        Self {
            ingredients,
            survey: Survey::default(),
            may_ask,
            must_probe: false,
            tries: 0,
            budget: None,
        }
    }

    fn is_unknown(&self, payment: &Payment, edge: Edge) -> bool {
        self.survey.balance(payment, edge).is_none()
    }

    fn is_certain(&self, payment: &Payment, plan: &[Part]) -> bool {
        !plan.iter().flat_map(|part| &part.path).any(|&edge| self.is_unknown(payment, edge))
    }

    /// The first plan sets the budget: a payment that needs more paths gets more tries.
    fn is_over_budget(&mut self, plan: &[Part]) -> bool {
        let budget = *self.budget.get_or_insert(TRIES + TRIES_PER_PATH * plan.len());
        self.ingredients.has(Ingredient::Budget) && self.tries >= budget
    }

    fn may_skip_probe(&self, chance: f64) -> bool {
        self.ingredients.has(Ingredient::Blind) && !self.must_probe && chance >= CHANCE_ENOUGH
    }

    async fn commit(&mut self, payment: &mut Payment, plan: &[Part]) {
        let reads = self.ingredients.has(Ingredient::Readings);
        let replies = self
            .survey
            .commit(payment, plan, if reads { Ask::Balances } else { Ask::Nothing })
            .await;
        let has_many_ways_in = payment.graph().edges(payment.receiver()).len() > FEW_CHANNELS;
        for (part, reply) in plan.iter().zip(replies).filter(|(_, reply)| !reply.is_ack()) {
            // If one way in to the receiver is short of funds, the others may well be.
            let is_last = matches!(reply, Reply::Refused(no) if no.hop + 1 == part.path.len());
            self.must_probe |= !reads || (is_last && self.may_ask && has_many_ways_in);
            self.tries += 1;
        }
    }

    async fn probe(&mut self, payment: &mut Payment, plan: Vec<Part>) {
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
        if !self.ingredients.has(Ingredient::Parallel)
            || (self.may_ask && may_overflow_receiver(payment))
        {
            probes.truncate(1);
        }
        let ask = if self.may_ask { Ask::BalancesAndInbound } else { Ask::Balances };
        self.survey.probe(payment, &probes, ask).await;
        (self.may_ask, self.must_probe) = (false, false);
        self.tries += probes.len();
    }
}

/// Whether the payment is so large for the receiver that its answer alone may well end it.
fn may_overflow_receiver(payment: &Payment) -> bool {
    let graph = payment.graph();
    let sizes = graph.edges(payment.receiver()).iter().map(|&(edge, _)| graph.capacity(edge));
    payment.remaining().to_f64() > LARGE_FOR_RECEIVER * sizes.sum::<Amount>().to_f64()
}
