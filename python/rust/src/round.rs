//! What a Python scheme awaits.

use std::mem::replace;

use flash_proto::{Ask, HOPS_MAX};
use flash_routing::{self as routing, Part, Request};
use pyo3::{
    IntoPyObjectExt,
    exceptions::{PyRuntimeError, PyStopIteration, PyValueError},
    prelude::*,
};

use crate::{
    amount::Money,
    payment::{Payment, State},
    reply::Reply,
};

/// Requests that are sent together when this is awaited, and that take one round trip.
#[pyclass(module = "flash_pcn", generic)]
pub(crate) struct Round {
    payment: Py<Payment>,
    stage: Stage,
    shape: Shape,
}

enum Stage {
    Unsent(Vec<Request>),
    Sent,
    Answered(Py<PyAny>),
}

/// What awaiting a round gives.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    /// Its only reply, or None if it has none.
    Single,
    List,
}

impl Round {
    pub(crate) fn new(
        payment: &Bound<'_, Payment>,
        requests: Vec<Request>,
        shape: Shape,
    ) -> PyResult<Self> {
        payment.get().count_unsent(1)?;
        Ok(Self { payment: payment.clone().unbind(), stage: Stage::Unsent(requests), shape })
    }

    /// Hands over its requests, which must be for `payment`.
    pub(crate) fn take(&mut self, payment: &Bound<'_, Payment>) -> PyResult<Vec<Request>> {
        self.payment.get().count_unsent(-1)?;
        if !self.payment.is(payment) {
            return Err(PyRuntimeError::new_err("this request belongs to another payment"));
        }
        let Stage::Unsent(requests) = replace(&mut self.stage, Stage::Sent) else {
            return Err(repeated());
        };
        Ok(requests)
    }

    pub(crate) fn answer(
        &mut self,
        py: Python<'_>,
        requests: Vec<Request>,
        replies: Vec<routing::Reply>,
    ) -> PyResult<()> {
        let (state, mut replies) = (self.payment.get().state()?, replies.into_iter());
        let reply = |request| Reply::to(request, &mut replies, state.view.graph(py));
        let mut replies: Vec<_> = requests.into_iter().filter_map(reply).collect();
        self.stage = Stage::Answered(match self.shape {
            Shape::Single => replies.pop().into_py_any(py)?,
            Shape::List => replies.into_py_any(py)?,
        });
        Ok(())
    }
}

#[pymethods]
impl Round {
    fn __await__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    /// Yields itself to the node, and returns the replies when the node resumes the coroutine.
    fn __next__(mut this: PyRefMut<'_, Self>) -> PyResult<PyRefMut<'_, Self>> {
        this.payment.get().state()?;
        if matches!(this.stage, Stage::Unsent(_)) {
            return Ok(this);
        }
        match replace(&mut this.stage, Stage::Sent) {
            Stage::Answered(replies) => Err(PyStopIteration::new_err((replies,))),
            _ => Err(repeated()),
        }
    }
}

fn repeated() -> PyErr {
    PyRuntimeError::new_err("a request can be awaited only once")
}

pub(crate) fn ask(balances: bool, inbound: bool) -> Ask {
    match (balances, inbound) {
        (_, true) => Ask::BalancesAndInbound,
        (true, _) => Ask::Balances,
        _ => Ask::Nothing,
    }
}

/// The node would fail the payment for a request that these refuse, but could not say why.
impl State {
    pub(crate) fn own_path(
        &self,
        path: &Bound<'_, PyAny>,
        hops_max: usize,
    ) -> PyResult<Vec<routing::Edge>> {
        let (path, graph) = (self.graph().path(path)?, &self.graph().inner);
        let problem = if graph.source(path[0]) != self.view.inner.me() {
            let start = graph.name(graph.source(path[0]));
            format!("the path starts at {start:?}, and not at the sender {:?}", self.view.node())
        } else if path.len() > hops_max {
            format!("the path has {} channels, and the rules allow {hops_max}", path.len())
        } else {
            return Ok(path);
        };
        Err(PyValueError::new_err(problem))
    }

    pub(crate) fn probe(&self, path: &Bound<'_, PyAny>, inbound: bool) -> PyResult<Request> {
        Ok(Request::Probe { path: self.own_path(path, HOPS_MAX)?, ask: ask(true, inbound) })
    }

    pub(crate) fn path_to_receiver(&self, path: &Bound<'_, PyAny>) -> PyResult<Vec<routing::Edge>> {
        let graph = &self.graph().inner;
        let path = self.own_path(path, graph.rules().hops_max())?;
        let [end, receiver] = [graph.target(path[path.len() - 1]), self.receiver];
        if end == receiver {
            return Ok(path);
        }
        let [end, receiver] = [end, receiver].map(|node| graph.name(node));
        Err(PyValueError::new_err(format!(
            "the path ends at {end:?}, and not at the receiver {receiver:?}"
        )))
    }

    pub(crate) fn commit(
        &self,
        path: &Bound<'_, PyAny>,
        amount: Money,
        ask: Ask,
    ) -> PyResult<Request> {
        let rules = self.graph().inner.rules();
        let part = Part { path: self.path_to_receiver(path)?, amount: rules.round_down(amount.0) };
        if part.amount.is_zero() {
            let problem = format!("a part is at least {}, and not {}", rules.unit(), amount.0);
            return Err(PyValueError::new_err(problem));
        }
        Ok(Request::Commit { part, ask })
    }
}
