//! What each method of the control API does.

use std::time::Duration;

use flash_node::{Error, NewPayment, PaymentRecord, Ticket, wait_or_default};
use flash_proto::{ChannelId, ChannelState, NodeId};
use serde::Serialize;
use tokio::task::spawn_local;

use super::{
    agents,
    directory::is_address,
    orders,
    rpc::Call,
    state::{DaemonState, Shared},
};
use crate::{
    PayRequest,
    control::{
        API_REVISION, Admit, Auth, Cancel, ChannelList, Close, Done, GetActions, GetChannels,
        GetInfo, GetPayment, GetPayments, Info, Method, Open, PAGE_MAX, PauseAgents, PaymentPage,
        Readiness, Rebalance, RpcError, SetFee, SetOnline, StartAgents, Stop, StopAgents,
        WaitReady,
    },
    disk,
    timers::timeout,
};

/// Carries out a request. Unless this fails, the ticket is answered now or later.
pub(super) fn call(
    shared: &Shared,
    state: &mut DaemonState,
    ticket: Ticket,
    request: &Call<'_>,
) -> Result<(), RpcError> {
    let now = state.now();
    match &*request.method {
        PayRequest::NAME => {
            pay(state, now, ticket, |state| orders::payment(state, request.params()?))?
        }
        Rebalance::NAME => {
            pay(state, now, ticket, |state| orders::circle(state, request.params()?))?
        }
        Cancel::NAME => {
            let Cancel { id } = request.params()?;
            state.node.cancel_payment(now, &id);
            let payment = find_payment(state, &id)?;
            reply(state, ticket, payment);
        }
        GetPayment::NAME => {
            let GetPayment { id } = request.params()?;
            let payment = find_payment(state, &id)?;
            reply(state, ticket, payment);
        }
        GetPayments::NAME => {
            let page = list_payments(state, request.params()?)?;
            reply(state, ticket, page);
        }
        GetChannels::NAME => {
            let GetChannels {} = request.params()?;
            let channels = state.node.channels();
            reply(state, ticket, ChannelList { channels });
        }
        GetInfo::NAME => {
            let GetInfo {} = request.params()?;
            let info = info(state);
            reply(state, ticket, info);
        }
        WaitReady::NAME => wait_ready(shared, state, ticket, request.params()?)?,
        Open::NAME => {
            let Open { peer, amount, timeout_ms } = request.params()?;
            let peer = state.directory.resolve(state.node.graph(), &peer)?;
            state.clients.check_room_for_watch()?;
            let channel = state.node.open_channel(peer, amount)?;
            watch_channel(shared, state, ticket, timeout_ms, channel, ChannelState::Opening);
        }
        Close::NAME => {
            let Close { channel, timeout_ms } = request.params()?;
            state.clients.check_room_for_watch()?;
            state.node.close_channel(now, channel)?;
            watch_channel(shared, state, ticket, timeout_ms, channel, ChannelState::Closing);
        }
        SetFee::NAME => {
            let SetFee { channel, base, ppm } = request.params()?;
            state.node.set_fee(now, channel, base, ppm)?;
            let channel = state.node.channel(channel)?;
            reply(state, ticket, channel);
        }
        Admit::NAME => {
            let Admit { name, address, key } = request.params()?;
            if !is_address(&address) {
                let cause = format!("the address {address:?} is not HOST:PORT");
                return Err(RpcError::new(RpcError::INVALID_PARAMS, cause));
            }
            state.node.admit(now, &name, &address, key)?;
            reply(state, ticket, Done {});
        }
        SetOnline::NAME => {
            let SetOnline { online } = request.params()?;
            state.set_online(online);
            reply(state, ticket, Done {});
        }
        GetActions::NAME => list_actions(shared, state, ticket, request.params()?)?,
        StartAgents::NAME => {
            let StartAgents {} = request.params()?;
            state.start_agents();
            reply(state, ticket, Done {});
        }
        PauseAgents::NAME => {
            let PauseAgents { for_ms } = request.params()?;
            state.node.pause_agents(now, now + wait_or_default(Some(for_ms)));
            reply(state, ticket, Done {});
        }
        StopAgents::NAME => {
            let StopAgents {} = request.params()?;
            state.node.stop_agents(now);
            reply(state, ticket, Done {});
        }
        Stop::NAME => {
            let Stop {} = request.params()?;
            state.stop();
            reply(state, ticket, Done {});
        }
        // The token was checked when the client connected.
        Auth::NAME => reply(state, ticket, Done {}),
        other => {
            let cause = format!("unknown method {other:?}");
            return Err(RpcError::new(RpcError::UNKNOWN_METHOD, cause));
        }
    }
    Ok(())
}

fn reply(state: &mut DaemonState, ticket: Ticket, result: impl Serialize) {
    state.clients.answer(ticket, Ok(result));
}

/// Starts a payment. The node answers the ticket when it ends, or when the request's time is up.
fn pay(
    state: &mut DaemonState,
    now: Duration,
    ticket: Ticket,
    new_payment: impl Fn(&mut DaemonState) -> Result<NewPayment, RpcError>,
) -> Result<(), RpcError> {
    let payment = new_payment(state)?;
    let mut started = state.node.pay(now, ticket, payment);
    if let Err(Error::TooManyWaiters) = started {
        // Some of the waiters may be clients that have gone.
        state.clients.drop_departed();
        state.node.forget_requests(|ticket| !state.clients.is_open(ticket));
        let payment = new_payment(state)?;
        started = state.node.pay(now, ticket, payment);
    }
    stop_on_store_error(state, started)
}

fn find_payment(state: &mut DaemonState, id: &str) -> Result<PaymentRecord, RpcError> {
    let found = state.node.payment(id);
    stop_on_store_error(state, found)?
        .ok_or_else(|| RpcError::new(RpcError::NOT_FOUND, format!("no payment has the id {id:?}")))
}

fn list_payments(state: &mut DaemonState, params: GetPayments) -> Result<PaymentPage, RpcError> {
    let limit = params.limit.unwrap_or(PAGE_MAX).min(PAGE_MAX);
    // One beyond the page shows whether more follow.
    let found = state.node.payments(params.after, limit + 1);
    let mut payments = stop_on_store_error(state, found)?;
    let more = payments.len() > limit;
    payments.truncate(limit);
    Ok(PaymentPage { payments, more })
}

fn list_actions(
    shared: &Shared,
    state: &mut DaemonState,
    ticket: Ticket,
    params: GetActions,
) -> Result<(), RpcError> {
    let GetActions { after, limit, wait_ms } = params;
    let limit = limit.unwrap_or(PAGE_MAX).min(PAGE_MAX);
    let page = move |state: &DaemonState| state.agents.log.page(after, limit, state.now());
    if wait_ms == 0 || state.agents.log.has_after(after) {
        let page = page(state);
        reply(state, ticket, page);
        return Ok(());
    }
    state.clients.check_room_for_watch()?;
    let news = agents::news_after(shared.clone(), after);
    answer_after(shared, state, ticket, Some(wait_ms), news, move |state| Ok(page(state)));
    Ok(())
}

fn wait_ready(
    shared: &Shared,
    state: &mut DaemonState,
    ticket: Ticket,
    params: WaitReady,
) -> Result<(), RpcError> {
    let WaitReady { idle, timeout_ms } = params;
    state.clients.check_room_for_watch()?;
    let condition = move |state: &DaemonState| is_ready(state, idle);
    watch(shared, state, ticket, timeout_ms, condition, move |state| Ok(readiness(state, idle)));
    Ok(())
}

fn is_ready(state: &DaemonState, must_be_idle: bool) -> bool {
    if must_be_idle && !state.node.is_idle() {
        return false;
    }
    state.is_linked()
}

fn readiness(state: &DaemonState, must_be_idle: bool) -> Readiness {
    let name = |peer: &NodeId| state.name_of(*peer).to_owned();
    let missing = state.node.missing_peers();
    let mismatched = missing.iter().filter(|peer| state.peers.mismatched.contains(peer));
    Readiness {
        ready: is_ready(state, must_be_idle),
        missing: missing.iter().map(name).collect(),
        mismatched: mismatched.map(name).collect(),
    }
}

fn info(state: &DaemonState) -> Info {
    Info {
        node: state.node.status(),
        addresses: state.addresses.clone(),
        key: state.key,
        durable: state.store.is_some(),
        pid: std::process::id(),
        version: env!("CARGO_PKG_VERSION").into(),
        api: API_REVISION,
        agents: state.agents.names.clone(),
        agent_failures: state.agents.log.failures().to_vec(),
    }
}

/// A failed read of the store stops the node, as a failed write does.
fn stop_on_store_error<T>(
    state: &mut DaemonState,
    result: Result<T, Error>,
) -> Result<T, RpcError> {
    if let Err(Error::Store(cause)) = &result {
        state.fail(disk::explain(cause, &state.database));
    }
    Ok(result?)
}

/// Answers once `condition` holds or the time is up.
fn watch<T: Serialize>(
    shared: &Shared,
    state: &mut DaemonState,
    ticket: Ticket,
    timeout_ms: Option<u64>,
    condition: impl Fn(&DaemonState) -> bool + 'static,
    result: impl FnOnce(&DaemonState) -> Result<T, RpcError> + 'static,
) {
    let watched = shared.clone();
    let event = async move { watched.until(condition).await };
    answer_after(shared, state, ticket, timeout_ms, event, result);
}

/// Answers once `event` has come or the time is up.
fn answer_after<T: Serialize>(
    shared: &Shared,
    state: &mut DaemonState,
    ticket: Ticket,
    timeout_ms: Option<u64>,
    event: impl Future<Output = ()> + 'static,
    result: impl FnOnce(&DaemonState) -> Result<T, RpcError> + 'static,
) {
    let shared = shared.clone();
    let task = spawn_local(async move {
        // The result tells the client whether the event came.
        let _ = timeout(wait_or_default(timeout_ms), event).await;
        shared.with(|state| {
            let outcome = result(state);
            state.clients.answer(ticket, outcome);
        });
    });
    state.clients.add_watch(ticket, task.abort_handle());
}

/// Answers with a channel once it has left the state `passing`.
fn watch_channel(
    shared: &Shared,
    state: &mut DaemonState,
    ticket: Ticket,
    timeout_ms: Option<u64>,
    id: ChannelId,
    passing: ChannelState,
) {
    let has_passed = move |state: &DaemonState| {
        state.node.ledger().account(id).is_none_or(|account| account.channel.state != passing)
    };
    watch(shared, state, ticket, timeout_ms, has_passed, move |state| {
        Ok(state.node.channel(id)?)
    });
}
