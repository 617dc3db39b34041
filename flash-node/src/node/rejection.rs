//! Why a node drops a peer's gossip or channel message.

use flash_proto::{Amount, ChannelId, NodeId};

/// The message changed nothing. The node counts it and logs this.
#[derive(Debug, thiserror::Error)]
pub(super) enum Rejection {
    #[error("it is of a kind that this version does not know")]
    UnknownKind,
    #[error("channel {0} is between other nodes")]
    ForeignChannel(ChannelId),
    #[error("the final balance of {balance} is above the {capacity} that channel {channel} has")]
    FinalBalance { channel: ChannelId, balance: Amount, capacity: Amount },
    #[error("gossip comes faster than its limit")]
    TooFast,
    #[error("the graph is at its limit of {0} subjects")]
    GraphFull(usize),
    #[error("its news is not signed by member {0}")]
    Unsigned(NodeId),
    #[error("node {0} admits a node against the rules")]
    Admission(NodeId),
    #[error("it names the unknown node {0}")]
    UnknownNode(NodeId),
    #[error("its author {author} is not an end of channel {channel}")]
    NotAnEnd { author: NodeId, channel: ChannelId },
}
