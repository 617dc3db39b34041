//! Calls of the control API, as Python writes them.
//!
//! An agent and a simulated node take the daemon's JSON too, so Python knows only one form.

use flash_node::NewPayment;
use flash_proto::ChannelId;
use flash_routing::{Itinerary, NodeIx};
use flash_topologies::NameError;
use flashd::control::{Close, Method, Open, PayRequest, Rebalance, RpcError, SetFee};
use pyo3::prelude::*;
use serde::{Serialize, de::DeserializeOwned};

use crate::error;

/// Why a call has no result. It is made without the GIL, and raised as `Client` would raise it.
#[derive(Debug)]
pub(crate) enum CallError {
    Input(String),
    Refused { code: i32, message: String },
    Unreachable(String),
}

impl CallError {
    pub(crate) fn refused(code: i32, cause: impl ToString) -> Self {
        Self::Refused { code, message: cause.to_string() }
    }

    pub(crate) fn into_exception(self, py: Python<'_>) -> PyErr {
        match self {
            Self::Input(message) => error(py, "InputError", (message,)),
            Self::Refused { code, message } => error(py, "RpcError", (message, code)),
            Self::Unreachable(message) => pyo3::exceptions::PyConnectionError::new_err(message),
        }
    }
}

impl From<RpcError> for CallError {
    fn from(refusal: RpcError) -> Self {
        Self::refused(refusal.code, refusal.message)
    }
}

impl From<NameError> for CallError {
    fn from(cause: NameError) -> Self {
        Self::refused(RpcError::INVALID_PARAMS, cause)
    }
}

/// Reads a method's parameters.
pub(crate) fn read<M: Method + DeserializeOwned>(params: &str) -> Result<M, CallError> {
    // In two steps, so that an error has no position in text that the user never wrote.
    let read = serde_json::from_str(params).and_then(serde_json::from_value);
    read.map_err(|cause| CallError::Input(format!("{}: {cause}", M::NAME)))
}

pub(crate) fn to_json(result: &impl Serialize) -> String {
    serde_json::to_string(result).expect("results have string keys")
}

/// Python always names the channels of a circle as `channel:ID`.
fn channel_id(text: &str) -> Result<ChannelId, CallError> {
    let id = text.strip_prefix("channel:").and_then(|digits| digits.parse().ok());
    id.ok_or_else(|| CallError::Input(format!("{text:?} is not a channel's id")))
}

/// A call that changes a node, with its names resolved.
pub(crate) enum Change {
    Pay(NewPayment),
    SetFee(SetFee),
    Open(NodeIx, Open),
    Close(Close),
}

impl Change {
    /// Reads a call to the node `me`.
    pub(crate) fn read(
        method: &str,
        params: &str,
        me: NodeIx,
        resolve: impl Fn(&str) -> Result<NodeIx, NameError>,
    ) -> Result<Self, CallError> {
        match method {
            PayRequest::NAME => {
                let request: PayRequest = read(params)?;
                let receiver = resolve(&request.receiver)?;
                let mut itinerary = None;
                if let Some(names) = &request.via {
                    let nodes = names.iter().map(|name| resolve(name)).collect::<Result<_, _>>()?;
                    itinerary = Some(Itinerary::Via(nodes));
                }
                let mut payment = request.into_payment(receiver);
                payment.itinerary = itinerary;
                Ok(Self::Pay(payment))
            }
            Rebalance::NAME => {
                let request: Rebalance = read(params)?;
                let out = channel_id(&request.out)?;
                let back = channel_id(&request.back)?;
                let mut payment = request.into_payment(me);
                payment.itinerary = Some(Itinerary::Circle { out, back });
                Ok(Self::Pay(payment))
            }
            SetFee::NAME => Ok(Self::SetFee(read(params)?)),
            Open::NAME => {
                let request: Open = read(params)?;
                Ok(Self::Open(resolve(&request.peer)?, request))
            }
            Close::NAME => Ok(Self::Close(read(params)?)),
            _ => {
                let cause = format!("only a node's process has the method {method:?}");
                Err(CallError::refused(RpcError::UNKNOWN_METHOD, cause))
            }
        }
    }
}
