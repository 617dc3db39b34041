//! `lnd`: a re-implementation of how lnd 0.21 routes. It tries one path at a time, remembers each
//! result, and halves the amount when no path is left.

mod estimator;
mod mission_control;
mod search;

use std::{cell::RefCell, slice, time::Duration};

use flash_proto::{Amount, Ask, Cause};

use self::{
    estimator::Estimator,
    mission_control::MissionControl,
    search::{Pairs, Search},
};
use crate::{
    Derived, Edge, Failure, FeeLimit, Parameters, Part, Payment, Reply, Scheme, SettingsError,
    Survey, path,
};

/// lnd's default price of an attempt: 0.1% of the amount, plus 100 satoshis.
const ATTEMPT_COST: FeeLimit = FeeLimit::new(Amount::from_micros(100_000), Amount::from_units(100));
/// An amount is not halved below this.
const PART_SATS_MIN: f64 = 10_000.0;
/// For a payment that has no limit of its own.
const PARTS_MAX: usize = 16;
const TIMEOUT: Duration = Duration::from_secs(60);
/// Stands in for the timeout where links take no time.
const ATTEMPTS_MAX: usize = 2000;

pub(super) struct Lnd {
    estimator: Estimator,
    /// Its fixed term is in satoshis, like the scheme's constants.
    attempt_cost: FeeLimit,
    sats_per_unit: f64,
    memory: RefCell<MissionControl>,
    pairs: Derived<Pairs>,
}

impl Scheme for Lnd {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        let deadline = payment.now() + TIMEOUT;
        let mut parts_left = payment.max_parts().unwrap_or(PARTS_MAX);
        for _ in 0..ATTEMPTS_MAX {
            let part = self.next_part(payment, &survey, parts_left)?;
            let is_held = self.attempt(payment, &mut survey, part).await;
            if is_held {
                parts_left -= 1;
            }
            if payment.remaining().is_zero() {
                return Ok(());
            }
            if payment.now() > deadline {
                break;
            }
        }
        Err(payment.shortfall())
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
            pairs: Derived::default(),
        })
    }

    /// A path for all that remains, or else for the largest half, quarter and so on that has one.
    fn next_part(
        &self,
        payment: &Payment,
        survey: &Survey,
        parts_left: usize,
    ) -> Result<Part, Failure> {
        let graph = payment.graph();
        let own_edges = graph.edges(payment.sender()).iter();
        let own_funds: Amount = own_edges.filter_map(|&(edge, _)| payment.balance(edge)).sum();
        if own_funds < payment.remaining() {
            return Err(payment.shortfall());
        }
        let pairs = self.pairs.get(&graph, || Pairs::of(&graph));
        let memory = self.memory.borrow();
        let search = Search {
            payment,
            graph: &graph,
            pairs: &pairs,
            survey,
            memory: &memory,
            estimator: self.estimator,
            attempt_cost: self.attempt_cost,
            sats_per_unit: self.sats_per_unit,
        };
        let fee_limit = payment.fee_left();
        let mut amount = payment.remaining();
        loop {
            if let Some(path) = search.find(amount, fee_limit) {
                return Ok(Part { path, amount });
            }
            let half = graph.rules().round_down(Amount::from_micros(amount.micros() / 2));
            let is_too_small = half.is_zero() || half.to_f64() * self.sats_per_unit < PART_SATS_MIN;
            if !is_too_small && parts_left > 1 {
                amount = half;
                continue;
            }
            // lnd says only that it found no path. These searches tell which limit was in the way.
            if fee_limit.is_some() && search.find(amount, None).is_some() {
                return Err(Failure::FeeLimit);
            }
            if !is_too_small && search.find(half, fee_limit).is_some() {
                return Err(Failure::PartLimit);
            }
            return Err(payment.shortfall());
        }
    }

    /// Sends a part, tells mission control the result, and says whether the part is held.
    ///
    /// A Lightning node forwards over whichever of its parallel channels has the funds. A node here
    /// uses the one named, so the others are tried before a pair of nodes counts as failed.
    async fn attempt(&self, payment: &mut Payment, survey: &mut Survey, mut part: Part) -> bool {
        let mut refusing = Vec::new();
        loop {
            let mut replies = survey.commit(payment, slice::from_ref(&part), Ask::Nothing).await;
            let reply = replies.pop().unwrap_or(Reply::Lost);
            if let Reply::Refused(refused) = &reply
                && refused.cause == Cause::Liquidity
                && refused.hop > 0
                && let Some(&edge) = part.path.get(refused.hop)
            {
                refusing.push(edge);
                if let Some(path) =
                    by_parallel_channel(payment, survey, &part, refused.hop, &refusing)
                {
                    part.path = path;
                    continue;
                }
            }
            self.memory.borrow_mut().record(&payment.graph(), &part, &reply, payment.now());
            return reply.is_ack();
        }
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
        sizes.contains(&part.amount) && fee.is_some_and(|fee| payment.affords(fee))
    };
    paths.filter(fits).max_by_key(|path| graph.capacity(path[hop]))
}
