//! `shortest-path`: the whole amount over one path with the fewest hops.

use flash_proto::{Amount, Ask, Cause};

use super::ATTEMPTS_MAX;
use crate::{
    Edge, Failure, Part, Payment, Reply, Scheme, Survey, path, search, survey::STALE_FEES_MAX,
};

/// How many paths are looked at for one that suits the payment's size and fee limit.
const CANDIDATES_MAX: usize = 32;

pub(super) struct ShortestPath;

impl Scheme for ShortestPath {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        let mut detours = 0;
        let mut stale_fees = 0;
        while detours < ATTEMPTS_MAX && stale_fees <= STALE_FEES_MAX {
            let part = Part { path: choose(payment, &survey)?, amount: payment.amount() };
            let faults = survey.faults();
            // The one part completes the payment if it arrives, so the receiver never times it out.
            let replies = survey.commit(payment, &[part], Ask::Nothing).await;
            if payment.remaining().is_zero() {
                return Ok(());
            }
            if survey.faults() > faults {
                detours += 1;
            } else if replies.iter().any(is_stale_fee) {
                // Under `bolt` the graph now has the new terms, and trying again is up to the scheme.
                stale_fees += 1;
            } else {
                // It goes round a broken channel, but never round a low balance.
                break;
            }
        }
        Err(payment.shortfall())
    }
}

fn is_stale_fee(reply: &Reply) -> bool {
    matches!(reply, Reply::Refused(refused) if matches!(refused.cause, Cause::StaleFee(_)))
}

/// The shortest path whose terms accept the payment.
fn choose(payment: &Payment, survey: &Survey) -> Result<Vec<Edge>, Failure> {
    let graph = payment.graph();
    let amount = payment.amount();
    let is_allowed = |edge| survey.allows(&graph, edge);
    let usable = |edge| graph.policy(edge).admits(amount) && is_allowed(edge);
    let shortest = search::shortest_paths(&graph, payment.sender(), payment.receiver(), usable);
    let lifted = search::lifted_by_fees(&graph, payment.ends(), amount, is_allowed);
    let mut is_over_fee_limit = false;
    for found in shortest.take(CANDIDATES_MAX).chain(lifted) {
        // A wider parallel channel may have worse terms, so the path as found is the fallback.
        for path in [payment.widen(&found, usable), found] {
            let sizes = path::least(&graph, &path)..=path::most(&graph, &path, |_| Amount::LIMIT);
            if !sizes.contains(&amount) || path::timelock_overrun(&graph, &path).is_some() {
                continue;
            }
            if path::fee(&graph, &path, amount).is_some_and(|fee| payment.affords(fee)) {
                return Ok(path);
            }
            is_over_fee_limit = true;
        }
    }
    Err(if is_over_fee_limit { Failure::FeeLimit } else { payment.shortfall() })
}
