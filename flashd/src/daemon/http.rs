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
    let (status, body) = match (parsed, request.method, request.path.map(path_of)) {
        (Ok(Status::Partial), ..) if received.len() < HEAD_BYTES_MAX => return None,
        (Ok(Status::Partial) | Err(httparse::Error::TooManyHeaders), ..) => {
            ("431 Request Header Fields Too Large", "the request is too large\n".into())
        }
        (Err(cause), ..) => ("400 Bad Request", format!("{cause}\n")),
        (_, Some("GET" | "HEAD"), Some("/metrics")) => ("200 OK", metrics()),
        (_, Some("GET" | "HEAD"), Some("/health")) => ("200 OK", "ok\n".into()),
        (_, _, Some("/metrics" | "/health")) => ("405 Method Not Allowed", "use GET\n".into()),
        _ => ("404 Not Found", "try GET /metrics or GET /health\n".into()),
    };
    Some(format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n{}",
        body.len(),
        if request.method == Some("HEAD") { "" } else { &body }
    ))
}

/// The path of a target in origin form (`/health?x`) or absolute form (`http://host/health`).
fn path_of(target: &str) -> &str {
    let target = target.split('?').next().unwrap_or_default();
    match target.split_once("://") {
        Some((_, rest)) if !target.starts_with('/') => rest.find('/').map_or("/", |at| &rest[at..]),
        _ => target,
    }
}
