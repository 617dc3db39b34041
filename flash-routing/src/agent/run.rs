//! The node's side of an agent: it runs [`Agent::run`] from one `await` to the next.

use std::{
    any::Any,
    cell::RefCell,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, Waker},
};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{
    Agent, AgentError,
    action::{Action, ActionResult},
    node::{ActionSlot, AgentNode, OwnState},
};

type Running = Pin<Box<dyn Future<Output = Result<(), AgentError>>>>;

/// [`Agent`] as a trait object.
trait AnyAgent {
    fn run(self: Rc<Self>, node: AgentNode) -> Running;
}

impl<A: Agent> AnyAgent for A {
    fn run(self: Rc<Self>, mut node: AgentNode) -> Running {
        Box::pin(async move { Agent::run(&*self, &mut node).await })
    }
}

/// What an agent did in one [`AgentRun::step`].
#[derive(Debug)]
#[doc(hidden)]
pub enum AgentYield {
    Action(Action),
    /// Its `run` has returned.
    Done,
    /// It must not run again, for this cause.
    Failed(String),
}

/// One node's agent, of whatever type.
pub struct AgentRun {
    name: String,
    agent: Rc<dyn AnyAgent>,
    slot: Rc<RefCell<ActionSlot>>,
    /// `None` until it has begun.
    running: Option<Running>,
}

impl AgentRun {
    /// Wraps an agent for a node to drive. Its actions are recorded under `name`.
    pub fn new(name: impl Into<String>, agent: impl Agent) -> Self {
        Self { name: name.into(), agent: Rc::new(agent), slot: Rc::default(), running: None }
    }

    /// The name that its actions are recorded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Makes it ready for its first step. `seed` and `stream` fix its random choices.
    #[doc(hidden)]
    pub fn begin(&mut self, seed: u64, stream: u64) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        let node = AgentNode::new(Rc::clone(&self.slot), rng);
        self.running = Some(Rc::clone(&self.agent).run(node));
    }

    /// Gives it the result of its last action, and runs it up to its next. It sees `state`, which is
    /// lent to it and is back when this returns.
    #[doc(hidden)]
    pub fn step(&mut self, state: &mut Option<OwnState>, result: ActionResult) -> AgentYield {
        let Some(running) = &mut self.running else { return AgentYield::Done };
        self.slot.replace(ActionSlot { state: state.take(), action: None, result: Some(result) });
        // An agent can change none of its node's state, so a panic leaves nothing half done.
        let poll = || running.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let polled = catch_unwind(AssertUnwindSafe(poll));
        let slot = self.slot.take();
        *state = slot.state;
        match (polled, slot.action) {
            (Ok(Poll::Pending), Some(action)) => AgentYield::Action(action),
            (Ok(Poll::Pending), None) => {
                AgentYield::Failed("it awaited something other than its node".into())
            }
            (Ok(Poll::Ready(Ok(()))), _) => AgentYield::Done,
            (Ok(Poll::Ready(Err(error))), _) => AgentYield::Failed(error.to_string()),
            (Err(panic), _) => AgentYield::Failed(describe_panic(&*panic)),
        }
    }
}

fn describe_panic(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().copied();
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    match literal.or(formatted) {
        Some(message) => format!("it panicked: {message}"),
        None => "it panicked".into(),
    }
}

impl fmt::Debug for AgentRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AgentRun").field("name", &self.name).finish_non_exhaustive()
    }
}
