//! What a node shows its scheme.

use std::sync::Arc;

use flash_routing::{self as routing, Derived};
use pyo3::prelude::*;

use crate::{
    amount::Money,
    graph::{Edge, Graph},
};

/// What `Scheme.steer` sees: the public graph, and its own node's balances and clock.
#[pyclass(frozen, module = "flash_pcn")]
pub(crate) struct View {
    pub(crate) inner: routing::View,
    pub(crate) graph: Py<Graph>,
}

/// Gives all the nodes that share a graph the same Python object for it.
#[derive(Default)]
pub(crate) struct Graphs(Derived<PyResult<Py<Graph>>>);

impl Graphs {
    pub(crate) fn view(&self, py: Python<'_>, inner: routing::View) -> PyResult<View> {
        Ok(View { graph: self.get(py, inner.graph())?, inner })
    }

    pub(crate) fn get(&self, py: Python<'_>, graph: &Arc<routing::Graph>) -> PyResult<Py<Graph>> {
        let build = |_: &_| Py::new(py, Graph::new(Arc::clone(graph)));
        let update = |wrapped: &mut PyResult<Py<Graph>>, _: &_, _: &_| {
            if let Ok(earlier) = wrapped {
                *wrapped = Py::new(py, earlier.get().successor(Arc::clone(graph)));
            }
        };
        match &*self.0.get_updated(graph, build, update) {
            Ok(graph) => Ok(graph.clone_ref(py)),
            Err(error) => Err(error.clone_ref(py)),
        }
    }
}

#[pymethods]
impl View {
    /// The public graph.
    #[getter]
    pub(crate) fn graph(&self, py: Python<'_>) -> Py<Graph> {
        self.graph.clone_ref(py)
    }

    /// This node's name.
    #[getter]
    pub(crate) fn node(&self) -> &str {
        self.inner.graph().name(self.inner.me())
    }

    /// The node's clock, in seconds from its start. It is virtual in the simulator.
    #[getter]
    pub(crate) fn now(&self) -> f64 {
        self.inner.now().as_secs_f64()
    }

    /// What this node can send over one of its own channels, or None for any other edge.
    pub(crate) fn balance(&self, edge: &Edge) -> PyResult<Option<Money>> {
        Ok(self.inner.balance(self.graph.get().position(edge)?).map(Money))
    }
}
