//! `flash-cli`: talks to one node through its control API.

mod args;
mod choose;
mod show;

use std::{
    io,
    process::ExitCode,
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow};
use clap::{CommandFactory, Parser};
use flash_node::{ChannelStatus, PayAnswer, Status};
use flash_proto::{Amount, ChannelId, ChannelState};
use flashd::{
    PayRequest,
    control::{
        Admit, Client, ClientError, Close, GetChannels, GetInfo, Method, Open, Rebalance, RpcError,
        SetFee, WaitReady,
    },
    data_dir::DataDir,
    locate, terminal,
};
use serde::Serialize;
use serde_json::json;

use args::{Args, ChannelChoice, Command};

/// How much longer than `--timeout` to wait, since the node itself answers by then.
const GRACE: Duration = Duration::from_secs(1);
/// How often to look for a node that is starting.
const START_CHECK_EVERY: Duration = Duration::from_millis(25);

fn main() -> ExitCode {
    let args = Args::parse();
    if let Command::Completions { shell } = args.command {
        terminal::print_completions(shell, Args::command());
        return ExitCode::SUCCESS;
    }
    let data_dir = match locate::data_dir(&args.dir, args.node.as_deref()) {
        Ok(data_dir) => data_dir,
        Err(error) => return terminal::fail(2, &error),
    };
    let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime,
        Err(error) => return terminal::fail(1, &error.into()),
    };
    let started = Instant::now();
    let client = match runtime.block_on(connect(&args, &data_dir)) {
        Ok(client) => client,
        Err(error) => return terminal::fail(1, &error),
    };
    // For `health --ready`, one timeout covers the wait for the start and the wait for the links.
    let waited = if args.waits_for_start() { started.elapsed() } else { Duration::ZERO };
    let session = Session { client, json: args.json, timeout: args.timeout.saturating_sub(waited) };
    match runtime.block_on(session.run(args.command)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => fail(error),
    }
}

/// Reports a command that has failed. The status is 2 if the input was at fault, and 1 if the same
/// command may work later.
fn fail(error: anyhow::Error) -> ExitCode {
    match error.downcast_ref::<ClientError>() {
        Some(ClientError::Refused(refusal)) if refusal.code == RpcError::BUSY => {
            terminal::fail(1, &error)
        }
        Some(ClientError::Refused(_)) | None => terminal::fail(2, &error),
        Some(_) => terminal::fail(1, &error.context("cannot reach the node")),
    }
}

/// Connects to the node. For `health --ready`, it keeps trying while the node starts.
async fn connect(args: &Args, data_dir: &DataDir) -> anyhow::Result<Client> {
    let deadline = Instant::now() + args.timeout;
    loop {
        match connect_once(args, data_dir, deadline).await {
            Ok(client) => return Ok(client),
            Err(_) if args.waits_for_start() && Instant::now() < deadline => {
                tokio::time::sleep(START_CHECK_EVERY).await;
            }
            Err(error) => return Err(advise_starting(error, args, data_dir)),
        }
    }
}

async fn connect_once(
    args: &Args,
    data_dir: &DataDir,
    deadline: Instant,
) -> anyhow::Result<Client> {
    // Read on each attempt, since a node records its address as it starts.
    let endpoint = locate::endpoint(data_dir, args.control.as_deref())?;
    let time_left = deadline.saturating_duration_since(Instant::now());
    // A loopback port may be forwarded elsewhere, or be another program's by now.
    let client = within(time_left, Client::connect_encrypted(&endpoint)).await;
    client.with_context(|| format!("cannot reach the node at {}", endpoint.address))
}

/// Adds how to start the node, if the error is that of a node on this host which has stopped.
fn advise_starting(error: anyhow::Error, args: &Args, data_dir: &DataDir) -> anyhow::Error {
    let is_absent = match error.downcast_ref::<ClientError>() {
        Some(ClientError::Connection(cause)) => cause.kind() == io::ErrorKind::ConnectionRefused,
        Some(_) => false,
        // It has no address yet.
        None => true,
    };
    if !is_absent || args.control.is_some() {
        return error;
    }
    match locate::explain_stopped(&args.dir, data_dir) {
        Some(advice) => anyhow!("{advice} ({error:#})"),
        None => error,
    }
}

/// Gives up on a call that the node should have answered within `limit`.
async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, ClientError>>,
) -> Result<T, ClientError> {
    let silent = |_| io::Error::new(io::ErrorKind::TimedOut, "no answer in time");
    tokio::time::timeout(limit + GRACE, call).await.map_err(silent)?
}

/// A connection to the node, and how to print what it answers.
struct Session {
    client: Client,
    json: bool,
    timeout: Duration,
}

impl Session {
    async fn call<M: Method>(&mut self, params: &M) -> Result<M::Output, ClientError> {
        within(self.timeout, self.client.call(params)).await
    }

    async fn choose(&mut self, choice: &ChannelChoice) -> anyhow::Result<ChannelId> {
        let list = self.call(&GetChannels::default()).await?;
        choose::channel(choice, &list.channels)
    }

    fn print<T: Serialize>(&self, value: &T, for_a_person: impl FnOnce(&T) -> String) {
        match serde_json::to_string(value) {
            Ok(text) if self.json => terminal::print(text),
            _ => terminal::print(for_a_person(value)),
        }
    }

    /// Prints a channel, and says whether it is in the state that was asked for.
    fn print_channel(&self, channel: &ChannelStatus, wanted: ChannelState) -> bool {
        self.print(channel, show::changed_channel);
        channel.state == wanted
    }

    /// `Ok(false)` if the node answered, but what was asked has not come about.
    async fn run(mut self, command: Command) -> anyhow::Result<bool> {
        let timeout_ms = Some(self.timeout.as_millis() as u64);
        match command {
            Command::Pay { receiver, amount, via, max_parts, options } => {
                let id = id_or_random(options.id)?;
                let mut request = PayRequest::new(&receiver, amount);
                // Clap reads an empty list as one empty name.
                request.via = via.map(|names| if names == [""] { Vec::new() } else { names });
                request.id = Some(id.clone());
                request.max_fee = options.max_fee.map(|limit| limit.of(amount));
                request.max_parts = max_parts.map(|limit| limit as usize);
                request.explain = options.explain;
                request.timeout_ms = timeout_ms;
                return Ok(self.pay(&request, &id, &receiver, amount).await?);
            }
            Command::Rebalance { amount, out, back, options } => {
                let id = id_or_random(options.id)?;
                let own_name = self.call(&GetInfo::default()).await?.node.name;
                let mut request = Rebalance::new(amount, out, back);
                request.id = Some(id.clone());
                request.max_fee = options.max_fee.map(|limit| limit.of(amount));
                request.explain = options.explain;
                request.timeout_ms = timeout_ms;
                return Ok(self.pay(&request, &id, &own_name, amount).await?);
            }
            Command::Payments { limit } => {
                let count = self.call(&GetInfo::default()).await?.node.payments;
                let after = limit.map_or(0, |limit| count.saturating_sub(limit));
                let mut payments = within(self.timeout, self.client.payments_after(after)).await?;
                // Payments that began meanwhile would exceed the limit.
                payments.retain(|payment| payment.number <= count);
                self.print(&json!({ "payments": payments }), |_| show::payments(&payments));
            }
            Command::Channels => {
                let list = self.call(&GetChannels::default()).await?;
                self.print(&list, |list| show::channels(&list.channels));
            }
            Command::Info => {
                let info = self.call(&GetInfo::default()).await?;
                self.print(&info, show::info);
            }
            Command::Health { ready } => {
                let mut request = WaitReady::default();
                request.timeout_ms = if ready { timeout_ms } else { Some(0) };
                let readiness = self.call(&request).await?;
                self.print(&readiness, show::readiness);
                return Ok(readiness.ready || !ready);
            }
            Command::Open { peer, amount } => {
                let mut request = Open::new(peer, amount);
                request.timeout_ms = timeout_ms;
                let channel = self.call(&request).await?;
                return Ok(self.print_channel(&channel, ChannelState::Open));
            }
            Command::Close { channel } => {
                let mut request = Close::new(self.choose(&channel).await?);
                request.timeout_ms = timeout_ms;
                let channel = self.call(&request).await?;
                return Ok(self.print_channel(&channel, ChannelState::Closed));
            }
            Command::SetFee { channel, base, ppm } => {
                let request = SetFee::new(self.choose(&channel).await?, base, ppm);
                let channel = self.call(&request).await?;
                return Ok(self.print_channel(&channel, ChannelState::Open));
            }
            Command::Admit { name, address, key } => {
                let done = self.call(&Admit::new(&name, address, key)).await?;
                self.print(&done, |_| format!("admitted {}", terminal::plain(&name)));
            }
            // `main` has printed these without connecting.
            Command::Completions { .. } => {}
        }
        Ok(true)
    }

    /// Prints a payment's outcome, and says whether it has succeeded.
    async fn pay(
        &mut self,
        request: &impl Method<Output = PayAnswer>,
        id: &str,
        receiver: &str,
        amount: Amount,
    ) -> Result<bool, ClientError> {
        match self.call(request).await {
            Ok(answer) => {
                self.print(&answer, show::payment);
                Ok(answer.payment.status == Status::Succeeded)
            }
            // The request may have arrived, so the only true answer is that it is not known.
            Err(ClientError::Connection(cause)) => {
                let unknown = json!({
                    "id": id, "receiver": receiver, "amount": amount, "status": Status::Pending,
                    "reason": null, "fee": "0", "delay_us": 0, "parts": [],
                });
                self.print(&unknown, |_| show::pending(id));
                Err(cause.into())
            }
            Err(refusal) => Err(refusal),
        }
    }
}

/// With an id of its own, a payment can be asked after even if no answer comes.
fn id_or_random(given: Option<String>) -> Result<String, ClientError> {
    if let Some(id) = given {
        return Ok(id);
    }
    let number = getrandom::u64().map_err(|cause| io::Error::other(cause.to_string()))?;
    Ok(format!("{number:016x}"))
}
