//! The server's end of control connections: authentication, and reading requests.

use std::{convert::Infallible, io};

use flash_node::Ticket;
use subtle::ConstantTimeEq;
use tokio::{
    net::{TcpListener, TcpStream},
    task::{spawn_local, yield_now},
};

use super::{
    clients::{BatchId, ClientId},
    listen, methods,
    rpc::{Line, Request, write_refusal},
    state::{DaemonState, Shared},
};
use crate::{
    control::{Auth, Done, Method, REQUEST_BYTES_MAX, RpcError},
    wire::{
        self, Inbox, invalid,
        noise::{self, Role, Session},
    },
};

/// How many lines of one client are read before the other tasks get to run.
const LINES_PER_YIELD: u64 = 256;

pub(super) async fn accept(shared: Shared, listener: TcpListener) {
    listen::accept_each(listener, "a client", |stream| greet(shared.clone(), stream)).await;
}

/// Lets in a client whose first request is `auth` with the token. Off loopback, that must come
/// after a Noise handshake.
async fn greet(shared: Shared, mut stream: TcpStream) -> io::Result<()> {
    let token = shared.without_wakeup(|state| state.clients.token.clone());
    let is_local = stream.peer_addr()?.ip().to_canonical().is_loopback();
    let session = shake_hands_if_asked(&mut stream, &token).await?;
    let is_private = is_local || session.is_some();
    let (mut inbox, mut outbox) = wire::split(stream, session);
    let line = match inbox.line(REQUEST_BYTES_MAX).await {
        Ok(line) => Line::parse(line),
        Err(cause) => match unreadable(&cause) {
            Some(request) => Line::Single(request),
            None => return Err(cause),
        },
    };
    let admitted = check_token(&line.requests()[0], &token, is_private)
        .and_then(|()| shared.with(|state| state.clients.check_room_for_client()));
    if let Err(refusal) = admitted {
        write_refusal(outbox.queue(), &line, &refusal);
        outbox.flush().await?;
        listen::hang_up(inbox, outbox).await;
        return Err(invalid(refusal));
    }
    let client = shared.with(|state| state.clients.add(outbox));
    // This answers `auth`, and any requests that came in one batch with it.
    dispatch(&shared, client, &line);
    spawn_local(serve(shared, client, inbox));
    Ok(())
}

/// A client asks for encryption by starting with Noise's greeting in place of JSON.
async fn shake_hands_if_asked(stream: &mut TcpStream, token: &str) -> io::Result<Option<Session>> {
    let mut first = [0];
    let count = stream.peek(&mut first).await?;
    if count == 0 || first[0] != noise::CONTROL_GREETING[0] {
        return Ok(None);
    }
    noise::with_token(stream, token, Role::Server).await.map(Some)
}

/// The error to answer a failed read with, if the client's own bytes were at fault.
fn unreadable(cause: &io::Error) -> Option<Request<'static>> {
    if cause.kind() != io::ErrorKind::InvalidData {
        return None;
    }
    Some(Request::unreadable(RpcError::INVALID_REQUEST, cause))
}

fn check_token(first: &Request<'_>, token: &str, is_private: bool) -> Result<(), RpcError> {
    let refuse = |cause| Err(RpcError::new(RpcError::UNAUTHORIZED, cause));
    let call = first.call.as_ref().map_err(RpcError::clone)?;
    if !is_private {
        return refuse("off loopback the connection must be encrypted: use flash-cli, or a tunnel");
    }
    if call.method != Auth::NAME {
        return refuse(r#"call "auth" first, with the content of the node's token file"#);
    }
    let presented = call.params::<Auth>()?.token;
    // In constant time, so that the delay does not show how much of a guess was right.
    let is_right = bool::from(presented.trim().as_bytes().ct_eq(token.as_bytes()));
    if is_right { Ok(()) } else { refuse("wrong token") }
}

/// Carries out a line's requests, in order.
fn dispatch(shared: &Shared, client: ClientId, line: &Line<'_>) {
    shared.with(|state| {
        let batch = match line {
            Line::Single(_) => None,
            Line::Batch(requests) => {
                let answers = requests.iter().filter(|request| request.id.is_some()).count();
                Some(state.clients.open_batch(client, answers))
            }
        };
        for request in line.requests() {
            let ticket = state.clients.open_request(client, request.id, batch);
            if let Err(error) = carry_out(shared, state, client, batch, ticket, request) {
                state.clients.answer(ticket, Err::<Done, _>(error));
            }
        }
    });
}

fn carry_out(
    shared: &Shared,
    state: &mut DaemonState,
    client: ClientId,
    batch: Option<BatchId>,
    ticket: Ticket,
    request: &Request<'_>,
) -> Result<(), RpcError> {
    let call = request.call.as_ref().map_err(RpcError::clone)?;
    if batch.is_some() {
        state.clients.check_room_in_batch(client)?;
    }
    methods::call(shared, state, ticket, call)
}

/// Reads a client's requests until they end, and closes its connection once they are answered.
async fn serve(shared: Shared, client: ClientId, mut inbox: Inbox) {
    let Err(cause) = read_requests(&shared, client, &mut inbox).await;
    if let Some(request) = unreadable(&cause) {
        dispatch(&shared, client, &Line::Single(request));
    } else if cause.kind() != io::ErrorKind::UnexpectedEof {
        shared.with(|state| state.clients.remove(client));
        return;
    }
    // A client that has only stopped writing, as `nc` does, still gets its answers.
    shared.with(|state| state.clients.note_end_of_requests(client));
    let answering = async {
        shared.until(|state| state.clients.is_served(client)).await;
        shared.with(|state| state.clients.finish(client));
    };
    tokio::join!(answering, inbox.discard());
}

async fn read_requests(
    shared: &Shared,
    client: ClientId,
    inbox: &mut Inbox,
) -> io::Result<Infallible> {
    let mut count = 0u64;
    loop {
        shared.until(|state| !state.clients.is_paused(client)).await;
        let line = inbox.line(REQUEST_BYTES_MAX).await?;
        if !line.trim_ascii().is_empty() {
            dispatch(shared, client, &Line::parse(line));
        }
        // A long pipeline must not keep the node from relaying.
        count += 1;
        if count.is_multiple_of(LINES_PER_YIELD) {
            yield_now().await;
        }
    }
}
