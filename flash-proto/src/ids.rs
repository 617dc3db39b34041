//! Names for nodes, channels, payments and parts that mean the same on every node.

use std::{fmt, num::ParseIntError, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use sha2::{Digest, Sha256};

/// Set in every id that was made while the network ran, so that none equals a founding one.
const LATE: u64 = 1 << 63;

/// The first 8 bytes of a hash of `parts`, with the [`LATE`] bit set.
fn late_id(parts: &[&[u8]]) -> u64 {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part);
    }
    let mut first_bytes = [0; 8];
    first_bytes.copy_from_slice(&hasher.finalize()[..8]);
    u64::from_be_bytes(first_bytes) | LATE
}

/// A node. Founders are numbered in the order that the topology names them; a node that joins
/// later takes its id from its key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u64);

impl NodeId {
    /// The id of a node that joins with this key.
    pub fn of_newcomer(key: &crate::PublicKey) -> Self {
        Self(late_id(&[&key.link, &key.signing]))
    }

    /// Whether the node is in the founding topology.
    pub fn is_founder(self) -> bool {
        self.0 & LATE == 0
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A channel. Founding channels are numbered by their row in the topology, from 0.
///
/// It is a string in JSON, whose readers often round large numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChannelId(pub u64);

impl ChannelId {
    /// The id of the channel that `opener` opens when it has had `count` channels.
    pub fn opened_by(opener: NodeId, count: u64) -> Self {
        Self(late_id(&[&opener.0.to_le_bytes(), &count.to_le_bytes()]))
    }

    /// Whether the channel is in the founding topology.
    pub fn is_founding(self) -> bool {
        self.0 & LATE == 0
    }
}

impl fmt::Display for ChannelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for ChannelId {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.trim().parse().map(Self)
    }
}

impl Serialize for ChannelId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            serializer.serialize_u64(self.0)
        }
    }
}

impl<'de> Deserialize<'de> for ChannelId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TextVisitor;

        impl de::Visitor<'_> for TextVisitor {
            type Value = ChannelId;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a channel id, such as \"12\"")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<ChannelId, E> {
                text.parse().map_err(|_| E::invalid_value(de::Unexpected::Str(text), &self))
            }

            fn visit_u64<E: de::Error>(self, id: u64) -> Result<ChannelId, E> {
                Ok(ChannelId(id))
            }
        }

        if deserializer.is_human_readable() {
            deserializer.deserialize_any(TextVisitor)
        } else {
            u64::deserialize(deserializer).map(Self)
        }
    }
}

/// The paper's transaction id. It prints as `sender:number`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PaymentId {
    /// Who pays, and coordinates the two phases.
    pub sender: NodeId,
    /// Counts the sender's payments. It is never used twice, across restarts too.
    pub number: u64,
}

impl fmt::Display for PaymentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.sender, self.number)
    }
}

/// One probe or one committed part of a payment. It names a hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PartId {
    /// The payment that it belongs to.
    pub payment: PaymentId,
    /// Counts that payment's probes and commits.
    pub index: u32,
}
