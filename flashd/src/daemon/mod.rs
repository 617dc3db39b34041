//! The tokio daemon around a [`flash_node::Node`].
//!
//! One thread does all but keep time. Each connection has a task that reads it and calls the node
//! directly. Once every task that is ready has run, the event loop flushes the node's changes to
//! disk in one commit and then writes to each connection once.
//!
//! Read `state` for what the tasks share, and then `event_loop`. Peers come in through `link` and
//! `dial`, and clients through `server` and `methods`. What is sent waits in `peers` and `clients`.

mod agents;
mod args;
mod clients;
mod dial;
mod directory;
mod event_loop;
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod inputs;
mod link;
mod listen;
mod logging;
mod methods;
mod metrics;
mod node_timer;
mod orders;
mod peers;
mod rpc;
mod server;
mod start;
mod state;

use std::{ffi::OsString, os::fd::AsFd, process::ExitCode, time::Duration};

use anyhow::Context;
use flash_routing::Registry;
use tokio::{
    io::AsyncReadExt,
    net::unix::pipe,
    runtime::{Builder, LocalOptions},
    signal::unix::{SignalKind, signal},
    task::spawn_local,
};
use tracing::info;

use crate::{terminal, timers};
use args::Args;
use start::Loaded;
use state::{DaemonState, Shared};

const CONNECTION_CHECK_EVERY: Duration = Duration::from_secs(2);

/// Runs `flashd` with these arguments, the first being the program's name. The exit status is 0
/// after a clean stop, 2 for bad usage or input, and 1 for any other failure.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    main_with(arguments, &built_in_schemes())
}

/// The default schemes, and those of the cargo features that this build has.
pub fn built_in_schemes() -> Registry {
    let schemes = Registry::default();
    #[cfg(feature = "ldk")]
    let schemes = flash_ldk::register(schemes);
    schemes
}

/// Runs `flashd` as [`main`] does, with these schemes and agents to choose from.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>, schemes: &Registry) -> ExitCode {
    let args = Args::parse_for(arguments, schemes);
    let exit_with_stdin = args.exit_with_stdin;
    let loaded = match args.load(schemes) {
        Ok(Some(loaded)) => loaded,
        Ok(None) => return ExitCode::SUCCESS,
        Err(error) => return terminal::fail(2, &error),
    };
    match run(loaded, exit_with_stdin) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => terminal::fail(1, &error),
    }
}

/// Serves on this thread until the node stops.
fn run(loaded: Loaded, exit_with_stdin: bool) -> anyhow::Result<()> {
    let _timers = timers::move_to_own_thread().context("cannot start tokio")?;
    let runtime = Builder::new_current_thread()
        .enable_io()
        .build_local(LocalOptions::default())
        .context("cannot start tokio")?;
    let served = runtime.block_on(serve(loaded, exit_with_stdin));
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    served
}

async fn serve(loaded: Loaded, exit_with_stdin: bool) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    // Past a file-size limit, a write must fail with an error to report, not kill the process.
    let _past_limit = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let parent = if exit_with_stdin {
        Some(stdin_pipe().context("--exit-with-stdin needs a pipe")?)
    } else {
        None
    };

    let (state, listeners, _lock) = loaded.start().await?;
    let starts_agents = state.agents.start_by_themselves;
    let shared = Shared::new(state);
    spawn_local(link::accept(shared.clone(), listeners.peer));
    spawn_local(dial::run(shared.clone()));
    spawn_local(server::accept(shared.clone(), listeners.control));
    if let Some(listener) = listeners.metrics {
        spawn_local(metrics::accept(shared.clone(), listener));
    }
    spawn_local(watch_connections(shared.clone()));
    if starts_agents {
        spawn_local(agents::start_when_linked(shared.clone()));
    }
    let mut event_loop = spawn_local(event_loop::run(shared.clone()));

    let cause = tokio::select! {
        ended = &mut event_loop => return ended?,
        _ = terminate.recv() => "SIGTERM",
        _ = interrupt.recv() => "SIGINT",
        () = until_closed(parent) => "its standard input closed",
    };
    info!("stopping: {cause}");
    // The event loop takes a last turn, and then closes the store.
    shared.with(DaemonState::stop);
    event_loop.await?
}

async fn watch_connections(shared: Shared) {
    loop {
        timers::sleep(CONNECTION_CHECK_EVERY).await;
        shared.with(DaemonState::drop_dead_connections);
    }
}

fn stdin_pipe() -> std::io::Result<pipe::Receiver> {
    pipe::Receiver::from_owned_fd(std::io::stdin().as_fd().try_clone_to_owned()?)
}

/// Waits for the end of a pipe, ignoring what comes through it. With no pipe, it waits for ever.
async fn until_closed(pipe: Option<pipe::Receiver>) {
    let Some(mut pipe) = pipe else { return std::future::pending().await };
    while pipe.read(&mut [0; 64]).await.is_ok_and(|count| count > 0) {}
}
