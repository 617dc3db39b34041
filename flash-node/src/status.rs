//! What a node says about itself and its channels.

use flash_proto::{Account, Amount, ChannelId, ChannelState, Totals};
use serde::{Deserialize, Serialize};

/// One node's side of a channel.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChannelStatus {
    /// Its id: for a founding channel, its row in the topology, from 0.
    pub id: ChannelId,
    /// The name of the other end.
    pub peer: String,
    /// What this side owns and does not hold. In a closed channel, its final balance.
    pub balance: Amount,
    /// This side's funds in holds.
    pub held: Amount,
    /// How many holds there are, in both directions.
    pub holds: u32,
    /// Both balances and all that is held.
    pub capacity: Amount,
    /// What this side put in.
    pub funded: Amount,
    /// Where it is in its life.
    pub state: ChannelState,
    /// The other side's final balance, once it has said it.
    pub peer_final_balance: Option<Amount>,
    /// Whether the peer is connected.
    pub online: bool,
    /// What this side charges for each part that it forwards.
    pub base_fee: Amount,
    /// What this side charges, in millionths of the amount.
    pub fee_ppm: u64,
    /// The smallest part that this side sends.
    pub min: Amount,
    /// The largest, if there is a limit.
    pub max: Option<Amount>,
    /// Whether this side sends at all.
    pub enabled: bool,
}

impl ChannelStatus {
    #[doc(hidden)]
    pub fn new(account: &Account, peer: String) -> Self {
        let channel = &account.channel;
        Self {
            id: channel.id,
            peer,
            balance: channel.balance,
            held: account.held,
            holds: account.holds,
            capacity: channel.capacity,
            funded: channel.funded,
            state: channel.state,
            peer_final_balance: channel.peer_final,
            online: account.online,
            base_fee: channel.policy.base_fee,
            fee_ppm: channel.policy.fee_ppm,
            min: channel.policy.min,
            max: channel.policy.max,
            enabled: channel.policy.enabled,
        }
    }
}

/// A node that this one keeps a link to.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PeerStatus {
    /// Its name.
    pub name: String,
    /// Whether the link is up.
    pub connected: bool,
}

/// What a node has done since it started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counters {
    /// Its own payments that succeeded.
    pub payments_succeeded: u64,
    /// Its own payments that failed.
    pub payments_failed: u64,
    /// Payment messages that it sent to peers, its own and relayed.
    pub messages_sent: u64,
    /// Payment messages that came from peers.
    pub messages_received: u64,
    /// Messages of any kind that it dropped for breaking the protocol.
    pub messages_refused: u64,
    /// Gossip messages that it sent.
    pub gossip_sent: u64,
    /// Parts of its own payments that had to wait for a node that was down or silent.
    #[serde(default)]
    pub parts_held_up: u64,
    /// What those parts would deliver.
    #[serde(default)]
    pub amount_held_up: Amount,
}

/// The parts that a node's agents have kept waiting before one direction of a channel. At their
/// receiver, that is the direction that they came by.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Waits {
    /// The channel.
    pub channel: ChannelId,
    /// The name of the node that sends over that direction.
    pub node: String,
    /// How many parts waited, whatever then became of them.
    pub parts: u64,
    /// The sum of their waits.
    pub total_us: u64,
}

/// A node's state in brief.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeStatus {
    /// Its name.
    pub name: String,
    /// The scheme that it routes by.
    pub scheme: String,
    /// A payment above this is an elephant.
    pub threshold: Amount,
    /// The nodes that it keeps links to.
    pub peers: Vec<PeerStatus>,
    /// Since it started.
    pub counters: Counters,
    /// Since its ledger was made.
    pub totals: Totals,
    /// How many payments it has ever accepted.
    pub payments: u64,
    /// Its own payments that are unfinished or still have a part to reverse.
    pub payments_open: usize,
    /// Parts between their two phases here.
    pub holds: usize,
    /// Nodes in its graph.
    pub graph_nodes: usize,
    /// Channels in its graph, closed ones too.
    pub graph_channels: usize,
    /// A hash of the gossip that it has. Two nodes with the same one see the same graph.
    pub gossip_digest: String,
    /// Parts that its agents keep waiting now. They have no hold here.
    #[serde(default)]
    pub parts_waiting: usize,
    /// Since it started, for each direction where a part has waited.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waits: Vec<Waits>,
}
