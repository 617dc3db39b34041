//! The node as it was before [`flash_node`], which new programs should use.
#![expect(deprecated)]

use std::{cell::RefCell, rc::Rc, sync::Arc, time::Duration};

pub use flash_node::{
    CHANNELS_MAX, DELAY_BUCKETS_US, Output, PAYMENTS_OPEN_MAX, RECENT_PAYMENTS_MAX, SetupError,
    Ticket,
};
use flash_node::{
    ChannelStatus, Counters, NodeStatus, PaymentRecord, StartError,
    store::{Batch, Store, StoreError, Stored},
};
use flash_proto::{Amount, ChannelId, Identity, Ledger, NodeId, PeerMessage, PublicKey};
use flash_routing::{Graph, NodeIx, Router, Settings};
use flash_topologies::Topology;

use crate::{PayRequest, control::RpcError};

/// A node's place in the founding network, and its settings. The fields are those of
/// [`flash_node::Setup`].
#[deprecated(note = "use flash_node::Setup")]
#[derive(Debug, Clone)]
#[expect(missing_docs)]
pub struct Setup {
    inner: flash_node::Setup,
    pub identity: Identity,
    pub founder_keys: Arc<[PublicKey]>,
    pub routing: Arc<Settings>,
    pub seed: u64,
    pub reply_timeout: Duration,
    pub hide_inbound: bool,
}

impl Setup {
    /// The founder `me` of `topology`, whose graph is `graph`.
    pub fn founder(topology: &Topology, graph: Arc<Graph>, me: NodeIx, identity: Identity) -> Self {
        Self::wrap(flash_node::Setup::founder(graph, me, |edge| topology.balance(edge), identity))
    }

    /// See [`flash_node::Setup::newcomer`].
    pub fn newcomer(graph: Arc<Graph>, name: &str, identity: Identity) -> Self {
        Self::wrap(flash_node::Setup::newcomer(graph, name, identity))
    }

    /// The node's id.
    pub fn id(&self) -> NodeId {
        self.inner.id()
    }

    fn wrap(inner: flash_node::Setup) -> Self {
        let flash_node::Setup {
            identity,
            founder_keys,
            routing,
            seed,
            reply_timeout,
            hide_inbound,
            ..
        } = inner.clone();
        Self { inner, identity, founder_keys, routing, seed, reply_timeout, hide_inbound }
    }

    fn into_inner(self) -> flash_node::Setup {
        let mut inner = self.inner;
        inner.identity = self.identity;
        inner.founder_keys = self.founder_keys;
        inner.routing = self.routing;
        inner.seed = self.seed;
        inner.reply_timeout = self.reply_timeout;
        inner.hide_inbound = self.hide_inbound;
        inner
    }
}

/// Stands in for the store, with what the caller has read from the real one for the current call.
#[derive(Debug, Default)]
struct Supplied {
    state: RefCell<Stored>,
    payments: RefCell<Vec<PaymentRecord>>,
}

impl Store for Supplied {
    fn write(&mut self, _: &Batch) -> Result<(), StoreError> {
        unreachable!("a node never writes to its store")
    }

    fn scan(&self, _: &[u8], _: &[u8], _: usize) -> Result<Vec<Vec<u8>>, StoreError> {
        Ok(Vec::new())
    }

    fn load(&self) -> Result<Stored, StoreError> {
        Ok(self.state.take())
    }

    fn payment(&self, _: &str) -> Result<Option<PaymentRecord>, StoreError> {
        Ok(self.payments.take().pop())
    }

    fn payments(&self, _: u64, _: usize) -> Result<Vec<PaymentRecord>, StoreError> {
        Ok(self.payments.take())
    }
}

/// A [`flash_node::Node`] whose caller reads the store for it, and which refuses in JSON-RPC.
#[deprecated(note = "use flash_node::Node")]
#[derive(Debug)]
pub struct Node {
    inner: flash_node::Node,
    supplied: Rc<RefCell<Supplied>>,
}

/// Forwards methods to the inner node, through `$convert`.
macro_rules! forward {
    ($this:ty, $convert:expr; $($name:ident($($arg:ident: $kind:ty),*) $(-> $output:ty)?;)*) => {$(
        #[doc = concat!("See [`flash_node::Node::", stringify!($name), "`].")]
        pub fn $name(self: $this, $($arg: $kind),*) $(-> $output)? {
            $convert(self.inner.$name($($arg),*))
        }
    )*};
}

fn in_rpc<T>(result: Result<T, flash_node::Error>) -> Result<T, RpcError> {
    Ok(result?)
}

impl Node {
    /// A node with storage off.
    pub fn new(setup: Setup, router: Router) -> Self {
        Self { inner: flash_node::Node::new(setup.into_inner(), router), supplied: Rc::default() }
    }

    /// A node with storage on.
    pub fn restore(
        setup: Setup,
        router: Router,
        stored: Stored,
        now: Duration,
    ) -> Result<Self, SetupError> {
        let supplied =
            Rc::new(RefCell::new(Supplied { state: stored.into(), ..Default::default() }));
        let inner = flash_node::Node::restore(setup.into_inner(), router, &supplied, now);
        match inner {
            Ok(inner) => Ok(Self { inner, supplied }),
            Err(StartError::Channel(error)) => Err(error),
            // The released error can only name a channel.
            Err(StartError::Network) => Err(SetupError::new(ChannelId(0))),
            Err(StartError::Unsound(channel) | StartError::NewChannel(channel)) => {
                Err(SetupError::new(channel))
            }
            Err(error) => unreachable!("the supplied state is in memory: {error}"),
        }
    }

    /// Starts a payment to `receiver`. With storage on, `stored` must be the store's payment with
    /// the request's id, if it has one.
    pub fn pay(
        &mut self,
        now: Duration,
        ticket: Ticket,
        receiver: NodeIx,
        request: PayRequest,
        stored: Option<PaymentRecord>,
    ) -> Result<(), RpcError> {
        self.supply(stored.into_iter().collect());
        in_rpc(self.inner.pay(now, ticket, request.into_payment(receiver)))
    }

    /// One of its open or recent payments. The store has the others.
    pub fn payment(&self, id: &str) -> Option<PaymentRecord> {
        self.supply(Vec::new());
        self.inner.payment(id).unwrap_or_default()
    }

    /// The first `limit` of its payments after the one numbered `after`, oldest first. With
    /// storage on, `stored` must be the store's answer to the same question.
    pub fn payments(
        &self,
        after: u64,
        limit: usize,
        stored: Vec<PaymentRecord>,
    ) -> Vec<PaymentRecord> {
        self.supply(stored);
        self.inner.payments(after, limit).unwrap_or_default()
    }

    /// Sets what the inner node finds when it next reads its store.
    fn supply(&self, payments: Vec<PaymentRecord>) {
        self.supplied.borrow().payments.replace(payments);
    }

    forward! { &Self, std::convert::identity;
        id() -> NodeId;
        graph() -> &Arc<Graph>;
        ledger() -> &Ledger;
        peers() -> Vec<NodeId>;
        key_of(node: NodeId) -> Option<PublicKey>;
        member_with(link_key: &[u8]) -> Option<NodeId>;
        announced_address(node: NodeId) -> Option<&str>;
        next_timeout() -> Option<Duration>;
        status() -> NodeStatus;
        counters() -> Counters;
        channels() -> Vec<ChannelStatus>;
        missing_peers() -> Vec<NodeId>;
        is_member() -> bool;
        is_idle() -> bool;
        delays() -> ([u64; DELAY_BUCKETS_US.len()], u64);
    }
    forward! { &mut Self, std::convert::identity;
        link_up(now: Duration, peer: NodeId);
        link_down(now: Duration, peer: NodeId);
        set_congested(peer: NodeId, is_congested: bool);
        receive(now: Duration, from: NodeId, message: PeerMessage);
        handle_timeout(now: Duration);
        take_changes() -> Option<Batch>;
        flushed();
        poll_output() -> Option<Output>;
    }
    forward! { &Self, in_rpc;
        channel(id: ChannelId) -> Result<ChannelStatus, RpcError>;
    }
    forward! { &mut Self, in_rpc;
        open_channel(peer: NodeIx, amount: Amount) -> Result<ChannelId, RpcError>;
        close_channel(now: Duration, id: ChannelId) -> Result<(), RpcError>;
        set_fee(now: Duration, id: ChannelId, base: Option<Amount>, ppm: Option<u64>)
            -> Result<(), RpcError>;
        admit(now: Duration, name: &str, address: &str, key: PublicKey) -> Result<(), RpcError>;
    }
}
