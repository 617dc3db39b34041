//! Finds the channel that a user means.

use anyhow::{Context, bail};
use flash_node::ChannelStatus;
use flash_proto::{ChannelId, ChannelState};
use flash_routing::NodeIx;
use flash_topologies::Resolver;

use crate::args::ChannelChoice;

/// An id of one of `channels` outranks a peer's name, as it did before names were accepted.
pub(crate) fn channel(
    choice: &ChannelChoice,
    channels: &[ChannelStatus],
) -> anyhow::Result<ChannelId> {
    let id = choice.channel.as_ref().and_then(|text| text.parse::<ChannelId>().ok());
    let text = choice.peer.as_ref().or(choice.channel.as_ref()).map_or("", String::as_str);
    if let Some(found) = channels.iter().find(|channel| Some(channel.id) == id) {
        if found.peer != text && channels.iter().any(|channel| channel.peer == text) {
            eprintln!("note: {text} is taken as a channel's id; for the peer, use --peer {text}");
        }
        return Ok(found.id);
    }
    let mut peers: Vec<_> = channels.iter().map(|channel| channel.peer.as_str()).collect();
    peers.sort_unstable();
    peers.dedup();
    let names = peers.iter().enumerate().map(|(at, &name)| (NodeIx::new(at), name, None));
    let peer = Resolver::new(names).resolve(text);
    let peer = peers[peer.with_context(|| format!("this node has no channel {text:?}"))?.index()];

    let shared: Vec<_> = channels.iter().filter(|channel| channel.peer == peer).collect();
    let is_live = |state| !matches!(state, ChannelState::Closed | ChannelState::Declined);
    let live: Vec<_> = shared.iter().copied().filter(|channel| is_live(channel.state)).collect();
    match &(if live.is_empty() { shared } else { live })[..] {
        [only] => Ok(only.id),
        several => {
            let ids: Vec<_> = several.iter().map(|channel| channel.id.to_string()).collect();
            bail!(
                "this node has {} channels with {peer:?}: give one of {}",
                ids.len(),
                ids.join(", ")
            )
        }
    }
}
