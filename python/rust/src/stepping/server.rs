//! Answers a script's requests from a running simulation, as `flashd` would from its node.

use std::{
    cell::LazyCell,
    collections::BTreeSet,
    sync::{
        Mutex,
        mpsc::{Receiver, SyncSender},
    },
    time::Duration,
};

use flash_launcher::embed;
use flash_node::{ChannelStatus, NewPayment, wait_or_default};
use flash_proto::ChannelState;
use flash_routing::{Itinerary, NodeIx};
use flash_sim::{Error, Experiment, RunningSimulation, SimulatedNode};
use flash_topologies::Resolver;
use flashd::control::{
    API_REVISION, GetChannels, GetInfo, GetPayment, GetPayments, Method, PAGE_MAX, RpcError,
    WaitReady,
};
use serde_json::{Value, json};

use super::lock;
use crate::calls::{CallError, Change, read, to_json};

/// How much virtual time passes between two looks at a node that is not ready.
const READY_CHECK_EVERY: Duration = Duration::from_millis(1);

pub(super) enum Request {
    Ping,
    RunUntil(Duration),
    Names,
    Find(String),
    Call { node: String, method: String, params: String },
    Finish,
}

pub(super) struct Answer {
    pub(super) now: Duration,
    /// As JSON.
    pub(super) result: Result<String, CallError>,
}

/// Why a request has no result.
enum Fault {
    /// The script is told, and may go on.
    Call(CallError),
    /// The workload cannot go on, so the command fails as it would without stepping.
    Simulation(Error),
}

impl From<CallError> for Fault {
    fn from(cause: CallError) -> Self {
        Self::Call(cause)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Node(cause) => Self::Call(RpcError::from(cause).into()),
            Error::Down(_) => Self::Call(CallError::Unreachable(error.to_string())),
            other => Self::Simulation(other),
        }
    }
}

/// The simulator's end of a [`super::Stepper`].
#[derive(Debug)]
pub(crate) struct Server {
    requests: Mutex<Receiver<Request>>,
    answers: SyncSender<Answer>,
}

impl Server {
    pub(super) fn new(requests: Receiver<Request>, answers: SyncSender<Answer>) -> Self {
        Self { requests: Mutex::new(requests), answers }
    }
}

impl embed::Stepper for Server {
    fn drive(
        &self,
        experiment: &Experiment,
        simulation: &mut RunningSimulation<'_>,
    ) -> Result<bool, Error> {
        let names = &experiment.topology.names;
        let resolver = LazyCell::new(|| experiment.topology.resolver());
        for request in lock(&self.requests).iter() {
            let result = match request {
                Request::Ping => Ok(to_json(&())),
                Request::RunUntil(time) => Ok(to_json(&simulation.run_until(time)?)),
                Request::Names => Ok(to_json(names)),
                Request::Find(name) => match resolver.resolve(&name) {
                    Ok(node) => Ok(to_json(&names[node.index()])),
                    Err(cause) => Err(CallError::Input(cause.to_string())),
                },
                Request::Call { node, method, params } => {
                    match call(experiment, simulation, &resolver, &node, &method, &params) {
                        Ok(result) => Ok(result),
                        Err(Fault::Call(cause)) => Err(cause),
                        Err(Fault::Simulation(error)) => return Err(error),
                    }
                }
                Request::Finish => return Ok(true),
            };
            // A script that no longer listens has closed its requests too, which ends the loop.
            let _ = self.answers.try_send(Answer { now: simulation.now(), result });
        }
        Ok(false)
    }
}

fn call(
    experiment: &Experiment,
    simulation: &mut RunningSimulation<'_>,
    resolver: &Resolver<'_>,
    name: &str,
    method: &str,
    params: &str,
) -> Result<String, Fault> {
    let me = resolver.resolve(name).map_err(CallError::from)?;
    let mut node = simulation.node(me)?;
    let result = match method {
        GetChannels::NAME => json!({ "channels": node.channels()? }),
        GetInfo::NAME => info(&mut node, experiment, me)?,
        GetPayment::NAME => find_payment(&mut node, read(params)?)?,
        GetPayments::NAME => list_payments(&mut node, read(params)?)?,
        WaitReady::NAME => wait_ready(simulation, me, read(params)?)?,
        _ => match Change::read(method, params, me, |name| resolver.resolve(name))? {
            Change::Pay(payment) => {
                check_circle(&mut node, &payment)?;
                json!(node.pay(payment)?)
            }
            Change::SetFee(terms) => json!(node.set_fee(terms.channel, terms.base, terms.ppm)?),
            Change::Open(peer, open) => json!(node.open(peer, open.amount, open.timeout_ms)?),
            Change::Close(close) => json!(node.close(close.channel, close.timeout_ms)?),
        },
    };
    Ok(to_json(&result))
}

/// Refuses a circle whose channels are not the node's own, or not open.
fn check_circle(node: &mut SimulatedNode<'_, '_>, payment: &NewPayment) -> Result<(), Fault> {
    let Some(Itinerary::Circle { out, back }) = payment.itinerary else { return Ok(()) };
    // A repeated id must get its answer, whatever has become of the channels since.
    let is_repeat = match &payment.id {
        Some(id) => node.payment(id)?.is_some(),
        None => false,
    };
    let channels = node.channels()?;
    for id in [out, back] {
        let channel = channels.iter().find(|channel| channel.id == id);
        let unknown = Error::Node(flash_node::Error::UnknownChannel(id));
        let ChannelStatus { peer, state, .. } = channel.ok_or(unknown)?;
        if *state != ChannelState::Open && !is_repeat {
            let cause = format!("channel {id} with {peer:?} is {state}, and not open");
            return Err(CallError::refused(RpcError::INVALID_PARAMS, cause).into());
        }
    }
    Ok(())
}

fn info(
    node: &mut SimulatedNode<'_, '_>,
    experiment: &Experiment,
    me: NodeIx,
) -> Result<Value, Fault> {
    let mut info = json!(node.status()?);
    info["durable"] = (experiment.durable || experiment.chaos).into();
    info["version"] = env!("CARGO_PKG_VERSION").into();
    info["api"] = API_REVISION.into();
    info["agents"] = experiment.agents_of(me.index()).collect();
    for of_a_process in ["addresses", "key", "pid", "agent_failures"] {
        info[of_a_process] = Value::Null;
    }
    Ok(info)
}

fn find_payment(node: &mut SimulatedNode<'_, '_>, params: GetPayment) -> Result<Value, Fault> {
    let Some(payment) = node.payment(&params.id)? else {
        let cause = format!("no payment has the id {:?}", params.id);
        return Err(CallError::refused(RpcError::NOT_FOUND, cause).into());
    };
    Ok(json!(payment))
}

fn list_payments(node: &mut SimulatedNode<'_, '_>, params: GetPayments) -> Result<Value, Fault> {
    let limit = params.limit.unwrap_or(PAGE_MAX).min(PAGE_MAX);
    // One beyond the page shows whether more follow.
    let mut payments = node.payments(params.after, limit + 1)?;
    let more = payments.len() > limit;
    payments.truncate(limit);
    Ok(json!({ "payments": payments, "more": more }))
}

/// Advances until the node is ready, the time is up or the workload has ended.
fn wait_ready(
    simulation: &mut RunningSimulation<'_>,
    me: NodeIx,
    params: WaitReady,
) -> Result<Value, Fault> {
    let deadline = simulation.now() + wait_or_default(params.timeout_ms);
    let mut can_advance = true;
    loop {
        let mut node = simulation.node(me)?;
        let status = node.status()?;
        let missing = missing_peers(&mut node)?;
        let is_idle = status.holds == 0 && status.parts_waiting == 0 && status.payments_open == 0;
        let is_ready = missing.is_empty() && (is_idle || !params.idle);
        if is_ready || !can_advance || simulation.now() >= deadline {
            return Ok(json!({ "ready": is_ready, "missing": missing, "mismatched": [] }));
        }
        can_advance = simulation.run_until(simulation.now() + READY_CHECK_EVERY)?;
    }
}

/// The peers without a link, but for those whose channels have all ended.
fn missing_peers(node: &mut SimulatedNode<'_, '_>) -> Result<BTreeSet<String>, Error> {
    let mut missing = BTreeSet::new();
    for channel in node.channels()? {
        let has_ended = matches!(channel.state, ChannelState::Closed | ChannelState::Declined);
        if !channel.online && !has_ended {
            missing.insert(channel.peer);
        }
    }
    Ok(missing)
}
