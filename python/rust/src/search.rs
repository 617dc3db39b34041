//! Runs the Rust searches with filters and weights from Python.

use std::cell::RefCell;

use flash_proto::Amount;
use flash_routing::{self as routing, NodeIx, search};
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyDict, PyMapping},
};
use rustc_hash::FxHashSet;

use crate::{
    amount::Money,
    graph::{Edge, Graph},
    snapshot::Snapshot,
    view::View,
};

/// Calls into Python from a search, which cannot fail. The first exception closes every edge, and
/// is raised when the search has ended.
#[derive(Default)]
pub(crate) struct Calls(RefCell<Option<PyErr>>);

impl Calls {
    pub(crate) fn attempt<T: Default>(&self, call: impl FnOnce() -> PyResult<T>) -> T {
        if self.0.borrow().is_some() {
            return T::default();
        }
        call().unwrap_or_else(|error| {
            self.0.replace(Some(error));
            T::default()
        })
    }

    pub(crate) fn finish<T>(&self, result: T) -> PyResult<T> {
        self.0.take().map_or(Ok(result), Err)
    }
}

/// One search, with the keyword arguments that all searches share.
pub(crate) struct Search<'a, 'py> {
    view: &'a View,
    source: NodeIx,
    target: NodeIx,
    amount: Option<Amount>,
    avoided_edges: FxHashSet<routing::Edge>,
    avoided_nodes: FxHashSet<NodeIx>,
    usable: Option<Bound<'py, PyAny>>,
    calls: Calls,
}

impl<'a, 'py> Search<'a, 'py> {
    pub(crate) fn new(
        payment: &'a Snapshot,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Self> {
        let graph = payment.graph();
        let mut search = Self {
            view: &payment.view,
            source: payment.view.inner.me(),
            target: payment.receiver,
            amount: None,
            avoided_edges: FxHashSet::default(),
            avoided_nodes: FxHashSet::default(),
            usable: None,
            calls: Calls::default(),
        };
        for (key, value) in options.into_iter().flatten().filter(|(_, value)| !value.is_none()) {
            match &*key.to_string() {
                "source" => search.source = graph.find(&value)?,
                "target" => search.target = graph.find(&value)?,
                "amount" => {
                    let Money(amount) = value.extract()?;
                    search.amount = Some(graph.inner.rules().round_down(amount));
                }
                "avoid" => search.avoid(&value)?,
                "usable" => search.usable = Some(value),
                key => {
                    return Err(PyTypeError::new_err(format!(
                        "a search has no option {key:?}: it takes amount, avoid, usable, source and target"
                    )));
                }
            }
        }
        Ok(search)
    }

    pub(crate) fn shortest_path(&self) -> PyResult<Option<Vec<Edge>>> {
        let graph = &self.graph().inner;
        let path = search::shortest(graph, self.source, self.target, |edge| self.allows(edge));
        Ok(self.finish(path)?.pop())
    }

    pub(crate) fn shortest_paths(&self, count: usize) -> PyResult<Vec<Vec<Edge>>> {
        let graph = &self.graph().inner;
        let allows = |edge| self.allows(edge);
        self.finish(search::shortest_paths(graph, self.source, self.target, allows).take(count))
    }

    pub(crate) fn disjoint_paths(&self, count: usize) -> PyResult<Vec<Vec<Edge>>> {
        let graph = &self.graph().inner;
        let allows = |edge| self.allows(edge);
        self.finish(search::disjoint(graph, self.source, self.target, count, allows))
    }

    pub(crate) fn cheapest_path(&self, weights: &Table<'py>) -> PyResult<Option<Vec<Edge>>> {
        let graph = &self.graph().inner;
        let weight = |edge| self.weight(weights, edge);
        let path = search::lightest(graph, self.source, self.target, weight);
        Ok(self.finish(path)?.pop())
    }

    /// The paths for Python, or the exception that a filter or a weight raised.
    fn finish(
        &self,
        paths: impl IntoIterator<Item = Vec<routing::Edge>>,
    ) -> PyResult<Vec<Vec<Edge>>> {
        let paths = paths.into_iter().map(|path| self.graph().wrap_all(path)).collect();
        self.calls.finish(paths)
    }

    fn avoid(&mut self, items: &Bound<'py, PyAny>) -> PyResult<()> {
        if items.is_instance_of::<pyo3::types::PyString>() {
            return Err(PyTypeError::new_err("avoid takes a collection of edges and nodes"));
        }
        for item in items.try_iter()? {
            let item = item?;
            // Schemes collect the `edge` of each failed reply, and a lost reply has none.
            if item.is_none() {
                continue;
            }
            match item.cast::<Edge>() {
                Ok(edge) => self.avoided_edges.insert(self.graph().position(edge.get())?),
                Err(_) => self.avoided_nodes.insert(self.graph().find(&item)?),
            };
        }
        Ok(())
    }

    fn graph(&self) -> &'a Graph {
        self.view.graph.get()
    }

    fn allows(&self, edge: routing::Edge) -> bool {
        let graph = &self.graph().inner;
        let carries = |amount| {
            let room = self.view.inner.balance(edge).unwrap_or_else(|| graph.capacity(edge));
            amount <= room && graph.policy(edge).admits(amount)
        };
        let is_usable = |usable: &Bound<'_, PyAny>| {
            self.calls.attempt(|| usable.call1((self.graph().wrap(edge),))?.is_truthy())
        };
        self.amount.is_none_or(carries)
            && !self.avoided_edges.contains(&edge)
            && !self.avoided_nodes.contains(&graph.target(edge))
            && self.usable.as_ref().is_none_or(is_usable)
    }

    fn weight(&self, table: &Table<'py>, edge: routing::Edge) -> Option<f64> {
        if !self.allows(edge) {
            return None;
        }
        self.calls.attempt(|| {
            let Some(value) = table.get(self.graph(), edge)? else { return Ok(None) };
            match value.extract::<f64>()? {
                weight if weight >= 0.0 => Ok(Some(weight)),
                weight => Err(PyValueError::new_err(format!(
                    "a weight is 0 or more, or None to close the edge, and not {weight}"
                ))),
            }
        })
    }
}

/// A value for each edge.
pub(crate) enum Table<'py> {
    Function(Bound<'py, PyAny>),
    ByEdge(Bound<'py, PyAny>),
    ByIndex(Bound<'py, PyAny>),
}

impl<'py> Table<'py> {
    pub(crate) fn new(table: Bound<'py, PyAny>) -> Self {
        match table {
            _ if table.is_callable() => Self::Function(table),
            _ if table.cast::<PyMapping>().is_ok() => Self::ByEdge(table),
            _ => Self::ByIndex(table),
        }
    }

    /// `None` if the table has None for the edge, or lacks it.
    pub(crate) fn get(
        &self,
        graph: &Graph,
        edge: routing::Edge,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let value = match self {
            Self::Function(function) => function.call1((graph.wrap(edge),))?,
            Self::ByIndex(array) => array.get_item(edge.index())?,
            Self::ByEdge(mapping) => match mapping.get_item(graph.wrap(edge)) {
                Err(error)
                    if error.is_instance_of::<pyo3::exceptions::PyKeyError>(mapping.py()) =>
                {
                    return Ok(None);
                }
                value => value?,
            },
        };
        Ok(Some(value).filter(|value| !value.is_none()))
    }

    /// The table as a function from an edge to its room, which is zero where it has none.
    pub(crate) fn room<'a>(
        &'a self,
        graph: &'a Graph,
        calls: &'a Calls,
    ) -> impl Fn(routing::Edge) -> Amount {
        move |edge| {
            calls.attempt(|| match self.get(graph, edge)? {
                Some(room) => Ok(room.extract::<Money>()?.0),
                None => Ok(Amount::ZERO),
            })
        }
    }
}
