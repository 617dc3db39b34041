//! The methods of the control API, with their parameters and results.

use flash_node::{AgentFailure, ChannelStatus, NewPayment, NodeStatus, PayAnswer, PaymentRecord};
use flash_proto::{Amount, ChannelId, PublicKey};
use flash_routing::NodeIx;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{ActionPage, GetActions, PauseAgents, StartAgents, StopAgents};

/// The most entries in one [`PaymentPage`] or [`ActionPage`].
pub const PAGE_MAX: usize = 1000;

/// Grows when methods or parameters are added. Revision 1 added [`SetOnline`], and `max_parts` and
/// `measure` to [`PayRequest`]. Revision 2 added `via`, [`Rebalance`], [`Cancel`] and the methods
/// for agents.
pub const API_REVISION: u32 = 2;

/// The parameters of one method.
pub trait Method: Serialize {
    /// Its name on the wire.
    const NAME: &'static str;
    /// Its result.
    type Output: DeserializeOwned;
}

macro_rules! methods {
    ($($name:literal: $params:ty => $output:ty,)*) => {$(
        impl Method for $params {
            const NAME: &'static str = $name;
            type Output = $output;
        }
    )*};
}

methods! {
    "auth": Auth => Done,
    "pay": PayRequest => PayAnswer,
    "rebalance": Rebalance => PayAnswer,
    "cancel": Cancel => PaymentRecord,
    "payment": GetPayment => PaymentRecord,
    "payments": GetPayments => PaymentPage,
    "channels": GetChannels => ChannelList,
    "info": GetInfo => Info,
    "ready": WaitReady => Readiness,
    "open": Open => ChannelStatus,
    "close": Close => ChannelStatus,
    "set_fee": SetFee => ChannelStatus,
    "admit": Admit => Done,
    "set_online": SetOnline => Done,
    "actions": GetActions => ActionPage,
    "start_agents": StartAgents => Done,
    "pause_agents": PauseAgents => Done,
    "stop_agents": StopAgents => Done,
    "stop": Stop => Done,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Auth {
    pub(crate) token: String,
}

/// A request to pay.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PayRequest {
    /// The receiver's name, or an alias or prefix that is unique.
    pub receiver: String,
    /// What the receiver gets.
    pub amount: Amount,
    /// Pays in one part through exactly these nodes, which leave out both ends. The receiver may
    /// then be the node itself. An empty list asks for a direct channel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub via: Option<Vec<String>>,
    /// Makes the request safe to repeat: one id pays at most once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The most that it may cost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_fee: Option<Amount>,
    /// The most parts that it may settle in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_parts: Option<usize>,
    /// When to answer `pending` if the outcome is still open. The default is 30 seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout_ms: Option<u64>,
    /// Whether the answer lists each message, in [`PayAnswer::steps`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub explain: bool,
    /// Whether the answer has [`PayAnswer::effort`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub measure: bool,
}

impl PayRequest {
    /// A request with every option at its default.
    pub fn new(receiver: impl Into<String>, amount: Amount) -> Self {
        let receiver = receiver.into();
        Self {
            receiver,
            amount,
            via: None,
            id: None,
            max_fee: None,
            max_parts: None,
            timeout_ms: None,
            explain: false,
            measure: false,
        }
    }

    /// The request as the node takes it, without its route, once the receiver has been resolved.
    #[doc(hidden)]
    pub fn into_payment(self, receiver: NodeIx) -> NewPayment {
        let mut payment = NewPayment::new(receiver, self.amount);
        payment.id = self.id;
        payment.max_fee = self.max_fee;
        payment.max_parts = self.max_parts;
        payment.timeout_ms = self.timeout_ms;
        payment.explain = self.explain;
        payment.measure = self.measure;
        payment
    }
}

/// A request to move funds from one of the node's channels to another, by paying itself in a circle.
///
/// Each channel is given by its peer's name, or as `channel:ID`. A bare id will do if no node has
/// that name.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rebalance {
    /// What comes back. The fee leaves on top of it.
    pub amount: Amount,
    /// The channel that it leaves by.
    pub out: String,
    /// The channel that it returns by, which is `in` in JSON.
    #[serde(rename = "in")]
    pub back: String,
    /// As [`PayRequest::id`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// As [`PayRequest::max_fee`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_fee: Option<Amount>,
    /// As [`PayRequest::timeout_ms`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout_ms: Option<u64>,
    /// As [`PayRequest::explain`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub explain: bool,
    /// As [`PayRequest::measure`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub measure: bool,
}

impl Rebalance {
    /// A request with every option at its default.
    pub fn new(amount: Amount, out: impl Into<String>, back: impl Into<String>) -> Self {
        Self {
            amount,
            out: out.into(),
            back: back.into(),
            id: None,
            max_fee: None,
            timeout_ms: None,
            explain: false,
            measure: false,
        }
    }

    /// The request as the node `me` takes it, without its route.
    #[doc(hidden)]
    pub fn into_payment(self, me: NodeIx) -> NewPayment {
        let mut payment = NewPayment::new(me, self.amount);
        payment.id = self.id;
        payment.max_fee = self.max_fee;
        payment.timeout_ms = self.timeout_ms;
        payment.explain = self.explain;
        payment.measure = self.measure;
        payment
    }
}

/// Fails a payment as `interrupted`, unless it is decided already. The answer is its record, which
/// stays pending until its parts have been released.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Cancel {
    /// As in [`PaymentRecord::id`].
    pub id: String,
}

impl Cancel {
    /// Asks to give up the payment with this id.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into() }
    }
}

/// The result of a method that has nothing to report.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Done {}

/// Looks up one payment that the node sent. It never pays.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GetPayment {
    /// As in [`PaymentRecord::id`].
    pub id: String,
}

impl GetPayment {
    /// Asks for the payment with this id.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into() }
    }
}

/// Lists the payments that the node sent, oldest first, a page at a time.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GetPayments {
    /// Starts after the payment with this number.
    pub after: u64,
    /// The page's size, up to [`PAGE_MAX`], which is the default.
    pub limit: Option<usize>,
}

/// Some of a node's payments.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PaymentPage {
    /// Oldest first.
    pub payments: Vec<PaymentRecord>,
    /// Whether later ones follow.
    pub more: bool,
}

/// Lists the node's channels.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GetChannels {}

/// A node's channels.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChannelList {
    /// Closed ones too.
    pub channels: Vec<ChannelStatus>,
}

/// Describes the node.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GetInfo {}

/// A node and the process that runs it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Info {
    /// In JSON its fields stand at the top level.
    #[serde(flatten)]
    pub node: NodeStatus,
    /// Where it listens.
    pub addresses: Addresses,
    /// Its public key.
    pub key: PublicKey,
    /// Whether it keeps its state on disk.
    pub durable: bool,
    /// Its process id, on its own host.
    pub pid: u32,
    /// The version of `flashd`.
    pub version: String,
    /// Its [`API_REVISION`], which is 0 for the first release.
    #[serde(default)]
    pub api: u32,
    /// Its agents, each with its parameters.
    #[serde(default)]
    pub agents: Vec<String>,
    /// Those that it has had to stop.
    #[serde(default)]
    pub agent_failures: Vec<AgentFailure>,
}

/// Where a node listens.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Addresses {
    /// For peers.
    pub peer: String,
    /// For clients.
    pub control: String,
    /// For Prometheus, if asked.
    pub metrics: Option<String>,
}

/// Waits until the node has a link to every peer.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct WaitReady {
    /// Whether to wait also until it has no hold and no open payment.
    pub idle: bool,
    /// When to answer regardless. The default is 30 seconds.
    pub timeout_ms: Option<u64>,
}

/// Whether a [`WaitReady`] came true in time.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Readiness {
    /// Whether it did.
    pub ready: bool,
    /// The peers without a link.
    pub missing: Vec<String>,
    /// Those of them that were refused for having another topology or other rules.
    #[serde(default)]
    pub mismatched: Vec<String>,
}

/// Opens a channel, with all of its funds on this node's side.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Open {
    /// The other end.
    pub peer: String,
    /// The funds.
    pub amount: Amount,
    /// When to answer with a channel that is still opening. The default is 30 seconds.
    #[serde(default)]
    pub timeout_ms: Option<u64>,
}

impl Open {
    /// Asks for a channel to `peer`.
    pub fn new(peer: impl Into<String>, amount: Amount) -> Self {
        Self { peer: peer.into(), amount, timeout_ms: None }
    }
}

/// Closes a channel once its holds have drained.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Close {
    /// One of this node's channels.
    pub channel: ChannelId,
    /// When to answer with a channel that is still closing. The default is 30 seconds.
    #[serde(default)]
    pub timeout_ms: Option<u64>,
}

impl Close {
    /// Asks to close `channel`.
    pub fn new(channel: ChannelId) -> Self {
        Self { channel, timeout_ms: None }
    }
}

/// Changes what this node charges for forwarding over a channel.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SetFee {
    /// One of this node's channels.
    pub channel: ChannelId,
    /// The fee for each part. Left out, it stays as it is.
    #[serde(default)]
    pub base: Option<Amount>,
    /// The fee in millionths of the amount. Left out, it stays as it is.
    #[serde(default)]
    pub ppm: Option<u64>,
}

impl SetFee {
    /// Asks for a new fee on `channel`.
    pub fn new(channel: ChannelId, base: Option<Amount>, ppm: Option<u64>) -> Self {
        Self { channel, base, ppm }
    }
}

/// Lets a new node into the network. Only a founder can, and it keeps a link to the newcomer.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Admit {
    /// A name that no node has.
    pub name: String,
    /// Where the newcomer listens for peers.
    pub address: String,
    /// Its public key.
    pub key: PublicKey,
}

impl Admit {
    /// Asks to let this node in.
    pub fn new(name: impl Into<String>, address: impl Into<String>, key: PublicKey) -> Self {
        Self { name: name.into(), address: address.into(), key }
    }
}

/// Takes all of the node's links down, or lets them come up again. The node keeps its state and
/// goes on serving clients. After a restart it is online.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SetOnline {
    /// Whether it may have links.
    pub online: bool,
}

impl SetOnline {
    /// Asks the node to be online or offline.
    pub fn new(online: bool) -> Self {
        Self { online }
    }
}

/// Shuts the node down, as SIGTERM does.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stop {}
