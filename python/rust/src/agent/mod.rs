//! A Python class as an [`Agent`].
//!
//! The coroutine asks its [`NodeHandle`] for one action, and yields that handle. The action is then
//! awaited on the Rust node, and the coroutine is resumed with the result as JSON.

mod handle;

use flash_node::{NewPayment, Status};
use flash_proto::ChannelId;
use flash_routing::{ActionError, Agent, AgentError, AgentNode, PayOrder, Receipt};
use flashd::control::RpcError;
use pyo3::{exceptions::PyTypeError, prelude::*};
use serde_json::json;

pub(crate) use self::handle::NodeHandle;
use self::handle::Request;
use crate::{
    calls::{CallError, Change, to_json},
    coroutine::{Coroutine, Pause},
    view::Graphs,
};

pub(crate) struct PythonAgent {
    /// A `NodeAgent`.
    instance: Py<PyAny>,
    graphs: Graphs,
}

/// Where the coroutine stopped.
enum Step {
    Awaits(Request),
    /// With the cause, if it failed.
    Returned(Option<String>),
}

impl Agent for PythonAgent {
    async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
        let (handle, mut coroutine) = Python::attach(|py| {
            let handle = Py::new(py, NodeHandle::new(node))?;
            let coroutine = self.instance.call_method1(py, "run", (&handle,))?;
            PyResult::Ok((handle, Coroutine::new(coroutine)))
        })?;
        let mut answer: Result<Option<String>, CallError> = Ok(None);
        loop {
            let step = Python::attach(|py| {
                let input = answer.map_err(|refusal| refusal.into_exception(py));
                self.resume(&mut coroutine, handle.bind(py), node, input)
            })?;
            match step {
                Step::Awaits(request) => answer = perform(node, request).await.map(Some),
                Step::Returned(None) => return Ok(()),
                Step::Returned(Some(cause)) => return Err(cause.into()),
            }
        }
    }
}

impl PythonAgent {
    pub(crate) fn new(instance: Py<PyAny>) -> Self {
        Self { instance, graphs: Graphs::default() }
    }

    /// Runs the coroutine until it awaits an action of its own node, or ends.
    fn resume(
        &self,
        coroutine: &mut Coroutine,
        handle: &Bound<'_, NodeHandle>,
        node: &AgentNode,
        mut input: PyResult<Option<String>>,
    ) -> PyResult<Step> {
        loop {
            let mut request = None;
            let run = || coroutine.resume(handle.py(), input);
            let yielded = match handle.get().lend(node, &self.graphs, &mut request, run)? {
                Pause::Yielded(yielded) => yielded,
                Pause::Returned(cause) => return Ok(Step::Returned(cause)),
            };
            if let Some(request) = request
                && yielded.is(handle)
            {
                return Ok(Step::Awaits(request));
            }
            input = Err(PyTypeError::new_err(
                "an agent can await only the methods of its node, and each call only once: no \
                 asyncio loop runs it",
            ));
        }
    }
}

/// Carries out a request, and returns its result as JSON.
async fn perform(node: &mut AgentNode, request: Request) -> Result<String, CallError> {
    let change = match request {
        Request::Change(change) => change,
        Request::Sleep(duration) => {
            node.sleep(duration).await;
            return Ok(to_json(&()));
        }
    };
    let channel = match change {
        Change::Pay(payment) => {
            let receipt = node.pay(order_for(payment)).await.map_err(invalid)?;
            return Ok(describe_receipt(&receipt));
        }
        Change::Open(peer, open) => node.open(peer, open.amount).await.map_err(invalid)?,
        Change::SetFee(terms) => {
            let result = node.set_fee(terms.channel, terms.base, terms.ppm).await;
            result.map_err(|cause| refusal_for_channel(node, terms.channel, cause))?;
            terms.channel
        }
        Change::Close(close) => {
            let result = node.close(close.channel).await;
            result.map_err(|cause| refusal_for_channel(node, close.channel, cause))?;
            close.channel
        }
    };
    Ok(handle::describe_channel(node, channel))
}

fn order_for(payment: NewPayment) -> PayOrder {
    let mut order = PayOrder::new(payment.receiver, payment.amount);
    order.itinerary = payment.itinerary;
    order.max_fee = payment.max_fee;
    order.max_parts = payment.max_parts;
    order
}

/// Its fields are named as in a client's payment.
fn describe_receipt(receipt: &Receipt) -> String {
    let status = if receipt.succeeded() { Status::Succeeded } else { Status::Failed };
    to_json(&json!({
        "id": receipt.id,
        "status": status,
        "reason": receipt.reason,
        "fee": receipt.fee,
        "delay_us": receipt.delay.as_micros() as u64,
    }))
}

fn invalid(cause: ActionError) -> CallError {
    CallError::refused(RpcError::INVALID_PARAMS, cause)
}

fn refusal_for_channel(node: &AgentNode, channel: ChannelId, cause: ActionError) -> CallError {
    match node.channel(channel) {
        Some(_) => invalid(cause),
        None => CallError::refused(RpcError::NOT_FOUND, cause),
    }
}
