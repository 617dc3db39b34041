//! The server's end of control connections: authentication, and reading requests.

use std::io;

use subtle::ConstantTimeEq;
use tokio::{
    net::{TcpListener, TcpStream},
    task::{spawn_local, yield_now},
};

use super::{
    clients::ClientId,
    listen, methods,
    rpc::{Line, Request, write_refusal},
    state::Shared,
};
use crate::{
    control::{Auth, Done, Method, REQUEST_BYTES_MAX, RpcError},
    wire::{self, Inbox, invalid, noise},
};

pub(super) async fn accept(shared: Shared, listener: TcpListener) {
    listen::accept_each(listener, "a client", |stream| greet(shared.clone(), stream)).await;
}

/// Lets in a client whose first request is `auth` with the token. Off loopback, that must come
/// after a Noise handshake.
async fn greet(shared: Shared, mut stream: TcpStream) -> io::Result<()> {
    let token = shared.without_wakeup(|state| state.clients.token.clone());
    let is_local = stream.peer_addr()?.ip().to_canonical().is_loopback();
    let mut first = [b'{'];
    stream.peek(&mut first).await?;
    let session = match first[0] == noise::CONTROL_GREETING[0] {
        true => Some(noise::with_token(&mut stream, &token, false).await?),
        false => None,
    };
    let is_encrypted = session.is_some();
    let (mut inbox, mut outbox) = wire::split(stream, session);
    let line = match inbox.line(REQUEST_BYTES_MAX).await {
        Ok(line) => Line::parse(line),
        Err(cause) => Line::Single(unreadable(&cause).ok_or(cause)?),
    };
    let admitted = check_token(&line.requests()[0], &token, is_local || is_encrypted)
        .and_then(|()| shared.with(|state| state.clients.check_room_for_client()));
    if let Err(refusal) = admitted {
        write_refusal(outbox.queue(), &line, &refusal);
        outbox.flush().await?;
        listen::hang_up(inbox, outbox).await;
        return Err(invalid(refusal));
    }
    let client = shared.with(|state| state.clients.add(outbox));
    dispatch(&shared, client, &line);
    spawn_local(serve(shared, client, inbox));
    Ok(())
}

/// The error to answer a failed read with, if the client's own bytes were at fault.
fn unreadable(cause: &io::Error) -> Option<Request<'static>> {
    (cause.kind() == io::ErrorKind::InvalidData)
        .then(|| Request::unreadable(RpcError::INVALID_REQUEST, cause))
}

fn check_token(first: &Request<'_>, token: &str, is_private: bool) -> Result<(), RpcError> {
    let call = first.call.as_ref().map_err(RpcError::clone)?;
    let cause = if !is_private {
        "off loopback the connection must be encrypted: use flash-cli, or a tunnel"
    } else if call.method != Auth::NAME {
        r#"call "auth" first, with the content of the node's token file"#
    } else if !bool::from(call.params::<Auth>()?.token.trim().as_bytes().ct_eq(token.as_bytes())) {
        "wrong token"
    } else {
        return Ok(());
    };
    Err(RpcError::new(RpcError::UNAUTHORIZED, cause))
}

/// Carries out a line's requests, in order.
fn dispatch(shared: &Shared, client: ClientId, line: &Line<'_>) {
    shared.with(|state| {
        let answers = line.requests().iter().filter(|request| request.id.is_some());
        let batch = matches!(line, Line::Batch(_))
            .then(|| state.clients.open_batch(client, answers.count()));
        for Request { id, call } in line.requests() {
            let ticket = state.clients.open_request(client, *id, batch);
            let called = call.as_ref().map_err(RpcError::clone).and_then(|call| {
                batch.map_or(Ok(()), |_| state.clients.check_room_in_batch(client))?;
                methods::call(shared, state, ticket, call)
            });
            if let Err(error) = called {
                state.clients.answer(ticket, Err::<Done, _>(error));
            }
        }
    });
}

async fn serve(shared: Shared, client: ClientId, mut inbox: Inbox) {
    let Err(cause) = read_requests(&shared, client, &mut inbox).await;
    if let Some(request) = unreadable(&cause) {
        dispatch(&shared, client, &Line::Single(request));
    } else if cause.kind() != io::ErrorKind::UnexpectedEof {
        return shared.with(|state| state.clients.remove(client));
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
) -> io::Result<std::convert::Infallible> {
    let mut count = 0u8;
    loop {
        shared.until(|state| !state.clients.is_paused(client)).await;
        let line = inbox.line(REQUEST_BYTES_MAX).await?;
        if !line.trim_ascii().is_empty() {
            dispatch(shared, client, &Line::parse(line));
        }
        // A long pipeline must not keep the node from relaying.
        count = count.wrapping_add(1);
        if count == 0 {
            yield_now().await;
        }
    }
}
