//! Listening, with a bound on the connections that have not authenticated.

use std::{
    cell::Cell,
    collections::VecDeque,
    io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    rc::Rc,
    time::Duration,
};

use anyhow::Context;
use tokio::{
    net::{TcpListener, TcpStream},
    task::{AbortHandle, spawn_local},
};
use tracing::warn;

use crate::{
    timers::{sleep, timeout},
    wire::{self, Inbox, Outbox},
};

/// How long a new connection has to authenticate.
pub(super) const HANDSHAKE_TIME_MAX: Duration = Duration::from_secs(10);
/// The most connections to one listener that have not yet authenticated.
const HANDSHAKES_MAX: usize = 256;
/// How long a refused caller has to finish what it is sending.
const LINGER_MAX: Duration = Duration::from_secs(2);
/// How long to wait after `accept` has failed.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// After this many refusals, ever fewer are logged, so that a stranger cannot fill the disk.
const REFUSALS_LOGGED_IN_FULL: u64 = 100;

/// Closes a connection so that what has been flushed arrives, though the caller is still sending.
pub(super) async fn hang_up(mut inbox: Inbox, outbox: Outbox) {
    // Dropping the writing half ends the stream in that direction only.
    drop(outbox);
    let _ = timeout(LINGER_MAX, inbox.discard()).await;
}

pub(super) async fn bind(address: &str, purpose: &str) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address)
        .await
        .with_context(|| format!("cannot listen for {purpose} on {address}"))
}

/// The address by which this host reaches a listener, which may be bound to all interfaces.
pub(super) fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    address
}

/// Runs `greet` on each new connection, for a limited time. It hands a connection that has
/// authenticated to a task of its own. At the limit the oldest is dropped, so that idle strangers
/// cannot keep others out.
pub(super) async fn accept_each<F>(
    listener: TcpListener,
    purpose: &'static str,
    greet: impl Fn(TcpStream) -> F,
) where
    F: Future<Output = io::Result<()>> + 'static,
{
    // The tasks of the connections that are being greeted, oldest first.
    let mut greeting = VecDeque::<AbortHandle>::new();
    let refusals = Rc::new(Cell::new(0u64));
    loop {
        let (stream, from) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(cause) => {
                // Out of descriptors, most likely. Free one, and do not spin.
                warn!("cannot accept {purpose}: {cause}");
                drop_oldest(&mut greeting);
                sleep(ACCEPT_PAUSE).await;
                continue;
            }
        };
        greeting.retain(|task| !task.is_finished());
        if greeting.len() >= HANDSHAKES_MAX {
            drop_oldest(&mut greeting);
        }
        if wire::tune(&stream).is_err() {
            continue;
        }
        let greeted = greet(stream);
        let refusals = Rc::clone(&refusals);
        let task = spawn_local(async move {
            let cause = match timeout(HANDSHAKE_TIME_MAX, greeted).await {
                Ok(Ok(())) => return,
                Ok(Err(cause)) => cause,
                Err(_) => wire::invalid("it took too long"),
            };
            // A caller that merely hangs up is routine: both ends of a link dial.
            if cause.kind() != io::ErrorKind::InvalidData {
                return;
            }
            let count = refusals.get() + 1;
            refusals.set(count);
            if count <= REFUSALS_LOGGED_IN_FULL || count.is_power_of_two() {
                warn!(%from, "refused {purpose}: {cause}");
            }
        });
        greeting.push_back(task.abort_handle());
    }
}

fn drop_oldest(greeting: &mut VecDeque<AbortHandle>) {
    if let Some(oldest) = greeting.pop_front() {
        oldest.abort();
    }
}
