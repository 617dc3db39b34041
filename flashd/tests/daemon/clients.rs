//! The limits on clients, and what a client that has gone leaves behind.

use std::{io::Read, net::Shutdown};

use flash_node::PAYMENTS_OPEN_MAX;
use flashd::control::RpcError;
use serde_json::{Value, json};

use crate::{
    impostor::Impostor,
    net::{Net, Rpc, request, wait_until},
};

const DAY_MS: u64 = 86_400_000;

/// A client whose `requests` the node has read.
fn waiting(net: &Net, name: &str, requests: &[u8]) -> Rpc {
    let mut client = net.client(name);
    client.send(requests);
    assert!(client.call("channels", json!({}))["result"]["channels"].is_array());
    client
}

#[test]
fn clients_that_have_gone_give_up_their_slots_and_one_that_only_stopped_writing_does_not() {
    // Enough to fill the table of clients, and then that of waiting requests.
    for (clients, requests_each) in [(600, 1), (30, 100)] {
        let mut net = Net::without_c(&["--no-storage"]);
        let ready = request("ready", json!({"timeout_ms": DAY_MS}));
        let mut patient = waiting(&net, "b", &ready);
        patient.0.get_ref().shutdown(Shutdown::Write).unwrap();
        for _ in 0..clients {
            drop(waiting(&net, "b", &ready.repeat(requests_each)));
        }
        assert_eq!(net.cli("--node b health").0, 0);
        net.start("c", &["--no-storage"]);
        assert_eq!(patient.answer()["result"]["ready"], true);
        assert_eq!(patient.answer(), Value::Null);
    }
}

#[test]
fn clients_that_have_gone_stop_waiting_for_a_payment() {
    let net = Net::without_c(&["--no-storage", "--reply-timeout", "86400000"]);
    let _silent = Impostor::as_c(&net);
    let pay = json!({"receiver": "c", "amount": "1", "id": "p", "timeout_ms": DAY_MS});
    for _ in 0..200 {
        drop(waiting(&net, "b", &request("pay", pay.clone())));
    }
}

#[test]
fn clients_and_waiting_requests_that_are_still_there_are_limited() {
    let net = Net::without_c(&["--no-storage"]);
    let ready = request("ready", json!({"timeout_ms": DAY_MS}));
    let mut clients: Vec<_> = (0..256).map(|_| waiting(&net, "b", &ready.repeat(4))).collect();
    let auth = json!({"token": net.data_dir("b").token().unwrap()});
    assert_eq!(net.stranger("b").call("auth", auth)["error"]["code"], RpcError::BUSY);
    assert_eq!(clients[0].call("ready", json!({}))["error"]["code"], RpcError::BUSY);
}

#[test]
fn a_client_with_too_many_open_requests_is_not_read_and_so_not_refused() {
    let net =
        Net::without_c(&["--no-storage", "--reply-timeout", "86400000", "--scheme", "spider"]);
    let (_silent, mut client) = (Impostor::as_c(&net), net.client("a"));
    let pay = json!({"receiver": "c", "amount": "1", "timeout_ms": DAY_MS});
    client.send(&request("pay", pay.clone()).repeat(PAYMENTS_OPEN_MAX + 10));
    let open = || net.client("a").call("info", json!({}))["result"]["payments_open"].take();
    wait_until(|| open() == PAYMENTS_OPEN_MAX);
    assert_eq!(net.client("a").call("pay", pay)["error"]["code"], RpcError::BUSY);
    client.0.get_ref().set_nonblocking(true).unwrap();
    assert_eq!(client.0.read(&mut [0]).unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
}
