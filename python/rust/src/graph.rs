//! The public graph and its directions, with nodes known by name.

use std::sync::{Arc, OnceLock};

use flash_proto::Policy;
use flash_routing::{self as routing, NodeIx};
use pyo3::{exceptions::PyValueError, prelude::*};
use rustc_hash::FxHashMap;

use crate::amount::Money;

/// What every node knows of the network: channels, their sizes and their terms. It has no balances.
///
/// It is a snapshot. After a fee has changed, `payment.graph` is a new one.
#[pyclass(frozen, module = "flash_pcn")]
pub(crate) struct Graph {
    pub(crate) inner: Arc<routing::Graph>,
    positions: Arc<OnceLock<FxHashMap<String, NodeIx>>>,
}

impl Graph {
    pub(crate) fn new(inner: Arc<routing::Graph>) -> Self {
        Self { inner, positions: Arc::default() }
    }

    /// Wraps another version of this graph, which must have the same nodes.
    pub(crate) fn successor(&self, inner: Arc<routing::Graph>) -> Self {
        Self { inner, positions: Arc::clone(&self.positions) }
    }

    pub(crate) fn wrap(&self, edge: routing::Edge) -> Edge {
        Edge { graph: Arc::clone(&self.inner), edge }
    }

    pub(crate) fn wrap_all(&self, path: impl IntoIterator<Item = routing::Edge>) -> Vec<Edge> {
        path.into_iter().map(|edge| self.wrap(edge)).collect()
    }

    /// The node whose name is the text of `name`.
    pub(crate) fn find(&self, name: &Bound<'_, PyAny>) -> PyResult<NodeIx> {
        let named = |node| (self.inner.name(node).into(), node);
        let positions = self.positions.get_or_init(|| self.inner.nodes().map(named).collect());
        let name = name.str()?.to_string();
        let unknown = || PyValueError::new_err(format!("the network has no node {name:?}"));
        positions.get(&name).copied().ok_or_else(unknown)
    }

    /// The position in this graph of an edge that may be from an earlier snapshot.
    pub(crate) fn position(&self, Edge { graph, edge }: &Edge) -> PyResult<routing::Edge> {
        let is_own = Arc::ptr_eq(graph, &self.inner)
            || (edge.channel() < self.inner.channel_count()
                && ends(graph, *edge) == ends(&self.inner, *edge));
        is_own.then_some(*edge).ok_or_else(|| {
            PyValueError::new_err(format!("{} is from another network", describe(graph, *edge)))
        })
    }

    /// Reads a list of edges, or of node names, and checks that it is connected.
    pub(crate) fn path(&self, path: &Bound<'_, PyAny>) -> PyResult<Vec<routing::Edge>> {
        if path.is_none() || path.is_instance_of::<pyo3::types::PyString>() {
            let problem =
                format!("a path is a list of edges or of nodes, and not {}", path.repr()?);
            return Err(pyo3::exceptions::PyTypeError::new_err(problem));
        }
        let items: Vec<_> = path.try_iter()?.collect::<PyResult<_>>()?;
        let edges: Vec<_> = if items.first().is_some_and(|first| first.is_instance_of::<Edge>()) {
            items
                .iter()
                .map(|item| self.position(item.cast::<Edge>()?.get()))
                .collect::<PyResult<_>>()?
        } else {
            let nodes: Vec<_> =
                items.iter().map(|name| self.find(name)).collect::<PyResult<_>>()?;
            nodes
                .windows(2)
                .map(|ends| self.largest_between(ends[0], ends[1]))
                .collect::<PyResult<_>>()?
        };
        let graph = &*self.inner;
        match edges.windows(2).find(|pair| graph.target(pair[0]) != graph.source(pair[1])) {
            Some(pair) => Err(PyValueError::new_err(format!(
                "the path is not connected: {} is followed by {}",
                describe(graph, pair[0]),
                describe(graph, pair[1])
            ))),
            None if edges.is_empty() => Err(PyValueError::new_err("the path has no channel")),
            None => Ok(edges),
        }
    }

    fn joining(&self, from: NodeIx, to: NodeIx) -> impl Iterator<Item = routing::Edge> {
        self.inner.edges(from).iter().filter(move |&&(_, next)| next == to).map(|&(edge, _)| edge)
    }

    fn largest_between(&self, from: NodeIx, to: NodeIx) -> PyResult<routing::Edge> {
        let graph = &self.inner;
        let size = |&edge: &routing::Edge| (graph.policy(edge).enabled, graph.capacity(edge));
        self.joining(from, to).max_by_key(size).ok_or_else(|| {
            let [from, to] = [from, to].map(|node| graph.name(node));
            PyValueError::new_err(format!(
                "the path is not connected: no channel joins {from:?} and {to:?}"
            ))
        })
    }
}

#[pymethods]
impl Graph {
    /// The name of every node.
    #[getter]
    fn nodes(&self) -> Vec<&str> {
        self.inner.nodes().map(|node| self.inner.name(node)).collect()
    }

    /// Changes whenever the graph does, so a table made from another revision is out of date.
    #[getter]
    fn revision(&self) -> u64 {
        self.inner.revision()
    }

    /// "flash", "lightning" or "bolt".
    #[getter]
    fn rules(&self) -> String {
        self.inner.rules().to_string()
    }

    /// The directions that leave a node, enabled or not. With no node, all of them by `index`.
    #[pyo3(signature = (node=None))]
    fn edges(&self, node: Option<&Bound<'_, PyAny>>) -> PyResult<Vec<Edge>> {
        let both = |channel| [0, 1].map(|side| routing::Edge::new(channel, side));
        Ok(match node {
            Some(node) => {
                self.wrap_all(self.inner.edges(self.find(node)?).iter().map(|&(edge, _)| edge))
            }
            None => self.wrap_all((0..self.inner.channel_count()).flat_map(both)),
        })
    }

    /// The directions from one node to another: one for each channel that joins them.
    fn between(&self, source: &Bound<'_, PyAny>, target: &Bound<'_, PyAny>) -> PyResult<Vec<Edge>> {
        Ok(self.wrap_all(self.joining(self.find(source)?, self.find(target)?)))
    }

    /// A NetworkX `MultiDiGraph` with one edge per direction, whose key is its `Edge`.
    fn to_networkx<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("flash_pcn._graphs")?.call_method1("of_public_graph", (this,))
    }

    fn __repr__(&self) -> String {
        format!(
            "<Graph of {} nodes and {} channels>",
            self.inner.node_count(),
            self.inner.channel_count()
        )
    }
}

/// One direction of one channel. A path is a list of these.
///
/// It can be a key in a dictionary, and stays equal to itself when the graph changes. Its terms are
/// those of the graph that it came from.
#[pyclass(frozen, module = "flash_pcn")]
#[derive(Clone)]
pub(crate) struct Edge {
    graph: Arc<routing::Graph>,
    edge: routing::Edge,
}

impl Edge {
    fn policy(&self) -> &Policy {
        self.graph.policy(self.edge)
    }
}

#[pymethods]
impl Edge {
    /// The node that it leaves.
    #[getter]
    fn source(&self) -> &str {
        self.graph.name(self.graph.source(self.edge))
    }

    /// The node that it leads to.
    #[getter]
    fn target(&self) -> &str {
        self.graph.name(self.graph.target(self.edge))
    }

    /// Its position in `graph.edges()`, for an array with one entry per direction.
    #[getter]
    fn index(&self) -> usize {
        self.edge.index()
    }

    /// Its channel's id, as in a result's `channels`.
    #[getter]
    fn channel(&self) -> u64 {
        self.graph.channel_id(self.edge).0
    }

    /// The other direction of the same channel.
    #[getter]
    fn reverse(&self) -> Self {
        Self { edge: self.edge.reverse(), ..self.clone() }
    }

    /// The size of its channel: both balances together.
    #[getter]
    fn capacity(&self) -> Money {
        Money(self.graph.capacity(self.edge))
    }

    /// What its source charges for each part that it forwards.
    #[getter]
    fn base_fee(&self) -> Money {
        Money(self.policy().base_fee)
    }

    /// What its source charges in millionths of the amount.
    #[getter]
    fn fee_ppm(&self) -> u64 {
        self.policy().fee_ppm
    }

    /// The smallest part that it carries.
    #[getter]
    fn min(&self) -> Money {
        Money(self.policy().min)
    }

    /// The largest part that it carries, or None.
    #[getter]
    fn max(&self) -> Option<Money> {
        self.policy().max.map(Money)
    }

    /// Whether it carries payments at all.
    #[getter]
    fn enabled(&self) -> bool {
        self.policy().enabled
    }

    /// Its time-lock delta in blocks, or 0 if none is known.
    #[getter]
    fn timelock(&self) -> u32 {
        self.graph.timelock(self.edge)
    }

    /// What its source keeps for forwarding `amount`. A sender pays nothing on its own channel.
    fn fee(&self, amount: Money) -> Money {
        let part = self.graph.rules().round_down(amount.0);
        let gross = self.graph.gross(self.edge, part);
        Money(gross.map_or(flash_proto::Amount::LIMIT, |gross| gross.saturating_sub(part)))
    }

    /// Whether its terms allow a part of this size, given the funds.
    fn admits(&self, amount: Money) -> bool {
        self.policy().admits(self.graph.rules().round_down(amount.0))
    }

    fn __hash__(&self) -> usize {
        self.edge.index()
    }

    fn __richcmp__(&self, other: &Self, operator: pyo3::basic::CompareOp) -> bool {
        operator.matches(self.edge.cmp(&other.edge))
    }

    fn __repr__(&self) -> String {
        format!("<Edge {}, channel {}>", describe(&self.graph, self.edge), self.channel())
    }
}

fn ends(graph: &routing::Graph, edge: routing::Edge) -> [&str; 2] {
    [graph.source(edge), graph.target(edge)].map(|node| graph.name(node))
}

fn describe(graph: &routing::Graph, edge: routing::Edge) -> String {
    let [source, target] = ends(graph, edge);
    format!("{source:?} -> {target:?}")
}
