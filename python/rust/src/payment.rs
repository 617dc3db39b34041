//! A payment as a Python scheme sees it.
//!
//! PyO3 needs all of a class's methods in one block, so this file holds their signatures and their
//! docstrings, and the work is done elsewhere: `snapshot` has the values, `search` finds paths,
//! `parts` sizes and prices them, `requests` checks what is to be sent, and a `round` awaits it.

use std::sync::Arc;

use flash_proto::Amount;
use flash_routing::{self as routing, Request};
use pyo3::{prelude::*, sync::PyOnceLock, types::PyDict};
use rand::RngCore;

use crate::{
    amount::Money,
    graph::{Edge, Graph},
    parts::{self, PathAndAmount},
    requests::{self, ask},
    round::{Round, Shape},
    search::{Search, Table},
    snapshot::{SharedPayment, Snapshot},
};

/// One payment being routed: all that a scheme can learn or do goes through it.
///
/// It can be used only until its `route` returns.
#[pyclass(frozen, module = "flash_pcn")]
pub(crate) struct Payment {
    shared: Arc<SharedPayment>,
    threshold: Amount,
    seed: u64,
    rng: PyOnceLock<Py<PyAny>>,
}

impl Payment {
    pub(crate) fn new(
        payment: &mut routing::Payment,
        shared: Arc<SharedPayment>,
        threshold: Amount,
    ) -> Self {
        Self { shared, threshold, seed: payment.rng().next_u64(), rng: PyOnceLock::new() }
    }

    fn snapshot(&self) -> PyResult<Arc<Snapshot>> {
        self.shared.snapshot()
    }

    /// A round of one request, which gives its reply.
    fn round_of_one(&self, request: Request) -> PyResult<Round> {
        Round::new(&self.shared, vec![request], Shape::Single)
    }

    /// A round that gives a list of replies.
    fn round_of_many(&self, requests: Vec<Request>) -> PyResult<Round> {
        Round::new(&self.shared, requests, Shape::List)
    }
}

#[pymethods]
impl Payment {
    /// This node's name.
    #[getter]
    fn sender(&self) -> PyResult<String> {
        Ok(self.snapshot()?.view.node().into())
    }

    /// The name of the node that is paid.
    #[getter]
    fn receiver(&self) -> PyResult<String> {
        let snapshot = self.snapshot()?;
        Ok(snapshot.graph().inner.name(snapshot.receiver).into())
    }

    /// What the receiver must get.
    #[getter]
    fn amount(&self) -> PyResult<Money> {
        Ok(Money(self.snapshot()?.amount))
    }

    /// What the parts held so far deliver.
    #[getter]
    fn held(&self) -> PyResult<Money> {
        Ok(Money(self.snapshot()?.held))
    }

    /// What the parts held so far leave to be sent.
    #[getter]
    fn remaining(&self) -> PyResult<Money> {
        Ok(Money(self.snapshot()?.remaining))
    }

    /// Whether the amount is above the threshold between mice and elephants.
    #[getter]
    fn is_elephant(&self) -> PyResult<bool> {
        Ok(self.snapshot()?.amount > self.threshold)
    }

    /// The most that the parts may cost together, or None.
    #[getter]
    fn max_fee(&self) -> PyResult<Option<Money>> {
        Ok(self.snapshot()?.max_fee.map(Money))
    }

    /// The most parts that the payment may settle in, or None.
    #[getter]
    fn max_parts(&self) -> PyResult<Option<usize>> {
        Ok(self.snapshot()?.max_parts)
    }

    /// What the parts held so far leave of `max_fee`, or None.
    #[getter]
    fn fee_left(&self) -> PyResult<Option<Money>> {
        Ok(self.snapshot()?.fee_left.map(Money))
    }

    /// How many more parts may be held, or None.
    #[getter]
    fn parts_left(&self) -> PyResult<Option<usize>> {
        Ok(self.snapshot()?.parts_left)
    }

    /// Counts this node's payments from 1. A table that ages by it is the same on both engines.
    #[getter]
    fn number(&self) -> PyResult<u64> {
        Ok(self.snapshot()?.number)
    }

    /// The time of the last reply, in seconds from the node's start. It is virtual in the simulator.
    #[getter]
    fn now(&self) -> PyResult<f64> {
        Ok(self.snapshot()?.view.now())
    }

    /// This payment's own `random.Random`, which the run's seed fixes.
    #[getter]
    fn rng(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.snapshot()?;
        let make =
            || PyResult::Ok(py.import("random")?.call_method1("Random", (self.seed,))?.unbind());
        Ok(self.rng.get_or_try_init(py, make)?.clone_ref(py))
    }

    /// The public graph as of the last reply.
    #[getter]
    fn graph(&self, py: Python<'_>) -> PyResult<Py<Graph>> {
        Ok(self.snapshot()?.view.graph(py))
    }

    /// How many requests have been made and not awaited.
    #[getter]
    fn _unawaited(&self) -> isize {
        self.shared.unawaited_rounds()
    }

    /// What this node can send over one of its own channels, or None for any other edge.
    fn balance(&self, edge: &Edge) -> PyResult<Option<Money>> {
        self.snapshot()?.view.balance(edge)
    }

    /// A path with the fewest hops, or None.
    ///
    /// Every search takes these options. `amount` leaves out the edges that cannot carry it, by
    /// their terms, their capacity or this node's own balance. `avoid` lists edges and nodes to
    /// leave out, and `usable` is a function that is asked about each other edge. `source` and
    /// `target` replace the sender and the receiver.
    #[pyo3(signature = (**options))]
    fn shortest_path(&self, options: Option<&Bound<'_, PyDict>>) -> PyResult<Option<Vec<Edge>>> {
        let snapshot = self.snapshot()?;
        Search::new(&snapshot, options)?.shortest_path()
    }

    /// The `count` paths with the fewest hops, shortest first. The options are `shortest_path`'s.
    #[pyo3(signature = (count, **options))]
    fn shortest_paths(
        &self,
        count: usize,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Vec<Vec<Edge>>> {
        let snapshot = self.snapshot()?;
        Search::new(&snapshot, options)?.shortest_paths(count)
    }

    /// Up to `count` paths that share no channel, each the shortest that the earlier ones leave.
    #[pyo3(signature = (count, **options))]
    fn disjoint_paths(
        &self,
        count: usize,
        options: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Vec<Vec<Edge>>> {
        let snapshot = self.snapshot()?;
        Search::new(&snapshot, options)?.disjoint_paths(count)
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
        let snapshot = self.snapshot()?;
        Search::new(&snapshot, options)?.cheapest_path(&Table::new(weight))
    }

    /// What the sender pays on top of `amount` over this path.
    fn fee(&self, path: &Bound<'_, PyAny>, amount: Money) -> PyResult<Money> {
        parts::fee(self.snapshot()?.graph(), path, amount)
    }

    /// The smallest part that meets every minimum on the path.
    fn least(&self, path: &Bound<'_, PyAny>) -> PyResult<Money> {
        parts::least(self.snapshot()?.graph(), path)
    }

    /// The largest part that the path delivers, after fees, if each edge can carry its `room`.
    ///
    /// `room` is given as `weight` is in `cheapest_path`. An edge that it lacks carries nothing.
    fn most(&self, path: &Bound<'_, PyAny>, room: Bound<'_, PyAny>) -> PyResult<Money> {
        parts::most(self.snapshot()?.graph(), path, &Table::new(room))
    }

    /// Divides what remains among these paths for the lowest fee, within each edge's `room`.
    ///
    /// It returns pairs of a path and an amount for `commit_all`, or None if they cannot carry it.
    fn split(
        &self,
        paths: &Bound<'_, PyAny>,
        room: Bound<'_, PyAny>,
    ) -> PyResult<Option<Vec<PathAndAmount>>> {
        let snapshot = self.snapshot()?;
        parts::split(&snapshot, paths, &Table::new(room))
    }

    /// Reads the balances along a path, and with `inbound` those around the receiver too.
    ///
    /// Under Lightning's rules, every probe is refused.
    #[pyo3(signature = (path, *, inbound=false))]
    fn probe(&self, path: &Bound<'_, PyAny>, inbound: bool) -> PyResult<Round> {
        let snapshot = self.snapshot()?;
        self.round_of_one(requests::probe(&snapshot, path, inbound)?)
    }

    /// Probes several paths together. The replies are in the same order.
    #[pyo3(signature = (paths, *, inbound=false))]
    fn probe_all(&self, paths: &Bound<'_, PyAny>, inbound: bool) -> PyResult<Round> {
        let snapshot = self.snapshot()?;
        let mut probes = Vec::new();
        for path in paths.try_iter()? {
            probes.push(requests::probe(&snapshot, &path?, inbound)?);
        }
        self.round_of_many(probes)
    }

    /// Tries to hold one part. `amount` is what arrives, rounded down to the rules' smallest unit.
    /// The sender pays the fees in addition.
    ///
    /// With `balances` or `inbound`, the reply also has what a probe's would, if the rules allow.
    #[pyo3(signature = (path, amount, *, balances=false, inbound=false))]
    fn commit(
        &self,
        path: &Bound<'_, PyAny>,
        amount: Money,
        balances: bool,
        inbound: bool,
    ) -> PyResult<Round> {
        let snapshot = self.snapshot()?;
        self.round_of_one(requests::commit(&snapshot, path, amount, ask(balances, inbound))?)
    }

    /// Commits pairs of a path and an amount together. Each succeeds or fails on its own.
    #[pyo3(signature = (parts, *, balances=false, inbound=false))]
    fn commit_all(
        &self,
        parts: &Bound<'_, PyAny>,
        balances: bool,
        inbound: bool,
    ) -> PyResult<Round> {
        let snapshot = self.snapshot()?;
        let mut commits = Vec::new();
        for part in parts.try_iter()? {
            let (path, amount): (Bound<'_, PyAny>, Money) = part?.extract()?;
            commits.push(requests::commit(&snapshot, &path, amount, ask(balances, inbound))?);
        }
        self.round_of_many(commits)
    }

    /// Reverses every part held so far, to start afresh.
    fn release_all(&self) -> PyResult<Round> {
        self.round_of_one(Request::ReleaseAll)
    }

    /// Sends a probe over `first` that each hop passes on toward the receiver by `Scheme.steer`.
    #[pyo3(signature = (first, amount, tag=0))]
    fn walk(&self, first: &Bound<'_, Edge>, amount: Money, tag: u32) -> PyResult<Round> {
        let snapshot = self.snapshot()?;
        self.round_of_one(requests::walk(&snapshot, first, amount, tag)?)
    }

    /// Sends any mix of probes, walks and commits in one round trip, and gives all their replies.
    #[pyo3(signature = (*rounds))]
    fn together(&self, rounds: Vec<Bound<'_, Round>>) -> PyResult<Round> {
        let mut requests = Vec::new();
        for round in rounds {
            requests.extend(round.borrow_mut().take(&self.shared)?);
        }
        self.round_of_many(requests)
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
