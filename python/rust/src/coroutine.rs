//! Steps the coroutine of a Python scheme or agent, with no asyncio loop.

use pyo3::{exceptions::PyStopIteration, intern, prelude::*};

/// A call of `NodeScheme.route`, `NodeAgent.run` or `NodeAgent.forward`. It is closed if it is
/// dropped midway.
pub(crate) struct Coroutine {
    object: Py<PyAny>,
    has_ended: bool,
}

/// Where a coroutine stopped.
pub(crate) enum Pause<'py> {
    /// At an `await`, which yielded this.
    Yielded(Bound<'py, PyAny>),
    /// At its end, with the failure that it gave, if any.
    Returned(Option<String>),
}

impl Coroutine {
    pub(crate) fn new(object: Py<PyAny>) -> Self {
        Self { object, has_ended: false }
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Runs it to its next `await`. The one where it stands gives `input`, or raises it.
    pub(crate) fn resume<'py>(
        &mut self,
        py: Python<'py>,
        input: PyResult<Option<String>>,
    ) -> PyResult<Pause<'py>> {
        let object = self.object.bind(py);
        let yielded = match input {
            Ok(value) => object.call_method1(intern!(py, "send"), (value,)),
            Err(mistake) => object.call_method1("throw", (mistake.into_value(py),)),
        };
        self.has_ended = yielded.is_err();
        match yielded {
            Ok(yielded) => Ok(Pause::Yielded(yielded)),
            Err(end) if end.is_instance_of::<PyStopIteration>(py) => {
                let returned = end.value(py).getattr(intern!(py, "value"))?;
                Ok(Pause::Returned(returned.extract()?))
            }
            Err(error) => Err(error),
        }
    }

    /// Runs its `finally` blocks, unless it has ended.
    pub(crate) fn close(&mut self) {
        if self.has_ended {
            return;
        }
        self.has_ended = true;
        Python::attach(|py| {
            if let Err(error) = self.object.call_method0(py, "close") {
                error.display(py);
            }
        });
    }
}

impl Drop for Coroutine {
    fn drop(&mut self) {
        self.close();
    }
}
