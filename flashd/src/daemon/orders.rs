//! Turns a client's request to pay, which has names, into a payment as the node takes it.

use flash_node::{ChannelStatus, NewPayment};
use flash_proto::{ChannelId, ChannelState};
use flash_routing::Itinerary;

use super::state::DaemonState;
use crate::control::{PayRequest, Rebalance, RpcError};

/// Marks a channel's id, where a node could have the same name.
const CHANNEL_PREFIX: &str = "channel:";

pub(super) fn payment(
    state: &mut DaemonState,
    request: PayRequest,
) -> Result<NewPayment, RpcError> {
    let mut resolve = |name: &String| state.directory.resolve(state.node.graph(), name);
    let receiver = resolve(&request.receiver)?;
    let itinerary = match &request.via {
        Some(names) => Some(Itinerary::Via(names.iter().map(resolve).collect::<Result<_, _>>()?)),
        None => None,
    };
    let mut payment = request.into_payment(receiver);
    payment.itinerary = itinerary;
    Ok(payment)
}

pub(super) fn circle(state: &mut DaemonState, request: Rebalance) -> Result<NewPayment, RpcError> {
    let channels = state.node.channels();
    let out = find_channel(state, &channels, &request.out)?;
    let back = find_channel(state, &channels, &request.back)?;

    // A repeated id must get its answer, whatever has become of the channels since.
    let is_used = |id: &String| !matches!(state.node.payment(id), Ok(None));
    let is_repeat = request.id.as_ref().is_some_and(is_used);
    for ChannelStatus { id, peer, state, .. } in [out, back] {
        if *state != ChannelState::Open && !is_repeat {
            return Err(invalid(format!("channel {id} with {peer:?} is {state}, and not open")));
        }
    }

    let me = state.node.graph().node(state.node.id());
    let me = me.ok_or_else(|| invalid("this node has not joined the network yet".into()))?;
    let mut payment = request.into_payment(me);
    payment.itinerary = Some(Itinerary::Circle { out: out.id, back: back.id });
    Ok(payment)
}

/// The channel that `text` means: by its peer's name, or else by its id.
///
/// Generated networks number both their nodes and their channels. So a bare number is never taken
/// for a channel if a node has that name, even one that is no peer: funds would move by mistake.
fn find_channel<'a>(
    state: &mut DaemonState,
    channels: &'a [ChannelStatus],
    text: &str,
) -> Result<&'a ChannelStatus, RpcError> {
    let graph = state.node.graph();
    let is_name = graph.nodes().any(|node| graph.name(node) == text);
    let digits = text.strip_prefix(CHANNEL_PREFIX).unwrap_or(text);
    if !is_name && let Ok(id) = digits.parse::<ChannelId>() {
        match channels.iter().find(|channel| channel.id == id) {
            Some(channel) => return Ok(channel),
            // Digits may also begin a node's public key.
            None if digits == text && state.directory.resolve(graph, text).is_ok() => {}
            None => return Err(flash_node::Error::UnknownChannel(id).into()),
        }
    }
    let peer = state.directory.resolve(graph, text)?;
    only_channel_with(graph.name(peer), channels)
}

/// Channels that are not open count only if there is no other.
fn only_channel_with<'a>(
    peer: &str,
    channels: &'a [ChannelStatus],
) -> Result<&'a ChannelStatus, RpcError> {
    let shared: Vec<_> = channels.iter().filter(|channel| channel.peer == peer).collect();
    let open: Vec<_> = shared.iter().filter(|c| c.state == ChannelState::Open).collect();
    match (open.as_slice(), shared.last()) {
        ([only], _) => Ok(only),
        ([], Some(latest)) => Ok(latest),
        ([], None) => Err(RpcError::new(
            RpcError::NOT_FOUND,
            format!("this node has no channel with {peer:?}; for an id, write {CHANNEL_PREFIX}ID"),
        )),
        (several, _) => {
            let ids: Vec<_> = several.iter().map(|c| format!("{CHANNEL_PREFIX}{}", c.id)).collect();
            let (count, ids) = (ids.len(), ids.join(", "));
            Err(invalid(format!("this node has {count} channels with {peer:?}: give one of {ids}")))
        }
    }
}

fn invalid(cause: String) -> RpcError {
    RpcError::new(RpcError::INVALID_PARAMS, cause)
}
