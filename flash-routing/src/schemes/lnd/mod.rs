//! `lnd`: a re-implementation of how lnd 0.21 routes. It seeks one path at a time, halves the
//! amount when there is none, sends each part as soon as it has a path, and remembers each result.

mod estimator;
mod inbound;
mod labels;
mod lower_bounds;
mod mission_control;
mod pricing;
mod search;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

use flash_proto::{Amount, Cause};

use self::{
    estimator::Estimator, inbound::Inbound, mission_control::MissionControl, pricing::Pricing,
};
use super::retry::{self, Session};
use crate::{
    Derived, Edge, Failure, FeeLimit, Parameters, Part, Payment, Refused, Scheme, SettingsError,
    Survey, path,
};

/// lnd's default price of an attempt: 0.1% of the amount, plus 100 satoshis.
const ATTEMPT_COST: FeeLimit = FeeLimit::new(Amount::from_micros(100_000), Amount::from_units(100));
/// An amount is not halved below this.
const PART_SATS_MIN: f64 = 10_000.0;
/// For a payment that has no limit of its own.
const PARTS_MAX: usize = 16;

pub(super) struct Lnd {
    estimator: Estimator,
    /// Its fixed term is in satoshis, like the scheme's constants.
    attempt_cost: FeeLimit,
    sats_per_unit: f64,
    memory: RefCell<MissionControl>,
    inbound: Derived<Inbound>,
}

impl Scheme for Lnd {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        retry::route(payment, LndSession { scheme: self, rerouted: Vec::new() }).await
    }
}

impl Lnd {
    /// Takes `estimator=apriori|bimodal`, `attempt_cost` and `sats_per_unit`.
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        Ok(Self {
            estimator: given.get("estimator", Estimator::Apriori)?,
            attempt_cost: given.get("attempt_cost", ATTEMPT_COST)?,
            sats_per_unit: given.sats_per_unit()?,
            memory: RefCell::default(),
            inbound: Derived::default(),
        })
    }

    /// A path for all that is unsent, or else for the largest half, quarter and so on that has one.
    fn next_part(&self, payment: &Payment, survey: &Survey) -> Result<Part, Failure> {
        let graph = payment.graph();
        let own_edges = graph.edges(payment.sender()).iter();
        let own_funds: Amount = own_edges.filter_map(|&(edge, _)| payment.balance(edge)).sum();
        if own_funds < payment.unsent() {
            return Err(payment.shortfall());
        }
        let inbound = self.inbound.get_updated(&graph, Inbound::of, Inbound::update);
        let view = payment.view();
        let memory = self.memory.borrow();
        let fixed_cost = self.attempt_cost.fixed().to_f64() / self.sats_per_unit;
        let find = |amount: Amount, fee_limit: Option<Amount>| {
            let pricing = Pricing {
                graph: &graph,
                inbound: &inbound,
                view: &view,
                survey,
                memory: &memory,
                estimator: self.estimator,
                sats_per_unit: self.sats_per_unit,
                amount,
                gross_max: amount.saturating_add(fee_limit.unwrap_or(Amount::LIMIT)),
                attempt_cost: fixed_cost + self.attempt_cost.fraction() * amount.to_f64(),
            };
            search::find(&pricing, payment.receiver())
        };
        let fee_limit = payment.fee_left();
        let parts_left = match payment.max_parts() {
            Some(_) => payment.parts_left(),
            None => PARTS_MAX.saturating_sub(payment.part_count()),
        };
        let mut amount = payment.unsent();
        loop {
            if let Some(path) = find(amount, fee_limit) {
                return Ok(Part { path, amount });
            }
            let half = graph.rules().round_down(Amount::from_micros(amount.micros() / 2));
            let is_too_small = half.is_zero() || half.to_f64() * self.sats_per_unit < PART_SATS_MIN;
            if !is_too_small && parts_left > 1 {
                amount = half;
                continue;
            }
            // lnd says only that it found no path. These searches tell which limit was in the way.
            if fee_limit.is_some() && find(amount, None).is_some() {
                return Err(Failure::FeeLimit);
            }
            if !is_too_small && find(half, fee_limit).is_some() {
                return Err(Failure::PartLimit);
            }
            return Err(payment.shortfall());
        }
    }
}

/// A Lightning node forwards over whichever of its parallel channels has the funds. A node here
/// uses the one named, so the others are tried before a pair of nodes counts as failed.
struct LndSession<'a> {
    scheme: &'a Lnd,
    /// Refused parts that go out again over a parallel channel, before any new search.
    rerouted: Vec<(Part, Vec<Edge>)>,
}

impl Session for LndSession<'_> {
    /// The channels that have refused this part already.
    type Attempt = Vec<Edge>;

    const HAS_PART_LIMIT: bool = true;

    fn plan(
        &mut self,
        payment: &mut Payment,
        survey: &Survey,
    ) -> Result<Vec<(Part, Vec<Edge>)>, Failure> {
        while let Some((part, refusing)) = self.rerouted.pop() {
            // Another rerouted part may have used up the fee that was left.
            let fee = path::fee(&payment.graph(), &part.path, part.amount);
            if fee.is_some_and(|fee| payment.affords(fee)) {
                return Ok(vec![(part, refusing)]);
            }
        }
        Ok(vec![(self.scheme.next_part(payment, survey)?, Vec::new())])
    }

    fn refused(
        &mut self,
        payment: &Payment,
        survey: &Survey,
        part: Part,
        mut refusing: Vec<Edge>,
        refused: &Refused,
    ) {
        if refused.cause == Cause::Liquidity
            && refused.hop > 0
            && let Some(&edge) = part.path.get(refused.hop)
        {
            refusing.push(edge);
            if let Some(path) = by_parallel_channel(payment, survey, &part, refused.hop, &refusing)
            {
                self.rerouted.push((Part { path, amount: part.amount }, refusing));
                return;
            }
        }
        let mut memory = self.scheme.memory.borrow_mut();
        memory.record_refusal(&payment.graph(), &part, refused, payment.now());
    }

    fn settled(&mut self, payment: &Payment, part: Part, _: Vec<Edge>) {
        let mut memory = self.scheme.memory.borrow_mut();
        memory.record_passage(&payment.graph(), &part, part.path.len(), payment.now());
    }
}

/// The part's path with the largest other channel at `hop` that could carry it.
fn by_parallel_channel(
    payment: &Payment,
    survey: &Survey,
    part: &Part,
    hop: usize,
    refusing: &[Edge],
) -> Option<Vec<Edge>> {
    let graph = payment.graph();
    let is_untried = |edge: &Edge| !refusing.contains(edge) && survey.allows(&graph, *edge);
    let paths = graph.parallel(part.path[hop]).filter(is_untried).map(|edge| {
        let mut path = part.path.clone();
        path[hop] = edge;
        path
    });
    let room = |edge| payment.balance(edge).unwrap_or_else(|| graph.capacity(edge));
    let fits = |path: &Vec<Edge>| {
        let sizes = path::least(&graph, path)..=path::most(&graph, path, room);
        let fee = path::fee(&graph, path, part.amount);
        sizes.contains(&part.amount)
            && path::timelock_overrun(&graph, path).is_none()
            && fee.is_some_and(|fee| payment.affords(fee))
    };
    paths.filter(fits).max_by_key(|path| graph.capacity(path[hop]))
}
