//! JSON-RPC 2.0 requests and answers.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::control::{RpcError, write_json};

const REQUEST_ID_BYTES_MAX: usize = 256;

/// What one line asks for.
pub(super) enum Line<'a> {
    Single(Request<'a>),
    /// At least one request. Their answers go back together, in one array.
    Batch(Vec<Request<'a>>),
}

pub(super) struct Request<'a> {
    /// `None` in a notification, which gets no answer. An invalid request is always answered: under
    /// its id if that is readable, and otherwise under `null`.
    pub(super) id: Option<&'a RawValue>,
    pub(super) call: Result<Call<'a>, RpcError>,
}

pub(super) struct Call<'a> {
    pub(super) method: Cow<'a, str>,
    params: Option<&'a RawValue>,
}

/// A request's members, of any type, so that one that is wrong does not hide the id.
#[derive(Deserialize)]
struct Members<'a> {
    #[serde(borrow)]
    jsonrpc: Option<&'a RawValue>,
    /// A `null` is an id like any other.
    #[serde(borrow, default, deserialize_with = "present")]
    id: Option<&'a RawValue>,
    #[serde(borrow)]
    method: Option<&'a RawValue>,
    #[serde(borrow)]
    params: Option<&'a RawValue>,
}

impl<'a> Members<'a> {
    fn parse(json: &'a str) -> Result<Self, RpcError> {
        // serde would also fill a struct from an array.
        let is_object = json.trim_ascii_start().starts_with('{');
        if is_object && let Ok(members) = serde_json::from_str(json) {
            return Ok(members);
        }
        // JSON-RPC has one code for what is not JSON, and another for JSON that is no request.
        if let Err(cause) = serde_json::from_str::<&RawValue>(json) {
            return Err(RpcError::new(RpcError::PARSE, cause));
        }
        let cause = "a request is an object that has each member once";
        Err(RpcError::new(RpcError::INVALID_REQUEST, cause))
    }
}

/// An id is a number, a string or `null`. Its first byte shows any other type.
fn is_valid_id(id: &RawValue) -> bool {
    id.get().len() <= REQUEST_ID_BYTES_MAX && !id.get().starts_with(['[', '{', 't', 'f'])
}

/// Reads a member that is there as `Some`, even if it is `null`.
fn present<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

/// A member's text, if it is a string. It is borrowed unless it has escapes.
fn text(member: Option<&RawValue>) -> Option<Cow<'_, str>> {
    let json = member?.get();
    serde_json::from_str(json).map(Cow::Borrowed).or_else(|_| serde_json::from_str(json)).ok()
}

impl<'a> Line<'a> {
    pub(super) fn parse(line: &'a [u8]) -> Self {
        let Ok(line) = str::from_utf8(line) else {
            return Self::Single(Request::unreadable(RpcError::PARSE, "the line is not UTF-8"));
        };
        if !line.trim_ascii_start().starts_with('[') {
            return Self::Single(Request::parse(line));
        }
        match serde_json::from_str::<Vec<&RawValue>>(line) {
            Ok(items) if items.is_empty() => {
                Self::Single(Request::unreadable(RpcError::INVALID_REQUEST, "the batch is empty"))
            }
            Ok(items) => Self::Batch(items.iter().map(|item| Request::parse(item.get())).collect()),
            Err(cause) => Self::Single(Request::unreadable(RpcError::PARSE, cause)),
        }
    }

    pub(super) fn requests(&self) -> &[Request<'a>] {
        match self {
            Self::Single(request) => std::slice::from_ref(request),
            Self::Batch(requests) => requests,
        }
    }
}

impl<'a> Request<'a> {
    pub(super) fn unreadable(code: i32, cause: impl ToString) -> Self {
        Self { id: Some(RawValue::NULL), call: Err(RpcError::new(code, cause)) }
    }

    fn parse(json: &'a str) -> Self {
        let Members { jsonrpc, id, method, params } = match Members::parse(json) {
            Ok(members) => members,
            Err(error) => return Self::unreadable(error.code, error.message),
        };
        if id.is_some_and(|id| !is_valid_id(id)) {
            let cause = r#""id" must be a number or a short string"#;
            return Self::unreadable(RpcError::INVALID_REQUEST, cause);
        }
        let cause = match (text(jsonrpc).as_deref(), text(method)) {
            (Some("2.0"), Some(method)) => return Self { id, call: Ok(Call { method, params }) },
            (Some("2.0"), None) => r#""method" must be a string"#,
            _ => r#""jsonrpc" must be "2.0""#,
        };
        let call = Err(RpcError::new(RpcError::INVALID_REQUEST, cause));
        Self { id: id.or(Some(RawValue::NULL)), call }
    }
}

impl<'a> Call<'a> {
    pub(super) fn params<T: Deserialize<'a>>(&self) -> Result<T, RpcError> {
        serde_json::from_str(self.params.map_or("{}", RawValue::get)).map_err(|cause| {
            // The position counts from the start of the parameters, so it would only mislead.
            let text = cause.to_string();
            let cause = text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause);
            RpcError::new(RpcError::INVALID_PARAMS, cause)
        })
    }
}

/// Appends one answer, with no newline.
pub(super) fn write_answer(
    out: &mut Vec<u8>,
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

    let (result, error) = match outcome {
        Ok(result) => (Some(result), None),
        Err(error) => (None, Some(error)),
    };
    write_json(out, &Answer { jsonrpc: "2.0", id, result, error });
}

/// Appends a line that refuses every request of `line`, unless all are notifications.
pub(super) fn write_refusal(out: &mut Vec<u8>, line: &Line<'_>, error: &RpcError) {
    let ids: Vec<_> = line.requests().iter().filter_map(|request| request.id).collect();
    if ids.is_empty() {
        return;
    }
    let is_batch = matches!(line, Line::Batch(_));
    if is_batch {
        out.push(b'[');
    }
    for (position, id) in ids.into_iter().enumerate() {
        if position > 0 {
            out.push(b',');
        }
        write_answer(out, id, Err::<(), _>(error.clone()));
    }
    if is_batch {
        out.push(b']');
    }
    out.push(b'\n');
}
