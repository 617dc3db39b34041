//! What a part costs, how large it can be, and how to divide a payment into parts.

use flash_proto::Amount;
use flash_routing::{Part, path, split};
use pyo3::prelude::*;

use crate::{
    amount::Money,
    graph::{Edge, Graph},
    requests,
    search::{Calls, Table},
    snapshot::Snapshot,
};

pub(crate) type PathAndAmount = (Vec<Edge>, Money);

pub(crate) fn fee(graph: &Graph, path: &Bound<'_, PyAny>, amount: Money) -> PyResult<Money> {
    let path = graph.path(path)?;
    let part = graph.inner.rules().round_down(amount.0);
    let fee = path::fee(&graph.inner, &path, part);
    Ok(Money(fee.unwrap_or(Amount::LIMIT)))
}

pub(crate) fn least(graph: &Graph, path: &Bound<'_, PyAny>) -> PyResult<Money> {
    let path = graph.path(path)?;
    Ok(Money(path::least(&graph.inner, &path)))
}

pub(crate) fn most(graph: &Graph, path: &Bound<'_, PyAny>, room: &Table<'_>) -> PyResult<Money> {
    let path = graph.path(path)?;
    let calls = Calls::default();
    let most = path::most(&graph.inner, &path, room.room(graph, &calls));
    calls.finish(Money(most))
}

pub(crate) fn split(
    payment: &Snapshot,
    paths: &Bound<'_, PyAny>,
    room: &Table<'_>,
) -> PyResult<Option<Vec<PathAndAmount>>> {
    let mut offers = Vec::new();
    for path in paths.try_iter()? {
        let path = requests::path_to_receiver(payment, &path?)?;
        let offer = Part { path, amount: Amount::ZERO };
        if !offers.contains(&offer) {
            offers.push(offer);
        }
    }
    let graph = payment.graph();
    let calls = Calls::default();
    let parts = split::cheapest(&graph.inner, &offers, payment.unsent, room.room(graph, &calls));
    let pair = |part: Part| (graph.wrap_all(part.path), Money(part.amount));
    calls.finish(parts.map(|parts| parts.into_iter().map(pair).collect()))
}
