//! What each method of the control API does.

use flash_proto::{ChannelId, ChannelState};
use serde::Serialize;
use tokio::{task::spawn_local, time::timeout};

use super::{
    directory::is_address,
    hub::{Hub, Shared},
    server::Request,
};
use crate::{
    PayRequest, PaymentRecord,
    control::{
        Admit, Auth, ChannelList, Close, Done, GetChannels, GetInfo, GetPayment, GetPayments, Info,
        Method, Open, PAGE_MAX, PaymentPage, Readiness, RpcError, SetFee, Stop, WaitReady,
    },
    node::{Ticket, timeout_or_default},
    store::{DiskStore, Store, StoreError},
};

/// The most requests that wait for readiness or for a channel, over all clients.
const WATCHES_MAX: usize = 1024;

/// Carries out a request. Unless this fails, the ticket is answered now or later.
pub(super) fn call(
    shared: &Shared,
    hub: &mut Hub,
    ticket: Ticket,
    request: &Request<'_>,
) -> Result<(), RpcError> {
    fn reply(hub: &mut Hub, ticket: Ticket, result: impl Serialize) {
        hub.clients.answer(ticket, Ok(result));
    }

    let now = hub.now();
    match &*request.method {
        PayRequest::NAME => {
            let request: PayRequest = request.params()?;
            let receiver = hub.directory.resolve(hub.node.graph(), &request.receiver)?;
            let stored = request.id.as_deref().map(|id| stored_payment(hub, id)).transpose()?;
            hub.node.pay(now, ticket, receiver, request, stored.flatten())?;
        }
        GetPayment::NAME => {
            let GetPayment { id } = request.params()?;
            let payment = hub.node.payment(&id).or(stored_payment(hub, &id)?);
            let missing =
                || RpcError::new(RpcError::NOT_FOUND, format!("no payment has the id {id:?}"));
            reply(hub, ticket, payment.ok_or_else(missing)?);
        }
        GetPayments::NAME => {
            let GetPayments { after, limit } = request.params()?;
            let limit = limit.unwrap_or(PAGE_MAX).min(PAGE_MAX);
            let stored = read_store(hub, |store| store.payments(after, limit + 1))?;
            let mut payments = hub.node.payments(after, limit + 1, stored);
            let more = payments.len() > limit;
            payments.truncate(limit);
            reply(hub, ticket, PaymentPage { payments, more });
        }
        GetChannels::NAME => {
            let GetChannels {} = request.params()?;
            let channels = hub.node.channels();
            reply(hub, ticket, ChannelList { channels });
        }
        GetInfo::NAME => {
            let GetInfo {} = request.params()?;
            let info = info(hub);
            reply(hub, ticket, info);
        }
        WaitReady::NAME => {
            let WaitReady { idle, timeout_ms } = request.params()?;
            let is_ready = move |hub: &Hub| {
                (!idle || hub.node.is_idle())
                    && hub.node.is_member()
                    && hub.node.missing_peers().is_empty()
            };
            check_room(hub)?;
            watch(shared, hub, ticket, timeout_ms, is_ready, move |hub| {
                let missing =
                    hub.node.missing_peers().into_iter().map(|peer| hub.name_of(peer).into());
                Ok(Readiness { ready: is_ready(hub), missing: missing.collect() })
            });
        }
        Open::NAME => {
            let Open { peer, amount, timeout_ms } = request.params()?;
            let peer = hub.directory.resolve(hub.node.graph(), &peer)?;
            check_room(hub)?;
            let channel = hub.node.open_channel(peer, amount)?;
            watch_channel(shared, hub, ticket, timeout_ms, channel, ChannelState::Opening);
        }
        Close::NAME => {
            let Close { channel, timeout_ms } = request.params()?;
            check_room(hub)?;
            hub.node.close_channel(now, channel)?;
            watch_channel(shared, hub, ticket, timeout_ms, channel, ChannelState::Closing);
        }
        SetFee::NAME => {
            let SetFee { channel, base, ppm } = request.params()?;
            hub.node.set_fee(now, channel, base, ppm)?;
            hub.clients.answer(ticket, hub.node.channel(channel));
        }
        Admit::NAME => {
            let Admit { name, address, key } = request.params()?;
            if !is_address(&address) {
                let cause = format!("the address {address:?} is not HOST:PORT");
                return Err(RpcError::new(RpcError::INVALID_PARAMS, cause));
            }
            hub.node.admit(now, &name, &address, key)?;
            reply(hub, ticket, Done {});
        }
        Stop::NAME => {
            let Stop {} = request.params()?;
            hub.stop();
            reply(hub, ticket, Done {});
        }
        Auth::NAME => reply(hub, ticket, Done {}),
        other => {
            return Err(RpcError::new(
                RpcError::UNKNOWN_METHOD,
                format!("unknown method {other:?}"),
            ));
        }
    }
    Ok(())
}

fn info(hub: &Hub) -> Info {
    Info {
        node: hub.node.status(),
        addresses: hub.addresses.clone(),
        key: hub.key,
        durable: hub.store.is_some(),
        pid: std::process::id(),
        version: env!("CARGO_PKG_VERSION").into(),
    }
}

fn read_store<T: Default>(
    hub: &mut Hub,
    read: impl FnOnce(&DiskStore) -> Result<T, StoreError>,
) -> Result<T, RpcError> {
    hub.store.as_ref().map_or_else(|| Ok(T::default()), read).map_err(|failure| {
        let error = RpcError::new(RpcError::BUSY, &failure);
        hub.turn.failure = Some(failure);
        error
    })
}

fn stored_payment(hub: &mut Hub, id: &str) -> Result<Option<PaymentRecord>, RpcError> {
    read_store(hub, |store| store.payment(id))
}

/// Call it before a change whose answer needs [`watch`], so that a refusal means nothing has moved.
fn check_room(hub: &Hub) -> Result<(), RpcError> {
    if hub.clients.watches < WATCHES_MAX {
        return Ok(());
    }
    Err(RpcError::new(RpcError::BUSY, format!("{WATCHES_MAX} requests are waiting already")))
}

/// Answers once `condition` holds or the time is up.
fn watch<T: Serialize>(
    shared: &Shared,
    hub: &mut Hub,
    ticket: Ticket,
    timeout_ms: Option<u64>,
    condition: impl Fn(&Hub) -> bool + 'static,
    result: impl FnOnce(&Hub) -> Result<T, RpcError> + 'static,
) {
    hub.clients.watches += 1;
    let shared = shared.clone();
    spawn_local(async move {
        // The result tells the client whether the condition came true.
        let _ = timeout(timeout_or_default(timeout_ms), shared.until(condition)).await;
        shared.with(|hub| {
            hub.clients.watches -= 1;
            let outcome = result(hub);
            hub.clients.answer(ticket, outcome);
        });
    });
}

/// Answers with a channel once it has left the state `passing`.
fn watch_channel(
    shared: &Shared,
    hub: &mut Hub,
    ticket: Ticket,
    timeout_ms: Option<u64>,
    id: ChannelId,
    passing: ChannelState,
) {
    let has_passed =
        move |hub: &Hub| hub.node.ledger().account(id).is_none_or(|a| a.channel.state != passing);
    watch(shared, hub, ticket, timeout_ms, has_passed, move |hub| hub.node.channel(id));
}
