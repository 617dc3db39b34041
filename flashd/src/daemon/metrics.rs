//! The optional HTTP endpoint: `/metrics` in Prometheus's text format, and `/health`.

use std::{
    fmt::{Display, Write},
    io,
};

use flash_node::{DELAY_BUCKETS_US, Node};
use tokio::net::{TcpListener, TcpStream};

use super::{http, listen, state::Shared};
use crate::wire;

pub(super) async fn accept(shared: Shared, listener: TcpListener) {
    listen::accept_each(listener, "a scraper", |stream| respond(shared.clone(), stream)).await;
}

async fn respond(shared: Shared, stream: TcpStream) -> io::Result<()> {
    let (mut inbox, mut outbox) = wire::split(stream, None);
    let response = loop {
        let page = || shared.without_wakeup(|state| render(&state.node));
        match http::respond(inbox.bytes(), page) {
            Some(response) => break response,
            None => inbox.fill().await?,
        }
    };
    outbox.queue().extend(response.bytes());
    outbox.flush().await?;
    listen::hang_up(inbox, outbox).await;
    Ok(())
}

/// Counts and times only: the endpoint has no authentication, so it shows no name and no balance.
fn render(node: &Node) -> String {
    let status = node.status();
    let counters = status.counters;
    let connected = status.peers.iter().filter(|peer| peer.connected).count();
    let mut page = Page::default();

    page.family("payments_total", "counter", "This node's payments that have finished.");
    page.sample(r#"{status="succeeded"}"#, counters.payments_succeeded);
    page.sample(r#"{status="failed"}"#, counters.payments_failed);

    page.family("payments_open", "gauge", "This node's payments that are open.");
    page.sample("", status.payments_open);

    page.family("messages_total", "counter", "Payment messages to and from peers.");
    page.sample(r#"{direction="sent"}"#, counters.messages_sent);
    page.sample(r#"{direction="received"}"#, counters.messages_received);

    page.family("refused_total", "counter", "Messages that broke the protocol.");
    page.sample("", counters.messages_refused);

    page.family("gossip_sent_total", "counter", "Gossip messages sent.");
    page.sample("", counters.gossip_sent);

    page.family("holds", "gauge", "Parts between their two phases.");
    page.sample("", status.holds);

    page.family("peers", "gauge", "Peers, by the state of their link.");
    page.sample(r#"{state="connected"}"#, connected);
    page.sample(r#"{state="down"}"#, status.peers.len() - connected);

    add_delays(&mut page, node);
    page.text
}

fn add_delays(page: &mut Page, node: &Node) {
    let seconds = |us: u64| us as f64 / 1e6;
    let (counts, sum_us) = node.delays();
    page.family("payment_delay_seconds", "histogram", "From request to last acknowledgement.");
    // In Prometheus, each bucket also counts all that are below it.
    let mut total = 0;
    for (bound_us, count) in DELAY_BUCKETS_US.into_iter().zip(counts) {
        total += count;
        let bound =
            if bound_us == u64::MAX { "+Inf".into() } else { seconds(bound_us).to_string() };
        page.sample(&format!(r#"_bucket{{le="{bound}"}}"#), total);
    }
    page.sample("_sum", seconds(sum_us));
    page.sample("_count", total);
}

/// A page in Prometheus's text format.
#[derive(Default)]
struct Page {
    text: String,
    /// The name of the family that samples are being added to.
    family: &'static str,
}

impl Page {
    fn family(&mut self, name: &'static str, kind: &str, help: &str) {
        self.family = name;
        let _ = writeln!(self.text, "# HELP flash_{name} {help}\n# TYPE flash_{name} {kind}");
    }

    /// `suffix` follows the family's name, and holds any labels.
    fn sample(&mut self, suffix: &str, value: impl Display) {
        let _ = writeln!(self.text, "flash_{}{suffix} {value}", self.family);
    }
}
