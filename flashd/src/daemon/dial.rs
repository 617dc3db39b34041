//! Calls the peers to which the node has no link, until it has one.

use std::{
    future::poll_fn,
    hash::{BuildHasher, RandomState},
    io,
    task::Poll,
    time::{Duration, Instant},
};

use flash_proto::{NodeId, PublicKey};
use tokio::task::spawn_local;
use tracing::{debug, warn};

use super::{
    link,
    listen::HANDSHAKE_TIME_MAX,
    state::{DaemonState, Shared},
};
use crate::{
    timers::{sleep, timeout},
    wire::{self, invalid, noise},
};

const REDIAL_MIN: Duration = Duration::from_millis(100);
const REDIAL_MAX: Duration = Duration::from_secs(1);

/// Starts a dialler for each peer that is put in `to_dial`. The event loop wakes this task when
/// there are some. It never ends.
pub(super) async fn run(shared: Shared) {
    poll_fn(|cx| {
        shared.without_wakeup(|state| {
            while let Some(peer) = state.peers.to_dial.pop() {
                if needs_dialler(state, peer) {
                    let dialler = spawn_local(call_until_linked(shared.clone(), peer));
                    state.peers.diallers.insert(peer, dialler.abort_handle());
                }
            }
            state.wakeups.dialling = Some(cx.waker().clone());
        });
        Poll::<()>::Pending
    })
    .await;
}

fn needs_dialler(state: &DaemonState, peer: NodeId) -> bool {
    let is_linked = state.peers.up_since(peer).is_some();
    let has_dialler = state.peers.diallers.contains_key(&peer);
    !is_linked && !has_dialler && !state.peers.is_offline && state.node.peers().contains(&peer)
}

/// If the peer's own call makes the link first, this task is aborted.
async fn call_until_linked(shared: Shared, peer: NodeId) {
    let mut pause = REDIAL_MIN;
    while let Err(cause) = call(&shared, peer).await {
        // Said once, when a peer that is merely slow to start has had its time.
        let is_last_short_pause = pause < REDIAL_MAX && pause * 2 >= REDIAL_MAX;
        if is_last_short_pause {
            shared.without_wakeup(|state| {
                warn!(peer = ?state.name_of(peer), "no link yet, still trying: {cause}");
            });
        }
        debug!(%peer, "cannot link: {cause}");
        sleep(with_jitter(pause)).await;
        pause = (pause * 2).min(REDIAL_MAX);
    }
}

/// Up to a quarter longer, so that nodes which failed together do not retry together.
fn with_jitter(pause: Duration) -> Duration {
    // Each `RandomState` has new keys, so any hash is a random number.
    let random = RandomState::new().hash_one(()) % 256;
    pause + pause * random as u32 / 1024
}

/// Makes one attempt at a link.
async fn call(shared: &Shared, peer: NodeId) -> io::Result<()> {
    let found = shared.without_wakeup(|state| look_up(state, peer));
    let (address, key) = found.ok_or_else(|| invalid("its address is unknown"))?;
    let credentials = &shared.without_wakeup(|state| state.peers.credentials.clone());
    let began = Instant::now();
    let make_link = |mut stream| {
        let linking = async move {
            let callee = Some(key.link_key());
            let session =
                noise::with_peer(&mut stream, &credentials.secret, &credentials.network, callee)
                    .await?;
            link::establish(shared, peer, stream, session, began).await
        };
        async { timeout(HANDSHAKE_TIME_MAX, linking).await? }
    };
    let outcome = wire::connect(&address, make_link).await;
    outcome.map_err(|cause| io::Error::new(cause.kind(), format!("{address}: {cause}")))
}

/// A peer's address and key. The peers file outranks gossip, so that a user can correct an address.
fn look_up(state: &mut DaemonState, peer: NodeId) -> Option<(String, PublicKey)> {
    state.directory.refresh();
    let listed = state.directory.listed_address(state.name_of(peer));
    let address = listed.or(state.node.announced_address(peer))?;
    Some((address.to_owned(), state.node.key_of(peer)?))
}
