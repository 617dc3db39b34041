//! A payment as a Python scheme sees it.
//!
//! PyO3 needs all of a class's methods in one block, so this file holds their signatures and their
//! docstrings, and the work is done elsewhere: `snapshot` has the values, `search` finds paths,
//! `parts` sizes and prices them, `requests` checks what is to be sent, `dispatch` queues a part,
//! and a `round` is awaited.

use std::sync::Arc;

use flash_proto::Amount;
use flash_routing::{self as routing, Request, SchemeFault};
use pyo3::{exceptions::PyValueError, prelude::*, sync::PyOnceLock, types::PyDict};
use rand::RngCore;

use crate::{
    amount::Money,
    dispatch,
    graph::{Edge, Graph},
    parts::{self, PathAndAmount},
    requests::{self, ask},
    round::{Action, Round, Shape},
    search::{Search, Table},
    sent::Part,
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
        Round::new(&self.shared, Action::Exchange(vec![request], Shape::Single))
    }

    /// A round that gives a list of replies.
    fn round_of_many(&self, requests: Vec<Request>) -> PyResult<Round> {
        Round::new(&self.shared, Action::Exchange(requests, Shape::List))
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

    /// The amount less what is held. The payment is complete when this is zero.
    #[getter]
    fn remaining(&self) -> PyResult<Money> {
        Ok(Money(self.snapshot()?.remaining))
    }

    /// What the parts would deliver that are dispatched, and whose replies have not been read.
    #[getter]
    fn in_flight(&self) -> PyResult<Money> {
        Ok(Money(self.snapshot()?.in_flight))
    }

    /// `remaining` less `in_flight`, and at least zero.
    #[getter]
    fn unsent(&self) -> PyResult<Money> {
        Ok(Money(self.snapshot()?.unsent))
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

    /// What the parts held and in flight leave of `max_fee`, or None.
    #[getter]
    fn fee_left(&self) -> PyResult<Option<Money>> {
        Ok(self.snapshot()?.fee_left.map(Money))
    }

    /// What the parts held and in flight leave of `max_parts`, or None.
    #[getter]
    fn parts_left(&self) -> PyResult<Option<usize>> {
        Ok(self.snapshot()?.parts_left)
    }

    /// Counts this node's payments from 1. A table that ages by it is the same on both engines.
    #[getter]
    fn number(&self) -> PyResult<u64> {
        Ok(self.snapshot()?.number)
    }

    /// When the last `await` ended, in seconds from the node's start. It is virtual in the simulator.
    #[getter]
    fn now(&self) -> PyResult<f64> {
        Ok(self.snapshot()?.view.now())
    }

    /// The seconds from when the node accepted the payment until `now`.
    #[getter]
    fn elapsed(&self) -> PyResult<f64> {
        Ok(self.snapshot()?.elapsed.as_secs_f64())
    }

    /// This payment's own `random.Random`, which the run's seed fixes.
    #[getter]
    fn rng(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.snapshot()?;
        let make =
            || PyResult::Ok(py.import("random")?.call_method1("Random", (self.seed,))?.unbind());
        Ok(self.rng.get_or_try_init(py, make)?.clone_ref(py))
    }

    /// The public graph as of the last `await`.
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

    /// Divides what is `unsent` among these paths for the lowest fee, within each edge's `room`.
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

    /// Sends one part, and returns it without waiting. It leaves at the next `await`.
    ///
    /// `amount` is what arrives. It is rounded down to the rules' smallest unit, but not to zero.
    /// `balances` and `inbound` are as in `commit`.
    ///
    /// Spare parts are allowed, except under `bolt`. There, more than is `unsent` is a ValueError,
    /// and a part past `fee_left` or `parts_left` fails the payment.
    #[pyo3(signature = (path, amount, *, balances=false, inbound=false))]
    fn dispatch(
        &self,
        path: &Bound<'_, PyAny>,
        amount: &Bound<'_, PyAny>,
        balances: bool,
        inbound: bool,
    ) -> PyResult<Py<Part>> {
        let snapshot = self.snapshot()?;
        let part = requests::dispatched_part(&snapshot, path, amount)?;
        dispatch::dispatch(path.py(), &self.shared, part, ask(balances, inbound))
    }

    /// Waits for the next reply to a dispatched part.
    ///
    /// It gives None if `timeout` seconds pass first, and at once if nothing is in flight. A refusal
    /// is false too, so test for None with `is`. Under `bolt`, a part that has arrived gets no reply
    /// until the whole amount has, or until the receiver times it out.
    #[pyo3(signature = (timeout=None))]
    fn next_reply(&self, timeout: Option<f64>) -> PyResult<Round> {
        let timeout = timeout.map(requests::duration).transpose()?;
        Round::new(&self.shared, Action::NextReply { timeout })
    }

    /// Takes back a dispatched part, and waits until it is gone. It gets no reply after this.
    ///
    /// To release a part that was refused or lost does nothing, and to release one twice is a
    /// ValueError. Under `bolt`, this waits for the part's refusal or for the receiver's timeout.
    fn release(&self, part: &Part) -> PyResult<Round> {
        self.snapshot()?;
        if part.payment != self.shared.key {
            return Err(PyValueError::new_err(SchemeFault::ForeignPart.to_string()));
        }
        Round::new(&self.shared, Action::Release(part.id))
    }

    /// Waits, and keeps the replies that come meanwhile for `next_reply`.
    ///
    /// More than an hour in all is a ValueError. Under `bolt`, a payment that completes ends it.
    fn sleep(&self, seconds: f64) -> PyResult<Round> {
        Round::new(&self.shared, Action::Sleep(requests::duration(seconds)?))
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

    /// Releases every part that is held or in flight, to start afresh.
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
            requests.extend(round.borrow_mut().take_requests(&self.shared)?);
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
