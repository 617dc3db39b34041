//! `watch`, which serves a live page.

use std::net::Ipv4Addr;

use anyhow::Context;
use serde_json::json;
use tokio::{net::TcpListener, task::LocalSet};

use super::{DirArgs, classify};
use crate::{cli::CommandResult, program::Program, testbed::session, watch::Server};

const EXAMPLES: &str = "\
Whoever has the URL can spend the network's funds. Ctrl-C stops the page, and leaves the nodes up.

Examples:
  flash-launcher watch
  flash-launcher watch --dir net --port 8080";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct WatchArgs {
    #[command(flatten)]
    target: DirArgs,
    /// The port on loopback [default: a free one]
    #[arg(long, value_name = "PORT")]
    port: Option<u16>,
}

pub(super) fn watch(WatchArgs { target, port }: &WatchArgs, program: &Program) -> CommandResult {
    let (network, port) = (target.open()?, port.unwrap_or(0));
    let interrupts = program.options.interrupts()?;
    LocalSet::new().block_on(&session::runtime().map_err(classify)?, async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
        let listener = listener.with_context(|| format!("cannot listen on port {port}"))?;
        let server = Server::new(listener, &target.dir, network)?;
        let url = server.url();
        target.print(json!({"url": url}), || url.clone());
        tokio::select! {
            () = server.run() => {}
            () = interrupts.wait() => {}
        }
        Ok(())
    })
}
