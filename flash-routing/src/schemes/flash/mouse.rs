//! Mice: trial and error over a few paths from the routing table.

use std::{cell::RefCell, slice};

use flash_proto::{Amount, Ask};
use rand::seq::SliceRandom;

use super::table::Table;
use crate::{Edge, Failure, Part, Payment, Survey, path, search, split, split::Load};

pub(super) async fn route(payment: &mut Payment, table: &RefCell<Table>) -> Result<(), Failure> {
    let mut paths = table.borrow_mut().paths(payment);
    paths.shuffle(payment.rng());
    let mut survey = Survey::default();
    let mut is_over_fee_limit = false;
    for turn in 0..paths.len() {
        if !is_open(payment, &survey, &paths[turn]) {
            let Some(path) = substitute(payment, &survey, &paths) else { continue };
            paths[turn] = path;
        }
        match try_path(payment, &mut survey, &paths[turn]).await {
            Trial::Carried if payment.remaining().is_zero() => return Ok(()),
            Trial::Carried => {}
            Trial::Empty => table.borrow_mut().replace(payment.receiver(), &paths[turn]),
            Trial::OverFeeLimit => is_over_fee_limit = true,
        }
    }
    Err(if is_over_fee_limit { Failure::FeeLimit } else { payment.shortfall() })
}

/// How one path served.
enum Trial {
    Carried,
    /// It has no funds, or does not reach the receiver.
    Empty,
    OverFeeLimit,
}

/// Sends the whole remainder. On a refusal, probes the path and sends what it can carry.
async fn try_path(payment: &mut Payment, survey: &mut Survey, path: &[Edge]) -> Trial {
    let before = payment.remaining();
    let whole = parts(payment, path, |_| Amount::LIMIT);
    if !payment.affords(split::fee(&payment.graph(), &whole)) {
        return Trial::OverFeeLimit;
    }
    survey.commit(payment, &whole, Ask::Nothing).await;
    if !payment.remaining().is_zero() && is_open(payment, survey, path) {
        if survey.needs_probe(payment, path) {
            survey.probe(payment, slice::from_ref(&path.to_vec()), Ask::Balances).await;
        }
        let partial = parts(payment, path, survey.room(payment));
        if !payment.affords(split::fee(&payment.graph(), &partial)) {
            return Trial::OverFeeLimit;
        }
        survey.commit(payment, &partial, Ask::Nothing).await;
    }
    if payment.remaining() < before { Trial::Carried } else { Trial::Empty }
}

/// As much of the remainder as fits on a path: one part, unless a maximum calls for more.
fn parts(payment: &Payment, path: &[Edge], room: impl Fn(Edge) -> Amount) -> Vec<Part> {
    let (graph, amount) = (payment.graph(), payment.remaining());
    let offer = Part { path: path.to_vec(), amount };
    split::in_order(&graph, &[offer], amount, &room).unwrap_or_else(|| {
        let mut load = Load::default();
        load.pour(&graph, path, amount, &room);
        load.into_parts()
    })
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
    let usable =
        |edge| graph.policy(edge).min <= payment.remaining() && survey.allows(&graph, edge);
    search::shortest_paths(&graph, payment.sender(), payment.receiver(), usable)
        .find(|path| !paths.contains(path))
}
