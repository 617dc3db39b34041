//! The parts that a Python scheme has sent.

use flash_proto::{Amount, PartId};
use flash_routing::{self as routing, PartReply, Reply, Request};
use pyo3::prelude::*;
use rustc_hash::FxHashMap;

use crate::{
    amount::Money,
    graph::{Edge, Graph},
    snapshot::PaymentKey,
};

/// A part that has been dispatched. Its reply has this same object as its `part`.
///
/// It never changes, so it does not show what has become of the part.
#[pyclass(frozen, module = "flash_pcn")]
pub(crate) struct Part {
    pub(crate) id: PartId,
    /// Ids repeat from one run to the next, so they cannot tell whose part this is.
    pub(crate) payment: PaymentKey,
    pub(crate) sent: routing::Part,
    pub(crate) graph: Py<Graph>,
}

#[pymethods]
impl Part {
    /// The path that it was sent on.
    #[getter]
    fn path(&self) -> Vec<Edge> {
        self.graph.get().wrap_all(self.sent.path.iter().copied())
    }

    /// What it is to deliver, after rounding.
    #[getter]
    fn amount(&self) -> Money {
        Money(self.sent.amount)
    }

    fn __repr__(&self) -> String {
        let graph = &self.graph.get().inner;
        let nodes = self.sent.path.iter().map(|&edge| graph.name(graph.target(edge)));
        format!("<Part of {} along {:?}>", self.sent.amount, nodes.collect::<Vec<_>>())
    }
}

/// What has become of one payment's parts, as far as its scheme has heard.
#[derive(Default)]
pub(crate) struct SentParts {
    /// Those from `dispatch` that are in flight or held.
    dispatched: FxHashMap<PartId, Py<Part>>,
    /// How many from `commit` are held. These have no `Part`.
    committed: usize,
    /// The least that a part which was refused or lost would have delivered.
    pub(crate) smallest_failed: Option<Amount>,
    /// Whether a part has been dispatched since the last `await`, and so has not left yet.
    pub(crate) has_queued_part: bool,
}

impl SentParts {
    /// How many are in flight or held.
    pub(crate) fn count(&self) -> usize {
        self.dispatched.len() + self.committed
    }

    pub(crate) fn record_dispatch(&mut self, part: Py<Part>) {
        self.dispatched.insert(part.get().id, part);
        self.has_queued_part = true;
    }

    pub(crate) fn record_release(&mut self, part: PartId) {
        self.dispatched.remove(&part);
    }

    /// Returns the object that `dispatch` gave for the reply's part.
    pub(crate) fn record_reply(&mut self, py: Python<'_>, reply: &PartReply) -> Option<Py<Part>> {
        if reply.reply.is_ack() {
            return self.dispatched.get(&reply.part).map(|part| part.clone_ref(py));
        }
        self.record_failure(reply.sent.amount);
        self.dispatched.remove(&reply.part)
    }

    pub(crate) fn record_round(&mut self, requests: &[Request], replies: &[Reply]) {
        // It releases only the parts of earlier rounds, wherever it stands in this one.
        if requests.contains(&Request::ReleaseAll) {
            self.dispatched.clear();
            self.committed = 0;
        }
        let answered = requests.iter().filter(|&request| *request != Request::ReleaseAll);
        for (request, reply) in answered.zip(replies) {
            let Request::Commit { part, .. } = request else { continue };
            if reply.is_ack() {
                self.committed += 1;
            } else {
                self.record_failure(part.amount);
            }
        }
    }

    fn record_failure(&mut self, amount: Amount) {
        if self.smallest_failed.is_none_or(|smallest| amount < smallest) {
            self.smallest_failed = Some(amount);
        }
    }
}
