//! One call of a Python scheme's `route`.
//!
//! The coroutine runs until it yields a [`Round`]. That round's action is then awaited on the Rust
//! payment, and the coroutine is resumed with the outcome. A mistake is thrown into the coroutine,
//! so that its traceback shows the line that made it.

use std::sync::Arc;

use flash_proto::Amount;
use flash_routing::{self as routing, PartReply, Request, SchemeFault};
use pyo3::{
    IntoPyObjectExt,
    exceptions::{PyRuntimeError, PyTypeError, PyValueError},
    intern,
    prelude::*,
};

use crate::{
    coroutine::{Coroutine, Pause},
    dispatch,
    oversights::{self, Oversight},
    payment::Payment,
    reply::Reply,
    round::{Action, Round, Shape},
    sent::SentParts,
    snapshot::SharedPayment,
    view::Graphs,
};

/// The node ends a scheme after 100,000 requests and waits. If more than this many of them were
/// waits in a row that sent nothing, the scheme was in an endless loop.
const IDLE_WAITS_IN_A_LOOP: usize = 50_000;

/// The node drops this midway if the scheme breaks a rule, if a fee is stale, or in a crash.
pub(crate) struct Running<'a> {
    /// A `NodeScheme`.
    instance: &'a Py<PyAny>,
    graphs: &'a Graphs,
    payment: &'a mut routing::Payment,
    shared: Arc<SharedPayment>,
    parts: SentParts,
    coroutine: Coroutine,
    /// How many times in a row it has waited without sending anything.
    idle_waits: usize,
}

/// Where the coroutine stopped.
enum Step {
    Awaits(Py<Round>, Action),
    /// With the name of the failure that it gave, if any.
    Returned(Option<String>),
}

/// What came of an [`Action`].
enum Outcome {
    Replies(Vec<Request>, Vec<routing::Reply>, Shape),
    PartReply(PartReply),
    Nothing,
}

impl<'a> Running<'a> {
    pub(crate) fn start(
        py: Python<'_>,
        instance: &'a Py<PyAny>,
        graphs: &'a Graphs,
        payment: &'a mut routing::Payment,
        threshold: Amount,
    ) -> PyResult<Self> {
        let shared = Arc::new(SharedPayment::new());
        shared.update(payment, graphs.view(py, payment.view())?);
        let shown = Payment::new(payment, Arc::clone(&shared), threshold);
        let coroutine = instance.call_method1(py, intern!(py, "route"), (shown,))?;
        Ok(Self {
            instance,
            graphs,
            payment,
            shared,
            parts: SentParts::default(),
            coroutine: Coroutine::new(coroutine),
            idle_waits: 0,
        })
    }

    /// Runs the coroutine to its end, and returns the name of the failure that it gave, if any.
    pub(crate) async fn finish(&mut self) -> PyResult<Option<String>> {
        let mut step = Python::attach(|py| self.resume(py, None))?;
        loop {
            let (round, action) = match step {
                Step::Awaits(round, action) => (round, action),
                Step::Returned(failure) => return Ok(failure),
            };
            let outcome = self.perform(action).await;
            step = Python::attach(|py| {
                self.shared.update(self.payment, self.graphs.view(py, self.payment.view())?);
                match outcome {
                    Ok(outcome) => {
                        round.into_bound(py).borrow_mut().answer(self.answer(py, outcome)?);
                        self.resume(py, None)
                    }
                    Err(fault) => self.resume(py, Some(PyValueError::new_err(fault.to_string()))),
                }
            })?;
        }
    }

    /// The oversight, if any, for which the scheme has returned with its payment incomplete.
    pub(crate) fn oversight(&self) -> Option<Oversight> {
        oversights::on_return(self.payment, &self.parts)
    }

    /// Tells the scheme's author of an oversight.
    pub(crate) fn warn(&self, oversight: Oversight) {
        Python::attach(|py| {
            if let Err(error) = self.instance.call_method1(py, "warn", (oversight.warning(),)) {
                error.display(py);
            }
        });
    }

    async fn perform(&mut self, action: Action) -> Result<Outcome, SchemeFault> {
        if self.parts.has_queued_part || matches!(action, Action::Exchange(..)) {
            self.idle_waits = 0;
        } else {
            self.idle_waits += 1;
        }
        self.parts.has_queued_part = false;

        match action {
            Action::Exchange(requests, shape) => {
                let replies = self.payment.exchange(requests.clone()).await;
                self.parts.record_round(&requests, &replies);
                if oversights::has_forbidden_probe(&replies) {
                    self.warn(Oversight::ForbiddenProbe);
                }
                Ok(Outcome::Replies(requests, replies, shape))
            }
            Action::NextReply { timeout } => {
                let reply = match timeout {
                    Some(timeout) => self.payment.next_reply_within(timeout).await,
                    None => self.payment.next_reply().await,
                };
                Ok(reply.map_or(Outcome::Nothing, Outcome::PartReply))
            }
            Action::Release(part) => {
                self.payment.release(part).await?;
                self.parts.record_release(part);
                Ok(Outcome::Nothing)
            }
            Action::Sleep(duration) => {
                self.payment.sleep(duration).await;
                Ok(Outcome::Nothing)
            }
        }
    }

    /// What the `await` gives in Python.
    fn answer(&mut self, py: Python<'_>, outcome: Outcome) -> PyResult<Py<PyAny>> {
        let snapshot = self.shared.snapshot()?;
        match outcome {
            Outcome::Replies(requests, replies, shape) => {
                let mut replies = replies.into_iter();
                let reply = |request| Reply::to(request, &mut replies, snapshot.view.graph(py));
                let mut replies: Vec<_> = requests.into_iter().filter_map(reply).collect();
                match shape {
                    Shape::Single => replies.pop().into_py_any(py),
                    Shape::List => replies.into_py_any(py),
                }
            }
            Outcome::PartReply(reply) => {
                let part = self.parts.record_reply(py, &reply);
                Reply::to_part(reply, part, snapshot.view.graph(py)).into_py_any(py)
            }
            Outcome::Nothing => Ok(py.None()),
        }
    }

    /// Runs the coroutine to its next round. A `mistake` is raised at the `await` where it stands.
    fn resume(&mut self, py: Python<'_>, mut mistake: Option<PyErr>) -> PyResult<Step> {
        loop {
            let run = || self.coroutine.resume(py, mistake.map_or(Ok(None), Err));
            let yielded = match dispatch::lend(&self.shared, self.payment, &mut self.parts, run)? {
                Pause::Yielded(yielded) => yielded,
                Pause::Returned(failure) => return Ok(Step::Returned(failure)),
            };
            match self.accept(yielded) {
                Ok(step) => return Ok(step),
                Err(wrong_await) => mistake = Some(wrong_await),
            }
        }
    }

    /// Checks that the coroutine awaits a new round of its own payment.
    fn accept(&self, yielded: Bound<'_, PyAny>) -> PyResult<Step> {
        let Ok(round) = yielded.cast_into::<Round>() else {
            return Err(PyTypeError::new_err(
                "a scheme can await only the methods of its payment: no asyncio loop runs it",
            ));
        };
        let action = round.borrow_mut().take(&self.shared)?;
        Ok(Step::Awaits(round.unbind(), action))
    }

    /// The scheme's mistake, if that is why the node is ending it midway.
    fn fatal_mistake(&self) -> Option<PyErr> {
        if self.idle_waits > IDLE_WAITS_IN_A_LOOP {
            return Some(PyRuntimeError::new_err(format!(
                "it waited {} times in a row without sending anything, so its loop seems endless",
                self.idle_waits
            )));
        }
        oversights::broken_rule(self.payment)
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        Python::attach(|py| {
            // The node never resumes a scheme that has broken a rule, so this is the only chance to
            // say which. `NodeScheme.route` reports the exception, and the payment is decided already.
            if !self.coroutine.has_ended()
                && let Some(mistake) = self.fatal_mistake()
                && let Err(error) = self.resume(py, Some(mistake))
            {
                error.display(py);
            }
            self.coroutine.close();
            self.shared.end();
        });
    }
}
