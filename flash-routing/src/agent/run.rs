//! The node's side of an agent: it runs each of the agent's methods from one `await` to the next.

use std::{
    any::Any,
    cell::RefCell,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, Waker},
};

use flash_proto::Arrival;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{
    Agent, AgentError,
    action::{Action, ActionResult},
    hop::{HopPart, HopSlot, HopState, HopWait, Verdict},
    node::{ActionSlot, AgentNode, OwnState},
};

/// Keeps the random stream of an agent's `forward` apart from that of its `run`.
const FORWARD_STREAM: u64 = 1 << 62;

type Running<T> = Pin<Box<dyn Future<Output = Result<T, AgentError>>>>;

/// [`Agent`] as a trait object.
trait AnyAgent {
    fn run(self: Rc<Self>, node: AgentNode) -> Running<()>;
    fn forward(self: Rc<Self>, part: HopPart) -> Running<(Verdict, HopPart)>;
    fn resolved(&self, part: &HopPart, settled: bool) -> Result<(), AgentError>;
}

impl<A: Agent> AnyAgent for A {
    fn run(self: Rc<Self>, mut node: AgentNode) -> Running<()> {
        Box::pin(async move { Agent::run(&*self, &mut node).await })
    }

    fn forward(self: Rc<Self>, mut part: HopPart) -> Running<(Verdict, HopPart)> {
        Box::pin(async move {
            let verdict = Agent::forward(&*self, &mut part).await?;
            Ok((verdict, part))
        })
    }

    fn resolved(&self, part: &HopPart, settled: bool) -> Result<(), AgentError> {
        Agent::resolved(self, part, settled)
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
    running: Option<Running<()>>,
    /// All of the parts that it is asked about share this.
    forward_rng: Rc<RefCell<ChaCha8Rng>>,
}

impl AgentRun {
    /// Wraps an agent for a node to drive. Its actions are recorded under `name`.
    pub fn new(name: impl Into<String>, agent: impl Agent) -> Self {
        Self {
            name: name.into(),
            agent: Rc::new(agent),
            slot: Rc::default(),
            running: None,
            forward_rng: Rc::new(RefCell::new(generator(0, FORWARD_STREAM))),
        }
    }

    /// The name that its actions are recorded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Makes it ready for its first step. `seed` and `stream` fix its random choices.
    #[doc(hidden)]
    pub fn begin(&mut self, seed: u64, stream: u64) {
        self.forward_rng.replace(generator(seed, stream | FORWARD_STREAM));
        let node = AgentNode::new(Rc::clone(&self.slot), generator(seed, stream));
        self.running = Some(Rc::clone(&self.agent).run(node));
    }

    /// Gives it the result of its last action, and runs it up to its next. It sees `state`, which is
    /// lent to it and is back when this returns.
    #[doc(hidden)]
    pub fn step(&mut self, state: &mut Option<OwnState>, result: ActionResult) -> AgentYield {
        let Some(running) = &mut self.running else { return AgentYield::Done };
        self.slot.replace(ActionSlot { state: state.take(), action: None, result: Some(result) });
        let polled = poll(running);
        let slot = self.slot.take();
        *state = slot.state;
        match (polled, slot.action) {
            (Ok(None), Some(action)) => AgentYield::Action(action),
            (Ok(None), None) => {
                AgentYield::Failed("it awaited something other than its node".into())
            }
            (Ok(Some(())), _) => AgentYield::Done,
            (Err(cause), _) => AgentYield::Failed(cause),
        }
    }

    /// Prepares its `forward` for a part. `peers` names the far ends of the part's two channels.
    #[doc(hidden)]
    pub fn ask(
        &self,
        number: u64,
        node: String,
        arrival: &Arrival,
        peers: (String, Option<String>),
        state: HopState,
    ) -> Decision {
        let part = HopPart::new(number, node, arrival, peers, state, Rc::clone(&self.forward_rng));
        let slot = Rc::clone(&part.slot);
        Decision { running: Rc::clone(&self.agent).forward(part), slot }
    }

    /// Tells it what became of a part that it passed. After an error it must not run again.
    #[doc(hidden)]
    pub fn resolve(&self, part: &HopPart, state: HopState, settled: bool) -> Result<(), String> {
        part.slot.borrow_mut().state = state;
        guarded(|| self.agent.resolved(part, settled))
    }
}

/// One agent's `forward` for one part.
#[doc(hidden)]
pub struct Decision {
    running: Running<(Verdict, HopPart)>,
    slot: Rc<RefCell<HopSlot>>,
}

/// What an agent did in one [`Decision::step`].
#[derive(Debug)]
#[doc(hidden)]
pub enum HopYield {
    Wait(HopWait),
    /// The part is for [`AgentRun::resolve`].
    Decided(Verdict, HopPart),
    /// The agent must not run again, for this cause.
    Failed(String),
}

impl Decision {
    /// Sets what the agent sees when its wait is over.
    pub fn show(&self, state: HopState) {
        self.slot.borrow_mut().state = state;
    }

    /// Runs the agent up to its next wait, or its verdict.
    pub fn step(&mut self) -> HopYield {
        let polled = poll(&mut self.running);
        match (polled, self.slot.borrow_mut().wait.take()) {
            (Ok(None), Some(wait)) => HopYield::Wait(wait),
            (Ok(None), None) => HopYield::Failed("it awaited something other than its part".into()),
            (Ok(Some((verdict, part))), _) => HopYield::Decided(verdict, part),
            (Err(cause), _) => HopYield::Failed(cause),
        }
    }
}

fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    rng
}

/// Gives `None` if the agent has stopped at an `await`.
fn poll<T>(running: &mut Running<T>) -> Result<Option<T>, String> {
    guarded(|| match running.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result.map(Some),
        Poll::Pending => Ok(None),
    })
}

/// Runs an agent's code, and puts its error or its panic into words.
fn guarded<T>(code: impl FnOnce() -> Result<T, AgentError>) -> Result<T, String> {
    // An agent can change none of its node's state, so a panic leaves nothing half done.
    match catch_unwind(AssertUnwindSafe(code)) {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(panic) => Err(describe_panic(&*panic)),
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

impl fmt::Debug for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decision").finish_non_exhaustive()
    }
}
