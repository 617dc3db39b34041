use std::{
    io::{Read, Write},
    net::Shutdown,
    time::Duration,
};

use flash_proto::{
    Amount, Ask, Body, ChannelId, Identity, Message, NodeId, PartId, PaymentId, PeerMessage,
    Policy, Reading, Report, codec::FRAME_BYTES_MAX,
};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::{
    impostor::{GREETING, Impostor},
    net::{Net, connect, request, wait_until},
};

fn from_c(path: &[u64], body: Body) -> PeerMessage {
    let part = PartId { payment: PaymentId { sender: NodeId(2), number: 1 }, index: 0 };
    PeerMessage::Payment(Message::new(part, path.iter().copied().map(ChannelId).collect(), body))
}

fn probe() -> PeerMessage {
    let own = Reading { forward: Amount::ZERO, backward: Amount::ZERO, policy: Policy::default() };
    from_c(&[1], Body::Probe { ask: Ask::BalancesAndInbound, walk: None, readings: vec![own] })
}

fn probes(count: usize) -> Vec<u8> {
    let mut frames = Vec::new();
    (0..count).for_each(|_| flash_proto::codec::encode_frame(&probe(), &mut frames));
    frames
}

fn is_linked_to_c(net: &Net) -> bool {
    net.client("b").call("channels", json!({}))["result"]["channels"][1]["online"] == true
}

fn payment_message(peer: &mut Impostor) -> Message {
    match peer.receive().unwrap() {
        PeerMessage::Payment(message) => message,
        other => panic!("{other:?}"),
    }
}

fn assert_serves_a(net: &Net) {
    assert_eq!(net.client("a").pay("b", "1")["status"], "succeeded");
}

#[test]
fn a_stranger_and_another_version_get_no_link() {
    let net = Net::without_c(&["--no-storage"]);
    assert!(Impostor::call_b(&net, &Identity::from_seed([7; 32]), GREETING).is_err());
    assert!(
        Impostor::call_b(&net, &net.data_dir("c").init().unwrap(), [b'F', b'P', 0, 2]).is_err()
    );
    assert_serves_a(&net);
    let log = net.log("b");
    assert!(log.contains("not a member's") && log.contains("version 2"), "{log}");
}

#[test]
fn garbage_before_the_handshake_is_hung_up_on() {
    let net = Net::without_c(&["--no-storage"]);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for round in 0..200 {
        let mut bytes = vec![0; round];
        rng.fill_bytes(&mut bytes);
        let lead: &[&[u8]] = &[&[], &GREETING, &[b'F', b'P', 0, 1, 0, (round % 60) as u8]];
        let mut stream = connect(&net.addresses["b"]);
        let _ = stream
            .write_all(&[lead[round % 3], &bytes].concat())
            .and_then(|()| stream.shutdown(Shutdown::Write));
        assert_eq!(stream.read(&mut [0]).unwrap_or(0), 0);
    }
    assert_serves_a(&net);
}

#[test]
fn an_unreadable_frame_ends_only_its_own_link() {
    let net = Net::without_c(&["--no-storage"]);
    let oversized = (FRAME_BYTES_MAX as u32 + 1).to_le_bytes();
    type Fault<'a> = &'a dyn Fn(&mut Impostor) -> std::io::Result<()>;
    let faults: [Fault<'_>; 5] = [
        &|peer| peer.say(&oversized),
        &|peer| peer.say(&[2, 0, 0, 0, 200, 200]),
        &|peer| peer.stream.write_all(&[0, 3, 1, 2, 3]),
        &|peer| peer.stream.write_all(&[[0, 20].as_slice(), &[9; 20]].concat()),
        &|peer| peer.say(&[50, 0, 0, 0, 0]).and_then(|()| peer.stream.shutdown(Shutdown::Write)),
    ];
    for fault in faults {
        let mut peer = Impostor::as_c(&net);
        fault(&mut peer).unwrap();
        assert!(peer.is_cut_off());
        assert_serves_a(&net);
    }
}

#[test]
fn a_member_cannot_move_the_funds_of_a_channel_that_is_not_its_own() {
    let net = Net::without_c(&["--no-storage"]);
    let mut peer = Impostor::as_c(&net);
    let commit = Body::Commit {
        ask: Ask::Nothing,
        amounts: vec![Amount::from_units(5)],
        readings: Vec::new(),
    };
    for message in [from_c(&[0], commit), from_c(&[0], Body::Confirm), probe()] {
        peer.send(&message).unwrap();
    }
    assert!(matches!(payment_message(&mut peer).body, Body::ProbeAck(_)));
    let info = net.client("b").call("info", json!({}))["result"].take();
    assert_eq!(info["counters"]["messages_refused"], 2);
    assert_eq!((&info["totals"]["received"], &info["holds"]), (&json!("0"), &json!(0)));
}

#[test]
fn a_new_connection_retires_the_old_one() {
    let net = Net::without_c(&["--no-storage"]);
    let (mut old, mut new) = (Impostor::as_c(&net), Impostor::as_c(&net));
    let _ = old.send(&probe());
    assert!(old.is_cut_off());
    new.send(&probe()).unwrap();
    assert!(matches!(payment_message(&mut new).body, Body::ProbeAck(_)));
}

#[test]
fn idle_strangers_cannot_keep_a_peer_out() {
    let net = Net::without_c(&["--no-storage"]);
    let mut idle: Vec<_> = (0..300).map(|_| connect(&net.addresses["b"])).collect();
    let mut peer = Impostor::as_c(&net);
    peer.send(&probe()).unwrap();
    assert!(peer.receive().is_ok());
    assert_eq!(idle[0].read(&mut [0]).unwrap_or(0), 0);
}

#[test]
fn a_peer_that_does_not_read_is_pushed_back_and_counts_as_congested() {
    let net = Net::without_c(&["--no-storage"]);
    let before_kb = net.resident_kb("b");
    let mut peer = Impostor::as_c(&net);
    peer.stream.set_write_timeout(Some(Duration::from_secs(1))).unwrap();
    let burst = probes(2000);
    assert!((0..5000).any(|_| peer.say(&burst).is_err()), "the node never pushed back");
    assert!(net.resident_kb("b") < before_kb + 16_000);
    assert_eq!(net.client("a").pay("c", "1")["reason"], "congested");
    assert!(is_linked_to_c(&net));
    assert_serves_a(&net);
}

/// The same bound covers what waits out a link's delay, which is the quick way to reach it.
#[test]
fn a_link_with_too_much_unsent_is_dropped() {
    let mut net = Net::line();
    net.start("b", &["--no-storage", "--latency", "3600000"]);
    let (mut peer, burst) = (Impostor::as_c(&net), probes(2000));
    assert!((0..5000).any(|_| peer.say(&burst).is_err()));
    assert!(net.log("b").contains("does not keep up"), "{}", net.log("b"));
}

/// One stall serves three checks, since it must outlast the ten seconds after which a silent
/// connection counts as dead.
#[test]
fn a_peer_and_a_client_that_read_late_lose_nothing_while_an_idle_stranger_is_dropped() {
    let net = Net::without_c(&["--no-storage"]);
    let (mut peer, mut client) = (Impostor::as_c(&net), net.client("a"));
    (0..10).for_each(|_| peer.say(&probes(2000)).unwrap());
    client.send(&request("pay", json!({"receiver": "b", "amount": "0.001"})).repeat(2000));
    client.0.get_ref().shutdown(Shutdown::Write).unwrap();
    let last = || net.client("a").call("payment", json!({"id": "auto-2000"}));
    wait_until(|| last()["result"]["status"] == "succeeded");

    // Each of these reads ends when the node drops a stranger, ten seconds on.
    for address in [&net.addresses["b"], &net.data_dir("b").endpoint().unwrap().address] {
        assert_eq!(connect(address).read(&mut [0]).unwrap_or(0), 0);
    }
    assert!(is_linked_to_c(&net));
    (0..20_000).for_each(|_| assert!(matches!(payment_message(&mut peer).body, Body::ProbeAck(_))));
    (0..2000).for_each(|_| assert_eq!(client.answer()["result"]["status"], "succeeded"));
}

#[test]
fn a_confirm_is_repeated_after_its_sender_is_killed_until_it_is_acknowledged() {
    let mut net = Net::without_c(&[]);
    let mut peer = Impostor::as_c(&net);
    let pay = json!({"receiver": "c", "amount": "5", "id": "rent"});
    net.client("a").send(&request("pay", pay.clone()));
    let mut message = payment_message(&mut peer);
    message.body = Body::CommitAck(Report::default());
    peer.send(&PeerMessage::Payment(message)).unwrap();
    assert_eq!(payment_message(&mut peer).body, Body::Confirm);

    net.kill("a");
    net.start("a", &[]);
    let mut client = net.client("a");
    assert_eq!(client.call("payment", json!({"id": "rent"}))["result"]["status"], "pending");
    let mut message = payment_message(&mut peer);
    assert_eq!(std::mem::replace(&mut message.body, Body::ConfirmAck), Body::Confirm);
    peer.send(&PeerMessage::Payment(message)).unwrap();
    assert_eq!(client.call("pay", pay)["result"]["status"], "succeeded");
    assert_eq!(client.call("channels", json!({}))["result"]["channels"][0]["balance"], "994");
}
