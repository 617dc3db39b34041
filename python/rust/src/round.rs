//! What a Python scheme awaits.

use std::{mem::replace, sync::Arc};

use flash_routing::{self as routing, Request};
use pyo3::{
    IntoPyObjectExt,
    exceptions::{PyRuntimeError, PyStopIteration},
    prelude::*,
};

use crate::{reply::Reply, snapshot::SharedPayment};

/// Requests that are sent together when this is awaited, and that take one round trip.
#[pyclass(module = "flash_pcn", generic)]
pub(crate) struct Round {
    payment: Arc<SharedPayment>,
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
        payment: &Arc<SharedPayment>,
        requests: Vec<Request>,
        shape: Shape,
    ) -> PyResult<Self> {
        payment.count_unawaited(1)?;
        Ok(Self { payment: Arc::clone(payment), stage: Stage::Unsent(requests), shape })
    }

    /// Hands over its requests, which must be for `payment`.
    pub(crate) fn take(&mut self, payment: &Arc<SharedPayment>) -> PyResult<Vec<Request>> {
        self.payment.count_unawaited(-1)?;
        if !Arc::ptr_eq(&self.payment, payment) {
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
        let snapshot = self.payment.snapshot()?;
        let mut replies = replies.into_iter();
        let reply = |request| Reply::to(request, &mut replies, snapshot.view.graph(py));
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
        this.payment.snapshot()?;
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
