//! Elephants: a modified Edmonds-Karp finds the paths, and a linear program splits the amount.

use flash_proto::{Amount, Ask};

use crate::{
    Failure, Part, Payment, Survey,
    flow::{AUGMENTATIONS_MAX, Flow},
    path,
    schemes::ATTEMPTS_MAX,
    split,
};

#[derive(Debug, Clone, Copy)]
pub(super) struct Rules {
    /// The most paths to find.
    pub(super) k: usize,
    /// Whether to split for the lowest fee.
    pub(super) fee_lp: bool,
}

pub(super) async fn route(payment: &mut Payment, rules: Rules) -> Result<(), Failure> {
    let mut survey = Survey::default();
    // A second attempt is needed only if a channel changed between its probe and its commit.
    for _ in 0..ATTEMPTS_MAX {
        let mut paths = find_paths(payment, &mut survey, rules).await;
        let parts = loop {
            let split = if rules.fee_lp {
                split::cheapest_within_limits(payment, &paths, survey.room(payment))
            } else {
                split::in_order_within_limits(payment, &paths, survey.room(payment))
            };
            let is_retried = split == Err(Failure::PartLimit)
                && find_wider_paths(payment, &mut survey, &mut paths, rules).await;
            if !is_retried {
                break split?;
            }
        };
        survey.commit(payment, &parts, Ask::Nothing).await;
        if payment.remaining().is_zero() {
            return Ok(());
        }
    }
    Err(payment.shortfall())
}

/// The paper's Algorithm 1. The survey is its capacity matrix, and the flow its residual one.
async fn find_paths(payment: &mut Payment, survey: &mut Survey, rules: Rules) -> Vec<Part> {
    let mut flow = Flow::new(payment);
    let seeks_low_fee = rules.fee_lp || payment.max_fee().is_some();
    for _ in 0..rules.k.min(AUGMENTATIONS_MAX) {
        let graph = payment.graph();
        let capacity = |edge| {
            if survey.allows(&graph, edge) {
                survey.balance(payment, edge)
            } else {
                Some(Amount::ZERO)
            }
        };
        let Some(path) = flow.shortest_residual_path(&graph, capacity) else { break };
        if path.iter().any(|&edge| capacity(edge).is_none()) {
            survey.probe(payment, std::slice::from_ref(&path), Ask::Balances).await;
        }
        let graph = payment.graph();
        flow.augment(&graph, &path, survey.room(payment));
        // More paths give the split more choice, until it costs nothing.
        if flow.covers(&graph, survey.room(payment), |p| !seeks_low_fee || path::is_free(&graph, p))
        {
            break;
        }
    }
    flow.offers()
}

/// For a payment with a part limit, which the paper has not: probes the paths that may be wide
/// enough, up to `k` paths in all. It says whether there were any.
async fn find_wider_paths(
    payment: &mut Payment,
    survey: &mut Survey,
    paths: &mut Vec<Part>,
    rules: Rules,
) -> bool {
    let (graph, known) = (payment.graph(), paths.len());
    let ceiling = |edge| match survey.allows(&graph, edge) {
        true => survey.balance(payment, edge).unwrap_or_else(|| graph.capacity(edge)),
        false => Amount::ZERO,
    };
    split::add_widest(paths, payment, ceiling);
    paths.truncate(rules.k.max(known));
    let added = paths[known..].iter().map(|offer| offer.path.clone());
    let unknown: Vec<_> = added.filter(|path| survey.needs_probe(payment, path)).collect();
    survey.probe(payment, &unknown, Ask::Balances).await;
    paths.len() > known
}
