//! A Python class as a [`Scheme`].
//!
//! The Python half is `flash_pcn/_binding.py`. It makes each node's instance, catches its exceptions
//! and reports them, so that here a coroutine only yields rounds and returns a failure's name.

use flash_proto::{Amount, Walk};
use flash_routing::{self as routing, Failure, Scheme};
use pyo3::prelude::*;

use crate::{amount::Money, graph::Edge, running::Running, view::Graphs};

pub(crate) struct PythonScheme {
    /// A `NodeScheme`.
    instance: Py<PyAny>,
    steers: bool,
    threshold: Amount,
    graphs: Graphs,
}

impl PythonScheme {
    pub(crate) fn new(instance: Py<PyAny>, steers: bool, threshold: Amount) -> Self {
        Self { instance, steers, threshold, graphs: Graphs::default() }
    }

    /// Runs the Python `route`. Returns the failure that it gave or that an oversight caused, if any.
    async fn run_route(&self, payment: &mut routing::Payment) -> PyResult<Option<Failure>> {
        let mut running = Python::attach(|py| {
            Running::start(py, &self.instance, &self.graphs, payment, self.threshold)
        })?;
        if let Some(name) = running.finish().await? {
            return Ok(Some(failure_named(&name)));
        }
        let Some(oversight) = running.oversight() else { return Ok(None) };
        running.warn(oversight);
        Ok(Some(Failure::SchemeError))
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
        match self.run_route(payment).await {
            Ok(None) if payment.remaining().is_zero() => Ok(()),
            Ok(None) => Err(payment.shortfall()),
            Ok(Some(failure)) => Err(failure),
            Err(error) => {
                Python::attach(|py| error.display(py));
                Err(Failure::SchemeError)
            }
        }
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

/// Reads a value of Python's `Failure`.
fn failure_named(name: &str) -> Failure {
    match name {
        "no_route" => Failure::NoRoute,
        "insufficient_liquidity" => Failure::Liquidity,
        "fee_limit" => Failure::FeeLimit,
        "part_limit" => Failure::PartLimit,
        _ => Failure::SchemeError,
    }
}
