//! Why a node refuses a request, or cannot start.

use flash_proto::{Amount, ChannelId, ChannelState};
use flash_routing::ItineraryError;

use crate::{
    limits::{CHANNELS_MAX, ID_BYTES_MAX, PAYMENTS_OPEN_MAX, TEXT_BYTES_MAX, WAITERS_MAX},
    store::StoreError,
};

/// Why a node refused a request. Nothing has changed, and unless a variant says otherwise the same
/// request will be refused again.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The receiver or peer is not another node of this node's graph.
    #[error("the far end must be another node of the network")]
    UnknownNode,
    /// The receiver or peer is this node.
    #[error("a node cannot pay itself without a route, or have a channel with itself")]
    OwnNode,
    /// A payment's route cannot be followed.
    #[error(transparent)]
    Itinerary(#[from] ItineraryError),
    /// A payment or a new channel is of nothing.
    #[error("the amount must be at least 0.000001")]
    ZeroAmount,
    /// An amount or a fee is above [`Amount::LIMIT`].
    #[error("the amount is above the limit of 1e26")]
    AmountTooLarge,
    /// A payment's id is empty or too long.
    #[error("an id has 1 to {ID_BYTES_MAX} bytes")]
    IdLength,
    /// A payment was limited to zero parts.
    #[error("a payment needs at least 1 part")]
    NoParts,
    /// An amount is finer than the network's rules allow.
    #[error("under Lightning's rules an amount is whole millisatoshis, with at most 3 decimals")]
    AmountTooFine,
    /// The id has the form of those that the node makes, and no payment has it.
    #[error("no payment has the id {0:?}, and only the node makes such ids")]
    ReservedId(String),
    /// The id belongs to a payment with another receiver or amount.
    #[error("the id {id:?} belongs to a payment of {amount} to {receiver:?}")]
    #[non_exhaustive]
    IdConflict {
        /// The id.
        id: String,
        /// The earlier payment's amount.
        amount: Amount,
        /// The earlier payment's receiver.
        receiver: String,
    },
    /// The node has [`PAYMENTS_OPEN_MAX`] open payments. Try again when one has ended.
    #[error("{PAYMENTS_OPEN_MAX} payments are open already")]
    TooManyPayments,
    /// Too many requests wait for this payment. Try again when one has been answered.
    #[error("{WAITERS_MAX} requests wait for this payment already")]
    TooManyWaiters,
    /// The node has had [`CHANNELS_MAX`] channels.
    #[error("this node has had {CHANNELS_MAX} channels")]
    TooManyChannels,
    /// The node is not an end of this channel.
    #[error("this node has no channel {0}")]
    UnknownChannel(ChannelId),
    /// The channel is in this state. One that is opening can be changed once it is open.
    #[error("channel {0} is {1}, and only an open channel can be closed or given a new fee")]
    NotOpen(ChannelId, ChannelState),
    /// Only a founder admits nodes.
    #[error("only a node of the founding topology can admit another")]
    NotFounder,
    /// A simulation has only the nodes of its topology.
    #[error("no node can join a simulated network: add it to the topology")]
    FixedMembers,
    /// A newcomer's name or address is empty or too long.
    #[error("a name or address has 1 to {TEXT_BYTES_MAX} bytes")]
    TextLength,
    /// Another node has the newcomer's name.
    #[error("a node is named {0:?} already")]
    NameTaken(String),
    /// The node of this name has the newcomer's key.
    #[error("that is the key of {0:?}")]
    KeyTaken(String),
    /// The store cannot be read. Stop the node.
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// A stored channel is not in the node's [`crate::Setup`], so the store is another network's.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("stored channel {0} is not this node's channel {0} in the topology")]
#[non_exhaustive]
pub struct SetupError(pub ChannelId);

impl SetupError {
    #[doc(hidden)]
    pub fn new(channel: ChannelId) -> Self {
        Self(channel)
    }
}

/// Why a node cannot start from a store. The store is unchanged.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// The store has other channels than the setup.
    #[error(transparent)]
    Channel(#[from] SetupError),
    /// The setup gives the node this founding channel, which its store does not have.
    #[error("the topology gives this node channel {0}, which it did not begin with")]
    NewChannel(ChannelId),
    /// The node's own channels are as stored, but other names or channels have changed.
    #[error("the topology has other nodes or channels than the one that this node began with")]
    Network,
    /// This stored channel has more money than its capacity, or a hold that cannot be right.
    #[error("the database is damaged (channel {0} does not add up)")]
    Unsound(ChannelId),
    /// The store cannot be read.
    #[error(transparent)]
    Store(#[from] StoreError),
}
