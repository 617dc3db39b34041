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
    let peer = resolve_peer(text, channels)?;
    only_channel_with(peer, channels)
}

/// The peer that `text` names, in full or by a prefix.
fn resolve_peer<'a>(text: &str, channels: &'a [ChannelStatus]) -> anyhow::Result<&'a str> {
    let mut peers: Vec<_> = channels.iter().map(|channel| channel.peer.as_str()).collect();
    peers.sort_unstable();
    peers.dedup();
    let names = peers.iter().enumerate().map(|(at, &name)| (NodeIx::new(at), name, None));
    let found = Resolver::new(names).resolve(text);
    let found = found.with_context(|| format!("this node has no channel {text:?}"))?;
    Ok(peers[found.index()])
}

/// Channels that have ended count only if there is no other.
fn only_channel_with(peer: &str, channels: &[ChannelStatus]) -> anyhow::Result<ChannelId> {
    let mut candidates: Vec<_> = channels.iter().filter(|channel| channel.peer == peer).collect();
    let is_live = |channel: &&ChannelStatus| {
        !matches!(channel.state, ChannelState::Closed | ChannelState::Declined)
    };
    if candidates.iter().any(is_live) {
        candidates.retain(is_live);
    }
    if let [only] = candidates[..] {
        return Ok(only.id);
    }
    let ids: Vec<_> = candidates.iter().map(|channel| channel.id.to_string()).collect();
    bail!("this node has {} channels with {peer:?}: give one of {}", ids.len(), ids.join(", "))
}
