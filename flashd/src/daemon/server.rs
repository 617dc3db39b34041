//! The server's end of control connections: who may speak, and how requests meet their answers.

use std::{borrow::Cow, io, task::Context, task::Poll};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;
use subtle::ConstantTimeEq;
use tokio::{
    net::{TcpListener, TcpStream},
    task::{spawn_local, yield_now},
};

use super::{hub::Shared, listen, methods};
use crate::{
    control::{Auth, Done, Method, REQUEST_BYTES_MAX, RpcError, write_line},
    node::Ticket,
    wire::{self, Inbox, Outbox, invalid, noise},
};

/// The most clients that have presented the token.
const CLIENTS_MAX: usize = 256;
/// With this many requests unanswered, or this much unsent, nothing more is read from a client.
const OPEN_REQUESTS_MAX: usize = 8192;
const BACKLOG_BYTES_MAX: usize = 1 << 20;
const REQUEST_ID_BYTES_MAX: usize = 256;

#[derive(Deserialize)]
pub(super) struct Request<'a> {
    #[serde(borrow)]
    jsonrpc: Cow<'a, str>,
    /// Absent in a notification, which gets no answer. A `null` is an id like any other.
    #[serde(borrow, default, deserialize_with = "present")]
    id: Option<&'a RawValue>,
    #[serde(borrow)]
    pub(super) method: Cow<'a, str>,
    #[serde(borrow, default)]
    params: Option<&'a RawValue>,
}

fn present<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

impl<'a> Request<'a> {
    fn parse(line: &'a [u8]) -> Result<Self, RpcError> {
        let malformed = |cause: &str| RpcError::new(RpcError::INVALID_REQUEST, cause);
        if line.trim_ascii_start().starts_with(b"[") {
            return Err(malformed("batches are not supported: send one request a line"));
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

fn write_answer(outbox: &mut Outbox, id: &RawValue, outcome: Result<impl Serialize, RpcError>) {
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

struct Client {
    outbox: Outbox,
    open_requests: usize,
    is_listed: bool,
}

pub(super) struct Clients {
    token: String,
    connected: FxHashMap<u64, Client>,
    /// Each unanswered request's client and id.
    tickets: FxHashMap<Ticket, (u64, Option<Box<RawValue>>)>,
    /// The clients with something to send.
    listed: Vec<u64>,
    /// Numbers clients and tickets alike.
    count: u64,
    /// How many requests wait for a condition.
    pub(super) watches: usize,
}

impl Clients {
    pub(super) fn new(token: String) -> Self {
        let (connected, tickets, listed) = Default::default();
        Self { token, connected, tickets, listed, count: 0, watches: 0 }
    }

    fn add(&mut self, outbox: Outbox) -> u64 {
        self.count += 1;
        self.connected.insert(self.count, Client { outbox, open_requests: 0, is_listed: true });
        self.listed.push(self.count);
        self.count
    }

    fn open_ticket(&mut self, client: u64, id: Option<&RawValue>) -> Ticket {
        self.count += 1;
        self.connected.entry(client).and_modify(|client| client.open_requests += 1);
        self.tickets.insert(Ticket(self.count), (client, id.map(RawValue::to_owned)));
        Ticket(self.count)
    }

    /// Queues the answer to a request, unless its client has gone.
    pub(super) fn answer(&mut self, ticket: Ticket, outcome: Result<impl Serialize, RpcError>) {
        let Some((number, id)) = self.tickets.remove(&ticket) else { return };
        let Some(client) = self.connected.get_mut(&number) else { return };
        client.open_requests -= 1;
        if let Some(id) = id {
            write_answer(&mut client.outbox, &id, outcome);
            if !std::mem::replace(&mut client.is_listed, true) {
                self.listed.push(number);
            }
        }
    }

    pub(super) fn flush(&mut self, cx: &mut Context<'_>) {
        self.listed.retain(|number| {
            let Some(client) = self.connected.get_mut(number) else { return false };
            let flushed = client.outbox.poll_flush(cx);
            client.is_listed = flushed.is_pending();
            if let Poll::Ready(Err(_)) = flushed {
                self.connected.remove(number);
            }
            flushed.is_pending()
        });
    }

    fn is_paused(&self, client: u64) -> bool {
        let is_full = |c: &Client| {
            c.open_requests >= OPEN_REQUESTS_MAX || c.outbox.backlog() > BACKLOG_BYTES_MAX
        };
        self.connected.get(&client).is_some_and(is_full)
    }

    fn is_served(&self, client: u64) -> bool {
        self.connected
            .get(&client)
            .is_none_or(|client| client.open_requests == 0 && !client.is_listed)
    }
}

pub(super) async fn accept(shared: Shared, listener: TcpListener) {
    listen::greet_each(listener, "a client", |stream| greet(shared.clone(), stream)).await;
}

/// Lets in a client whose first request is `auth` with the token. Off loopback, that must come
/// after a Noise handshake.
async fn greet(shared: Shared, mut stream: TcpStream) -> io::Result<()> {
    let token = shared.quietly(|hub| hub.clients.token.clone());
    let is_local = stream.peer_addr()?.ip().to_canonical().is_loopback();
    let mut first = [b'{'];
    stream.peek(&mut first).await?;
    let session = match first[0] == noise::CONTROL_GREETING[0] {
        true => Some(noise::with_token(&mut stream, &token, false).await?),
        false => None,
    };
    let is_encrypted = session.is_some();
    let (mut inbox, mut outbox) = wire::split(stream, session);
    let request = Request::parse(inbox.line(REQUEST_BYTES_MAX).await?);
    let id = request.as_ref().ok().and_then(|request| request.id).unwrap_or(RawValue::NULL);
    let verdict = request.and_then(|request| {
        let refuse = |cause: &str| Err(RpcError::new(RpcError::UNAUTHORIZED, cause));
        if !is_local && !is_encrypted {
            refuse("off loopback the connection must be encrypted: use flash-cli, or a tunnel")
        } else if request.method != Auth::NAME {
            refuse(r#"call "auth" first, with the content of the node's token file"#)
        } else if !bool::from(
            request.params::<Auth>()?.token.trim().as_bytes().ct_eq(token.as_bytes()),
        ) {
            refuse("wrong token")
        } else if shared.quietly(|hub| hub.clients.connected.len()) >= CLIENTS_MAX {
            Err(RpcError::new(
                RpcError::BUSY,
                format!("{CLIENTS_MAX} clients are connected already"),
            ))
        } else {
            Ok(Done {})
        }
    });
    write_answer(&mut outbox, id, verdict.clone());
    if let Err(refusal) = verdict {
        outbox.flush().await?;
        return Err(invalid(refusal));
    }
    let client = shared.with(|hub| hub.clients.add(outbox));
    spawn_local(async move {
        let Err(cause) = serve(&shared, client, inbox).await;
        if cause.kind() == io::ErrorKind::InvalidData {
            refuse(&shared, client, RpcError::new(RpcError::INVALID_REQUEST, &cause));
        }
        // A client that has only stopped writing, as `nc` does, still gets its answers.
        if matches!(cause.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) {
            shared.until(|hub| hub.clients.is_served(client)).await;
        }
        shared.quietly(|hub| hub.clients.connected.remove(&client));
    });
    Ok(())
}

fn refuse(shared: &Shared, client: u64, error: RpcError) {
    shared.with(|hub| {
        let ticket = hub.clients.open_ticket(client, Some(RawValue::NULL));
        hub.clients.answer(ticket, Err::<Done, _>(error));
    });
}

async fn serve(
    shared: &Shared,
    client: u64,
    mut inbox: Inbox,
) -> io::Result<std::convert::Infallible> {
    let mut count = 0u8;
    loop {
        let line = inbox.line(REQUEST_BYTES_MAX).await?;
        match Request::parse(line) {
            Ok(request) => shared.with(|hub| {
                let ticket = hub.clients.open_ticket(client, request.id);
                if let Err(error) = methods::call(shared, hub, ticket, &request) {
                    hub.clients.answer(ticket, Err::<Done, _>(error));
                }
            }),
            Err(_) if line.trim_ascii().is_empty() => {}
            Err(error) => refuse(shared, client, error),
        }
        shared.until(|hub| !hub.clients.is_paused(client)).await;
        // A long pipeline must not keep the node from relaying.
        count = count.wrapping_add(1);
        if count == 0 {
            yield_now().await;
        }
    }
}
