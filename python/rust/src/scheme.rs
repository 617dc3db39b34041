//! A Python class as a [`Scheme`].
//!
//! The Python half is `flash_pcn/_binding.py`. It makes each node's instance, catches its exceptions
//! and reports them, so that here a coroutine only yields rounds and returns a failure's name.

use std::sync::Arc;

use flash_proto::{Amount, Walk};
use flash_routing::{
    self as routing, Failure, Parameters, Registry, Request, Scheme, SettingsError,
};
use pyo3::{
    exceptions::{PyStopIteration, PyTypeError},
    intern,
    prelude::*,
    types::PyDict,
};

use crate::{
    amount::Money,
    graph::Edge,
    oversights::{Commits, Oversight, has_forbidden_probe},
    payment::Payment,
    round::Round,
    snapshot::SharedPayment,
    view::Graphs,
};

/// The built-in schemes, and one for each `Binding`.
pub(crate) fn registry(bindings: Vec<Bound<'_, PyAny>>) -> PyResult<Registry> {
    let mut schemes = flashd::daemon::built_in_schemes();
    for binding in bindings {
        let name: String = binding.getattr("name")?.extract()?;
        let needs_probes = binding.getattr("needs_probes")?.is_truthy()?;
        if let Err(problem) = schemes.check_name(&name) {
            return Err(crate::error(binding.py(), "InputError", (problem,)));
        }
        let binding = binding.unbind();
        schemes = schemes.with(&name, move |given| {
            Python::attach(|py| PythonScheme::new(binding.bind(py), given))
        });
        if needs_probes {
            schemes = schemes.needing_probes();
        }
    }
    Ok(schemes)
}

struct PythonScheme {
    /// A `NodeScheme`.
    instance: Py<PyAny>,
    steers: bool,
    threshold: Amount,
    graphs: Graphs,
}

impl PythonScheme {
    fn new(binding: &Bound<'_, PyAny>, given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let py = binding.py();
        let settings = given.settings();
        let refused = |error: PyErr| SettingsError::parameter(&settings.scheme, error.value(py));
        let keys: Vec<String> =
            binding.getattr("keys").and_then(|keys| keys.extract()).map_err(refused)?;
        let values = PyDict::new(py);
        for key in keys {
            if let Some(value) = given.get_all::<String>(&key)?.pop() {
                values.set_item(key, value).map_err(refused)?;
            }
        }
        Ok(Self {
            instance: binding.call_method1("for_node", (values,)).map_err(refused)?.unbind(),
            steers: binding
                .getattr("steers")
                .and_then(|steers| steers.is_truthy())
                .map_err(refused)?,
            threshold: settings.threshold,
            graphs: Graphs::default(),
        })
    }

    fn start(&self, py: Python<'_>, payment: &mut routing::Payment) -> PyResult<Running> {
        let shared = Arc::new(SharedPayment::default());
        shared.update(payment, self.graphs.view(py, payment.view())?);
        let shown = Payment::new(payment, Arc::clone(&shared), self.threshold);
        let coroutine = self.instance.call_method1(py, intern!(py, "route"), (shown,))?;
        Ok(Running { coroutine, payment: shared, has_ended: false })
    }

    /// Runs the coroutine to its end, and returns the name of the failure that it gave, if any.
    async fn drive(
        &self,
        payment: &mut routing::Payment,
        commits: &mut Commits,
    ) -> PyResult<Option<String>> {
        let (mut running, mut step) = Python::attach(|py| {
            let mut running = self.start(py, payment)?;
            running.step(py).map(|step| (running, step))
        })?;
        loop {
            let (round, requests) = match step {
                Step::Send(round, requests) => (round, requests),
                Step::Done(failure) => return Ok(failure),
            };
            let replies = payment.exchange(requests.clone()).await;
            commits.record(&requests, &replies);
            if has_forbidden_probe(&replies) {
                self.warn(Oversight::ForbiddenProbe);
            }
            step = Python::attach(|py| {
                running.payment.update(payment, self.graphs.view(py, payment.view())?);
                round.into_bound(py).borrow_mut().answer(py, requests, replies)?;
                running.step(py)
            })?;
        }
    }

    fn warn(&self, oversight: Oversight) {
        Python::attach(|py| {
            if let Err(error) = self.instance.call_method1(py, "warn", (oversight.warning(),)) {
                error.display(py);
            }
        });
    }

    fn ask_to_steer(
        &self,
        py: Python<'_>,
        view: &routing::View,
        walk: &Walk,
        visited: &[routing::Edge],
    ) -> PyResult<Option<routing::Edge>> {
        let view = Bound::new(py, self.graphs.view(py, view.clone())?)?;
        let graph = view.get().graph.get();
        let Some(target) = graph.inner.node(walk.target) else { return Ok(None) };
        let visited = graph.wrap_all(visited.iter().copied());
        let arguments = (&view, graph.inner.name(target), Money(walk.amount), walk.tag, visited);
        let next = self.instance.bind(py).call_method1("steer", arguments)?;
        next.cast::<Edge>().ok().map(|edge| graph.position(edge.get())).transpose()
    }
}

impl Scheme for PythonScheme {
    async fn route(&self, payment: &mut routing::Payment) -> Result<(), Failure> {
        let mut commits = Commits::default();
        let failure = self.drive(payment, &mut commits).await.map_err(|error| {
            Python::attach(|py| error.display(py));
            Failure::SchemeError
        });
        Err(match failure?.as_deref() {
            None if payment.remaining().is_zero() => return Ok(()),
            None if commits.leave_only_rounding(payment) => {
                self.warn(Oversight::RoundingRemainder);
                Failure::SchemeError
            }
            None => payment.shortfall(),
            Some("no_route") => Failure::NoRoute,
            Some("insufficient_liquidity") => Failure::Liquidity,
            Some("fee_limit") => Failure::FeeLimit,
            Some("part_limit") => Failure::PartLimit,
            Some(_) => Failure::SchemeError,
        })
    }

    fn steer(
        &self,
        view: &routing::View,
        walk: &Walk,
        visited: &[routing::Edge],
    ) -> Option<routing::Edge> {
        if !self.steers {
            return view.steer_by_embedding(walk);
        }
        Python::attach(|py| {
            self.ask_to_steer(py, view, walk, visited).map_err(|error| error.display(py)).ok()?
        })
    }
}

enum Step {
    Send(Py<Round>, Vec<Request>),
    Done(Option<String>),
}

/// A call of `route`. The node drops it midway if a fee turns out to be stale, or in a crash.
struct Running {
    coroutine: Py<PyAny>,
    payment: Arc<SharedPayment>,
    has_ended: bool,
}

impl Running {
    /// Runs the coroutine to its next round. A wrong `await` gets an exception at its own line.
    fn step(&mut self, py: Python<'_>) -> PyResult<Step> {
        let coroutine = self.coroutine.bind(py);
        let mut yielded = coroutine.call_method1(intern!(py, "send"), (py.None(),));
        loop {
            let mistake = match yielded.map(Bound::cast_into::<Round>) {
                Ok(Ok(round)) => match round.borrow_mut().take(&self.payment) {
                    Ok(requests) => return Ok(Step::Send(round.clone().unbind(), requests)),
                    Err(mistake) => mistake,
                },
                Ok(Err(_)) => PyTypeError::new_err(
                    "a scheme can await only the methods of its payment: no asyncio loop runs it",
                ),
                Err(error) => {
                    self.has_ended = true;
                    if !error.is_instance_of::<PyStopIteration>(py) {
                        return Err(error);
                    }
                    return Ok(Step::Done(
                        error.value(py).getattr(intern!(py, "value"))?.extract()?,
                    ));
                }
            };
            yielded = coroutine.call_method1("throw", (mistake.into_value(py),));
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        Python::attach(|py| {
            if !self.has_ended
                && let Err(error) = self.coroutine.call_method0(py, "close")
            {
                error.display(py);
            }
            self.payment.end();
        });
    }
}
