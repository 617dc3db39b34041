//! Signed news of the public graph. It never carries a balance.

use serde::{Deserialize, Serialize};

use crate::{Amount, ChannelId, Identity, NodeId, Policy, PublicKey, Signature, codec};

/// What peers exchange to keep their graphs alike.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Gossip {
    /// A hash of all the news that a node has. A peer whose own hash differs sends all of its news.
    Digest([u8; 32]),
    /// One item.
    News(Box<Signed>),
}

/// One fact about the network.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum News {
    /// The author, a founder, has let a new node in.
    Member {
        /// The newcomer's name.
        name: String,
        /// Where it listens for peers.
        address: String,
        /// Its key, which also gives its id.
        key: PublicKey,
    },
    /// The author's end of a channel.
    Channel {
        /// The channel.
        channel: ChannelId,
        /// Its other end.
        peer: NodeId,
        /// Its public size.
        capacity: Amount,
        /// The author's terms. Their version is this item's sequence number.
        policy: Policy,
        /// Whether it is closing or closed, which is final.
        closed: bool,
    },
}

/// What an item is about. A node keeps only the newest item on each subject.
///
/// Members sort first, so that sending items in order introduces a node before its channels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Subject {
    /// A newcomer, and the founder that let it in.
    Member(NodeId, NodeId),
    /// A channel, and the end that speaks.
    Channel(ChannelId, NodeId),
}

/// [`News`] with its author's signature.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Signed {
    /// Who says it.
    pub author: NodeId,
    /// What is said.
    pub news: News,
    signature: Signature,
}

fn signed_bytes(author: NodeId, news: &News) -> Vec<u8> {
    codec::to_bytes(&("flash gossip 1", author, news))
}

impl Signed {
    /// Signs `news` as `author`.
    pub fn new(author: NodeId, news: News, identity: &Identity) -> Self {
        let signature = identity.sign(&signed_bytes(author, &news));
        Self { author, news, signature }
    }

    /// Whether the holder of `key` signed exactly this.
    pub fn is_by(&self, key: &PublicKey) -> bool {
        key.signed(&signed_bytes(self.author, &self.news), &self.signature)
    }

    /// What it is about.
    pub fn subject(&self) -> Subject {
        match &self.news {
            News::Member { key, .. } => Subject::Member(NodeId::of_newcomer(key), self.author),
            News::Channel { channel, .. } => Subject::Channel(*channel, self.author),
        }
    }

    /// Higher in a newer item on the same subject.
    pub fn sequence(&self) -> u32 {
        match &self.news {
            News::Member { .. } => 0,
            News::Channel { policy, .. } => policy.version,
        }
    }
}
