//! The answer to a probe, a walk or a part.

use flash_proto::{Amount, Inbound, Reading};
use flash_routing::{self as routing, PartReply, Request};
use pyo3::{prelude::*, types::PyDict};

use crate::{
    amount::Money,
    graph::{Edge, Graph},
    sent::Part,
};

/// The answer to a probe, a walk or a part. It is true if `ok` is.
#[pyclass(frozen, module = "flash_pcn")]
pub(crate) struct Reply {
    inner: routing::Reply,
    path: Vec<routing::Edge>,
    amount: Option<Amount>,
    part: Option<Py<Part>>,
    graph: Py<Graph>,
}

impl Reply {
    /// `None` for a request that gets no reply, in which case none is taken from `replies`.
    pub(crate) fn to(
        request: Request,
        replies: &mut impl Iterator<Item = routing::Reply>,
        graph: Py<Graph>,
    ) -> Option<Self> {
        let (mut path, amount) = match request {
            Request::Probe { path, .. } => (path, None),
            Request::Commit { part, .. } => (part.path, Some(part.amount)),
            Request::Walk { first, .. } => (vec![first], None),
            _ => return None,
        };
        let inner = replies.next()?;
        if let routing::Reply::Ack { path: taken, .. } = &inner {
            path.clone_from(taken);
        }
        Some(Self { inner, path, amount, part: None, graph })
    }

    pub(crate) fn to_part(reply: PartReply, part: Option<Py<Part>>, graph: Py<Graph>) -> Self {
        let PartReply { reply: inner, sent, .. } = reply;
        Self { inner, path: sent.path, amount: Some(sent.amount), part, graph }
    }

    fn refusal(&self) -> Option<&routing::Refused> {
        let routing::Reply::Refused(refused) = &self.inner else { return None };
        Some(refused)
    }

    fn inbound_list(&self) -> Option<&Inbound> {
        let routing::Reply::Ack { report, .. } = &self.inner else { return None };
        report.inbound.as_deref()
    }

    fn read(&self, side: impl Fn(&Reading) -> Amount) -> Vec<Money> {
        self.inner.readings().iter().map(side).map(Money).collect()
    }
}

#[pymethods]
impl Reply {
    /// Whether it reached the end of its path. A part is then held on every channel.
    #[getter]
    fn ok(&self) -> bool {
        self.inner.is_ack()
    }

    /// None if it is `ok`, "lost" if no answer came, and otherwise the cause of the refusal, such
    /// as "insufficient_liquidity".
    #[getter]
    fn cause(&self) -> Option<&'static str> {
        if self.ok() {
            return None;
        }
        Some(self.refusal().map_or("lost", |refused| refused.cause.code()))
    }

    /// The position in the path of the channel that refused, or None. For "mpp_timeout", which is
    /// the receiver's refusal, it is the length of the path.
    #[getter]
    fn hop(&self) -> Option<usize> {
        Some(self.refusal()?.hop)
    }

    /// The edge that refused. It is None if the reply is `ok`, was lost, or is an "mpp_timeout".
    #[getter]
    fn edge(&self) -> Option<Edge> {
        Some(self.graph.get().wrap(*self.path.get(self.hop()?)?))
    }

    /// The path that it was sent on. For a walk that failed, only the first edge is known.
    #[getter]
    fn path(&self) -> Vec<Edge> {
        self.graph.get().wrap_all(self.path.iter().copied())
    }

    /// What `dispatch` returned, if this came from `next_reply`, and otherwise None.
    #[getter]
    fn part(&self, py: Python<'_>) -> Option<Py<Part>> {
        self.part.as_ref().map(|part| part.clone_ref(py))
    }

    /// What a part was to deliver, or None.
    #[getter]
    fn amount(&self) -> Option<Money> {
        self.amount.map(Money)
    }

    /// What each channel of the path could send toward the receiver, as far as the message got.
    #[getter]
    fn balances(&self) -> Vec<Money> {
        self.read(|reading| reading.forward)
    }

    /// What each of those channels could send back.
    #[getter]
    fn reverse_balances(&self) -> Vec<Money> {
        self.read(|reading| reading.backward)
    }

    /// What the receiver can be paid over each edge that leads to it, if that was asked for and it
    /// has answered. Empty channels are left out, and so are the smallest of a very large node.
    #[getter]
    fn inbound<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let (Some(inbound), Some(&last)) = (self.inbound_list(), self.path.last()) else {
            return Ok(None);
        };
        let graph = self.graph.get();
        let balances = PyDict::new(py);
        for &(channel, balance) in &inbound.channels {
            if let Some(edge) = graph.inner.edge(channel, graph.inner.target(last)) {
                balances.set_item(graph.wrap(edge.reverse()), Money(balance))?;
            }
        }
        Ok(Some(balances))
    }

    /// What the receiver can be paid over all of its channels, or None as for `inbound`.
    #[getter]
    fn inbound_total(&self) -> Option<Money> {
        Some(Money(self.inbound_list()?.total))
    }

    fn __bool__(&self) -> bool {
        self.ok()
    }

    fn __repr__(&self) -> String {
        let place = self.hop().map(|hop| format!(" at hop {hop}")).unwrap_or_default();
        format!("<Reply {}{place}>", self.cause().unwrap_or("ok"))
    }
}
