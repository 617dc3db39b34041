//! The optional HTTP endpoint: `/metrics` in Prometheus's text format, and `/health`.

use std::{fmt::Write, io};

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
    let mut text = String::new();
    let mut family = |name: &str, kind: &str, help: &str, samples: &[(&str, String)]| {
        let _ = writeln!(text, "# HELP flash_{name} {help}\n# TYPE flash_{name} {kind}");
        for (suffix, value) in samples {
            let _ = writeln!(text, "flash_{name}{suffix} {value}");
        }
    };
    let payments = [
        (r#"{status="succeeded"}"#, counters.payments_succeeded.to_string()),
        (r#"{status="failed"}"#, counters.payments_failed.to_string()),
    ];
    let messages = [
        (r#"{direction="sent"}"#, counters.messages_sent.to_string()),
        (r#"{direction="received"}"#, counters.messages_received.to_string()),
    ];
    let peers = [
        (r#"{state="connected"}"#, connected.to_string()),
        (r#"{state="down"}"#, (status.peers.len() - connected).to_string()),
    ];
    family("payments_total", "counter", "This node's payments that have finished.", &payments);
    family(
        "payments_open",
        "gauge",
        "This node's payments that are open.",
        &[("", status.payments_open.to_string())],
    );
    family("messages_total", "counter", "Payment messages to and from peers.", &messages);
    family(
        "refused_total",
        "counter",
        "Messages that broke the protocol.",
        &[("", counters.messages_refused.to_string())],
    );
    family(
        "gossip_sent_total",
        "counter",
        "Gossip messages sent.",
        &[("", counters.gossip_sent.to_string())],
    );
    family("holds", "gauge", "Parts between their two phases.", &[("", status.holds.to_string())]);
    family("peers", "gauge", "Peers, by the state of their link.", &peers);

    let (counts, sum_us) = node.delays();
    let seconds = |us: u64| (us as f64 / 1e6).to_string();
    let buckets = DELAY_BUCKETS_US.map(|bound| {
        format!(
            r#"_bucket{{le="{}"}}"#,
            if bound == u64::MAX { "+Inf".into() } else { seconds(bound) }
        )
    });
    let up_to = |bucket: usize| counts[..=bucket].iter().sum::<u64>().to_string();
    let mut samples: Vec<_> =
        buckets.iter().enumerate().map(|(i, name)| (name.as_str(), up_to(i))).collect();
    samples.extend([("_sum", seconds(sum_us)), ("_count", up_to(counts.len() - 1))]);
    family("payment_delay_seconds", "histogram", "From request to last acknowledgement.", &samples);
    text
}
