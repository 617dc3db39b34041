//! JSON-RPC 2.0 requests and answers.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::{
    control::{RpcError, write_line},
    wire::Outbox,
};

const REQUEST_ID_BYTES_MAX: usize = 256;

#[derive(Deserialize)]
pub(super) struct Request<'a> {
    #[serde(borrow)]
    jsonrpc: Cow<'a, str>,
    /// Absent in a notification, which gets no answer. A `null` is an id like any other.
    #[serde(borrow, default, deserialize_with = "present")]
    pub(super) id: Option<&'a RawValue>,
    #[serde(borrow)]
    pub(super) method: Cow<'a, str>,
    #[serde(borrow, default)]
    params: Option<&'a RawValue>,
}

fn present<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

impl<'a> Request<'a> {
    pub(super) fn parse(line: &'a [u8]) -> Result<Self, RpcError> {
        let malformed = |cause: &str| RpcError::new(RpcError::INVALID_REQUEST, cause);
        if line.trim_ascii_start().starts_with(b"[") {
            return Err(malformed("batches are not supported: send one request per line"));
        }
        let request: Self = serde_json::from_slice(line).map_err(|cause| {
            RpcError::new(
                if cause.is_data() { RpcError::INVALID_REQUEST } else { RpcError::PARSE },
                cause,
            )
        })?;
        if request.jsonrpc != "2.0" {
            return Err(malformed(r#""jsonrpc" must be "2.0""#));
        }
        let is_odd = |id: &RawValue| {
            id.get().len() > REQUEST_ID_BYTES_MAX || id.get().starts_with(['[', '{', 't', 'f'])
        };
        if request.id.is_some_and(is_odd) {
            return Err(malformed(r#""id" must be a number or a short string"#));
        }
        Ok(request)
    }

    pub(super) fn params<T: Deserialize<'a>>(&self) -> Result<T, RpcError> {
        serde_json::from_str(self.params.map_or("{}", RawValue::get)).map_err(|cause| {
            // The position counts from the start of the parameters, so it would only mislead.
            let text = cause.to_string();
            RpcError::new(
                RpcError::INVALID_PARAMS,
                text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause),
            )
        })
    }
}

pub(super) fn write_answer(
    outbox: &mut Outbox,
    id: &RawValue,
    outcome: Result<impl Serialize, RpcError>,
) {
    #[derive(Serialize)]
    struct Answer<'a, T> {
        jsonrpc: &'a str,
        id: &'a RawValue,
        #[serde(skip_serializing_if = "Option::is_none")]
        result: Option<T>,
        #[serde(skip_serializing_if = "Option::is_none")]
        error: Option<RpcError>,
    }

    let (result, error) =
        outcome.map_or_else(|error| (None, Some(error)), |result| (Some(result), None));
    write_line(outbox.queue(), &Answer { jsonrpc: "2.0", id, result, error });
}
