//! What each method of the control API does.

use anyhow::anyhow;
use flash_node::{Error, Ticket, wait_or_default};
use flash_proto::{ChannelId, ChannelState, NodeId};
use serde::Serialize;
use tokio::task::spawn_local;

use super::{
    directory::is_address,
    rpc::Call,
    state::{DaemonState, Shared},
};
use crate::{
    PayRequest,
    control::{
        API_REVISION, Admit, Auth, ChannelList, Close, Done, GetChannels, GetInfo, GetPayment,
        GetPayments, Info, Method, Open, PAGE_MAX, PaymentPage, Readiness, RpcError, SetFee,
        SetOnline, Stop, WaitReady,
    },
    timers::timeout,
};

/// Carries out a request. Unless this fails, the ticket is answered now or later.
pub(super) fn call(
    shared: &Shared,
    state: &mut DaemonState,
    ticket: Ticket,
    request: &Call<'_>,
) -> Result<(), RpcError> {
    fn reply(state: &mut DaemonState, ticket: Ticket, result: impl Serialize) {
        state.clients.answer(ticket, Ok(result));
    }

    let now = state.now();
    match &*request.method {
        PayRequest::NAME => {
            let pay = |state: &mut DaemonState| {
                let request: PayRequest = request.params()?;
                let receiver = state.directory.resolve(state.node.graph(), &request.receiver)?;
                Ok::<_, RpcError>(state.node.pay(now, ticket, request.into_payment(receiver)))
            };
            let mut started = pay(state)?;
            if let Err(Error::TooManyWaiters) = started {
                state.clients.drop_departed();
                state.node.forget_requests(|ticket| !state.clients.is_open(ticket));
                started = pay(state)?;
            }
            checked(state, started)?;
        }
        GetPayment::NAME => {
            let GetPayment { id } = request.params()?;
            let payment = checked(state, state.node.payment(&id))?;
            let missing =
                || RpcError::new(RpcError::NOT_FOUND, format!("no payment has the id {id:?}"));
            reply(state, ticket, payment.ok_or_else(missing)?);
        }
        GetPayments::NAME => {
            let GetPayments { after, limit } = request.params()?;
            let limit = limit.unwrap_or(PAGE_MAX).min(PAGE_MAX);
            let mut payments = checked(state, state.node.payments(after, limit + 1))?;
            let more = payments.len() > limit;
            payments.truncate(limit);
            reply(state, ticket, PaymentPage { payments, more });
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
        WaitReady::NAME => {
            let WaitReady { idle, timeout_ms } = request.params()?;
            let is_ready = move |state: &DaemonState| {
                (!idle || state.node.is_idle())
                    && state.node.is_member()
                    && state.node.missing_peers().is_empty()
            };
            state.clients.check_room_for_watch()?;
            watch(shared, state, ticket, timeout_ms, is_ready, move |state| {
                let names =
                    |peers: &[NodeId]| peers.iter().map(|&p| state.name_of(p).into()).collect();
                let mut peers = state.node.missing_peers();
                let missing = names(&peers);
                peers.retain(|peer| state.peers.mismatched.contains(peer));
                Ok(Readiness { ready: is_ready(state), missing, mismatched: names(&peers) })
            });
        }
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
        Stop::NAME => {
            let Stop {} = request.params()?;
            state.stop();
            reply(state, ticket, Done {});
        }
        Auth::NAME => reply(state, ticket, Done {}),
        other => {
            return Err(RpcError::new(
                RpcError::UNKNOWN_METHOD,
                format!("unknown method {other:?}"),
            ));
        }
    }
    Ok(())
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
    }
}

/// A failed read of the store stops the node, as a failed write does.
fn checked<T>(state: &mut DaemonState, result: Result<T, Error>) -> Result<T, RpcError> {
    if let Err(Error::Store(cause)) = &result {
        state.fail(anyhow!("{}: {cause}", state.database.display()));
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
    let shared = shared.clone();
    let task = spawn_local(async move {
        // The result tells the client whether the condition came true.
        let _ = timeout(wait_or_default(timeout_ms), shared.until(condition)).await;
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
        state.node.ledger().account(id).is_none_or(|a| a.channel.state != passing)
    };
    watch(shared, state, ticket, timeout_ms, has_passed, move |state| {
        Ok(state.node.channel(id)?)
    });
}
