//! A payment as its scheme sees it: all that a scheme can learn or do goes through here.

use std::{cell::RefCell, future::poll_fn, rc::Rc, sync::Arc, task::Poll, time::Duration};

use flash_proto::{Amount, Ask, Cause, Reading, Report, Walk};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::{
    Edge, Failure, Graph, NodeIx, path,
    router::{Mailbox, Order, Request, View},
    search,
};

/// An amount to deliver over one path.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    /// From the sender to the receiver, with no node twice.
    pub path: Vec<Edge>,
    /// What the receiver gets. Fees come on top.
    pub amount: Amount,
}

/// The answer to a probe or a commit.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// It reached the receiver. A commit is now held on every channel.
    #[non_exhaustive]
    Ack {
        /// The path that it took, which for a walk is news to the sender.
        path: Vec<Edge>,
        /// What it saw.
        report: Report,
    },
    /// A hop refused it. Nothing is held.
    Refused(Refused),
    /// No answer came in time. The node reverses a lost commit.
    Lost,
}

/// Where and why a probe or commit stopped.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refused {
    /// The position in the path of the channel at fault.
    pub hop: usize,
    /// What was wrong.
    pub cause: Cause,
    /// What it saw up to there, as in [`flash_proto::Refusal::readings`].
    pub readings: Vec<Reading>,
}

impl Reply {
    /// A reply from the receiver.
    pub fn ack(path: Vec<Edge>, report: Report) -> Self {
        Self::Ack { path, report }
    }

    /// A reply from a hop that refuses.
    pub fn refused(hop: usize, cause: Cause, readings: Vec<Reading>) -> Self {
        Self::Refused(Refused { hop, cause, readings })
    }

    /// Whether it reached the receiver.
    pub fn is_ack(&self) -> bool {
        matches!(self, Self::Ack { .. })
    }

    /// What it saw of the path's first channels, or of all of them.
    pub fn readings(&self) -> &[Reading] {
        match self {
            Self::Ack { report, .. } => &report.readings,
            Self::Refused(refused) => &refused.readings,
            Self::Lost => &[],
        }
    }
}

/// One payment being routed.
///
/// Each `async` method is one round trip. Those that end in `_all` send their messages together
/// and return the replies in the order sent.
#[derive(Debug)]
pub struct Payment {
    order: Order,
    rng: Option<Box<ChaCha8Rng>>,
    mailbox: Rc<RefCell<Mailbox>>,
    /// What the parts held so far deliver, what they cost, and how many they are.
    held: Amount,
    fee: Amount,
    parts: usize,
}

impl Payment {
    pub(crate) fn new(order: Order, mailbox: Rc<RefCell<Mailbox>>) -> Self {
        Self { order, rng: None, mailbox, held: Amount::ZERO, fee: Amount::ZERO, parts: 0 }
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

    /// What the parts held so far leave of the fee limit.
    pub fn fee_left(&self) -> Option<Amount> {
        self.order.max_fee.map(|limit| limit.saturating_sub(self.fee))
    }

    /// How many more parts may be held. The node fails a payment that would settle in more than
    /// its limit. Without a limit, this is [`usize::MAX`].
    pub fn parts_left(&self) -> usize {
        self.order.max_parts.map_or(usize::MAX, |limit| limit.saturating_sub(self.parts))
    }

    /// What the parts held so far deliver.
    pub fn held(&self) -> Amount {
        self.held
    }

    /// What the parts held so far leave to be sent.
    pub fn remaining(&self) -> Amount {
        self.order.amount.saturating_sub(self.held)
    }

    /// Whether the fee limit allows `fee` on top of what the parts held so far cost.
    pub fn affords(&self, fee: Amount) -> bool {
        self.order.max_fee.is_none_or(|limit| self.fee.saturating_add(fee) <= limit)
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

    /// The time of the last reply, counted from the node's start. It is virtual in the simulator,
    /// so a scheme that acts on it may route otherwise there than on the testbed.
    pub fn now(&self) -> Duration {
        self.mailbox.borrow().view.now()
    }

    /// This payment's own seeded generator.
    pub fn rng(&mut self) -> &mut ChaCha8Rng {
        self.rng.get_or_insert_with(|| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.order.seed);
            rng.set_stream(self.order.number);
            Box::new(rng)
        })
    }

    /// The public graph as of the last reply, with any newer terms that the reply brought.
    pub fn graph(&self) -> Arc<Graph> {
        Arc::clone(self.mailbox.borrow().view.graph())
    }

    /// The graph, this node's balances and its clock together, as of the last reply.
    pub fn view(&self) -> View {
        self.mailbox.borrow().view.clone()
    }

    /// What this node could send over one of its own channels as of the last reply: zero if the
    /// peer is down. `None` for any direction that does not leave this node.
    pub fn balance(&self, edge: Edge) -> Option<Amount> {
        self.mailbox.borrow().view.balance(edge)
    }

    /// Reads the balances along a path. Under Lightning's rules, every probe is refused.
    pub async fn probe(&mut self, path: &[Edge]) -> Reply {
        self.probe_all([path.to_vec()], Ask::Balances).await.pop().unwrap_or(Reply::Lost)
    }

    /// Reads the balances along several paths.
    pub async fn probe_all(
        &mut self,
        paths: impl IntoIterator<Item = Vec<Edge>>,
        ask: Ask,
    ) -> Vec<Reply> {
        self.exchange(paths.into_iter().map(|path| Request::Probe { path, ask })).await
    }

    /// Sends probes that start on the given channel, and that each hop passes on by
    /// [`crate::Scheme::steer`].
    pub async fn walk_all(&mut self, walks: impl IntoIterator<Item = (Edge, Walk)>) -> Vec<Reply> {
        self.exchange(walks.into_iter().map(|(first, walk)| Request::Walk { first, walk })).await
    }

    /// Tries to hold one part.
    pub async fn commit(&mut self, path: &[Edge], amount: Amount) -> Reply {
        let part = Part { path: path.to_vec(), amount };
        self.commit_all([part], Ask::Nothing).await.pop().unwrap_or(Reply::Lost)
    }

    /// Tries to hold several parts. Each succeeds or fails on its own.
    pub async fn commit_all(
        &mut self,
        parts: impl IntoIterator<Item = Part>,
        ask: Ask,
    ) -> Vec<Reply> {
        self.exchange(parts.into_iter().map(|part| Request::Commit { part, ask })).await
    }

    /// Reverses every part held so far, to start afresh.
    pub async fn release_all(&mut self) {
        self.exchange([Request::ReleaseAll]).await;
    }

    /// Sends any mix of requests together. There is one reply for each probe, walk and commit.
    pub async fn exchange(&mut self, requests: impl IntoIterator<Item = Request>) -> Vec<Reply> {
        let requests: Vec<_> = requests.into_iter().collect();
        if requests.is_empty() {
            return Vec::new();
        }
        if requests.contains(&Request::ReleaseAll) {
            (self.held, self.fee, self.parts) = (Amount::ZERO, Amount::ZERO, 0);
        }
        let holds: Vec<_> = requests.iter().filter_map(|request| self.held_by(request)).collect();
        self.mailbox.borrow_mut().requests = requests;
        let take = || self.mailbox.borrow_mut().replies.take();
        let replies = poll_fn(|_| take().map_or(Poll::Pending, Poll::Ready)).await;
        for ((amount, fee), _) in holds.into_iter().zip(&replies).filter(|(_, r)| r.is_ack()) {
            self.held = self.held.saturating_add(amount);
            self.fee = self.fee.saturating_add(fee);
            self.parts += usize::from(!amount.is_zero());
        }
        replies
    }

    /// The amount and the fee that a request holds if it is acknowledged. `None` if it has no reply.
    fn held_by(&self, request: &Request) -> Option<(Amount, Amount)> {
        match request {
            Request::Commit { part, .. } => {
                let fee = path::fee(self.mailbox.borrow().view.graph(), &part.path, part.amount);
                Some((part.amount, fee.unwrap_or(Amount::LIMIT)))
            }
            Request::Probe { .. } | Request::Walk { .. } => Some((Amount::ZERO, Amount::ZERO)),
            Request::ReleaseAll => None,
        }
    }
}
