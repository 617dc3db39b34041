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
pub(super) struct Options {
    /// The most paths to find.
    pub(super) k: usize,
    /// Whether to split for the lowest fee.
    pub(super) fee_lp: bool,
}

/// Probes for paths, splits the amount among them, and commits all the parts together.
pub(super) async fn route(payment: &mut Payment, options: Options) -> Result<(), Failure> {
    let mut survey = Survey::default();
    // A second attempt is needed only if a channel changed between its probe and its commit.
    for _ in 0..ATTEMPTS_MAX {
        let mut paths = find_paths(payment, &mut survey, options).await;
        let mut parts = split_among(payment, &survey, &paths, options);
        while parts == Err(Failure::PartLimit) {
            let has_more = find_wider_paths(payment, &mut survey, &mut paths, options).await;
            if !has_more {
                break;
            }
            parts = split_among(payment, &survey, &paths, options);
        }
        survey.commit(payment, &parts?, Ask::Nothing).await;
        if payment.remaining().is_zero() {
            return Ok(());
        }
    }
    Err(payment.shortfall())
}

fn split_among(
    payment: &Payment,
    survey: &Survey,
    paths: &[Part],
    options: Options,
) -> Result<Vec<Part>, Failure> {
    if options.fee_lp {
        split::cheapest_within_limits(payment, paths, survey.room(payment))
    } else {
        split::in_order_within_limits(payment, paths, survey.room(payment))
    }
}

/// The paper's Algorithm 1. The survey is its capacity matrix, and the flow its residual one.
async fn find_paths(payment: &mut Payment, survey: &mut Survey, options: Options) -> Vec<Part> {
    let mut flow = Flow::new(payment);
    let seeks_low_fee = options.fee_lp || payment.max_fee().is_some();
    for _ in 0..options.k.min(AUGMENTATIONS_MAX) {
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
        // The reply may have brought newer fees.
        let graph = payment.graph();
        flow.augment(&graph, &path, survey.room(payment));
        // More paths give the split more choice, until it costs nothing.
        let counts = |path: &[_]| !seeks_low_fee || path::is_free(&graph, path);
        if flow.covers(&graph, survey.room(payment), counts) {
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
    options: Options,
) -> bool {
    let graph = payment.graph();
    let known = paths.len();
    let ceiling = |edge| {
        if !survey.allows(&graph, edge) {
            return Amount::ZERO;
        }
        survey.balance(payment, edge).unwrap_or_else(|| graph.capacity(edge))
    };
    split::add_widest(paths, payment, ceiling);
    paths.truncate(options.k.max(known));
    let added = paths[known..].iter().map(|offer| offer.path.clone());
    let unknown: Vec<_> = added.filter(|path| survey.needs_probe(payment, path)).collect();
    survey.probe(payment, &unknown, Ask::Balances).await;
    paths.len() > known
}
