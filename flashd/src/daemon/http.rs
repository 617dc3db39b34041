//! The little HTTP that `/metrics` and `/health` need: one request per connection.

use httparse::{EMPTY_HEADER, Request, Status};

const HEAD_BYTES_MAX: usize = 32 << 10;
const HEADERS_MAX: usize = 128;

/// The whole response to the request that `received` starts with, or `None` until all of that
/// request's head is there.
pub(super) fn respond(received: &[u8], metrics: impl FnOnce() -> String) -> Option<String> {
    let mut headers = [EMPTY_HEADER; HEADERS_MAX];
    let mut request = Request::new(&mut headers);
    let parsed = request.parse(&received[..received.len().min(HEAD_BYTES_MAX)]);
    let (status, body) = match parsed {
        Ok(Status::Complete(_)) => route(request.method, request.path.map(path_of), metrics),
        Ok(Status::Partial) if received.len() < HEAD_BYTES_MAX => return None,
        Ok(Status::Partial) | Err(httparse::Error::TooManyHeaders) => {
            ("431 Request Header Fields Too Large", "the request is too large\n".into())
        }
        Err(cause) => ("400 Bad Request", format!("{cause}\n")),
    };
    // The answer to HEAD has the length of the body, but not the body.
    let length = body.len();
    let body = if request.method == Some("HEAD") { "" } else { &body };
    Some(format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {length}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n{body}"
    ))
}

/// The status and the body for a well-formed request.
fn route(
    method: Option<&str>,
    path: Option<&str>,
    metrics: impl FnOnce() -> String,
) -> (&'static str, String) {
    match (method, path) {
        (Some("GET" | "HEAD"), Some("/metrics")) => ("200 OK", metrics()),
        (Some("GET" | "HEAD"), Some("/health")) => ("200 OK", "ok\n".into()),
        (_, Some("/metrics" | "/health")) => ("405 Method Not Allowed", "use GET\n".into()),
        _ => ("404 Not Found", "try GET /metrics or GET /health\n".into()),
    }
}

/// The path of a target in origin form (`/health?x`) or absolute form (`http://host/health`).
fn path_of(target: &str) -> &str {
    let target = target.split('?').next().unwrap_or_default();
    match target.split_once("://") {
        Some((_, rest)) if !target.starts_with('/') => rest.find('/').map_or("/", |at| &rest[at..]),
        _ => target,
    }
}
