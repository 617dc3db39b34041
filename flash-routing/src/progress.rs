//! Drives a scheme one round trip at a time, for a caller that has no clock, such as a test.

use std::time::Duration;

use crate::{Command, Failure, Order, Reply, Request, Route, Router, View, Yield};

/// The most times in a row that a scheme may wait without sending anything.
const IDLE_STEPS_MAX: usize = 100_000;

/// Where a [`Route`] stands after a step.
#[derive(Debug, PartialEq, Eq)]
pub enum Progress {
    /// Send these together, then call [`Route::resume`] with their replies in the same order.
    Send(Vec<Request>),
    /// The scheme has finished.
    Done(Result<(), Failure>),
}

impl Router {
    /// Routes a payment up to its first round trip.
    ///
    /// For a scheme that works part by part, a round is all that it dispatches before it waits. Its
    /// sleeps end at once, and it fails if it releases a single part, which no [`Request`] can say.
    pub fn start(&self, view: View, order: Order) -> (Route, Progress) {
        let mut route = self.begin(view, order, 0, Duration::ZERO);
        let progress = route.next_round();
        (route, progress)
    }
}

impl Route {
    /// Goes on to the next round trip. Call it only after [`Progress::Send`].
    pub fn resume(&mut self, view: View, replies: Vec<Reply>) -> Progress {
        self.show(view);
        for (index, reply) in std::mem::take(&mut self.round).into_iter().zip(replies) {
            self.deliver(index, reply);
        }
        self.next_round()
    }

    fn next_round(&mut self) -> Progress {
        for _ in 0..IDLE_STEPS_MAX {
            match self.step() {
                Yield::Commands(commands) if commands.is_empty() => {}
                Yield::Commands(commands) => return self.round_of(commands),
                Yield::Done(result) => return Progress::Done(result),
                Yield::Fault(fault) => return Progress::Done(Err(fault.into())),
            }
        }
        Progress::Done(Err(Failure::SchemeError))
    }

    fn round_of(&mut self, commands: Vec<Command>) -> Progress {
        let mut requests = Vec::with_capacity(commands.len());
        for command in commands {
            match command {
                Command::Send(index, request) => {
                    self.round.push(index);
                    requests.push(request);
                }
                Command::Release { is_all: true, .. } => requests.push(Request::ReleaseAll),
                Command::Release { .. } => return Progress::Done(Err(Failure::SchemeError)),
            }
        }
        Progress::Send(requests)
    }
}
