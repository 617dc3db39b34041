//! The calls of a Python agent's `forward` and `resolved`.
//!
//! The coroutine of `forward` asks its [`PartHandle`] for one wait, and yields that handle. The wait
//! is then awaited on the Rust part, and the coroutine is resumed with the result as JSON.

use flash_routing::{AgentError, HopPart, Verdict};
use pyo3::{exceptions::PyTypeError, intern, prelude::*};

use super::part::{Asked, PartHandle, Wait};
use crate::{
    calls::to_json,
    coroutine::{Coroutine, Pause},
};

/// One call of `forward`. The node drops it midway if the part is taken back.
pub(super) struct Forwarding<'a> {
    part: &'a mut HopPart,
    handle: Py<PartHandle>,
    coroutine: Coroutine,
    asked: Asked,
}

/// Where the coroutine stopped.
enum Step {
    Awaits(Wait),
    /// With the cause, if it failed.
    Returned(Option<String>),
}

impl<'a> Forwarding<'a> {
    /// `instance` is a `NodeAgent`.
    pub(super) fn start(instance: &Bound<'_, PyAny>, part: &'a mut HopPart) -> PyResult<Self> {
        let py = instance.py();
        let handle = Py::new(py, PartHandle::new(part))?;
        let coroutine = instance.call_method1(intern!(py, "forward"), (&handle,))?;
        let coroutine = Coroutine::new(coroutine.unbind());
        Ok(Self { part, handle, coroutine, asked: Asked::default() })
    }

    /// Runs the coroutine to its end.
    pub(super) async fn finish(&mut self) -> Result<Verdict, AgentError> {
        let mut answer = None;
        loop {
            answer = match Python::attach(|py| self.resume(py, Ok(answer)))? {
                Step::Awaits(Wait::Sleep(duration)) => {
                    self.part.sleep(duration).await;
                    Some(to_json(&()))
                }
                Step::Awaits(Wait::Funds { timeout }) => {
                    let has_funds = self.part.wait_for_funds(timeout).await;
                    Some(to_json(&has_funds))
                }
                Step::Returned(None) => return Ok(self.asked.refusal.unwrap_or(Verdict::Pass)),
                Step::Returned(Some(cause)) => return Err(cause.into()),
            };
        }
    }

    /// Runs the coroutine until it awaits a wait of its own part, or ends.
    fn resume(&mut self, py: Python<'_>, mut input: PyResult<Option<String>>) -> PyResult<Step> {
        loop {
            let run = || self.coroutine.resume(py, input);
            let yielded = match self.handle.get().lend(self.part, &mut self.asked, run)? {
                Pause::Yielded(yielded) => yielded,
                Pause::Returned(cause) => return Ok(Step::Returned(cause)),
            };
            if let Some(wait) = self.asked.wait.take()
                && yielded.is(&self.handle)
            {
                return Ok(Step::Awaits(wait));
            }
            input = Err(PyTypeError::new_err(
                "`forward` can await only the methods of its part, and each call only once: no \
                 asyncio loop runs it",
            ));
        }
    }
}

impl Drop for Forwarding<'_> {
    fn drop(&mut self) {
        // Its `finally` blocks may read the part.
        self.handle.get().lend(self.part, &mut self.asked, || self.coroutine.close());
    }
}

/// Calls `resolved` of a `NodeAgent`.
pub(super) fn resolve(
    instance: &Bound<'_, PyAny>,
    part: &HopPart,
    settled: bool,
) -> Result<(), AgentError> {
    let py = instance.py();
    let handle = Bound::new(py, PartHandle::new(part))?;
    let call = || instance.call_method1(intern!(py, "resolved"), (&handle, settled));
    let failure: Option<String> =
        handle.get().lend(part, &mut Asked::default(), call)?.extract()?;
    failure.map_or(Ok(()), |cause| Err(cause.into()))
}
