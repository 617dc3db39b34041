//! What an item of news does to a node's graph.

use flash_proto::{
    Amount, ChannelId, NodeId, Policy, PublicKey,
    gossip::{News, Signed, Subject},
};
use flash_routing::{Edge, Graph};

use super::Gossiper;
use crate::{
    limits::TEXT_BYTES_MAX,
    node::{rejection::Rejection, state::NodeState},
};

impl Gossiper {
    /// Changes the graph by an item whose signature is good.
    pub(super) fn apply(&mut self, node: &mut NodeState, item: &Signed) -> Result<(), Rejection> {
        match &item.news {
            News::Member { name, address, key } => {
                self.add_member(node, item.author, name, address, key)
            }
            &News::Channel { channel, peer, capacity, mut policy, closed } => {
                let graph = node.graph.own_mut().ok_or(Rejection::UnknownKind)?;
                let edge = find_or_add_channel(graph, item.author, peer, channel, capacity)?;
                // Either end closes the channel for both, in whichever order the news arrives.
                if closed || self.has_closed(peer, channel) {
                    policy.enabled = false;
                }
                set_terms(graph, edge, policy, closed);
                Ok(())
            }
            _ => Err(Rejection::UnknownKind),
        }
    }

    fn add_member(
        &mut self,
        node: &mut NodeState,
        author: NodeId,
        name: &str,
        address: &str,
        key: &PublicKey,
    ) -> Result<(), Rejection> {
        if !author.is_founder() || name.len().max(address.len()) > TEXT_BYTES_MAX {
            return Err(Rejection::Admission(author));
        }
        let newcomer = NodeId::of_newcomer(key);
        if node.graph.node(newcomer).is_none() {
            node.graph.own_mut().ok_or(Rejection::UnknownKind)?.add_node(newcomer, name);
        }
        self.newcomers.entry(newcomer).or_insert_with(|| (*key, address.to_owned()));
        // Until the newcomer has a channel, its link to that founder is its only source of news.
        if author == node.id {
            node.want_link(newcomer);
        } else if newcomer == node.id {
            node.want_link(author);
        }
        Ok(())
    }

    /// Whether this end of a channel has announced that it is closed.
    fn has_closed(&self, end: NodeId, channel: ChannelId) -> bool {
        let latest = self.news.get(&Subject::Channel(channel, end));
        latest.is_some_and(|item| matches!(item.news, News::Channel { closed: true, .. }))
    }
}

/// The direction of a channel that leaves `author`.
pub(super) fn find_or_add_channel(
    graph: &mut Graph,
    author: NodeId,
    peer: NodeId,
    channel: ChannelId,
    capacity: Amount,
) -> Result<Edge, Rejection> {
    let near = graph.node(author).ok_or(Rejection::UnknownNode(author))?;
    let far = graph.node(peer).ok_or(Rejection::UnknownNode(peer))?;
    let is_new = graph.channel(channel).is_none() && !channel.is_founding();
    if is_new && near != far && capacity <= Amount::LIMIT {
        // Each direction is disabled until its own end has announced its terms.
        let mut unannounced = Policy::default();
        unannounced.enabled = false;
        graph.add_channel(channel, [near, far], capacity, [unannounced; 2]);
    }
    match graph.edge(channel, near) {
        Some(edge) if graph.target(edge) == far => Ok(edge),
        _ => Err(Rejection::NotAnEnd { author, channel }),
    }
}

pub(super) fn set_terms(graph: &mut Graph, edge: Edge, policy: Policy, is_closed: bool) {
    // A reply may have brought newer terms ahead of the gossip.
    if policy.version >= graph.policy(edge).version {
        graph.set_policy(edge, policy);
    }
    if is_closed {
        let mut opposite = *graph.policy(edge.reverse());
        opposite.enabled = false;
        graph.set_policy(edge.reverse(), opposite);
    }
}
