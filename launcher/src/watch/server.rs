//! The page's HTTP server. Whoever can use it can spend funds, so every path begins with a secret.

use std::{
    cell::RefCell,
    convert::Infallible,
    path::{Path, PathBuf},
    rc::Rc,
    time::Duration,
};

use flashd::PayRequest;
use http_body_util::{BodyExt, Limited};
use hyper::{
    HeaderMap, Method, Request, Response, StatusCode,
    body::Incoming,
    header::{self, HeaderName, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde::Deserialize;
use serde_json::json;
use subtle::ConstantTimeEq;
use tokio::{
    net::TcpListener,
    task::JoinSet,
    time::{sleep, timeout},
};

use super::{picture::Picture, poll};
use crate::testbed::PersistentNetwork;

const CONNECTIONS_MAX: usize = 128;
const ACCEPT_AGAIN_AFTER: Duration = Duration::from_millis(100);
/// The port that a browser leaves out of `Host` and `Origin`.
const HTTP_PORT: u16 = 80;
const BODY_BYTES_MAX: usize = 4 << 10;
/// How long a caller has for the head of a request, and again for its body.
const READ_TIMEOUT: Duration = Duration::from_secs(10);
/// When a payment from the page is reported as still pending.
const PAY_TIMEOUT_MS: u64 = 15_000;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const ASSETS: [(&str, &str, &str); 7] = [
    ("", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("main.js", SCRIPT, include_str!("page/main.js")),
    ("dom.js", SCRIPT, include_str!("page/dom.js")),
    ("graph.js", SCRIPT, include_str!("page/graph.js")),
    ("charts.js", SCRIPT, include_str!("page/charts.js")),
    ("steps.js", SCRIPT, include_str!("page/steps.js")),
];
const HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::REFERRER_POLICY, "same-origin"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
];

/// A content type and a body, or else a status and its cause.
type Answer = Result<(&'static str, String), (StatusCode, String)>;

/// Why a request is not served.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Forbidden {
    #[error("this page is served only as 127.0.0.1 or localhost, on port {port}")]
    Host { port: u16 },
    #[error("other sites may not use this page")]
    Origin,
    #[error("open the whole URL that `flash-launcher watch` printed")]
    Secret,
}

pub(crate) struct Server {
    listener: TcpListener,
    dir: PathBuf,
    site: Rc<Site>,
}

struct Site {
    port: u16,
    secret: String,
    picture: Rc<RefCell<Picture>>,
}

impl Server {
    pub(crate) fn new(
        listener: TcpListener,
        dir: &Path,
        network: PersistentNetwork,
    ) -> anyhow::Result<Self> {
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|cause| anyhow::anyhow!("no randomness: {cause}"))?;
        let site = Site {
            port: listener.local_addr()?.port(),
            secret: hex::encode(secret),
            picture: Rc::new(RefCell::new(Picture::new(&network.founding, network.members))),
        };
        Ok(Self { listener, dir: dir.into(), site: Rc::new(site) })
    }

    pub(crate) fn url(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.site.port, self.site.secret)
    }

    /// Serves until it is dropped.
    pub(crate) async fn run(&self) {
        tokio::join!(poll::follow_network(&self.dir, Rc::clone(&self.site.picture)), self.accept());
    }

    async fn accept(&self) {
        let mut connections = JoinSet::new();
        loop {
            while connections.try_join_next().is_some() {}
            if connections.len() >= CONNECTIONS_MAX {
                connections.join_next().await;
            }
            let Ok((stream, _)) = self.listener.accept().await else {
                // Most likely no file descriptor is free. The caller stays in the queue, so
                // another try would fail at once.
                sleep(ACCEPT_AGAIN_AFTER).await;
                continue;
            };
            let site = Rc::clone(&self.site);
            connections.spawn_local(async move {
                let service = service_fn(|request| site.respond(request));
                let mut http = http1::Builder::new();
                http.timer(TokioTimer::new()).header_read_timeout(READ_TIMEOUT);
                let _ = http.serve_connection(TokioIo::new(stream), service).await;
            });
        }
    }
}

impl Site {
    async fn respond(&self, request: Request<Incoming>) -> Result<Response<String>, Infallible> {
        let (status, kind, body) = match self.answer(request).await {
            Ok((kind, body)) => (StatusCode::OK, kind, body),
            Err((status, cause)) => (status, "text/plain; charset=utf-8", cause),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        for (name, value) in HEADERS.into_iter().chain([(header::CONTENT_TYPE, kind)]) {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        Ok(response)
    }

    async fn answer(&self, request: Request<Incoming>) -> Answer {
        let page =
            self.authorise(&request).map_err(|why| (StatusCode::FORBIDDEN, why.to_string()))?;
        let asset = ASSETS.iter().find(|(name, ..)| *name == page);
        match (request.method(), page, asset) {
            (&Method::GET, _, Some(&(_, kind, text))) => Ok((kind, text.into())),
            (&Method::GET, "state", _) => {
                let node =
                    request.uri().query().and_then(|q| q.strip_prefix("node=")?.parse().ok());
                Ok(("application/json", self.picture.borrow_mut().report(node).to_string()))
            }
            (&Method::POST, "pay", _) => self.pay(request.into_body()).await,
            _ => Err((StatusCode::NOT_FOUND, "there is no such page".into())),
        }
    }

    /// Returns the path after the secret.
    fn authorise<'a>(&self, request: &'a Request<Incoming>) -> Result<&'a str, Forbidden> {
        check_site(request.headers(), self.port)?;
        let path = request.uri().path().strip_prefix('/').ok_or(Forbidden::Secret)?;
        let (secret, page) = path.split_once('/').ok_or(Forbidden::Secret)?;
        let is_right = bool::from(secret.as_bytes().ct_eq(self.secret.as_bytes()));
        if is_right { Ok(page) } else { Err(Forbidden::Secret) }
    }

    async fn pay(&self, body: Incoming) -> Answer {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Order {
            sender: usize,
            receiver: usize,
            amount: String,
        }

        fn refused(cause: impl ToString) -> (StatusCode, String) {
            (StatusCode::BAD_REQUEST, cause.to_string())
        }

        let body = timeout(READ_TIMEOUT, Limited::new(body, BODY_BYTES_MAX).collect()).await;
        let body = body.map_err(refused)?.map_err(refused)?.to_bytes();
        let order: Order = serde_json::from_slice(&body).map_err(refused)?;
        let amount = order.amount.trim().parse();
        let amount =
            amount.map_err(|why| refused(format!("the amount {:?}: {why}", order.amount)))?;
        let ends = [order.sender, order.receiver].map(|node| self.picture.borrow().member(node));
        let [Some(sender), Some(receiver)] = ends else { return Err(refused("no such node")) };

        let mut request = PayRequest::new(receiver.name, amount);
        (request.explain, request.timeout_ms) = (true, Some(PAY_TIMEOUT_MS));
        let paying = async { sender.connect().await?.call(&request).await };
        let answer = paying.await.map_err(|error| (StatusCode::BAD_GATEWAY, error.to_string()))?;
        let failure = answer.payment.reason.map(|reason| reason.to_string());
        Ok(("application/json", json!({"payment": answer, "failure": failure}).to_string()))
    }
}

/// `Host` shuts out a site whose name has been pointed at loopback, and `Origin` any other site's
/// scripts and forms.
fn check_site(headers: &HeaderMap, port: u16) -> Result<(), Forbidden> {
    let hosts: Vec<_> = headers.get_all(header::HOST).iter().collect();
    let [host] = hosts[..] else { return Err(Forbidden::Host { port }) };
    let name = loopback_name(host.as_bytes(), port).ok_or(Forbidden::Host { port })?;
    for origin in headers.get_all(header::ORIGIN) {
        let authority = origin.as_bytes().strip_prefix(b"http://").ok_or(Forbidden::Origin)?;
        if loopback_name(authority, port) != Some(name) {
            return Err(Forbidden::Origin);
        }
    }
    Ok(())
}

/// Which name of loopback `authority` has, if it has one and means this port.
fn loopback_name(authority: &[u8], port: u16) -> Option<&'static str> {
    ["127.0.0.1", "localhost"].into_iter().find(|name| {
        let has_port = authority == format!("{name}:{port}").as_bytes();
        let implies_port = port == HTTP_PORT && authority == name.as_bytes();
        has_port || implies_port
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_port_may_be_left_out_only_if_it_is_80() {
        for (port, host, origin, expected) in [
            (80, "127.0.0.1", "http://127.0.0.1", Ok(())),
            (80, "localhost:80", "http://localhost", Ok(())),
            (80, "localhost", "http://localhost:8080", Err(Forbidden::Origin)),
            (80, "other.example", "http://other.example", Err(Forbidden::Host { port: 80 })),
            (8080, "localhost", "http://localhost", Err(Forbidden::Host { port: 8080 })),
            (8080, "localhost:8080", "http://localhost", Err(Forbidden::Origin)),
        ] {
            let mut headers = HeaderMap::new();
            headers.insert(header::HOST, HeaderValue::from_static(host));
            headers.insert(header::ORIGIN, HeaderValue::from_static(origin));
            assert_eq!(check_site(&headers, port), expected, "{host} and {origin} on {port}");
        }
    }
}
