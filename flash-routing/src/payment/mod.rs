//! A payment as its scheme sees it: all that a scheme can learn or do goes through here.
//!
//! This file has what a scheme can read. [`parts`] has the four things that it can do, and
//! [`rounds`] builds the round trips on those.

mod parts;
mod rounds;

use std::{cell::RefCell, rc::Rc, sync::Arc, time::Duration};

use flash_proto::Amount;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use crate::{Edge, Failure, Graph, NodeIx, Order, Part, View, mailbox::Mailbox, search};

/// The most parts and probes that a payment has at once.
pub const PARTS_AT_ONCE_MAX: usize = 2048;

/// One payment being routed.
///
/// A scheme can work in two ways, and may mix them.
///
/// - **Part by part.** [`dispatch`](Self::dispatch) sends a part without waiting, and
///   [`next_reply`](Self::next_reply) gives each reply as it comes. This works under all rules.
/// - **In rounds.** [`commit`](Self::commit), [`probe`](Self::probe) and the methods that end in
///   `_all` send their messages together, wait for every reply, and return those in the order sent.
///   Under `bolt` a part that has arrived gets no reply until the whole amount has, so a round in
///   which only some parts arrive lasts until those time out.
///
/// A part is *in flight* until the scheme has read its reply. If that is an acknowledgement, the
/// part is then *held*.
///
/// ```
/// use flash_routing::{Failure, Payment, Scheme, search};
///
/// /// Sends the amount over one short path after another, until one of them carries it.
/// struct Retry;
///
/// impl Scheme for Retry {
///     async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
///         let graph = payment.graph();
///         let paths = search::shortest_paths(&graph, payment.sender(), payment.receiver(), |_| true);
///         for path in paths.take(8) {
///             payment.dispatch(&path, payment.unsent());
///             payment.next_reply().await;
///             if payment.remaining().is_zero() {
///                 return Ok(());
///             }
///         }
///         Err(payment.shortfall())
///     }
/// }
/// ```
#[derive(Debug)]
pub struct Payment {
    order: Order,
    accepted: Duration,
    rng: Option<Box<ChaCha8Rng>>,
    mailbox: Rc<RefCell<Mailbox>>,
    /// The parts in flight or held. Only what the scheme does or reads changes them, so no value
    /// here can show that a part has arrived before its reply does.
    parts: Vec<LivePart>,
    /// The indexes of the parts that the scheme has released.
    released: FxHashSet<u32>,
    /// The indexes that this run of the scheme has used are from the first up to the next.
    first_index: u32,
    next_index: u32,
}

#[derive(Debug)]
struct LivePart {
    index: u32,
    sent: Part,
    fee: Amount,
    is_held: bool,
}

impl Payment {
    pub(crate) fn new(order: Order, mailbox: Rc<RefCell<Mailbox>>, first_index: u32) -> Self {
        let accepted = order.accepted.unwrap_or_else(|| mailbox.borrow().view.now());
        Self {
            order,
            accepted,
            rng: None,
            mailbox,
            parts: Vec::new(),
            released: FxHashSet::default(),
            first_index,
            next_index: first_index,
        }
    }

    /// This node.
    pub fn sender(&self) -> NodeIx {
        self.mailbox.borrow().view.me()
    }

    /// Who is paid.
    pub fn receiver(&self) -> NodeIx {
        self.order.receiver
    }

    pub(crate) fn ends(&self) -> [NodeIx; 2] {
        [self.sender(), self.receiver()]
    }

    /// What the receiver must get.
    pub fn amount(&self) -> Amount {
        self.order.amount
    }

    /// The most that the parts may cost together. The node fails a payment that goes past it.
    pub fn max_fee(&self) -> Option<Amount> {
        self.order.max_fee
    }

    /// The most parts that the payment may settle in.
    pub fn max_parts(&self) -> Option<usize> {
        self.order.max_parts
    }

    /// What the parts held and in flight leave of the fee limit.
    pub fn fee_left(&self) -> Option<Amount> {
        self.order.max_fee.map(|limit| limit.saturating_sub(self.fee()))
    }

    /// What the parts held and in flight leave of the part limit. The node fails a payment that
    /// would settle in more. Without a limit, this is [`usize::MAX`].
    pub fn parts_left(&self) -> usize {
        self.order.max_parts.map_or(usize::MAX, |limit| limit.saturating_sub(self.parts.len()))
    }

    /// How many parts are held or in flight.
    pub(crate) fn part_count(&self) -> usize {
        self.parts.len()
    }

    /// What the parts held so far deliver.
    pub fn held(&self) -> Amount {
        self.parts.iter().filter(|part| part.is_held).map(|part| part.sent.amount).sum()
    }

    /// What the parts in flight would deliver.
    pub fn in_flight(&self) -> Amount {
        self.parts.iter().filter(|part| !part.is_held).map(|part| part.sent.amount).sum()
    }

    /// The amount less what is held. The payment is complete when this is zero.
    pub fn remaining(&self) -> Amount {
        self.order.amount.saturating_sub(self.held())
    }

    /// What [remains](Self::remaining) and is not in flight either.
    pub fn unsent(&self) -> Amount {
        self.remaining().saturating_sub(self.in_flight())
    }

    /// Whether the fee limit allows `fee` on top of what the parts held and in flight cost.
    pub fn affords(&self, fee: Amount) -> bool {
        self.order.max_fee.is_none_or(|limit| self.fee().saturating_add(fee) <= limit)
    }

    fn fee(&self) -> Amount {
        self.parts.iter().map(|part| part.fee).sum()
    }

    /// The failure to report when the amount cannot be covered: [`Failure::NoRoute`] if the public
    /// graph has no enabled path to the receiver, and otherwise [`Failure::Liquidity`].
    pub fn shortfall(&self) -> Failure {
        match search::shortest(&self.graph(), self.sender(), self.receiver(), |_| true) {
            Some(_) => Failure::Liquidity,
            None => Failure::NoRoute,
        }
    }

    /// Counts this node's payments. Tables age by it, not by the clock, so that the testbed and
    /// the simulator agree.
    pub fn number(&self) -> u64 {
        self.order.number
    }

    /// When the last `await` ended, counted from the node's start. It is virtual in the simulator,
    /// so a scheme that acts on it may route otherwise there than on the testbed.
    pub fn now(&self) -> Duration {
        self.mailbox.borrow().view.now()
    }

    /// How long ago the node accepted the payment. It runs on when a new fee restarts the scheme.
    pub fn elapsed(&self) -> Duration {
        self.now().saturating_sub(self.accepted)
    }

    /// This payment's own seeded generator.
    pub fn rng(&mut self) -> &mut ChaCha8Rng {
        self.rng.get_or_insert_with(|| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.order.seed);
            rng.set_stream(self.order.number);
            Box::new(rng)
        })
    }

    /// The public graph as of the last `await`, with any newer terms that replies have brought.
    pub fn graph(&self) -> Arc<Graph> {
        Arc::clone(self.mailbox.borrow().view.graph())
    }

    /// The graph, this node's balances and its clock together, as of the last `await`.
    pub fn view(&self) -> View {
        self.mailbox.borrow().view.clone()
    }

    /// What this node could send over one of its own channels as of the last `await`, less what
    /// has been dispatched since: zero if the peer is down. `None` for any direction that does not
    /// leave this node.
    pub fn balance(&self, edge: Edge) -> Option<Amount> {
        self.mailbox.borrow().view.balance(edge)
    }

    /// The nodes of `path`, joined by the `usable` channels most likely to have the funds: by
    /// balance where they are this node's, and otherwise by capacity. A hop with none keeps its own.
    pub fn widen(&self, path: &[Edge], usable: impl Fn(Edge) -> bool) -> Vec<Edge> {
        let graph = self.graph();
        let size = |&edge: &Edge| self.balance(edge).unwrap_or_else(|| graph.capacity(edge));
        let widest =
            |&edge| graph.parallel(edge).filter(|&e| usable(e)).max_by_key(size).unwrap_or(edge);
        path.iter().map(widest).collect()
    }
}
