//! Making links, and reading them.
//!
//! Either end dials. After the Noise handshake, the end with the higher id offers the connection as
//! the link, one connection at a time, and the other end accepts it. Each retires the old link
//! before it does so, and sends nothing before the other has. So no message of an old link can
//! arrive after one of a new link, and no `COMMIT` after its own `REVERSE`.

use std::{
    hash::{BuildHasher, RandomState},
    io,
    time::{Duration, Instant},
};

use flash_proto::{NodeId, codec};
use tokio::{
    net::{TcpListener, TcpStream},
    task::{spawn_local, yield_now},
};
use tracing::{debug, error, info, warn};

use super::{
    event_loop,
    listen::{self, HANDSHAKE_TIME_MAX},
    peers::Link,
    state::{DaemonState, Shared},
};
use crate::{
    timers::{sleep, timeout},
    wire::{
        self, Inbox, Outbox, invalid,
        noise::{self, Session},
    },
};

const OFFER: u8 = 1;
const ACCEPT: u8 = 2;

const REDIAL_MIN: Duration = Duration::from_millis(100);
const REDIAL_MAX: Duration = Duration::from_secs(1);
/// How long reading pauses for a peer that is not taking what is sent to it. Without an end, two
/// peers that had both paused would wait for each other for ever.
const PAUSE_MAX: Duration = Duration::from_secs(2);

pub(super) async fn accept(shared: Shared, listener: TcpListener) {
    listen::accept_each(listener, "a peer", |stream| {
        answer(shared.clone(), stream, Instant::now())
    })
    .await;
}

async fn answer(shared: Shared, mut stream: TcpStream, began: Instant) -> io::Result<()> {
    check_online(&shared)?;
    let (secret, network) =
        shared.without_wakeup(|state| (state.peers.secret, state.peers.network.clone()));
    let session = noise::with_peer(&mut stream, &secret, &network, None).await?;
    let peer = shared.without_wakeup(|state| {
        state.node.member_with(session.remote_key.as_ref()?).filter(|&id| id != state.node.id())
    });
    let peer = peer.ok_or_else(|| invalid("its key is not a member's"))?;
    establish(&shared, peer, stream, session, began).await
}

/// Keeps calling a peer that the node wants until there is a link, whichever end made it.
pub(super) fn dial(shared: &Shared, state: &mut DaemonState, peer: NodeId) {
    let is_needed =
        state.peers.up_since(peer).is_none() && !state.peers.diallers.contains_key(&peer);
    if !is_needed || state.peers.is_offline || !state.node.peers().contains(&peer) {
        return;
    }
    let shared = shared.clone();
    let task = spawn_local(async move {
        let mut pause = REDIAL_MIN;
        while let Err(cause) = call(&shared, peer).await {
            // Said once, when a peer that is merely slow to start has had its time.
            if pause < REDIAL_MAX && pause * 2 >= REDIAL_MAX {
                shared.without_wakeup(
                    |state| warn!(peer = ?state.name_of(peer), "no link yet, still trying: {cause}"),
                );
            }
            debug!(%peer, "cannot link: {cause}");
            let jitter = RandomState::new().hash_one(peer) % 256;
            sleep(pause + pause * jitter as u32 / 1024).await;
            pause = (pause * 2).min(REDIAL_MAX);
        }
    });
    state.peers.diallers.insert(peer, task.abort_handle());
}

async fn call(shared: &Shared, peer: NodeId) -> io::Result<()> {
    let target = shared.without_wakeup(|state| {
        state.directory.refresh();
        let listed = state.directory.listed_address(state.name_of(peer));
        let address = listed.or(state.node.announced_address(peer))?.to_owned();
        Some((address, state.node.key_of(peer)?, state.peers.secret, state.peers.network.clone()))
    });
    let (address, key, secret, network) =
        target.ok_or_else(|| invalid("its address is unknown"))?;
    let began = Instant::now();
    let network = &network;
    let link = |mut stream| {
        let linking = async move {
            let session =
                noise::with_peer(&mut stream, &secret, network, Some(key.link_key())).await?;
            establish(shared, peer, stream, session, began).await
        };
        async { timeout(HANDSHAKE_TIME_MAX, linking).await? }
    };
    let outcome = wire::connect(&address, link).await;
    outcome.map_err(|cause| io::Error::new(cause.kind(), format!("{address}: {cause}")))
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
    if *heard == *state.peers.network {
        state.peers.mismatched.remove(&peer);
        return Ok(());
    }
    let (cause, advice) = match heard.starts_with(&digest) {
        true => ("it runs under other rules", "Give every node the same --rules"),
        false => (
            "it has another topology",
            "The peer's topology has other nodes, channels or capacities than this node's. Give \
             every node the same topology file",
        ),
    };
    if state.peers.mismatched.insert(peer) {
        error!(peer = ?state.name_of(peer), "no link: {cause}. {advice}, and restart those that change");
    }
    Err(io::Error::other(cause))
}

/// Withdraws an offer however its task ends.
struct Offer<'a>(&'a Shared, NodeId);

impl Drop for Offer<'_> {
    fn drop(&mut self) {
        self.0.without_wakeup(|state| state.peers.offered.remove(&self.1));
    }
}

/// Makes an authenticated connection the link to `peer`.
async fn establish(
    shared: &Shared,
    peer: NodeId,
    stream: TcpStream,
    session: Session,
    began: Instant,
) -> io::Result<()> {
    shared.without_wakeup(|state| check_network(state, peer, &session.payload))?;
    let (mut inbox, mut outbox) = wire::split(stream, Some(session));
    if shared.without_wakeup(|state| state.node.id()) < peer {
        expect(&mut inbox, OFFER).await?;
        outbox.queue().push(ACCEPT);
    } else {
        let _offer = shared.with(|state| {
            // A link younger than this connection means that both ends dialled at once. An older
            // one is dead, or the peer would not have made a new connection.
            if state.peers.up_since(peer).is_some_and(|since| since > began)
                || !state.peers.offered.insert(peer)
            {
                return Err(io::Error::other("another connection came first"));
            }
            state.drop_link(peer, "the peer has called again");
            Ok(Offer(shared, peer))
        })?;
        outbox.queue().push(OFFER);
        outbox.flush().await?;
        expect(&mut inbox, ACCEPT).await?;
    }
    check_online(shared)?;
    shared.with(|state| install(shared, state, peer, inbox, outbox));
    Ok(())
}

async fn expect(inbox: &mut Inbox, word: u8) -> io::Result<()> {
    while inbox.bytes().is_empty() {
        inbox.fill().await?;
    }
    let is_right = inbox.bytes()[0] == word;
    inbox.consume(1);
    if is_right { Ok(()) } else { Err(invalid("it sent an unexpected byte in the handshake")) }
}

fn install(shared: &Shared, state: &mut DaemonState, peer: NodeId, inbox: Inbox, outbox: Outbox) {
    state.drop_link(peer, "the peer has called again");
    let shared = shared.clone();
    let reader = spawn_local(async move {
        let Err(cause) = read(&shared, peer, inbox).await;
        shared.with(|state| state.drop_link(peer, cause));
    });
    state
        .peers
        .insert(peer, Link::new(outbox, reader.abort_handle(), state.directory.latency(peer)));
    info!(peer = ?state.name_of(peer), "link up");
    state.node.link_up(state.now(), peer);
}

/// Feeds a link's frames to the node. After an unreadable frame nothing later can be trusted, so
/// that ends the link.
async fn read(
    shared: &Shared,
    peer: NodeId,
    mut inbox: Inbox,
) -> io::Result<std::convert::Infallible> {
    loop {
        let is_paused = shared.without_wakeup(|state| {
            let (started, mut count) = (state.started, 0);
            while !inbox.bytes().is_empty()
                && let Some((message, length)) =
                    codec::decode_frame(inbox.bytes()).map_err(invalid)?
            {
                inbox.consume(length);
                state.node.receive_with_clock(|| started.elapsed(), peer, message);
                count += 1;
            }
            event_loop::after_messages(shared, state, count);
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
