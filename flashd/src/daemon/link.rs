//! Making links, and reading them.
//!
//! Either end dials. After the Noise handshake, the end with the higher id offers the connection as
//! the link, one connection at a time, and the other end accepts it. Each retires the old link
//! before it does so, and sends nothing before the other has. So no message of an old link can
//! arrive after one of a new link, and no `COMMIT` after its own `REVERSE`.

use std::{
    convert::Infallible,
    io,
    time::{Duration, Instant},
};

use flash_proto::{NodeId, codec};
use tokio::{
    net::{TcpListener, TcpStream},
    task::{spawn_local, yield_now},
};
use tracing::{error, info};

use super::{
    event_loop, listen,
    peers::PeerConnection,
    state::{DaemonState, Shared},
};
use crate::{
    timers::timeout,
    wire::{
        self, Inbox, Outbox, invalid,
        noise::{self, Session},
    },
};

const OFFER: u8 = 1;
const ACCEPT: u8 = 2;

/// How long reading pauses for a peer that is not taking what is sent to it. Without an end, two
/// peers that had both paused would wait for each other for ever.
const PAUSE_MAX: Duration = Duration::from_secs(2);

pub(super) async fn accept(shared: Shared, listener: TcpListener) {
    listen::accept_each(listener, "a peer", |stream| {
        answer(shared.clone(), stream, Instant::now())
    })
    .await;
}

/// Makes a link of a connection that a member has opened.
async fn answer(shared: Shared, mut stream: TcpStream, began: Instant) -> io::Result<()> {
    check_online(&shared)?;
    let credentials = shared.without_wakeup(|state| state.peers.credentials.clone());
    let session =
        noise::with_peer(&mut stream, &credentials.secret, &credentials.network, None).await?;
    let peer = shared.without_wakeup(|state| {
        let member = state.node.member_with(session.remote_key.as_ref()?);
        member.filter(|&id| id != state.node.id())
    });
    let peer = peer.ok_or_else(|| invalid("its key is not a member's"))?;
    establish(&shared, peer, stream, session, began).await
}

/// Makes an authenticated connection, which was opened at `began`, the link to `peer`.
pub(super) async fn establish(
    shared: &Shared,
    peer: NodeId,
    stream: TcpStream,
    session: Session,
    began: Instant,
) -> io::Result<()> {
    shared.without_wakeup(|state| check_network(state, peer, &session.payload))?;
    let (mut inbox, mut outbox) = wire::split(stream, Some(session));
    let own_id = shared.without_wakeup(|state| state.node.id());
    if own_id < peer {
        expect(&mut inbox, OFFER).await?;
        // Only queued: it is sent after `install` has retired the old link.
        outbox.queue().push(ACCEPT);
    } else {
        let _offer = Offer::begin(shared, peer, began)?;
        outbox.queue().push(OFFER);
        outbox.flush().await?;
        expect(&mut inbox, ACCEPT).await?;
    }
    // The node may have been taken offline during the handshake.
    check_online(shared)?;
    shared.with(|state| install(shared, state, peer, inbox, outbox));
    Ok(())
}

fn check_online(shared: &Shared) -> io::Result<()> {
    let is_offline = shared.without_wakeup(|state| state.peers.is_offline);
    if is_offline { Err(io::Error::other("this node is offline")) } else { Ok(()) }
}

/// Refuses a peer that was founded on another network, or runs under other rules. One of the first
/// release sends nothing: it has the default rules, and its network cannot be checked.
fn check_network(state: &mut DaemonState, peer: NodeId, heard: &[u8]) -> io::Result<()> {
    let digest = state.node.graph().founding_digest();
    let heard = if heard.is_empty() { &digest } else { heard };
    if *heard == *state.peers.credentials.network {
        state.peers.mismatched.remove(&peer);
        return Ok(());
    }
    let (cause, advice) = if heard.starts_with(&digest) {
        ("it runs under other rules", "Give every node the same --rules")
    } else {
        (
            "it has another topology",
            "The peer's topology has other nodes, channels or capacities than this node's. Give \
             every node the same topology file",
        )
    };
    // Both ends keep dialling, so only the first refusal is logged.
    let is_first_refusal = state.peers.mismatched.insert(peer);
    if is_first_refusal {
        error!(peer = ?state.name_of(peer), "no link: {cause}. {advice}, and restart those that change");
    }
    Err(io::Error::other(cause))
}

/// The one connection that is on offer to a peer. The offer is withdrawn however its task ends.
struct Offer<'a> {
    shared: &'a Shared,
    peer: NodeId,
}

impl<'a> Offer<'a> {
    /// Retires the old link, unless another connection has a better claim.
    fn begin(shared: &'a Shared, peer: NodeId, began: Instant) -> io::Result<Self> {
        shared.with(|state| {
            // A link younger than this connection means that both ends dialled at once. An older
            // one is dead, or the peer would not have made a new connection.
            let has_younger_link = state.peers.up_since(peer).is_some_and(|since| since > began);
            if has_younger_link || state.peers.offered.contains(&peer) {
                return Err(io::Error::other("another connection came first"));
            }
            state.peers.offered.insert(peer);
            state.drop_link(peer, "the peer has called again");
            Ok(Self { shared, peer })
        })
    }
}

impl Drop for Offer<'_> {
    fn drop(&mut self) {
        self.shared.without_wakeup(|state| state.peers.offered.remove(&self.peer));
    }
}

/// Reads one byte, which must be `expected`.
async fn expect(inbox: &mut Inbox, expected: u8) -> io::Result<()> {
    while inbox.bytes().is_empty() {
        inbox.fill().await?;
    }
    if inbox.bytes()[0] != expected {
        return Err(invalid("it sent an unexpected byte in the handshake"));
    }
    inbox.consume(1);
    Ok(())
}

/// Replaces any link to `peer` with this connection, and starts reading it.
fn install(shared: &Shared, state: &mut DaemonState, peer: NodeId, inbox: Inbox, outbox: Outbox) {
    state.drop_link(peer, "the peer has called again");
    let shared = shared.clone();
    let reader = spawn_local(async move {
        let Err(cause) = read(&shared, peer, inbox).await;
        shared.with(|state| state.drop_link(peer, cause));
    });
    let latency = state.directory.latency(peer);
    state.peers.insert(peer, PeerConnection::new(outbox, reader.abort_handle(), latency));
    info!(peer = ?state.name_of(peer), "link up");
    state.node.link_up(state.now(), peer);
}

/// Feeds a link's frames to the node. After an unreadable frame nothing later can be trusted, so
/// that ends the link.
async fn read(shared: &Shared, peer: NodeId, mut inbox: Inbox) -> io::Result<Infallible> {
    loop {
        let is_paused = shared.without_wakeup(|state| {
            let count = deliver_frames(state, peer, &mut inbox)?;
            event_loop::after_messages(state, count);
            // That may have dropped this link, and then nothing more may be read from it.
            state.peers.is_paused(peer).ok_or_else(|| io::Error::from(io::ErrorKind::NotConnected))
        })?;
        if is_paused {
            let resumed = shared.until(|state| state.peers.is_paused(peer) != Some(true));
            let _ = timeout(PAUSE_MAX, resumed).await;
        } else if inbox.is_flooded() {
            yield_now().await;
        }
        inbox.fill().await?;
    }
}

/// Hands every whole frame in `inbox` to the node, and returns how many there were.
#[inline]
fn deliver_frames(state: &mut DaemonState, peer: NodeId, inbox: &mut Inbox) -> io::Result<usize> {
    let started = state.started;
    let mut count = 0;
    while !inbox.bytes().is_empty()
        && let Some((message, length)) = codec::decode_frame(inbox.bytes()).map_err(invalid)?
    {
        inbox.consume(length);
        // The clock is passed as a function, so that it is read only for a message that needs it.
        state.node.receive_with_clock(|| started.elapsed(), peer, message);
        count += 1;
    }
    Ok(count)
}
