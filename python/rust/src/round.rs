//! What a Python scheme awaits.

use std::{mem::replace, sync::Arc, time::Duration};

use flash_proto::PartId;
use flash_routing::Request;
use pyo3::{
    exceptions::{PyRuntimeError, PyStopIteration, PyTypeError},
    prelude::*,
};

use crate::snapshot::SharedPayment;

/// A request to the node, which is made when this is awaited.
#[pyclass(module = "flash_pcn", generic)]
pub(crate) struct Round {
    payment: Arc<SharedPayment>,
    stage: Stage,
}

enum Stage {
    Unsent(Action),
    Sent,
    Answered(Py<PyAny>),
}

/// The method of the Rust payment that a round stands for.
pub(crate) enum Action {
    Exchange(Vec<Request>, Shape),
    NextReply { timeout: Option<Duration> },
    Release(PartId),
    Sleep(Duration),
}

/// What awaiting an exchange gives.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    /// Its only reply, or None if it has none.
    Single,
    List,
}

impl Round {
    pub(crate) fn new(payment: &Arc<SharedPayment>, action: Action) -> PyResult<Self> {
        payment.count_unawaited(1)?;
        Ok(Self { payment: Arc::clone(payment), stage: Stage::Unsent(action) })
    }

    /// Hands over its action, which must be for `payment`.
    pub(crate) fn take(&mut self, payment: &SharedPayment) -> PyResult<Action> {
        self.payment.snapshot()?;
        if self.payment.key != payment.key {
            return Err(PyRuntimeError::new_err("this request belongs to another payment"));
        }
        let Stage::Unsent(action) = replace(&mut self.stage, Stage::Sent) else {
            return Err(repeated());
        };
        self.payment.count_unawaited(-1)?;
        Ok(action)
    }

    /// Hands over its requests, to be sent along with those of other rounds.
    pub(crate) fn take_requests(&mut self, payment: &SharedPayment) -> PyResult<Vec<Request>> {
        match self.take(payment)? {
            Action::Exchange(requests, _) => Ok(requests),
            _ => Err(PyTypeError::new_err(
                "`together` cannot take next_reply, release or sleep: await each of those alone",
            )),
        }
    }

    /// Sets what the `await` gives.
    pub(crate) fn answer(&mut self, answer: Py<PyAny>) {
        self.stage = Stage::Answered(answer);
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

    /// Yields itself to the node, and returns the answer when the node resumes the coroutine.
    fn __next__(mut this: PyRefMut<'_, Self>) -> PyResult<PyRefMut<'_, Self>> {
        this.payment.snapshot()?;
        if matches!(this.stage, Stage::Unsent(_)) {
            return Ok(this);
        }
        match replace(&mut this.stage, Stage::Sent) {
            Stage::Answered(answer) => Err(PyStopIteration::new_err((answer,))),
            _ => Err(repeated()),
        }
    }
}

fn repeated() -> PyErr {
    PyRuntimeError::new_err("a request can be awaited only once")
}
