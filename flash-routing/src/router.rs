//! The node's side of a scheme: it steps [`Scheme::route`] from one round trip to the next.

use std::{
    cell::RefCell,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    rc::Rc,
    sync::Arc,
    task::{Context, Poll, Waker},
    time::Duration,
};

use flash_proto::{Amount, Ask, Walk};

use crate::{Edge, Failure, Graph, NodeIx, Part, Payment, Reply, Scheme, embedding};

/// All that a node shows its scheme: the public graph and its own balances.
#[derive(Debug, Clone)]
pub struct View {
    graph: Arc<Graph>,
    me: NodeIx,
    /// In the order of `graph.edges(me)`, which is sorted.
    balances: Vec<Amount>,
    now: Duration,
}

impl View {
    /// `spendable` gives what `me` can send over each direction that leaves it.
    pub fn new(graph: Arc<Graph>, me: NodeIx, spendable: impl Fn(Edge) -> Amount) -> Self {
        let balances = graph.edges(me).iter().map(|&(edge, _)| spendable(edge)).collect();
        Self { graph, me, balances, now: Duration::ZERO }
    }

    /// The same view at this time on the node's clock.
    #[must_use]
    pub fn at(self, now: Duration) -> Self {
        Self { now, ..self }
    }

    /// The time on the node's clock.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The public graph.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// This node.
    pub fn me(&self) -> NodeIx {
        self.me
    }

    /// What this node can send over a direction, if that direction leaves it.
    pub fn balance(&self, edge: Edge) -> Option<Amount> {
        if self.graph.source(edge) != self.me {
            return None;
        }
        let position = self.graph.edges(self.me).binary_search_by_key(&edge, |&(edge, _)| edge);
        position.ok().map(|position| self.balances[position])
    }

    /// Where SpeedyMurmurs sends a walk from here, which is the default of [`Scheme::steer`].
    pub fn steer_by_embedding(&self, walk: &Walk) -> Option<Edge> {
        embedding::closer(&self.graph, self.me, |edge| self.balance(edge), walk)
    }
}

/// What a scheme is asked to route.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Order {
    /// Who is paid: a node other than the sender.
    pub receiver: NodeIx,
    /// What the receiver must get: more than zero.
    pub amount: Amount,
    /// The most that it may cost.
    pub max_fee: Option<Amount>,
    /// The most parts that it may settle in.
    pub max_parts: Option<usize>,
    /// Counts the sender's payments.
    pub number: u64,
    /// The sender's own seed. With `number`, it fixes the payment's random choices.
    pub seed: u64,
}

impl Order {
    /// A first payment with no limit on its fee or its parts.
    pub fn new(receiver: NodeIx, amount: Amount) -> Self {
        Self { receiver, amount, max_fee: None, max_parts: None, number: 0, seed: 0 }
    }
}

/// What a scheme asks its node to send.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// A `PROBE` along a path.
    Probe {
        /// It starts at the sender, and may end at any node.
        path: Vec<Edge>,
        /// What to report.
        ask: Ask,
    },
    /// A `PROBE` whose path the hops extend.
    Walk {
        /// The sender's own choice of channel.
        first: Edge,
        /// Its goal.
        walk: Walk,
    },
    /// A `COMMIT`.
    Commit {
        /// What to hold.
        part: Part,
        /// What to report.
        ask: Ask,
    },
    /// A `REVERSE` for each part held. It gets no [`Reply`], but the round lasts until the holds
    /// are gone.
    ReleaseAll,
}

/// Where a [`Route`] stands after a step.
#[derive(Debug, PartialEq, Eq)]
pub enum Progress {
    /// Send these together, then call [`Route::resume`] with their replies in the same order.
    Send(Vec<Request>),
    /// The scheme has finished.
    Done(Result<(), Failure>),
}

/// Carries requests from a scheme to its node, and replies back.
#[derive(Debug)]
pub(crate) struct Mailbox {
    pub(crate) view: View,
    pub(crate) requests: Vec<Request>,
    pub(crate) replies: Option<Vec<Reply>>,
}

type Routing = Pin<Box<dyn Future<Output = Result<(), Failure>>>>;

/// Runs a scheme's code, and gives `None` if it panics. A scheme can change none of its node's
/// state, so a panic leaves nothing half done but the scheme's own memory.
fn contain<T>(code: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(code)).ok()
}

/// [`Scheme`] as a trait object.
trait AnyScheme {
    fn route(self: Rc<Self>, payment: Payment) -> Routing;
    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge>;
}

impl<S: Scheme> AnyScheme for S {
    fn route(self: Rc<Self>, mut payment: Payment) -> Routing {
        Box::pin(async move { Scheme::route(&*self, &mut payment).await })
    }

    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge> {
        Scheme::steer(self, view, walk, visited)
    }
}

/// One node's scheme, of whatever type.
pub struct Router(Rc<dyn AnyScheme>);

impl Router {
    /// Wraps a scheme for a node to drive.
    pub fn new(scheme: impl Scheme) -> Self {
        Self(Rc::new(scheme))
    }

    /// Routes a payment up to its first round trip.
    pub fn start(&self, view: View, order: Order) -> (Route, Progress) {
        let mailbox = Rc::new(RefCell::new(Mailbox { view, requests: Vec::new(), replies: None }));
        let routing = Rc::clone(&self.0).route(Payment::new(order, Rc::clone(&mailbox)));
        let mut route = Route { routing, mailbox };
        let progress = route.step();
        (route, progress)
    }

    /// See [`Scheme::steer`]. A panic in it is a dead end.
    pub fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge> {
        contain(|| self.0.steer(view, walk, visited))?
    }
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Router").finish_non_exhaustive()
    }
}

/// A payment's routing, paused for replies. Dropping it abandons the routing.
pub struct Route {
    routing: Routing,
    mailbox: Rc<RefCell<Mailbox>>,
}

impl Route {
    /// Goes on to the next round trip. Call it only after [`Progress::Send`].
    pub fn resume(&mut self, view: View, replies: Vec<Reply>) -> Progress {
        *self.mailbox.borrow_mut() = Mailbox { view, requests: Vec::new(), replies: Some(replies) };
        self.step()
    }

    fn step(&mut self) -> Progress {
        let poll = contain(|| self.routing.as_mut().poll(&mut Context::from_waker(Waker::noop())));
        match poll.unwrap_or(Poll::Ready(Err(Failure::SchemeError))) {
            Poll::Ready(result) => Progress::Done(result),
            Poll::Pending => {
                Progress::Send(std::mem::take(&mut self.mailbox.borrow_mut().requests))
            }
        }
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Route").finish_non_exhaustive()
    }
}
