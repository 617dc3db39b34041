//! The control API: JSON-RPC 2.0, one request or batch per line.
//!
//! Each [`Method`] is a type that holds its parameters. A [`Client`] calls them.

mod agents;
mod client;
mod methods;

use serde::{Deserialize, Serialize};

pub use agents::{ActionPage, GetActions, PauseAgents, StartAgents, StopAgents};
pub use client::{Answers, Client, ClientError, Endpoint, Requests};
pub(crate) use methods::Auth;
pub use methods::{
    API_REVISION, Addresses, Admit, Cancel, ChannelList, Close, Done, GetChannels, GetInfo,
    GetPayment, GetPayments, Info, Method, Open, PAGE_MAX, PayRequest, PaymentPage, Readiness,
    Rebalance, SetFee, SetOnline, Stop, WaitReady,
};

/// The most bytes in a request line.
pub const REQUEST_BYTES_MAX: usize = 16 << 10;

/// A node's refusal of a request. Nothing has moved.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct RpcError {
    /// One of the constants here.
    pub code: i32,
    /// The cause, for a person to read.
    pub message: String,
}

impl RpcError {
    /// The line is not JSON.
    pub const PARSE: i32 = -32700;
    /// The line is not one JSON-RPC 2.0 request.
    pub const INVALID_REQUEST: i32 = -32600;
    /// There is no such method.
    pub const UNKNOWN_METHOD: i32 = -32601;
    /// A parameter is missing or wrong, as an unknown receiver is.
    pub const INVALID_PARAMS: i32 = -32602;
    /// The token is wrong, or has not been given.
    pub const UNAUTHORIZED: i32 = -32001;
    /// The id belongs to a payment with another receiver or amount.
    pub const ID_CONFLICT: i32 = -32002;
    /// The node is at one of its limits. Try again later.
    pub const BUSY: i32 = -32003;
    /// There is no such payment or channel.
    pub const NOT_FOUND: i32 = -32004;

    pub(crate) fn new(code: i32, message: impl ToString) -> Self {
        Self { code, message: message.to_string() }
    }
}

impl From<flash_node::Error> for RpcError {
    fn from(error: flash_node::Error) -> Self {
        use flash_node::Error;

        let code = match error {
            Error::IdConflict { .. } => Self::ID_CONFLICT,
            Error::UnknownChannel(_) => Self::NOT_FOUND,
            Error::TooManyPayments
            | Error::TooManyWaiters
            | Error::TooManyChannels
            | Error::Store(_) => Self::BUSY,
            _ => Self::INVALID_PARAMS,
        };
        Self::new(code, error)
    }
}

/// Appends `value` as JSON, which has no newline.
pub(crate) fn write_json(out: &mut Vec<u8>, value: &impl Serialize) {
    // Only a map with keys that are not text could fail, and no type here has one.
    let _ = serde_json::to_writer(out, value);
}
