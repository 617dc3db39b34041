//! Answers as a person reads them.

use flash_node::{
    ChannelStatus, Counters, PayAnswer, PaymentRecord, PeerStatus, Status, StepRecord,
};
use flash_proto::{Amount, ChannelState};
use flashd::{
    control::{Addresses, Info, Readiness},
    terminal::{plain, table},
};

fn milliseconds(us: u64) -> String {
    format!("{:.2} ms", us as f64 / 1000.0)
}

fn path(names: &[String]) -> String {
    plain(&names.join(" -> ")).into_owned()
}

fn with_header(
    header: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
    text_columns: usize,
) -> String {
    let mut lines = vec![header.iter().map(|&name| name.into()).collect()];
    lines.extend(rows);
    table(&lines, text_columns)
}

pub(crate) fn pending(id: &str) -> String {
    format!(
        "pending: the outcome is not known yet. To learn it, repeat the command with --id {id:?}\n\
         --timeout waits longer. Under bolt, an incomplete payment takes the MPP timeout to fail."
    )
}

pub(crate) fn payment(answer: &PayAnswer) -> String {
    let PaymentRecord { id, class, messages, parts, .. } = &answer.payment;
    let mut lines = vec![outcome(&answer.payment)];
    let width = parts.iter().map(|part| part.amount.to_string().len()).max().unwrap_or(0);
    for part in parts {
        lines.push(format!("  {:>width$}  {}", part.amount, path(&part.path)));
    }
    lines.push(format!("id {}, {class}, {messages} messages", plain(id)));
    if !answer.steps.is_empty() {
        lines.push(format!("\n{}", steps(&answer.steps)));
    }
    lines.join("\n")
}

fn outcome(payment: &PaymentRecord) -> String {
    let PaymentRecord { amount, fee, .. } = payment;
    let receiver = plain(&payment.receiver);
    let delay = milliseconds(payment.delay_us);
    match (payment.status, payment.reason) {
        (Status::Succeeded, _) => {
            format!("succeeded: paid {amount} to {receiver} for a fee of {fee} in {delay}")
        }
        (Status::Failed, Some(reason)) => {
            format!("failed: {reason}; {receiver} got none of {amount} ({delay})")
        }
        _ => pending(&payment.id),
    }
}

fn steps(steps: &[StepRecord]) -> String {
    let row = |step: &StepRecord| {
        vec![
            step.message.clone(),
            path(&step.path),
            step.answer.clone(),
            step.amount.map(|amount| amount.to_string()).unwrap_or_default(),
            milliseconds(step.sent_us),
            step.answered_us.map(milliseconds).unwrap_or_default(),
        ]
    };
    with_header(
        &["message", "path", "answer", "amount", "sent", "answered"],
        steps.iter().map(row),
        3,
    )
}

pub(crate) fn payments(payments: &[PaymentRecord]) -> String {
    if payments.is_empty() {
        return "no payments".into();
    }
    let row = |payment: &PaymentRecord| {
        let reason =
            payment.reason.map(|reason| format!(" ({})", reason.code())).unwrap_or_default();
        vec![
            payment.id.clone(),
            payment.receiver.clone(),
            format!("{}{reason}", payment.status),
            payment.amount.to_string(),
            payment.fee.to_string(),
            payment.parts.len().to_string(),
            milliseconds(payment.delay_us),
        ]
    };
    with_header(
        &["id", "receiver", "status", "amount", "fee", "parts", "delay"],
        payments.iter().map(row),
        3,
    )
}

pub(crate) fn channels(channels: &[ChannelStatus]) -> String {
    if channels.is_empty() {
        return "no channels".into();
    }
    let row = |channel: &ChannelStatus| {
        let state = match channel.state {
            ChannelState::Open if !channel.online => "peer down".into(),
            ChannelState::Open if !channel.enabled => "disabled".into(),
            state => state.to_string(),
        };
        vec![
            channel.id.to_string(),
            channel.peer.clone(),
            state,
            channel.balance.to_string(),
            channel.held.to_string(),
            channel.capacity.to_string(),
            channel.base_fee.to_string(),
            channel.fee_ppm.to_string(),
        ]
    };
    let header = ["id", "peer", "state", "balance", "held", "capacity", "base fee", "ppm"];
    with_header(&header, channels.iter().map(row), 3)
}

pub(crate) fn changed_channel(channel: &ChannelStatus) -> String {
    let peer = plain(&channel.peer);
    let note = match channel.state {
        ChannelState::Opening => {
            format!("\n{peer} has not answered yet: the channel opens when it does")
        }
        ChannelState::Closing => {
            format!("\nit closes once its holds have drained and {peer} has answered")
        }
        ChannelState::Closed => {
            let theirs = channel.peer_final_balance.unwrap_or(Amount::ZERO);
            format!("\nfinal balances: {} here, {theirs} at {peer}", channel.balance)
        }
        _ => String::new(),
    };
    channels(std::slice::from_ref(channel)) + &note
}

pub(crate) fn readiness(readiness: &Readiness) -> String {
    match (readiness.ready, readiness.missing.as_slice()) {
        (true, _) => "ready".into(),
        _ if !readiness.mismatched.is_empty() => format!(
            "running, but {} began with another topology or other rules: give every node the same",
            plain(&readiness.mismatched.join(", "))
        ),
        (false, []) => "running, but no founder has admitted it yet".into(),
        (false, missing) => format!("running, with no link to {}", plain(&missing.join(", "))),
    }
}

pub(crate) fn info(info: &Info) -> String {
    let node = &info.node;
    let totals = node.totals;
    let money = format!(
        "paid {}, received {}, earned {} in fees",
        totals.paid, totals.received, totals.fees_earned
    );
    let rows = [
        ("name", node.name.clone()),
        ("listens", addresses(&info.addresses)),
        ("scheme", format!("{}, elephants above {}", node.scheme, node.threshold)),
        ("agents", agents(info)),
        ("storage", if info.durable { "on" } else { "off" }.into()),
        ("peers", peers(&node.peers)),
        ("graph", format!("{} nodes, {} channels", node.graph_nodes, node.graph_channels)),
        ("payments", format!("{} in all, {} open", node.payments, node.payments_open)),
        ("money", money),
        ("holds", node.holds.to_string()),
        ("since start", counters(&node.counters)),
        ("process", format!("flashd {}, pid {}", info.version, info.pid)),
        ("key", info.key.to_string()),
    ];
    table(&rows.map(|(name, value)| vec![name.into(), value]), 2)
}

fn agents(info: &Info) -> String {
    if info.agents.is_empty() {
        return "none".into();
    }
    let mut text = info.agents.join(", ");
    for failure in &info.agent_failures {
        text += &format!("; {} was stopped: {}", failure.agent, failure.cause);
    }
    text
}

fn addresses(addresses: &Addresses) -> String {
    let mut text = format!("peers {}, clients {}", addresses.peer, addresses.control);
    if let Some(metrics) = &addresses.metrics {
        text += &format!(", metrics {metrics}");
    }
    text
}

fn peers(peers: &[PeerStatus]) -> String {
    let name = |peer: &PeerStatus| {
        if peer.connected { peer.name.clone() } else { format!("{} (down)", peer.name) }
    };
    peers.iter().map(name).collect::<Vec<_>>().join(", ")
}

fn counters(counters: &Counters) -> String {
    format!(
        "{} succeeded, {} failed; messages: {} sent, {} received, {} refused",
        counters.payments_succeeded,
        counters.payments_failed,
        counters.messages_sent,
        counters.messages_received,
        counters.messages_refused
    )
}
