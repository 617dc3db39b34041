//! A payment as a Python scheme sees it.

use std::sync::{
    Arc, Mutex, PoisonError,
    atomic::{AtomicIsize, Ordering},
};

use flash_proto::{Amount, Walk};
use flash_routing::{self as routing, NodeIx, Part, Request, path, search, split};
use pyo3::{
    exceptions::PyRuntimeError,
    prelude::*,
    sync::PyOnceLock,
    types::{PyDict, PyList},
};
use rand::RngCore;

use crate::{
    amount::Money,
    graph::{Edge, Graph},
    round::{Round, Shape, ask},
    search::{Calls, Search, Table},
    view::View,
};

type PathAndAmount = (Vec<Edge>, Money);

/// One payment being routed: all that a scheme can learn or do goes through it.
///
/// It can be used only until its `route` returns.
#[pyclass(frozen, module = "flash_pcn")]
pub(crate) struct Payment {
    /// `None` once `route` has ended.
    state: Mutex<Option<Arc<State>>>,
    threshold: Amount,
    seed: u64,
    rng: PyOnceLock<Py<PyAny>>,
    unsent: AtomicIsize,
}

/// A copy of what the Rust payment shows, as of its last reply.
pub(crate) struct State {
    pub(crate) view: View,
    pub(crate) receiver: NodeIx,
    amount: Amount,
    held: Amount,
    number: u64,
    fee_left: Option<Amount>,
    parts_left: Option<usize>,
    limits: (Option<Amount>, Option<usize>),
}

impl State {
    pub(crate) fn graph(&self) -> &Graph {
        self.view.graph.get()
    }
}

impl Payment {
    pub(crate) fn new(payment: &mut routing::Payment, threshold: Amount) -> Self {
        let (seed, rng) = (payment.rng().next_u64(), PyOnceLock::new());
        Self { state: Mutex::default(), threshold, seed, rng, unsent: AtomicIsize::new(0) }
    }

    pub(crate) fn update(&self, payment: &routing::Payment, view: View) {
        self.set(Some(Arc::new(State {
            view,
            receiver: payment.receiver(),
            amount: payment.amount(),
            held: payment.held(),
            number: payment.number(),
            fee_left: payment.fee_left(),
            parts_left: payment.max_parts().map(|_| payment.parts_left()),
            limits: (payment.max_fee(), payment.max_parts()),
        })));
    }

    pub(crate) fn set(&self, state: Option<Arc<State>>) {
        *self.state.lock().unwrap_or_else(PoisonError::into_inner) = state;
    }

    pub(crate) fn state(&self) -> PyResult<Arc<State>> {
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner).clone();
        state.ok_or_else(|| {
            PyRuntimeError::new_err(
                "this payment has ended: use a Payment only until its `route` returns",
            )
        })
    }

    pub(crate) fn count_unsent(&self, change: isize) -> PyResult<()> {
        self.state()?;
        self.unsent.fetch_add(change, Ordering::Relaxed);
        Ok(())
    }

    fn search<'py>(
        &self,
        options: Option<&Bound<'py, PyDict>>,
        find: impl FnOnce(&Search<'_, 'py>, &routing::Graph, NodeIx, NodeIx) -> Vec<Vec<routing::Edge>>,
    ) -> PyResult<Vec<Vec<Edge>>> {
        let state = self.state()?;
        let search = Search::new(&state.view, state.receiver, options)?;
        let paths = find(&search, &state.graph().inner, search.ends[0], search.ends[1]);
        search.calls.finish(paths.into_iter().map(|path| state.graph().wrap_all(path)).collect())
    }

    fn round<'py>(
        this: &Bound<'py, Self>,
        items: &Bound<'py, PyAny>,
        request: impl Fn(&State, &Bound<'py, PyAny>) -> PyResult<Request>,
    ) -> PyResult<Round> {
        let state = this.get().state()?;
        let requests = items.try_iter()?.map(|item| request(&state, &item?));
        Round::new(this, requests.collect::<PyResult<_>>()?, Shape::List)
    }
}

#[pymethods]
impl Payment {
    /// This node's name.
    #[getter]
    fn sender(&self) -> PyResult<String> {
        Ok(self.state()?.view.node().into())
    }

    /// The name of the node that is paid.
    #[getter]
    fn receiver(&self) -> PyResult<String> {
        self.state().map(|state| state.graph().inner.name(state.receiver).into())
    }

    /// What the receiver must get.
    #[getter]
    fn amount(&self) -> PyResult<Money> {
        Ok(Money(self.state()?.amount))
    }

    /// What the parts held so far deliver.
    #[getter]
    fn held(&self) -> PyResult<Money> {
        Ok(Money(self.state()?.held))
    }

    /// What the parts held so far leave to be sent.
    #[getter]
    fn remaining(&self) -> PyResult<Money> {
        self.state().map(|state| Money(state.amount.saturating_sub(state.held)))
    }

    /// Whether the amount is above the threshold between mice and elephants.
    #[getter]
    fn is_elephant(&self) -> PyResult<bool> {
        Ok(self.state()?.amount > self.threshold)
    }

    /// The most that the parts may cost together, or None.
    #[getter]
    fn max_fee(&self) -> PyResult<Option<Money>> {
        Ok(self.state()?.limits.0.map(Money))
    }

    /// The most parts that the payment may settle in, or None.
    #[getter]
    fn max_parts(&self) -> PyResult<Option<usize>> {
        Ok(self.state()?.limits.1)
    }

    /// What the parts held so far leave of `max_fee`, or None.
    #[getter]
    fn fee_left(&self) -> PyResult<Option<Money>> {
        Ok(self.state()?.fee_left.map(Money))
    }

    /// How many more parts may be held, or None.
    #[getter]
    fn parts_left(&self) -> PyResult<Option<usize>> {
        Ok(self.state()?.parts_left)
    }

    /// Counts this node's payments from 1. A table that ages by it is the same on both engines.
    #[getter]
    fn number(&self) -> PyResult<u64> {
        Ok(self.state()?.number)
    }

    /// The time of the last reply, in seconds from the node's start. It is virtual in the simulator.
    #[getter]
    fn now(&self) -> PyResult<f64> {
        Ok(self.state()?.view.now())
    }

    /// This payment's own `random.Random`, which the run's seed fixes.
    #[getter]
    fn rng(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.state()?;
        let make =
            || PyResult::Ok(py.import("random")?.call_method1("Random", (self.seed,))?.unbind());
        Ok(self.rng.get_or_try_init(py, make)?.clone_ref(py))
    }

    /// The public graph as of the last reply.
    #[getter]
    fn graph(&self, py: Python<'_>) -> PyResult<Py<Graph>> {
        Ok(self.state()?.view.graph(py))
    }

    /// How many requests have been made and not awaited.
    #[getter]
    fn _unsent(&self) -> isize {
        self.unsent.load(Ordering::Relaxed)
    }

    /// What this node can send over one of its own channels, or None for any other edge.
    fn balance(&self, edge: &Edge) -> PyResult<Option<Money>> {
        self.state()?.view.balance(edge)
    }

    /// A path with the fewest hops, or None.
    ///
    /// Every search takes these options. `amount` leaves out the edges that cannot carry it, by
    /// their terms, their capacity or this node's own balance. `avoid` lists edges and nodes to
    /// leave out, and `usable` is a function that is asked about each other edge. `source` and
    /// `target` replace the sender and the receiver.
    #[pyo3(signature = (**options))]
    fn shortest_path(&self, options: Option<&Bound<'_, PyDict>>) -> PyResult<Option<Vec<Edge>>> {
        let paths = self.search(options, |own, graph, from, to| {
            Vec::from_iter(search::shortest(graph, from, to, |edge| own.allows(edge)))
        });
        Ok(paths?.pop())
    }

    /// The `count` paths with the fewest hops, shortest first. The options are `shortest_path`'s.
    #[pyo3(signature = (count, **options))]
    fn shortest_paths(
        &self,
        count: usize,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Vec<Vec<Edge>>> {
        self.search(options, |own, graph, from, to| {
            search::shortest_paths(graph, from, to, |edge| own.allows(edge)).take(count).collect()
        })
    }

    /// Up to `count` paths that share no channel, each the shortest that the earlier ones leave.
    #[pyo3(signature = (count, **options))]
    fn disjoint_paths(
        &self,
        count: usize,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Vec<Vec<Edge>>> {
        self.search(options, |own, graph, from, to| {
            search::disjoint(graph, from, to, count, |edge| own.allows(edge))
        })
    }

    /// The path with the lowest sum of weights, or None.
    ///
    /// `weight` is a function of an edge, a dictionary by edge, or an array by `edge.index`. None,
    /// infinity or a missing key closes an edge.
    #[pyo3(signature = (weight, **options))]
    fn cheapest_path<'py>(
        &self,
        weight: Bound<'py, PyAny>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Option<Vec<Edge>>> {
        let table = Table::new(weight);
        let paths = self.search(options, |own, graph, from, to| {
            Vec::from_iter(search::lightest(graph, from, to, |edge| own.weight(&table, edge)))
        });
        Ok(paths?.pop())
    }

    /// What the sender pays on top of `amount` over this path.
    fn fee(&self, path: &Bound<'_, PyAny>, amount: Money) -> PyResult<Money> {
        let state = self.state()?;
        let fee = path::fee(&state.graph().inner, &state.graph().path(path)?, amount.0);
        Ok(Money(fee.unwrap_or(Amount::LIMIT)))
    }

    /// The smallest part that meets every minimum on the path.
    fn least(&self, path: &Bound<'_, PyAny>) -> PyResult<Money> {
        let state = self.state()?;
        Ok(Money(path::least(&state.graph().inner, &state.graph().path(path)?)))
    }

    /// The largest part that the path delivers, after fees, if each edge can carry its `room`.
    ///
    /// `room` is given as `weight` is in `cheapest_path`. An edge that it lacks carries nothing.
    fn most(&self, path: &Bound<'_, PyAny>, room: Bound<'_, PyAny>) -> PyResult<Money> {
        let (state, room, calls) = (self.state()?, Table::new(room), Calls::default());
        let graph = state.graph();
        calls.finish(Money(path::most(&graph.inner, &graph.path(path)?, room.room(graph, &calls))))
    }

    /// Divides what remains among these paths for the lowest fee, within each edge's `room`.
    ///
    /// It returns pairs of a path and an amount for `commit_all`, or None if they cannot carry it.
    fn split(
        &self,
        paths: &Bound<'_, PyAny>,
        room: Bound<'_, PyAny>,
    ) -> PyResult<Option<Vec<PathAndAmount>>> {
        let (state, room, calls) = (self.state()?, Table::new(room), Calls::default());
        let (graph, mut offers) = (state.graph(), Vec::new());
        for path in paths.try_iter()? {
            let offer = Part { path: state.path_to_receiver(&path?)?, amount: Amount::ZERO };
            offers.extend((!offers.contains(&offer)).then_some(offer));
        }
        let parts =
            split::cheapest(&graph.inner, &offers, self.remaining()?.0, room.room(graph, &calls));
        let pair = |part: Part| (graph.wrap_all(part.path), Money(part.amount));
        calls.finish(parts.map(|parts| parts.into_iter().map(pair).collect()))
    }

    /// Reads the balances along a path, and with `inbound` those around the receiver too.
    ///
    /// Under Lightning's rules, every probe is refused.
    #[pyo3(signature = (path, *, inbound=false))]
    fn probe(this: &Bound<'_, Self>, path: &Bound<'_, PyAny>, inbound: bool) -> PyResult<Round> {
        Round::new(this, vec![this.get().state()?.probe(path, inbound)?], Shape::Single)
    }

    /// Probes several paths together. The replies are in the same order.
    #[pyo3(signature = (paths, *, inbound=false))]
    fn probe_all<'py>(
        this: &Bound<'py, Self>,
        paths: &Bound<'py, PyAny>,
        inbound: bool,
    ) -> PyResult<Round> {
        Self::round(this, paths, |state, path| state.probe(path, inbound))
    }

    /// Tries to hold one part. `amount` is what arrives, and fees come on top.
    ///
    /// With `balances` or `inbound`, the reply also has what a probe's would, if the rules allow.
    #[pyo3(signature = (path, amount, *, balances=false, inbound=false))]
    fn commit(
        this: &Bound<'_, Self>,
        path: &Bound<'_, PyAny>,
        amount: Money,
        balances: bool,
        inbound: bool,
    ) -> PyResult<Round> {
        let request = this.get().state()?.commit(path, amount, ask(balances, inbound))?;
        Round::new(this, vec![request], Shape::Single)
    }

    /// Commits pairs of a path and an amount together. Each succeeds or fails on its own.
    #[pyo3(signature = (parts, *, balances=false, inbound=false))]
    fn commit_all<'py>(
        this: &Bound<'py, Self>,
        parts: &Bound<'py, PyAny>,
        balances: bool,
        inbound: bool,
    ) -> PyResult<Round> {
        Self::round(this, parts, |state, part| {
            let (path, amount): (Bound<'_, PyAny>, Money) = part.extract()?;
            state.commit(&path, amount, ask(balances, inbound))
        })
    }

    /// Reverses every part held so far, to start afresh.
    fn release_all(this: &Bound<'_, Self>) -> PyResult<Round> {
        Round::new(this, vec![Request::ReleaseAll], Shape::Single)
    }

    /// Sends a probe over `first` that each hop passes on toward the receiver by `Scheme.steer`.
    #[pyo3(signature = (first, amount, tag=0))]
    fn walk(
        this: &Bound<'_, Self>,
        first: &Bound<'_, Edge>,
        amount: Money,
        tag: u32,
    ) -> PyResult<Round> {
        let state = this.get().state()?;
        let first = state.own_path(PyList::new(this.py(), [first])?.as_any(), 1)?[0];
        let walk = Walk { target: state.graph().inner.id(state.receiver), amount: amount.0, tag };
        Round::new(this, vec![Request::Walk { first, walk }], Shape::Single)
    }

    /// Sends any mix of probes, walks and commits in one round trip, and gives all their replies.
    #[pyo3(signature = (*rounds))]
    fn together(this: &Bound<'_, Self>, rounds: Vec<Bound<'_, Round>>) -> PyResult<Round> {
        let requests = rounds.iter().map(|round| round.borrow_mut().take(this));
        Round::new(this, requests.collect::<PyResult<Vec<_>>>()?.concat(), Shape::List)
    }

    fn __repr__(&self) -> String {
        match (self.amount(), self.sender(), self.receiver()) {
            (Ok(amount), Ok(sender), Ok(receiver)) => {
                format!("<Payment of {} from {sender:?} to {receiver:?}>", amount.0)
            }
            _ => "<Payment that has ended>".into(),
        }
    }
}
