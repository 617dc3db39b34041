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
        let paths = find_paths(payment, &mut survey, rules).await;
        let (graph, demand) = (payment.graph(), payment.remaining());
        let parts = if rules.fee_lp {
            split::afford(payment, split::cheapest(&graph, &paths, demand, survey.room(payment)))?
        } else {
            split::in_order_within_limit(payment, &paths, survey.room(payment))?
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
