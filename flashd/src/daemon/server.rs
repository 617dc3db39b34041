//! The server's end of control connections: authentication, and reading requests.

use std::io;

use serde_json::value::RawValue;
use subtle::ConstantTimeEq;
use tokio::{
    net::{TcpListener, TcpStream},
    task::{spawn_local, yield_now},
};

use super::{
    clients::CLIENTS_MAX,
    listen, methods,
    rpc::{Request, write_answer},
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
        } else if shared.without_wakeup(|state| state.clients.connected.len()) >= CLIENTS_MAX {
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
    let client = shared.with(|state| state.clients.add(outbox));
    spawn_local(async move {
        let Err(cause) = serve(&shared, client, inbox).await;
        if cause.kind() == io::ErrorKind::InvalidData {
            refuse(&shared, client, RpcError::new(RpcError::INVALID_REQUEST, &cause));
        }
        // A client that has only stopped writing, as `nc` does, still gets its answers.
        if matches!(cause.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) {
            shared.until(|state| state.clients.is_served(client)).await;
        }
        shared.without_wakeup(|state| state.clients.connected.remove(&client));
    });
    Ok(())
}

fn refuse(shared: &Shared, client: u64, error: RpcError) {
    shared.with(|state| {
        let ticket = state.clients.open_ticket(client, Some(RawValue::NULL));
        state.clients.answer(ticket, Err::<Done, _>(error));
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
            Ok(request) => shared.with(|state| {
                let ticket = state.clients.open_ticket(client, request.id);
                if let Err(error) = methods::call(shared, state, ticket, &request) {
                    state.clients.answer(ticket, Err::<Done, _>(error));
                }
            }),
            Err(_) if line.trim_ascii().is_empty() => {}
            Err(error) => refuse(shared, client, error),
        }
        shared.until(|state| !state.clients.is_paused(client)).await;
        // A long pipeline must not keep the node from relaying.
        count = count.wrapping_add(1);
        if count == 0 {
            yield_now().await;
        }
    }
}
