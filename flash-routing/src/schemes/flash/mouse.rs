//! Mice: trial and error over a few paths from the routing table.

use std::{cell::RefCell, slice};

use flash_proto::{Amount, Ask};
use rand::seq::SliceRandom;

use super::table::Table;
use crate::{Edge, Failure, Part, Payment, Survey, path, search, split, split::Load};

/// Tries the table's paths in random order, until together they hold the amount.
pub(super) async fn route(payment: &mut Payment, table: &RefCell<Table>) -> Result<(), Failure> {
    let mut paths = table.borrow_mut().paths(payment);
    paths.shuffle(payment.rng());
    let mut survey = Survey::default();
    let mut broken_limit = None;
    for turn in 0..paths.len() {
        if !is_open(payment, &survey, &paths[turn]) {
            let Some(path) = substitute(payment, &survey, &paths) else { continue };
            paths[turn] = path;
        }
        match try_path(payment, &mut survey, &paths[turn]).await {
            Trial::Carried if payment.remaining().is_zero() => return Ok(()),
            Trial::Carried => {}
            Trial::Empty => table.borrow_mut().replace(payment.receiver(), &paths[turn]),
            Trial::OverLimit(failure) => broken_limit = Some(failure),
        }
    }
    Err(broken_limit.unwrap_or_else(|| payment.shortfall()))
}

/// How one path served.
enum Trial {
    Carried,
    /// It has no funds, or does not reach the receiver.
    Empty,
    /// Using it would break the limit on the fee or on the parts.
    OverLimit(Failure),
}

/// Sends the whole remainder. On a refusal, probes the path and sends what it can carry.
async fn try_path(payment: &mut Payment, survey: &mut Survey, path: &[Edge]) -> Trial {
    let before = payment.remaining();
    let whole = parts(payment, path, |_| Amount::LIMIT);
    if let Err(failure) = check_limits(payment, &whole) {
        return Trial::OverLimit(failure);
    }
    survey.commit(payment, &whole, Ask::Nothing).await;
    if !payment.remaining().is_zero() && is_open(payment, survey, path) {
        if survey.needs_probe(payment, path) {
            survey.probe(payment, slice::from_ref(&path.to_vec()), Ask::Balances).await;
        }
        let partial = parts(payment, path, survey.room(payment));
        if let Err(failure) = check_limits(payment, &partial) {
            return Trial::OverLimit(failure);
        }
        survey.commit(payment, &partial, Ask::Nothing).await;
    }
    if payment.remaining() < before { Trial::Carried } else { Trial::Empty }
}

/// Parts that leave some of the amount unsent must also leave a part to send it in.
fn check_limits(payment: &Payment, parts: &[Part]) -> Result<(), Failure> {
    if !payment.affords(split::fee(&payment.graph(), parts)) {
        return Err(Failure::FeeLimit);
    }
    let is_partial = parts.iter().map(|part| part.amount).sum::<Amount>() < payment.remaining();
    let needed = parts.len() + usize::from(is_partial);
    if needed > payment.parts_left() { Err(Failure::PartLimit) } else { Ok(()) }
}

/// As much of the remainder as fits on a path: one part, unless a maximum calls for more.
fn parts(payment: &Payment, path: &[Edge], room: impl Fn(Edge) -> Amount) -> Vec<Part> {
    let graph = payment.graph();
    let amount = payment.remaining();
    let offer = Part { path: path.to_vec(), amount };
    if let Some(whole) = split::in_order(&graph, &[offer], amount, &room) {
        return whole;
    }
    let mut partial = Load::default();
    partial.pour(&graph, path, amount, &room);
    partial.into_parts()
}

/// Whether a path has shown no fault, and takes a part as small as the remainder.
fn is_open(payment: &Payment, survey: &Survey, path: &[Edge]) -> bool {
    let graph = payment.graph();
    path::least(&graph, path) <= payment.remaining()
        && path.iter().all(|&edge| survey.allows(&graph, edge))
}

/// The shortest open path that is not among `paths`, to take the turn of one that is not open.
fn substitute(payment: &Payment, survey: &Survey, paths: &[Vec<Edge>]) -> Option<Vec<Edge>> {
    let graph = payment.graph();
    let amount = payment.remaining();
    let is_allowed = |edge| survey.allows(&graph, edge);
    let usable = |edge| graph.policy(edge).min <= amount && is_allowed(edge);
    let shortest = search::shortest_paths(&graph, payment.sender(), payment.receiver(), usable);
    let lifted = search::lifted_by_fees(&graph, payment.ends(), amount, is_allowed);
    shortest.chain(lifted).find(|path| !paths.contains(path))
}
