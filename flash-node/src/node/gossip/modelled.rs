//! What a node does in place of gossip when that is modelled.

use flash_proto::{Channel, ChannelState, gossip::News};

use super::KnownGraph;
use crate::{Node, Output, node::state::NodeState};

/// What a node tells the network of its end of a channel.
pub(in crate::node) fn news_of(channel: &Channel) -> News {
    let Channel { id, peer, capacity, policy, state, .. } = *channel;
    News::Channel { channel: id, peer, capacity, policy, closed: state != ChannelState::Open }
}

/// Gives the driver news to publish. The node itself knows it from now on.
pub(super) fn hand_over(node: &mut NodeState, news: News) {
    if let KnownGraph::Modelled(overlay) = &mut node.graph
        && let News::Channel { channel, policy, closed, .. } = news
    {
        overlay.add_own(channel, policy, closed);
        node.outputs.push(Output::Publish(Box::new(news)));
    }
}

/// After a restart, hands over again what has not been published. A crash may have come between
/// the write of a change and its output.
pub(super) fn hand_over_unpublished(node: &mut NodeState) {
    let KnownGraph::Modelled(overlay) = &node.graph else { return };
    // Terms have version 0 until they are first announced.
    let is_unpublished = |channel: &&Channel| {
        channel.policy.version > 0 && !overlay.is_published(channel.id, channel.policy.version)
    };
    let channels = node.ledger.accounts().iter().map(|account| &account.channel);
    let unpublished: Vec<_> = channels.filter(is_unpublished).map(news_of).collect();
    for news in unpublished {
        hand_over(node, news);
    }
}

#[doc(hidden)]
impl Node {
    /// With modelled gossip: the published graph has changed since this node read it.
    pub fn refresh_graph(&mut self) {
        if let KnownGraph::Modelled(overlay) = &mut self.state.graph {
            overlay.refresh();
        }
    }

    /// With modelled gossip: frees this node's copy of the graph, unless a payment may need it.
    pub fn trim_graph(&mut self) {
        if let KnownGraph::Modelled(overlay) = &mut self.state.graph
            && self.sender.open_count() == 0
        {
            overlay.drop_copy();
        }
    }
}
