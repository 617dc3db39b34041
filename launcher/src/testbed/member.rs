//! One node of a network, as the launcher reaches it.

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use flash_node::PaymentRecord;
use flash_proto::PublicKey;
use flashd::{
    control::{
        Client, ClientError, Endpoint, GetPayment, GetPayments, Method, Readiness, RpcError,
        WaitReady,
    },
    data_dir::DataDir,
};
use futures_util::future::try_join_all;

use super::error::Error;

/// How long a node may take to listen, and then to link up.
pub(super) const START_TIMEOUT: Duration = Duration::from_secs(60);
/// How long a node may take over a request that has nothing to wait for.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(20);
/// How long a node that has closed its connections may take to exit.
pub(super) const EXIT_TIMEOUT: Duration = Duration::from_secs(2);
pub(super) const EXIT_CHECK_EVERY: Duration = Duration::from_millis(2);
/// How much of the end of a log is searched for a node's last error.
const LOG_TAIL_BYTES: u64 = 4 << 10;

#[derive(Debug, Clone)]
pub(crate) struct Member {
    pub(crate) name: String,
    /// Where its peers dial it.
    pub(crate) address: String,
    pub(super) key: PublicKey,
    pub(crate) data_dir: DataDir,
    /// The control address of a node that the launcher does not start.
    pub(super) remote_control: Option<String>,
    pub(super) log: PathBuf,
}

impl Member {
    /// Gives the node `name` a directory, a key and a token, where it has none.
    pub(super) fn init(name: &str, address: String, data_dir: DataDir) -> Result<Self, Error> {
        let key = data_dir.init()?.public_key();
        Ok(Self::new(name.into(), address, key, data_dir))
    }

    pub(super) fn new(name: String, address: String, key: PublicKey, data_dir: DataDir) -> Self {
        let log = data_dir.path().join("node.log");
        Self { name, address, key, data_dir, remote_control: None, log }
    }

    /// Begins a new log in `folder`, under the same safe name as its directory has.
    pub(super) fn log_into(&mut self, folder: &Path) -> Result<(), Error> {
        let name = self.data_dir.path().file_name().unwrap_or_default();
        self.log = folder.join(name).with_extension("log");
        File::create(&self.log).map(drop).map_err(|cause| Error::file(&self.log, cause))
    }

    /// Its process, if it runs on this host. A remote node's id would name some other process.
    pub(super) fn pid(&self) -> Option<u32> {
        if self.remote_control.is_some() {
            return None;
        }
        self.data_dir.running_pid()
    }

    /// Whether no process runs it. One that has just been killed or told to stop keeps its
    /// directory for a moment, but does not answer.
    pub(super) async fn is_stopped(&self) -> bool {
        if self.connect().await.is_ok() {
            return false;
        }
        let deadline = Instant::now() + EXIT_TIMEOUT;
        while self.pid().is_some() && Instant::now() < deadline {
            tokio::time::sleep(EXIT_CHECK_EVERY).await;
        }
        self.pid().is_none()
    }

    pub(crate) async fn connect(&self) -> Result<Connection<'_>, Error> {
        self.connect_if_running().await?.ok_or_else(|| match &self.remote_control {
            Some(address) => self.error(format!("is not running at {address}")),
            None => self.error("is not running: `flash-launcher up` starts it"),
        })
    }

    pub(crate) async fn connect_if_running(&self) -> Result<Option<Connection<'_>>, Error> {
        let endpoint = match &self.remote_control {
            Some(address) => self.data_dir.token().map(|token| Endpoint::new(address, token)),
            // Its last port may be another program's by now, which must not see the token.
            None if self.pid().is_none() => return Ok(None),
            None => self.data_dir.endpoint(),
        };
        let endpoint = endpoint.map_err(|cause| self.error(format!("is unreachable: {cause}")))?;
        // A remote node may stand behind a port that is forwarded from loopback.
        let client = match self.remote_control {
            Some(_) => Client::connect_encrypted(&endpoint).await,
            None => Client::connect(&endpoint).await,
        };
        match client {
            Ok(client) => Ok(Some(Connection { member: self, client })),
            Err(ClientError::Connection(e)) if e.kind() == ErrorKind::ConnectionRefused => Ok(None),
            Err(cause) => {
                Err(self.error(format!("is unreachable at {}: {cause}", endpoint.address)))
            }
        }
    }

    pub(super) fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::node(&self.name, problem)
    }

    /// The last lines of its log past the byte `start`, made safe to print.
    pub(super) fn log_tail(&self, start: u64) -> Vec<String> {
        let read = || -> io::Result<Vec<u8>> {
            let mut log = File::open(&self.log)?;
            let tail_start = log.metadata()?.len().saturating_sub(LOG_TAIL_BYTES);
            log.seek(SeekFrom::Start(start.max(tail_start)))?;
            let mut tail = Vec::new();
            log.take(LOG_TAIL_BYTES).read_to_end(&mut tail)?;
            Ok(tail)
        };
        let tail = read().unwrap_or_default();
        let tail = String::from_utf8_lossy(&tail);
        tail.lines().map(|line| flashd::terminal::plain(line).into_owned()).collect()
    }
}

/// A control connection whose calls end in time, and whose errors name the node.
pub(crate) struct Connection<'a> {
    pub(super) member: &'a Member,
    pub(super) client: Client,
}

impl Connection<'_> {
    pub(crate) async fn call<M: Method>(&mut self, method: &M) -> Result<M::Output, Error> {
        self.call_within(ANSWER_TIMEOUT, method).await
    }

    /// The node's record of a payment. `None` if it has forgotten it, as one without storage does.
    pub(crate) async fn payment(&mut self, id: &str) -> Result<Option<PaymentRecord>, Error> {
        match self.ask(ANSWER_TIMEOUT, &GetPayment::new(id)).await? {
            Ok(record) => Ok(Some(record)),
            Err(refusal) if refusal.code == RpcError::NOT_FOUND => Ok(None),
            Err(refusal) => Err(self.refused::<GetPayment>(&refusal)),
        }
    }

    /// The payments that the node remembers after the one with this number.
    pub(super) async fn payments_after(
        &mut self,
        number: u64,
    ) -> Result<Vec<PaymentRecord>, Error> {
        let mut payments = Vec::new();
        let mut query = GetPayments::default();
        query.after = number;
        loop {
            let page = self.call(&query).await?;
            let last = page.payments.last().map(|payment| payment.number);
            payments.extend(page.payments);
            // A page that does not advance would be asked for again and again.
            match last {
                Some(last) if page.more && last > query.after => query.after = last,
                _ => return Ok(payments),
            }
        }
    }

    async fn call_within<M: Method>(
        &mut self,
        limit: Duration,
        method: &M,
    ) -> Result<M::Output, Error> {
        self.ask(limit, method).await?.map_err(|refusal| self.refused::<M>(&refusal))
    }

    /// The node's answer, which may be a refusal. It is an error if none comes.
    async fn ask<M: Method>(
        &mut self,
        limit: Duration,
        method: &M,
    ) -> Result<Result<M::Output, RpcError>, Error> {
        let problem = match tokio::time::timeout(limit, self.client.call(method)).await {
            Ok(Ok(output)) => return Ok(Ok(output)),
            Ok(Err(ClientError::Refused(refusal))) => return Ok(Err(refusal)),
            Ok(Err(cause)) => format!("was lost: {cause}"),
            Err(_) => format!("did not answer within {} s", limit.as_secs()),
        };
        Err(self.member.error(problem))
    }

    fn refused<M: Method>(&self, refusal: &RpcError) -> Error {
        self.member.error(format!("refused `{}`: {refusal}", M::NAME))
    }

    /// Waits at most `limit` for the node's links and, if `idle`, for it to come to rest.
    pub(super) async fn wait(&mut self, idle: bool, limit: Duration) -> Result<Readiness, Error> {
        let mut wait = WaitReady::default();
        (wait.idle, wait.timeout_ms) = (idle, Some(limit.as_millis() as u64));
        self.call_within(limit + ANSWER_TIMEOUT, &wait).await
    }
}

/// Waits until every node has all of its links.
pub(super) async fn linked(nodes: &mut [Connection<'_>]) -> Result<(), Error> {
    let waiting = nodes.iter_mut().map(|node| async {
        let Readiness { ready, missing, mismatched, .. } = node.wait(false, START_TIMEOUT).await?;
        if ready {
            return Ok(());
        }
        if !mismatched.is_empty() {
            let advice = "give every node the same";
            return Err(node.member.error(format!(
                "has another topology or other rules than {mismatched:?}: {advice}"
            )));
        }
        let seconds = START_TIMEOUT.as_secs();
        Err(node.member.error(format!("has no link to {missing:?} after {seconds} s")))
    });
    try_join_all(waiting).await.map(drop)
}
