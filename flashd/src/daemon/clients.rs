//! The clients that are connected, and which of them waits for which answer.

use std::task::{Context, Poll};

use flash_node::{PAYMENTS_OPEN_MAX, Ticket};
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::value::RawValue;

use super::rpc::write_answer;
use crate::{control::RpcError, wire::Outbox};

/// The most clients that have presented the token.
pub(super) const CLIENTS_MAX: usize = 256;
/// With this many requests unanswered, or this much unsent, nothing more is read from a client.
const OPEN_REQUESTS_MAX: usize = PAYMENTS_OPEN_MAX;
const BACKLOG_BYTES_MAX: usize = 1 << 20;

pub(super) struct Client {
    outbox: Outbox,
    open_requests: usize,
    is_unflushed: bool,
}

pub(super) struct Clients {
    pub(super) token: String,
    pub(super) connected: FxHashMap<u64, Client>,
    /// Each unanswered request's client and id.
    tickets: FxHashMap<Ticket, (u64, Option<Box<RawValue>>)>,
    /// The clients with something to send.
    unflushed: Vec<u64>,
    /// Numbers clients and tickets alike.
    count: u64,
    /// How many requests wait for a condition.
    pub(super) watches: usize,
}

impl Clients {
    pub(super) fn new(token: String) -> Self {
        let (connected, tickets, unflushed) = Default::default();
        Self { token, connected, tickets, unflushed, count: 0, watches: 0 }
    }

    pub(super) fn add(&mut self, outbox: Outbox) -> u64 {
        self.count += 1;
        self.connected.insert(self.count, Client { outbox, open_requests: 0, is_unflushed: true });
        self.unflushed.push(self.count);
        self.count
    }

    pub(super) fn open_ticket(&mut self, client: u64, id: Option<&RawValue>) -> Ticket {
        self.count += 1;
        self.connected.entry(client).and_modify(|client| client.open_requests += 1);
        self.tickets.insert(Ticket(self.count), (client, id.map(RawValue::to_owned)));
        Ticket(self.count)
    }

    /// Queues the answer to a request, unless its client has gone.
    pub(super) fn answer(&mut self, ticket: Ticket, outcome: Result<impl Serialize, RpcError>) {
        let Some((number, id)) = self.tickets.remove(&ticket) else { return };
        let Some(client) = self.connected.get_mut(&number) else { return };
        client.open_requests -= 1;
        if let Some(id) = id {
            write_answer(&mut client.outbox, &id, outcome);
            if !std::mem::replace(&mut client.is_unflushed, true) {
                self.unflushed.push(number);
            }
        }
    }

    pub(super) fn flush(&mut self, cx: &mut Context<'_>) {
        self.unflushed.retain(|number| {
            let Some(client) = self.connected.get_mut(number) else { return false };
            let flushed = client.outbox.poll_flush(cx);
            client.is_unflushed = flushed.is_pending();
            if let Poll::Ready(Err(_)) = flushed {
                self.connected.remove(number);
            }
            flushed.is_pending()
        });
    }

    pub(super) fn is_paused(&self, client: u64) -> bool {
        let is_full = |c: &Client| {
            c.open_requests >= OPEN_REQUESTS_MAX || c.outbox.backlog() > BACKLOG_BYTES_MAX
        };
        self.connected.get(&client).is_some_and(is_full)
    }

    pub(super) fn is_served(&self, client: u64) -> bool {
        self.connected
            .get(&client)
            .is_none_or(|client| client.open_requests == 0 && !client.is_unflushed)
    }
}
