//! A Python class as an [`Agent`].
//!
//! The coroutine of `run` asks its [`NodeHandle`] for one action, and yields that handle. The action
//! is then awaited on the Rust node, and the coroutine is resumed with the result as JSON.

mod handle;
mod hop;
mod part;

use flash_node::{NewPayment, Status};
use flash_proto::ChannelId;
use flash_routing::{
    ActionError, Agent, AgentError, AgentNode, HeldPart, HopPart, Itinerary, PayOrder, Receipt,
    Verdict,
};
use flashd::control::RpcError;
use pyo3::{exceptions::PyTypeError, prelude::*};
use rustc_hash::FxHashMap;
use serde_json::json;

pub(crate) use self::{handle::NodeHandle, part::PartHandle};
use self::{handle::Request, hop::Forwarding};
use crate::{
    calls::{CallError, Change, to_json},
    coroutine::{Coroutine, Pause},
    view::Graphs,
};

pub(crate) struct PythonAgent {
    /// A `NodeAgent`.
    instance: Py<PyAny>,
    methods: HopMethods,
    graphs: Graphs,
}

/// Which methods a class has for the parts that reach its node. Without them, a part costs no call.
#[derive(Clone, Copy, FromPyObject)]
pub(crate) struct HopMethods {
    forwards: bool,
    resolves: bool,
}

/// The parts that an agent holds, by the keys that Python knows them by. Each is an open payment,
/// and the node limits those.
#[derive(Default)]
struct HeldParts {
    parts: FxHashMap<u64, HeldPart>,
    last_key: u64,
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
        let mut held = HeldParts::default();
        let mut answer: Result<Option<String>, CallError> = Ok(None);
        loop {
            let step = Python::attach(|py| {
                let input = answer.map_err(|refusal| refusal.into_exception(py));
                self.resume(&mut coroutine, handle.bind(py), node, input)
            })?;
            match step {
                Step::Awaits(request) => answer = perform(node, &mut held, request).await.map(Some),
                Step::Returned(None) => return Ok(()),
                Step::Returned(Some(cause)) => return Err(cause.into()),
            }
        }
    }

    async fn forward(&self, part: &mut HopPart) -> Result<Verdict, AgentError> {
        if !self.methods.forwards {
            return Ok(Verdict::Pass);
        }
        let mut forwarding = Python::attach(|py| Forwarding::start(self.instance.bind(py), part))?;
        forwarding.finish().await
    }

    fn resolved(&self, part: &HopPart, settled: bool) -> Result<(), AgentError> {
        if !self.methods.resolves {
            return Ok(());
        }
        Python::attach(|py| hop::resolve(self.instance.bind(py), part, settled))
    }
}

impl PythonAgent {
    pub(crate) fn new(instance: Py<PyAny>, methods: HopMethods) -> Self {
        Self { instance, methods, graphs: Graphs::default() }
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

impl HeldParts {
    /// Keeps the part if it is held, and describes it as JSON.
    fn add(&mut self, part: HeldPart) -> String {
        self.last_key += 1;
        let outcome = to_json(&json!({
            "key": self.last_key,
            "reason": part.failure,
            "hop": part.refusal.as_ref().map(|(hop, _)| hop),
            "cause": part.refusal.as_ref().map(|(_, cause)| cause.code()),
        }));
        if part.is_held() {
            self.parts.insert(self.last_key, part);
        }
        outcome
    }
}

/// Carries out a request, and returns its result as JSON.
async fn perform(
    node: &mut AgentNode,
    held: &mut HeldParts,
    request: Request,
) -> Result<String, CallError> {
    let change = match request {
        Request::Change(change) => change,
        Request::Sleep(duration) => {
            node.sleep(duration).await;
            return Ok(to_json(&()));
        }
        Request::Hold { via, receiver, amount } => {
            let part = node.hold(receiver, amount, Itinerary::Via(via)).await.map_err(invalid)?;
            return Ok(held.add(part));
        }
        Request::Release(key) => {
            if let Some(part) = held.parts.remove(&key) {
                part.release().await;
            }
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
