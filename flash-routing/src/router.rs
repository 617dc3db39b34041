//! The node's side of a scheme: it runs [`Scheme::route`] from one `await` to the next.

use std::{
    cell::RefCell,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, Waker},
    time::Duration,
};

use flash_proto::Walk;

use crate::{
    Edge, Failure, Order, Payment, Reply, Scheme, SchemeFault, View,
    mailbox::{Command, Mailbox},
};

pub(crate) type RouteFuture = Pin<Box<dyn Future<Output = Result<(), Failure>>>>;

/// Runs a scheme's code, and gives `None` if it panics. A scheme can change none of its node's
/// state, so a panic leaves nothing half done but the scheme's own memory.
fn contain<T>(code: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(code)).ok()
}

/// [`Scheme`] as a trait object.
pub(crate) trait AnyScheme {
    fn route(self: Rc<Self>, payment: Payment) -> RouteFuture;
    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge>;
}

impl<S: Scheme> AnyScheme for S {
    fn route(self: Rc<Self>, mut payment: Payment) -> RouteFuture {
        Box::pin(async move { Scheme::route(&*self, &mut payment).await })
    }

    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge> {
        Scheme::steer(self, view, walk, visited)
    }
}

/// One node's scheme, of whatever type.
pub struct Router(pub(crate) Rc<dyn AnyScheme>);

impl Router {
    /// Wraps a scheme for a node to drive.
    pub fn new(scheme: impl Scheme) -> Self {
        Self(Rc::new(scheme))
    }

    /// A payment's routing, before its first [`Route::step`]. Its requests take the indexes from
    /// `first_index` on. That and `slept` are above zero only if the scheme is starting afresh.
    #[doc(hidden)]
    pub fn begin(&self, view: View, order: Order, first_index: u32, slept: Duration) -> Route {
        let mailbox = Rc::new(RefCell::new(Mailbox::new(view, slept)));
        let payment = Payment::new(order, Rc::clone(&mailbox), first_index);
        Route { routing: Rc::clone(&self.0).route(payment), mailbox, round: Vec::new() }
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

/// What a scheme did in one [`Route::step`].
#[derive(Debug)]
#[doc(hidden)]
pub enum Yield {
    /// It gave these commands, which may be none, and now waits.
    Commands(Vec<Command>),
    /// It returned. Commands that it gave since its last `await` are dropped.
    Done(Result<(), Failure>),
    /// It broke a rule.
    Fault(SchemeFault),
}

/// A payment's routing, paused at an `await`. Dropping it abandons the routing.
pub struct Route {
    routing: RouteFuture,
    mailbox: Rc<RefCell<Mailbox>>,
    /// For [`Route::resume`]: the indexes that its replies belong to.
    pub(crate) round: Vec<u32>,
}

#[doc(hidden)]
impl Route {
    /// Keeps a reply for the scheme to read.
    pub fn deliver(&self, index: u32, reply: Reply) {
        self.mailbox.borrow_mut().replies.push_back((index, reply));
    }

    /// Whether the scheme has yet to read the reply that was delivered for this index.
    pub fn is_unread(&self, index: u32) -> bool {
        self.mailbox.borrow().replies.iter().any(|&(unread, _)| unread == index)
    }

    /// Whether what the scheme waits for has come.
    pub fn is_ready(&self, now: Duration) -> bool {
        self.mailbox.borrow().is_wait_over(now)
    }

    /// When it is ready even if no reply comes.
    pub fn wake_time(&self) -> Option<Duration> {
        self.mailbox.borrow().wake_time()
    }

    /// Whether the scheme has awaited a round that could only time out.
    pub fn awaited_incomplete_round(&self) -> bool {
        self.mailbox.borrow().awaited_incomplete_round
    }

    /// How long the scheme has slept for this payment.
    pub fn slept(&self) -> Duration {
        self.mailbox.borrow().slept
    }

    /// Replaces what the scheme sees of its node.
    pub fn show(&self, view: View) {
        self.mailbox.borrow_mut().view = view;
    }

    /// Ends the scheme's wait, and runs it up to its next.
    pub fn step(&mut self) -> Yield {
        self.mailbox.borrow_mut().wait = None;
        let poll = contain(|| self.routing.as_mut().poll(&mut Context::from_waker(Waker::noop())));
        let mut mailbox = self.mailbox.borrow_mut();
        if let Some(fault) = mailbox.fault {
            return Yield::Fault(fault);
        }
        match poll {
            Some(Poll::Ready(result)) => Yield::Done(result),
            Some(Poll::Pending) if mailbox.wait.is_some() => {
                Yield::Commands(std::mem::take(&mut mailbox.commands))
            }
            // It panicked, or it awaits something that its node will never complete.
            _ => Yield::Done(Err(Failure::SchemeError)),
        }
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Route").finish_non_exhaustive()
    }
}
