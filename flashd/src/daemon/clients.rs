//! The clients that are connected, and which of them waits for which answer.

use std::task::{Context, Poll, Waker};

use flash_node::{PAYMENTS_OPEN_MAX, Ticket};
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde_json::value::RawValue;
use tokio::task::AbortHandle;

use super::rpc::write_answer;
use crate::{control::RpcError, wire::Outbox};

/// The most clients that have presented the token.
const CLIENTS_MAX: usize = 256;
/// The most requests that wait for readiness or for a channel, over all clients.
const WATCHES_MAX: usize = 1024;
/// With this many requests unanswered, or this much unsent, nothing more is read from a client.
const OPEN_REQUESTS_MAX: usize = PAYMENTS_OPEN_MAX;
const BACKLOG_BYTES_MAX: usize = 1 << 20;
/// With this much unsent, the rest of a batch is refused.
const BATCH_BYTES_MAX: usize = 8 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ClientId(u64);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct BatchId(u64);

struct Client {
    outbox: Outbox,
    open_requests: usize,
    batches: FxHashMap<BatchId, Batch>,
    /// The size of the answers that wait in `batches`.
    batched_bytes: usize,
    /// Whether it is listed in [`Clients::unflushed`].
    is_unflushed: bool,
    /// Whether its requests have ended. It may still be reading, or it may have gone.
    has_stopped_writing: bool,
}

/// The answers so far to a batch, as the start of an array.
#[derive(Default)]
struct Batch {
    answers: Vec<u8>,
    unanswered: usize,
}

struct OpenRequest {
    client: ClientId,
    /// `None` for a notification.
    id: Option<Box<RawValue>>,
    batch: Option<BatchId>,
    /// The task that waits for this request's condition, if it has one.
    watch: Option<AbortHandle>,
}

impl Client {
    fn backlog(&self) -> usize {
        self.outbox.backlog() + self.batched_bytes
    }

    /// Whether it has so much outstanding that no more of its requests are read.
    fn is_paused(&self) -> bool {
        self.open_requests >= OPEN_REQUESTS_MAX || self.backlog() > BACKLOG_BYTES_MAX
    }

    /// Adds an answer to its batch, and queues the batch if that was the last.
    fn add_to_batch(&mut self, id: BatchId, write: impl FnOnce(&mut Vec<u8>)) {
        let Some(mut batch) = self.batches.remove(&id) else { return };
        self.batched_bytes -= batch.answers.len();
        batch.answers.push(if batch.answers.is_empty() { b'[' } else { b',' });
        write(&mut batch.answers);
        batch.unanswered -= 1;
        if batch.unanswered == 0 {
            self.outbox.queue().extend(batch.answers.iter().chain(b"]\n"));
        } else {
            self.batched_bytes += batch.answers.len();
            self.batches.insert(id, batch);
        }
    }
}

pub(super) struct Clients {
    pub(super) token: String,
    connected: FxHashMap<ClientId, Client>,
    requests: FxHashMap<Ticket, OpenRequest>,
    /// The clients with something to send.
    unflushed: Vec<ClientId>,
    /// Numbers clients, batches and tickets alike.
    count: u64,
    /// How many of `requests` have a watch.
    watches: usize,
}

impl Clients {
    pub(super) fn new(token: String) -> Self {
        Self {
            token,
            connected: FxHashMap::default(),
            requests: FxHashMap::default(),
            unflushed: Vec::new(),
            count: 0,
            watches: 0,
        }
    }

    fn next_number(&mut self) -> u64 {
        self.count += 1;
        self.count
    }

    pub(super) fn check_room_for_client(&mut self) -> Result<(), RpcError> {
        self.check_room(|all| all.connected.len(), CLIENTS_MAX, "clients are connected")
    }

    /// Call it before a change whose answer needs a watch, so that a refusal means nothing moved.
    pub(super) fn check_room_for_watch(&mut self) -> Result<(), RpcError> {
        self.check_room(|all| all.watches, WATCHES_MAX, "requests are waiting")
    }

    fn check_room(
        &mut self,
        used: fn(&Self) -> usize,
        limit: usize,
        what: &str,
    ) -> Result<(), RpcError> {
        // Clients that have gone may be what takes up the room.
        if used(self) >= limit {
            self.drop_departed();
        }
        if used(self) >= limit {
            return Err(RpcError::new(RpcError::BUSY, format!("{limit} {what} already")));
        }
        Ok(())
    }

    pub(super) fn add(&mut self, outbox: Outbox) -> ClientId {
        let id = ClientId(self.next_number());
        let client = Client {
            outbox,
            open_requests: 0,
            batches: FxHashMap::default(),
            batched_bytes: 0,
            is_unflushed: false,
            has_stopped_writing: false,
        };
        self.connected.insert(id, client);
        id
    }

    /// Closes a client's connection, and gives up its requests. Its payments go on.
    pub(super) fn remove(&mut self, client: ClientId) {
        let Some(removed) = self.connected.remove(&client) else { return };
        if removed.open_requests == 0 {
            return;
        }
        for (_, request) in self.requests.extract_if(|_, request| request.client == client) {
            if let Some(watch) = request.watch {
                watch.abort();
                self.watches -= 1;
            }
        }
    }

    /// Removes the clients whose connection has ended.
    pub(super) fn drop_dead(&mut self) {
        let dead = self.connected.iter().filter(|(_, client)| client.outbox.is_dead());
        let dead: Vec<ClientId> = dead.map(|(&id, _)| id).collect();
        for id in dead {
            self.remove(id);
        }
    }

    /// Drops the clients that have gone while their requests wait. TCP shows no difference between
    /// such a client and one that has only stopped writing, until something is sent to it. So each
    /// is sent a space, which JSON ignores, and to which a closed socket replies with a reset.
    pub(super) fn drop_departed(&mut self) {
        for (&id, client) in &mut self.connected {
            // While a client is being read, its reader sees it go.
            let is_unread = client.has_stopped_writing || client.is_paused();
            if is_unread && client.open_requests > 0 && !client.is_unflushed {
                client.outbox.queue().push(b' ');
                let _ = client.outbox.poll_flush(&mut Context::from_waker(Waker::noop()));
                client.is_unflushed = true;
                self.unflushed.push(id);
            }
        }
        self.drop_dead();
    }

    pub(super) fn note_end_of_requests(&mut self, client: ClientId) {
        if let Some(client) = self.connected.get_mut(&client) {
            client.has_stopped_writing = true;
        }
    }

    /// Ends the connection of a client that [is served](Self::is_served). If the system has yet to
    /// deliver the last answers, the client stays until [`Self::drop_dead`] finds it closed.
    pub(super) fn finish(&mut self, client: ClientId) {
        let Some(connected) = self.connected.get(&client) else { return };
        let can_be_dropped = connected.outbox.shut_down();
        if can_be_dropped {
            self.remove(client);
        }
    }

    /// Starts a batch that will have so many answers. One with none is never answered.
    pub(super) fn open_batch(&mut self, client: ClientId, answers: usize) -> BatchId {
        let id = BatchId(self.next_number());
        if answers > 0
            && let Some(client) = self.connected.get_mut(&client)
        {
            client.batches.insert(id, Batch { unanswered: answers, ..Batch::default() });
        }
        id
    }

    pub(super) fn check_room_in_batch(&self, client: ClientId) -> Result<(), RpcError> {
        match self.connected.get(&client) {
            Some(client) if client.backlog() > BATCH_BYTES_MAX => {
                Err(RpcError::new(RpcError::BUSY, "the batch's answers are too large: split it"))
            }
            _ => Ok(()),
        }
    }

    /// Records a request, and returns the ticket under which it is to be [answered](Self::answer).
    pub(super) fn open_request(
        &mut self,
        client: ClientId,
        id: Option<&RawValue>,
        batch: Option<BatchId>,
    ) -> Ticket {
        let ticket = Ticket(self.next_number());
        if let Some(connected) = self.connected.get_mut(&client) {
            connected.open_requests += 1;
            let id = id.map(RawValue::to_owned);
            self.requests.insert(ticket, OpenRequest { client, id, batch, watch: None });
        }
        ticket
    }

    /// Whether a client still waits for this request.
    pub(super) fn is_open(&self, ticket: Ticket) -> bool {
        self.requests.contains_key(&ticket)
    }

    /// Ties a task to the request that it will answer, so that it ends if the client goes.
    pub(super) fn add_watch(&mut self, ticket: Ticket, task: AbortHandle) {
        let Some(request) = self.requests.get_mut(&ticket) else {
            task.abort();
            return;
        };
        request.watch = Some(task);
        self.watches += 1;
    }

    /// Queues the answer to a request, unless its client has gone.
    pub(super) fn answer(&mut self, ticket: Ticket, outcome: Result<impl Serialize, RpcError>) {
        let Some(request) = self.requests.remove(&ticket) else { return };
        if request.watch.is_some() {
            self.watches -= 1;
        }
        let Some(client) = self.connected.get_mut(&request.client) else { return };
        client.open_requests -= 1;
        // A notification gets no answer.
        let Some(id) = request.id else { return };
        if let Some(batch) = request.batch {
            client.add_to_batch(batch, |out| write_answer(out, &id, outcome));
        } else {
            write_answer(client.outbox.queue(), &id, outcome);
            client.outbox.queue().push(b'\n');
        }
        if !client.is_unflushed {
            client.is_unflushed = true;
            self.unflushed.push(request.client);
        }
    }

    /// Writes the queued answers. The task wakes when more can be written.
    pub(super) fn flush(&mut self, cx: &mut Context<'_>) {
        if self.unflushed.is_empty() {
            return;
        }
        let mut failed = Vec::new();
        self.unflushed.retain(|&id| {
            let Some(client) = self.connected.get_mut(&id) else { return false };
            let flushed = client.outbox.poll_flush(cx);
            client.is_unflushed = flushed.is_pending();
            if let Poll::Ready(Err(_)) = flushed {
                failed.push(id);
            }
            client.is_unflushed
        });
        for id in failed {
            self.remove(id);
        }
    }

    pub(super) fn is_paused(&self, client: ClientId) -> bool {
        self.connected.get(&client).is_some_and(Client::is_paused)
    }

    /// Whether every request has been answered, and every answer handed to the system.
    pub(super) fn is_served(&self, client: ClientId) -> bool {
        let client = self.connected.get(&client);
        client.is_none_or(|client| client.open_requests == 0 && !client.is_unflushed)
    }
}
