//! `shortest-path`: the whole amount over one path with the fewest hops.

use flash_proto::{Amount, Ask};

use super::ATTEMPTS_MAX;
use crate::{Edge, Failure, Graph, Part, Payment, Scheme, Survey, path, search};

/// How many paths are looked at for one that suits the payment's size and fee limit.
const CANDIDATES_MAX: usize = 32;

pub(super) struct ShortestPath;

impl Scheme for ShortestPath {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        for _ in 0..ATTEMPTS_MAX {
            let part = Part { path: choose(payment, &survey)?, amount: payment.amount() };
            let faults = survey.faults();
            survey.commit(payment, &[part], Ask::Nothing).await;
            if payment.remaining().is_zero() {
                return Ok(());
            }
            // It goes round a broken channel, but never round a low balance.
            if survey.faults() == faults {
                break;
            }
        }
        Err(payment.shortfall())
    }
}

/// The shortest path whose terms accept the payment.
fn choose(payment: &Payment, survey: &Survey) -> Result<Vec<Edge>, Failure> {
    let (graph, amount) = (payment.graph(), payment.amount());
    let usable = |edge| graph.policy(edge).admits(amount) && survey.allows(&graph, edge);
    let paths = search::shortest_paths(&graph, payment.sender(), payment.receiver(), usable);
    let mut is_over_fee_limit = false;
    let lifted =
        search::lifted_by_fees(&graph, payment.ends(), amount, |e| survey.allows(&graph, e));
    for path in paths.take(CANDIDATES_MAX).chain(lifted) {
        for path in [widen(payment, &graph, &path, usable), path] {
            if path::most(&graph, &path, |_| Amount::LIMIT) < amount
                || path::least(&graph, &path) > amount
            {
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

/// The same nodes, joined by the channels most likely to have the funds.
fn widen(
    payment: &Payment,
    graph: &Graph,
    path: &[Edge],
    usable: impl Fn(Edge) -> bool,
) -> Vec<Edge> {
    let size = |&edge: &Edge| payment.balance(edge).unwrap_or_else(|| graph.capacity(edge));
    let widest =
        |&edge| graph.parallel(edge).filter(|&e| usable(e)).max_by_key(size).unwrap_or(edge);
    path.iter().map(widest).collect()
}
