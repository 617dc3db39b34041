use std::{
    fs,
    io::{Read, Write},
    net::Shutdown,
    os::unix::fs::PermissionsExt,
    process::Command,
};

use flashd::control::{Client, Endpoint, GetInfo, REQUEST_BYTES_MAX, RpcError};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::net::{Net, connect, request};

#[test]
fn nothing_is_served_without_the_token() {
    let net = Net::in_memory();
    let others = net.data_dir("b").token().unwrap();
    for (method, params) in [
        ("pay", json!({"receiver": "b", "amount": "1"})),
        ("auth", json!({"token": ""})),
        ("auth", json!({"token": others})),
    ] {
        let mut stranger = net.stranger("a");
        assert_eq!(stranger.call(method, params)["error"]["code"], RpcError::UNAUTHORIZED);
        assert_eq!(stranger.call("pay", json!({"receiver": "b", "amount": "1"})), Value::Null);
    }
    assert_eq!(net.balances(), ["1000"; 4]);
}

#[test]
fn a_key_or_token_that_others_can_read_stops_the_node() {
    for file in ["key", "token"] {
        let mut net = Net::line();
        net.start("b", &["--no-storage"]);
        let secret = net.data_dir("a").path().join(file);
        assert_eq!(fs::metadata(&secret).unwrap().permissions().mode() & 0o777, 0o600);
        fs::set_permissions(&secret, fs::Permissions::from_mode(0o644)).unwrap();
        let (status, log) = net.try_start("a", "", &[]).unwrap_err();
        assert!(
            status == 2 && log.contains(&format!("{file}: ")) && log.contains("chmod 600"),
            "{log}"
        );
    }
}

#[tokio::test]
async fn an_encrypted_connection_needs_the_token_too() {
    let net = Net::in_memory();
    let endpoint = net.data_dir("a").endpoint().unwrap();
    let mut client = Client::connect_encrypted(&endpoint).await.unwrap();
    assert_eq!(client.call(&GetInfo::default()).await.unwrap().node.name, "a");
    let wrong = Endpoint::new(endpoint.address, net.data_dir("b").token().unwrap());
    let refusal = Client::connect_encrypted(&wrong).await.unwrap_err().to_string();
    assert!(refusal.contains("wrong key or token"), "{refusal}");
}

#[tokio::test]
async fn a_connection_that_is_only_closed_is_not_taken_for_a_wrong_token() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let endpoint = Endpoint::new(listener.local_addr().unwrap().to_string(), "token");
    let hanging_up = async { drop(listener.accept().await.unwrap()) };
    let (client, ()) = tokio::join!(Client::connect_encrypted(&endpoint), hanging_up);
    let error = client.unwrap_err().to_string();
    assert!(error.contains("closed before the node answered"), "{error}");
}

#[test]
fn bad_requests_get_their_error_and_move_nothing() {
    let net = Net::in_memory();
    let mut client = net.client("a");
    for (line, code) in [
        ("{", RpcError::PARSE),
        ("[]", RpcError::INVALID_REQUEST),
        ("7", RpcError::INVALID_REQUEST),
        (r#"{"jsonrpc":"1.0","id":1,"method":"info"}"#, RpcError::INVALID_REQUEST),
        (r#"{"jsonrpc":"2.0","id":{},"method":"info"}"#, RpcError::INVALID_REQUEST),
        (r#"{"jsonrpc":"2.0","id":null,"method":"mint"}"#, RpcError::UNKNOWN_METHOD),
    ] {
        client.send(format!("{line}\n").as_bytes());
        assert_eq!(client.answer()["error"]["code"], code, "{line}");
    }
    for (params, cause) in [
        (json!({"receiver": "z", "amount": "1"}), "unknown node"),
        (json!({"receiver": "a", "amount": "1"}), "itself"),
        (json!({"receiver": "b", "amount": "0"}), "at least"),
        (json!({"receiver": "b", "amount": "-1"}), "negative"),
        (json!({"receiver": "b", "amount": "ten"}), "decimal"),
        (json!({"receiver": "b", "amount": 0.1}), "decimal string"),
        (json!({"receiver": "b", "amount": "1e27"}), "limit"),
        (json!({"receiver": "b", "amount": "1", "maxfee": "0"}), "unknown field"),
        (json!({"receiver": "b", "amount": "1", "id": ""}), "an id has"),
    ] {
        let error = client.call("pay", params)["error"].take();
        assert_eq!(error["code"], RpcError::INVALID_PARAMS);
        assert!(error["message"].as_str().unwrap().contains(cause), "{error}");
    }
    assert_eq!(net.balances(), ["1000"; 4]);
}

#[test]
fn a_client_that_has_stopped_writing_gets_its_answers_and_a_notification_gets_none() {
    let net = Net::in_memory();
    let mut client = net.client("a");
    client.send(b"{\"jsonrpc\":\"2.0\",\"method\":\"info\"}\r\n\n");
    client.send(&request("pay", json!({"receiver": "c", "amount": 5})));
    client.0.get_ref().shutdown(Shutdown::Write).unwrap();
    assert_eq!(client.answer()["result"]["status"], "succeeded");
    assert_eq!(client.answer(), Value::Null);
    assert_eq!(net.balances(), ["994", "1006", "995", "1005"]);
}

#[test]
fn arbitrary_and_mutated_bytes_leave_the_node_serving_in_bounded_memory() {
    let net = Net::in_memory();
    let before_kb = net.resident_kb("a");
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let samples = [
        request(
            "pay",
            json!({"receiver": "c", "amount": "1e-3", "id": "x", "max_fee": "9", "timeout_ms": u64::MAX}),
        ),
        request("payments", json!({"after": u64::MAX, "limit": u64::MAX})),
        request("payment", json!({"id": "auto-18446744073709551615"})),
        request("set_fee", json!({"channel": "0", "base": "3e32", "ppm": u64::MAX})),
        request("close", json!({"channel": "18446744073709551615"})),
        request("admit", json!({"name": "n", "address": "", "key": "é".repeat(64)})),
        [b"[".repeat(5000), b"\n".into()].concat(),
        [
            br#"{"jsonrpc":"2.0","id":1,"method":"pay","params":"#.into(),
            b"[".repeat(5000),
            b"\n".into(),
        ]
        .concat(),
    ];
    let mut client = net.client("a");
    for round in 0..3000 {
        let mut bytes = samples.choose(&mut rng).unwrap().clone();
        for _ in 0..if round % 10 == 0 { bytes.len() } else { rng.random_range(0..4) } {
            let place = rng.random_range(0..bytes.len() - 1);
            bytes[place] =
                if rng.random() { rng.random() } else { bytes[rng.random_range(0..=place)] };
        }
        if round % 20 == 0 {
            net.stranger("a").send(&bytes);
        }
        client.send(&bytes);
        client.send(b"{\"jsonrpc\":\"2.0\",\"id\":\"mark\",\"method\":\"channels\"}\n");
        while client.answer().get("id").expect("the node hung up") != "mark" {}
    }

    // A line without end, and then requests whose answers are never read.
    for mut flooder in [net.stranger("a"), net.client("a")] {
        flooder.send(&vec![b' '; 4000 * REQUEST_BYTES_MAX]);
        assert_eq!(flooder.answer().get("result"), None);
    }
    let deaf = net.client("a").0.into_inner();
    deaf.set_write_timeout(Some(std::time::Duration::from_millis(500))).unwrap();
    let burst = request("info", json!({})).repeat(1000);
    assert!((0..2000).any(|_| (&deaf).write_all(&burst).is_err()), "the node never pushed back");

    assert!(net.resident_kb("a") < before_kb + 16_000);
    assert_eq!(net.client("a").pay("b", "1")["status"], "succeeded");
}

#[test]
fn the_history_comes_in_pages_and_without_storage_keeps_the_latest() {
    let net = Net::in_memory();
    let mut client = net.client("a");
    let total = flashd::node::RECENT_PAYMENTS_MAX + 76;
    for _ in 0..total / 100 {
        client.send(&request("pay", json!({"receiver": "b", "amount": "1e9"})).repeat(100));
        (0..100).for_each(|_| assert_eq!(client.answer()["result"]["status"], "failed"));
    }
    let mut page = |params| {
        let page = client.call("payments", params)["result"].take();
        let numbers =
            page["payments"].as_array().unwrap().iter().map(|p| p["number"].as_u64().unwrap());
        (numbers.collect::<Vec<_>>(), page["more"].as_bool().unwrap())
    };
    assert_eq!(page(json!({"limit": 2})), (vec![77, 78], true));
    assert_eq!(page(json!({"after": total - 2})), (vec![1099, 1100], false));
}

#[test]
fn metrics_count_what_happened_and_json_logs_name_the_payment() {
    let mut net = Net::line();
    let flags =
        ["--no-storage", "--metrics", "127.0.0.1:0", "--log-json", "--scheme", "shortest-path"];
    ["a", "b", "c"]
        .iter()
        .for_each(|name| net.try_start(name, "export RUST_LOG=flashd=debug", &flags).unwrap());
    net.wait_ready();
    let mut client = net.client("a");
    let (paid, refused) = (client.pay("c", "5"), client.pay("c", "1000"));
    let address = client.call("info", json!({}))["result"]["addresses"]["metrics"].take();
    let mut stream = connect(address.as_str().unwrap());
    stream.write_all(b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n").unwrap();
    let mut page = String::new();
    stream.read_to_string(&mut page).unwrap();
    let delay_us = paid["delay_us"].as_u64().unwrap() + refused["delay_us"].as_u64().unwrap();
    for sample in [
        r#"flash_payments_total{status="succeeded"} 1"#,
        r#"flash_payments_total{status="failed"} 1"#,
        r#"flash_messages_total{direction="sent"} 2"#,
        r#"flash_peers{state="connected"} 1"#,
        "flash_holds 0",
        r#"flash_payment_delay_seconds_bucket{le="+Inf"} 2"#,
        &format!("flash_payment_delay_seconds_sum {}", delay_us as f64 / 1e6),
    ] {
        assert!(page.lines().any(|line| line == sample), "{sample} is not in\n{page}");
    }

    let log = net.log("b");
    let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let relayed: Vec<_> =
        lines.filter(|line| line["payment"] == "0:1").map(|line| line["message"].clone()).collect();
    assert_eq!(
        relayed,
        ["received COMMIT", "received COMMIT_ACK", "received CONFIRM", "received CONFIRM_ACK"]
    );
}

#[test]
fn the_python_script_in_the_docs_pays() {
    let docs =
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/control-api.md")).unwrap();
    let script = docs.split("```python\n").nth(1).unwrap().split("```").next().unwrap();
    assert!(script.lines().count() <= 10);
    let net = Net::in_memory();
    let script = script.replace("flash-net/nodes/0", "nodes/a").replace(r#""7""#, r#""c""#);
    let Ok(output) = Command::new("python3").args(["-c", &script]).current_dir(net.path()).output()
    else {
        return crate::skip::skip("python3 is not installed");
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(net.balances(), ["986.5", "1013.5", "987.5", "1012.5"]);
}

#[test]
fn the_cli_tells_a_node_that_is_not_running_from_one_that_does_not_exist() {
    let mut net = Net::line();
    let status = |net: &Net, node| net.cli(&format!("health --node {node}")).0;
    net.start("a", &["--no-storage"]);
    assert_eq!(["a", "b", "z"].map(|node| status(&net, node)), [0, 1, 2]);
    net.kill("a");
    let (status, text) = net.cli("health --node a");
    assert!(status == 1 && text.contains("not running: start it"), "{text}");
}

#[test]
fn health_ready_waits_for_a_node_that_has_not_started_or_is_restarting() {
    let mut net = Net::without_c(&[]);
    for _first_start_then_restart in 0..2 {
        let mut cli = Command::new(env!("CARGO_BIN_EXE_flash-cli"));
        cli.args(["health", "--ready", "--node", "c", "--timeout", "120", "--dir"]).arg(net.path());
        let mut waiting = cli.spawn().unwrap();
        assert_eq!(net.cli("health --ready --node c --timeout 0.3").0, 1);
        net.start("c", &[]);
        assert!(waiting.wait().unwrap().success());
        net.kill("c");
    }
}

#[test]
fn a_channel_is_chosen_by_its_peer_where_that_is_unambiguous() {
    let net = Net::in_memory();
    let id_of = |words: &str| {
        let (status, text) = net.cli(&format!("--node b --json {words}"));
        assert_eq!(status, 0, "{text}");
        serde_json::from_str::<Value>(&text).unwrap()["id"].as_str().unwrap().to_owned()
    };
    for choice in ["1", "c", "--peer c"] {
        assert_eq!(id_of(&format!("set-fee {choice} --ppm 7")), "1");
    }
    let second = id_of("open c 5");
    for (choice, cause) in
        [("c", &*format!("one of 1, {second}")), ("z", "no channel"), ("7", "no channel")]
    {
        let (status, text) = net.cli(&format!("--node b close {choice}"));
        assert!(status == 2 && text.contains(cause), "{text}");
    }
    assert_eq!([id_of("close 1"), id_of("close c")], ["1", &second]);
}
