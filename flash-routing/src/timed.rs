//! Measures a scheme's steps by the wall clock, for benchmarks.
//!
//! The times go only to the caller, so a simulation that is timed has the results of one that is not.

use std::{
    future::poll_fn,
    mem,
    rc::Rc,
    time::{Duration, Instant},
};

use flash_proto::Walk;

use crate::{
    Edge, Payment, Router, View,
    router::{AnyScheme, RouteFuture},
};

/// What a scheme ran for. Its node does nothing else until the step ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum StepKind {
    /// A payment's routing, up to its first `await`.
    Start,
    /// From one `await` to the next, or to the end.
    Resume,
    /// Steering another node's probe.
    Steer,
}

impl Router {
    /// The same scheme, which calls `record` after each step with how long that took.
    #[doc(hidden)]
    #[must_use]
    pub fn timed(self, record: impl Fn(StepKind, Duration) + 'static) -> Self {
        Self(Rc::new(Timed { scheme: self.0, record: Box::new(record) }))
    }
}

struct Timed {
    scheme: Rc<dyn AnyScheme>,
    record: Box<dyn Fn(StepKind, Duration)>,
}

impl Timed {
    fn time<T>(&self, kind: StepKind, step: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = step();
        (self.record)(kind, start.elapsed());
        result
    }
}

impl AnyScheme for Timed {
    fn route(self: Rc<Self>, payment: Payment) -> RouteFuture {
        let mut routing = Rc::clone(&self.scheme).route(payment);
        let mut next_kind = StepKind::Start;
        Box::pin(poll_fn(move |context| {
            let kind = mem::replace(&mut next_kind, StepKind::Resume);
            self.time(kind, || routing.as_mut().poll(context))
        }))
    }

    fn steer(&self, view: &View, walk: &Walk, visited: &[Edge]) -> Option<Edge> {
        self.time(StepKind::Steer, || self.scheme.steer(view, walk, visited))
    }
}
