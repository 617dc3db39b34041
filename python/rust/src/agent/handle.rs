//! What stands behind Python's `AgentNode`.
//!
//! No Python object can hold the Rust node. As a payment is in `dispatch`, it is lent to the thread
//! for as long as the agent's coroutine runs, so only what the agent reads is copied.

use std::{ptr, time::Duration};

use flash_node::ChannelStatus;
use flash_proto::{Account, Amount, ChannelId};
use flash_routing::{self as routing, AgentNode, NodeIx};
use flash_topologies::{NameError, Resolver};
use pyo3::{exceptions::PyRuntimeError, prelude::*};
use rand::RngCore;
use scoped_tls_hkt::scoped_thread_local;

use crate::{
    amount::Money,
    calls::{CallError, Change, to_json},
    graph::Graph,
    requests,
    view::Graphs,
};

/// What an agent awaits.
pub(super) enum Request {
    Sleep(Duration),
    Change(Change),
    Hold {
        via: Vec<NodeIx>,
        receiver: NodeIx,
        amount: Amount,
    },
    /// By the key that the hold's result gave.
    Release(u64),
}

scoped_thread_local!(
    static mut LENT: for<'a> (&'a NodeHandle, &'a AgentNode, &'a Graphs, &'a mut Option<Request>)
);

/// One agent's access to its node. Records are JSON.
#[pyclass(frozen, module = "flash_pcn._native")]
pub(crate) struct NodeHandle {
    /// The node's name.
    #[pyo3(get)]
    name: String,
    /// Fixes the agent's random choices.
    #[pyo3(get)]
    seed: u64,
}

impl NodeHandle {
    pub(super) fn new(node: &mut AgentNode) -> Self {
        Self { name: node.graph().name(node.me()).into(), seed: node.rng().next_u64() }
    }

    /// Lets `python_code` read `node` through this handle, and put an action in `request`.
    pub(super) fn lend<T>(
        &self,
        node: &AgentNode,
        graphs: &Graphs,
        request: &mut Option<Request>,
        python_code: impl FnOnce() -> T,
    ) -> T {
        LENT.set((self, node, graphs, request), python_code)
    }

    fn with_lent<T>(
        &self,
        work: impl FnOnce(&AgentNode, &Graphs, &mut Option<Request>) -> T,
    ) -> PyResult<T> {
        let is_lent = LENT.is_set() && LENT.with(|(handle, ..)| ptr::eq(handle, self));
        if !is_lent {
            return Err(PyRuntimeError::new_err(
                "only its own agent can use a node, only in `run`, and only until it is stopped",
            ));
        }
        Ok(LENT.with(|(_, node, graphs, request)| work(node, graphs, request)))
    }

    fn read<T>(&self, read: impl FnOnce(&AgentNode) -> T) -> PyResult<T> {
        self.with_lent(|node, _, _| read(node))
    }

    fn ask(&self, request: Request) -> PyResult<()> {
        self.check_awaited()?;
        self.with_lent(|_, _, asked| *asked = Some(request))
    }
}

#[pymethods]
impl NodeHandle {
    fn now(&self) -> PyResult<f64> {
        self.read(|node| node.now().as_secs_f64())
    }

    fn graph(&self, py: Python<'_>) -> PyResult<Py<Graph>> {
        self.with_lent(|node, graphs, _| graphs.get(py, &node.graph()))?
    }

    fn has_restarted(&self) -> PyResult<bool> {
        self.read(AgentNode::has_restarted)
    }

    fn totals(&self) -> PyResult<String> {
        self.read(|node| to_json(&node.totals()))
    }

    fn channels(&self) -> PyResult<String> {
        self.read(|node| {
            let graph = node.graph();
            let accounts = node.channels();
            let channels: Vec<_> = accounts.iter().map(|account| status(&graph, account)).collect();
            to_json(&channels)
        })
    }

    fn channel(&self, id: u64) -> PyResult<String> {
        self.read(|node| describe_channel(node, ChannelId(id)))
    }

    /// Asks for a sleep, which begins when this handle is yielded.
    fn sleep(&self, seconds: f64) -> PyResult<()> {
        self.ask(Request::Sleep(requests::duration(seconds)?))
    }

    /// Asks for a call of the control API, which is made when this handle is yielded.
    fn request(&self, py: Python<'_>, method: &str, params: &str) -> PyResult<()> {
        let change = self.read(|node| {
            let graph = node.graph();
            Change::read(method, params, node.me(), |name| resolve(&graph, name))
        })?;
        self.ask(Request::Change(change.map_err(|cause| cause.into_exception(py))?))
    }

    /// Asks for a part to be held, which is sent when this handle is yielded.
    fn hold(
        &self,
        py: Python<'_>,
        via: Vec<String>,
        receiver: &str,
        amount: Money,
    ) -> PyResult<()> {
        let request = self.read(|node| {
            let graph = node.graph();
            let via = via.iter().map(|name| resolve(&graph, name)).collect::<Result<_, _>>()?;
            Ok(Request::Hold { via, receiver: resolve(&graph, receiver)?, amount: amount.0 })
        })?;
        self.ask(request.map_err(|cause: CallError| cause.into_exception(py))?)
    }

    /// Asks for a held part to be released, which begins when this handle is yielded.
    fn release(&self, key: u64) -> PyResult<()> {
        self.ask(Request::Release(key))
    }

    /// Raises an exception if an action has been asked for and not awaited.
    fn check_awaited(&self) -> PyResult<()> {
        if self.with_lent(|_, _, asked| asked.take().is_some())? {
            return Err(PyRuntimeError::new_err(
                "an earlier call to the node was never awaited, and so never made",
            ));
        }
        Ok(())
    }
}

/// A channel as JSON, which is `null` if the node has no such channel.
pub(super) fn describe_channel(node: &AgentNode, id: ChannelId) -> String {
    let channel = node.channel(id).map(|account| status(&node.graph(), &account));
    to_json(&channel)
}

fn status(graph: &routing::Graph, account: &Account) -> ChannelStatus {
    let peer = account.channel.peer;
    let name = match graph.node(peer) {
        Some(node) => graph.name(node).into(),
        None => peer.to_string(),
    };
    ChannelStatus::new(account, name)
}

fn resolve(graph: &routing::Graph, name: &str) -> Result<NodeIx, NameError> {
    // Nearly every name is exact, and a resolver is slow to build.
    if let Some(node) = graph.nodes().find(|&node| graph.name(node) == name) {
        return Ok(node);
    }
    Resolver::new(graph.nodes().map(|node| (node, graph.name(node), None))).resolve(name)
}
