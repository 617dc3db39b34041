//! Every node's books, arranged by channel.

use std::collections::HashMap;

use flash_node::{ChannelStatus, NodeStatus};
use flash_proto::{ChannelId, ChannelState};
use flash_routing::NodeIx;
use flash_topologies::Topology;

use super::{channel::ReportedChannel, problems::Problems};

/// What one node says about itself and its channels.
pub type Books = (NodeStatus, Vec<ChannelStatus>);

/// Why a channel that a node reports fits nowhere. It reads after the channel's description.
#[derive(Debug, thiserror::Error)]
enum Misfit {
    #[error("which gave no account")]
    UnknownPeer,
    #[error("which is not in the topology")]
    NotInTopology,
    #[error("which joins other nodes")]
    OtherEnds,
    #[error("twice")]
    Repeated,
}

/// Founders and founding channels have their positions in the topology, and later ones follow.
#[derive(Default)]
pub(super) struct ReportedNetwork<'a> {
    pub(super) names: Vec<&'a str>,
    /// One for each of `names`.
    pub(super) nodes: Vec<Option<&'a NodeStatus>>,
    pub(super) channels: Vec<ReportedChannel<'a>>,
    pub(super) channel_positions: HashMap<ChannelId, usize>,
    node_positions: HashMap<&'a str, usize>,
}

impl<'a> ReportedNetwork<'a> {
    pub(super) fn gather(
        founding: &'a Topology,
        books: &'a [Books],
        problems: &mut Problems,
    ) -> Self {
        let mut network = Self::founded(founding);
        // All nodes first, since a channel names its peer.
        for (node, _) in books {
            network.add_node(node, problems);
        }
        for (name, node) in network.names.iter().zip(&network.nodes) {
            if node.is_none() {
                problems.add(format!("node {name:?} gave no account"));
            }
        }
        for (node, channels) in books {
            let owner = network.node_positions[node.name.as_str()];
            for side in channels.iter().filter(|side| side.state != ChannelState::Declined) {
                if let Err(misfit) = network.add_side(owner, side) {
                    problems.add(format!(
                        "node {:?} has channel {} with {:?}, {misfit}",
                        node.name, side.id, side.peer
                    ));
                }
            }
        }
        network
    }

    /// The founding network, with no reports yet.
    fn founded(founding: &'a Topology) -> Self {
        let mut network = Self::default();
        for name in &founding.names {
            network.add_name(name);
        }
        for (row, spec) in (0..).zip(&founding.channels) {
            let ends = spec.ends.map(NodeIx::index);
            let id = ChannelId(row);
            network.add_channel(ReportedChannel {
                id,
                ends,
                founding: Some(spec),
                sides: [None; 2],
            });
        }
        network
    }

    fn add_name(&mut self, name: &'a str) -> usize {
        let position = self.names.len();
        self.node_positions.insert(name, position);
        self.names.push(name);
        self.nodes.push(None);
        position
    }

    fn add_channel(&mut self, channel: ReportedChannel<'a>) -> usize {
        let position = self.channels.len();
        self.channel_positions.insert(channel.id, position);
        self.channels.push(channel);
        position
    }

    fn add_node(&mut self, node: &'a NodeStatus, problems: &mut Problems) {
        let position = match self.node_positions.get(node.name.as_str()) {
            Some(&position) => position,
            None => self.add_name(&node.name),
        };
        if self.nodes[position].is_some() {
            problems.add(format!("two nodes call themselves {:?}", node.name));
        }
        self.nodes[position] = Some(node);
    }

    fn add_side(&mut self, owner: usize, side: &'a ChannelStatus) -> Result<(), Misfit> {
        let peer = *self.node_positions.get(side.peer.as_str()).ok_or(Misfit::UnknownPeer)?;
        let position = match self.channel_positions.get(&side.id) {
            Some(&position) => position,
            None if side.id.is_founding() => return Err(Misfit::NotInTopology),
            None => {
                // The opener, which alone funds the channel, is its first end.
                let ends = if side.funded.is_zero() { [peer, owner] } else { [owner, peer] };
                let id = side.id;
                self.add_channel(ReportedChannel { id, ends, founding: None, sides: [None; 2] })
            }
        };
        let channel = &mut self.channels[position];
        let end = channel.end_of(|ends| ends == [owner, peer]).ok_or(Misfit::OtherEnds)?;
        let earlier = channel.sides[end].replace(side);
        if earlier.is_some() { Err(Misfit::Repeated) } else { Ok(()) }
    }

    pub(super) fn describe(&self, channel: &ReportedChannel) -> String {
        let [a, b] = channel.ends.map(|end| self.names[end]);
        format!("channel {} between {a:?} and {b:?}", channel.id)
    }

    pub(super) fn into_topology(self, founding: &Topology) -> Topology {
        let mut topology = Topology::default();
        topology.aliases = founding.aliases.clone();
        topology.unit = founding.unit;
        topology.names = self.names.into_iter().map(String::from).collect();
        topology.channels = self.channels.iter().map(ReportedChannel::spec).collect();
        topology
    }
}
