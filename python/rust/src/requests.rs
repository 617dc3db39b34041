//! Turns a Python scheme's arguments into requests for the node.
//!
//! The node would fail the payment for any request that is refused here, but could not say why.

use std::time::Duration;

use flash_proto::{Ask, HOPS_MAX, Walk};
use flash_routing::{self as routing, Part, Request};
use pyo3::{exceptions::PyValueError, prelude::*, types::PyList};

use crate::{
    amount::{self, Money},
    graph::Edge,
    snapshot::Snapshot,
};

pub(crate) fn ask(balances: bool, inbound: bool) -> Ask {
    if inbound {
        Ask::BalancesAndInbound
    } else if balances {
        Ask::Balances
    } else {
        Ask::Nothing
    }
}

pub(crate) fn probe(
    payment: &Snapshot,
    path: &Bound<'_, PyAny>,
    inbound: bool,
) -> PyResult<Request> {
    let path = path_from_sender(payment, path, HOPS_MAX)?;
    Ok(Request::Probe { path, ask: ask(true, inbound) })
}

pub(crate) fn commit(
    payment: &Snapshot,
    path: &Bound<'_, PyAny>,
    amount: Money,
    ask: Ask,
) -> PyResult<Request> {
    Ok(Request::Commit { part: part(payment, path, amount)?, ask })
}

/// Reads a part for `dispatch`. It is rounded down, but not to nothing, so that a scheme which sends
/// shares of the amount can pay the smallest amounts too.
pub(crate) fn dispatched_part(
    payment: &Snapshot,
    path: &Bound<'_, PyAny>,
    given: &Bound<'_, PyAny>,
) -> PyResult<Part> {
    let unit = payment.graph().inner.rules().unit();
    let Money(mut amount) = given.extract()?;
    if amount < unit && amount::is_positive(given)? {
        amount = unit;
    }
    part(payment, path, Money(amount))
}

fn part(payment: &Snapshot, path: &Bound<'_, PyAny>, amount: Money) -> PyResult<Part> {
    let rules = payment.graph().inner.rules();
    let path = path_to_receiver(payment, path)?;
    let part = Part { path, amount: rules.round_down(amount.0) };
    if part.amount.is_zero() {
        let problem = format!("a part is at least {}, and not {}", rules.unit(), amount.0);
        return Err(PyValueError::new_err(problem));
    }
    Ok(part)
}

/// Reads a time to wait. One that is too long for the clock, as infinity is, never ends.
pub(crate) fn duration(seconds: f64) -> PyResult<Duration> {
    if seconds.is_nan() || seconds < 0.0 {
        let problem = format!("a time is 0 or more seconds, and not {seconds}");
        return Err(PyValueError::new_err(problem));
    }
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub(crate) fn walk(
    payment: &Snapshot,
    first: &Bound<'_, Edge>,
    amount: Money,
    tag: u32,
) -> PyResult<Request> {
    let first_hop = PyList::new(first.py(), [first])?;
    let first = path_from_sender(payment, first_hop.as_any(), 1)?[0];
    let target = payment.graph().inner.id(payment.receiver);
    Ok(Request::Walk { first, walk: Walk { target, amount: amount.0, tag } })
}

/// Reads a path that a part can take.
pub(crate) fn path_to_receiver(
    payment: &Snapshot,
    path: &Bound<'_, PyAny>,
) -> PyResult<Vec<routing::Edge>> {
    let graph = &payment.graph().inner;
    let path = path_from_sender(payment, path, graph.rules().hops_max())?;
    let end = graph.target(path[path.len() - 1]);
    if end != payment.receiver {
        return Err(PyValueError::new_err(format!(
            "the path ends at {:?}, and not at the receiver {:?}",
            graph.name(end),
            graph.name(payment.receiver)
        )));
    }
    Ok(path)
}

/// Reads a path of 1 to `hops_max` channels that starts at the sender.
fn path_from_sender(
    payment: &Snapshot,
    path: &Bound<'_, PyAny>,
    hops_max: usize,
) -> PyResult<Vec<routing::Edge>> {
    let graph = &payment.graph().inner;
    let path = payment.graph().path(path)?;
    let start = graph.source(path[0]);
    if start != payment.view.inner.me() {
        return Err(PyValueError::new_err(format!(
            "the path starts at {:?}, and not at the sender {:?}",
            graph.name(start),
            payment.view.node()
        )));
    }
    if path.len() > hops_max {
        let problem =
            format!("the path has {} channels, and the rules allow {hops_max}", path.len());
        return Err(PyValueError::new_err(problem));
    }
    Ok(path)
}
