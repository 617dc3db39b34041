//! The client's end of a control connection.

use std::{fmt, io, time::Duration};

use flash_node::PaymentRecord;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tokio::time::timeout;

use super::{Auth, GetPayments, Method, RpcError};
use crate::wire::{
    self, Inbox, Outbox, invalid,
    noise::{self, Role},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
const ANSWER_BYTES_MAX: usize = 256 << 20;

/// Where a node listens for clients, and the token that it asks for.
#[derive(Clone)]
#[non_exhaustive]
pub struct Endpoint {
    /// `host:port`.
    pub address: String,
    token: String,
}

impl Endpoint {
    /// [`crate::data_dir::DataDir::endpoint`] reads both from a node's directory.
    pub fn new(address: impl Into<String>, token: impl Into<String>) -> Self {
        Self { address: address.into(), token: token.into() }
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint").field("address", &self.address).finish_non_exhaustive()
    }
}

/// Why a call has no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientError {
    /// The connection failed. A request that was sent may or may not have taken effect.
    #[error(transparent)]
    Connection(#[from] io::Error),
    /// The node refused the request.
    #[error(transparent)]
    Refused(#[from] RpcError),
}

/// A connection to one node. A call waits for as long as the node takes: wrap it in a timeout.
#[derive(Debug)]
pub struct Client {
    requests: Requests,
    answers: Answers,
}

impl Client {
    /// Connects and presents the token. Off loopback, the connection is encrypted.
    pub async fn connect(endpoint: &Endpoint) -> Result<Self, ClientError> {
        Self::open(endpoint, false).await
    }

    /// Connects as [`Client::connect`] does, but encrypts on loopback too, as a tunnel may need.
    pub async fn connect_encrypted(endpoint: &Endpoint) -> Result<Self, ClientError> {
        Self::open(endpoint, true).await
    }

    async fn open(endpoint: &Endpoint, always_encrypt: bool) -> Result<Self, ClientError> {
        let too_slow = |_| io::Error::new(io::ErrorKind::TimedOut, "no answer");
        timeout(CONNECT_TIMEOUT, Self::log_in(endpoint, always_encrypt)).await.map_err(too_slow)?
    }

    async fn log_in(endpoint: &Endpoint, always_encrypt: bool) -> Result<Self, ClientError> {
        let mut stream = wire::connect(&endpoint.address, async |stream| Ok(stream)).await?;
        let encrypt = always_encrypt || !stream.peer_addr()?.ip().to_canonical().is_loopback();
        let session = if encrypt {
            let handshake = noise::with_token(&mut stream, &endpoint.token, Role::Client).await;
            Some(handshake.map_err(explain_handshake)?)
        } else {
            None
        };
        let (inbox, outbox) = wire::split(stream, session);
        let mut client = Self { requests: Requests { outbox }, answers: Answers { inbox } };
        client.call(&Auth { token: endpoint.token.clone() }).await?;
        Ok(client)
    }

    /// Sends one request and waits for its answer. If this is cancelled, drop the client.
    pub async fn call<M: Method>(&mut self, params: &M) -> Result<M::Output, ClientError> {
        self.requests.queue(0, params);
        self.requests.flush().await?;
        let (_id, outcome) = self.answers.next().await?;
        Ok(outcome?)
    }

    /// Fetches every payment that the node has after the one numbered `after`.
    pub async fn payments_after(
        &mut self,
        mut after: u64,
    ) -> Result<Vec<PaymentRecord>, ClientError> {
        let mut payments = Vec::new();
        loop {
            let page = self.call(&GetPayments { after, limit: None }).await?;
            let last = page.payments.last().map(|payment| payment.number);
            payments.extend(page.payments);
            // A page that does not advance would be asked for again and again.
            match last {
                Some(last) if page.more && last > after => after = last,
                _ => return Ok(payments),
            }
        }
    }

    /// Splits the connection, to have many requests in flight.
    pub fn split(self) -> (Requests, Answers) {
        (self.requests, self.answers)
    }
}

/// Tells a refusal from a connection that was only closed, as a container's forwarded port does
/// until the node behind it listens.
fn explain_handshake(cause: io::Error) -> io::Error {
    if cause.kind() == io::ErrorKind::InvalidData {
        return cause;
    }
    let explanation = "the connection was closed before the node answered: it may be starting or \
                       stopping, so try again. (A node of an older release also refuses a token \
                       this way.)";
    io::Error::new(cause.kind(), explanation)
}

/// The sending half of a [`Client`].
pub struct Requests {
    outbox: Outbox,
}

impl Requests {
    /// Adds a request to the next flush. Its answer carries the same `id`.
    pub fn queue<M: Method>(&mut self, id: u64, params: &M) {
        self.write(Some(id), params);
    }

    /// Adds a request that gets no answer. The node carries it out before the later ones.
    pub fn notify<M: Method>(&mut self, params: &M) {
        self.write(None, params);
    }

    fn write<M: Method>(&mut self, id: Option<u64>, params: &M) {
        #[derive(Serialize)]
        struct Request<'a, M> {
            jsonrpc: &'a str,
            #[serde(skip_serializing_if = "Option::is_none")]
            id: Option<u64>,
            method: &'a str,
            params: &'a M,
        }

        let request = Request { jsonrpc: "2.0", id, method: M::NAME, params };
        super::write_json(self.outbox.queue(), &request);
        self.outbox.queue().push(b'\n');
    }

    /// Sends all that is queued. Safe to cancel.
    pub async fn flush(&mut self) -> io::Result<()> {
        self.outbox.flush().await
    }
}

/// The receiving half of a [`Client`].
pub struct Answers {
    inbox: Inbox,
}

impl Answers {
    /// The next answer, in whatever order they come, with its request's id. Safe to cancel.
    pub async fn next<T: DeserializeOwned>(&mut self) -> io::Result<(u64, Result<T, RpcError>)> {
        #[derive(Deserialize)]
        struct Answer<T> {
            id: Option<u64>,
            result: Option<T>,
            error: Option<RpcError>,
        }

        let line = self.inbox.line(ANSWER_BYTES_MAX).await?;
        let answer: Answer<T> = serde_json::from_slice(line).map_err(|cause| {
            // Half a line means that the node stopped while it was answering.
            if cause.is_eof() { io::ErrorKind::UnexpectedEof.into() } else { invalid(cause) }
        })?;
        let outcome = match answer {
            Answer { error: Some(error), .. } => Err(error),
            Answer { result: Some(result), .. } => Ok(result),
            _ => return Err(invalid("an answer has no result")),
        };
        // The id is null if the node could not read the request.
        Ok((answer.id.unwrap_or(0), outcome))
    }
}

impl fmt::Debug for Requests {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Requests").finish_non_exhaustive()
    }
}

impl fmt::Debug for Answers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answers").finish_non_exhaustive()
    }
}
