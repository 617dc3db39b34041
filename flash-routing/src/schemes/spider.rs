//! `spider`: waterfilling over edge-disjoint shortest paths (Sivaraman et al., HotNets 2018).

use flash_proto::{Amount, Ask};

use super::ATTEMPTS_MAX;
use crate::{Edge, Failure, Part, Payment, Scheme, Survey, search, split, split::Load};

const PATHS: usize = 4;

pub(super) struct Spider;

impl Scheme for Spider {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let mut survey = Survey::default();
        for _ in 0..ATTEMPTS_MAX {
            let faults = survey.faults();
            let offers = probe_paths(payment, &mut survey).await;
            let split = split::in_order_within_limits(payment, &offers, survey.room(payment));
            match split {
                Ok(parts) => {
                    survey.commit(payment, &parts, Ask::Nothing).await;
                }
                // The probes met a fault, so the next search finds other paths.
                Err(_) if survey.faults() > faults => continue,
                Err(failure) => return Err(failure),
            }
            if payment.remaining().is_zero() {
                return Ok(());
            }
        }
        Err(payment.shortfall())
    }
}

/// Probes the paths together, and returns each with its share of the amount.
async fn probe_paths(payment: &mut Payment, survey: &mut Survey) -> Vec<Part> {
    let paths = disjoint_paths(payment, survey);
    let unknown: Vec<_> =
        paths.iter().filter(|path| survey.needs_probe(payment, path)).cloned().collect();
    survey.probe(payment, &unknown, Ask::Balances).await;

    let graph = payment.graph();
    let room = survey.room(payment);
    let mut offers = Vec::new();
    for path in paths {
        let width = Load::default().pour(&graph, &path, Amount::LIMIT, &room);
        offers.push(Part { path, amount: width });
    }
    waterfill(&mut offers, payment.remaining());
    offers
}

/// Up to [`PATHS`] short paths that share no channel.
fn disjoint_paths(payment: &Payment, survey: &Survey) -> Vec<Vec<Edge>> {
    let graph = payment.graph();
    let amount = payment.remaining();
    let usable = |edge| graph.policy(edge).min <= amount && survey.allows(&graph, edge);
    let mut paths = search::disjoint(&graph, payment.sender(), payment.receiver(), PATHS, usable);
    while paths.len() < PATHS {
        let is_taken =
            |edge: Edge| paths.iter().flatten().any(|taken| taken.channel() == edge.channel());
        let usable = |edge| !is_taken(edge) && survey.allows(&graph, edge);
        let lifted = search::lifted_by_fees(&graph, payment.ends(), amount, usable).next();
        let Some(path) = lifted else { break };
        paths.push(path);
    }
    paths
}

/// Turns widths into shares: it draws from the widest path until that is level with the next, then
/// from both, and so on. The shares may fall a few millionths short.
fn waterfill(offers: &mut [Part], amount: Amount) {
    offers.sort_by_key(|offer| std::cmp::Reverse(offer.amount));
    // Drawing on the n widest alone would leave them at one level. The true level is the highest.
    let levels = (1..=offers.len()).map(|n| {
        let width: Amount = offers[..n].iter().map(|offer| offer.amount).sum();
        width.saturating_sub(amount).micros().div_ceil(n as u128)
    });
    let level = Amount::from_micros(levels.max().unwrap_or_default());
    for offer in offers {
        offer.amount = offer.amount.saturating_sub(level);
    }
}
