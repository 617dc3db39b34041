//! The server of the live page. The page itself is tested in `tests/external`.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use flash_tests::{Lab, Process, Signal, wait_for, wait_until};
use serde_json::{Value, json};

use crate::{LINE, balances};

struct Watch {
    process: Process,
    host: String,
    secret: String,
}

impl Watch {
    fn start(lab: &Lab) -> Self {
        let mut process = lab.launcher("watch").spawn();
        let url =
            wait_for("the URL", || Some(process.written()).filter(|url| url.ends_with("/\n")));
        let parts: Vec<_> = url.split('/').collect();
        Self { process, host: parts[2].into(), secret: parts[3].into() }
    }

    /// The status and the body of the answer to a request with this start line and these headers.
    fn send(&self, head: &str, body: &str) -> (u16, String) {
        let head = head.replace("SECRET", &self.secret).replace("HOST", &self.host);
        let (head, length) = (head.replace('\n', "\r\n"), body.len());
        let request =
            format!("{head}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}");
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), String::new());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn await_state(&self, what: &str, condition: impl Fn(&Value) -> bool) -> Value {
        wait_for(what, || {
            let (_, body) = self.send("GET /SECRET/state HTTP/1.1\nHost: HOST", "");
            Some(serde_json::from_str(&body).unwrap()).filter(&condition)
        })
    }
}

const PAY: &str = "POST /SECRET/pay HTTP/1.1\nHost: HOST";
const ORDER: &str = r#"{"sender": 0, "receiver": 2, "amount": "10"}"#;

#[test]
fn only_a_request_with_the_secret_from_the_page_itself_can_pay() {
    let lab = Lab::up(LINE, "");
    let watch = Watch::start(&lab);
    for head in [
        "POST /pay HTTP/1.1\nHost: HOST",
        "POST //pay HTTP/1.1\nHost: HOST",
        "POST /SECRET0/pay HTTP/1.1\nHost: HOST",
        "GET / HTTP/1.1\nHost: HOST",
        "POST /SECRET/pay HTTP/1.0",
        "POST /SECRET/pay HTTP/1.1\nHost: other.example",
        "POST /SECRET/pay HTTP/1.1\nHost: HOST.other.example",
        &format!("{PAY}\nHost: other.example"),
        &format!("{PAY}\nOrigin: http://other.example"),
        &format!("{PAY}\nOrigin: http://127.0.0.1:1"),
        &format!("{PAY}\nOrigin: null"),
    ] {
        let (status, body) = watch.send(head, ORDER);
        assert!(status == 403 && !body.contains(&watch.secret), "{head}: {status} {body}");
    }
    assert_eq!(watch.send("GET /SECRET/pay HTTP/1.1\nHost: HOST", ORDER).0, 404);
    for (from, to) in [("10", "ten"), ("10", "-1"), ("2", "3"), ("2", "-2"), ("{", "[")] {
        assert_eq!(watch.send(PAY, &ORDER.replace(from, to)).0, 400, "{to}");
    }
    assert_eq!(balances(&lab, "a"), ["100"]);

    assert_eq!(watch.send(&format!("{PAY}\nOrigin: http://HOST"), ORDER).0, 200);
    assert_eq!(balances(&lab, "a"), ["89.9"]);
    watch.process.signal(Signal::INT);
    watch.process.exits(Some(0));
}

#[test]
fn the_state_follows_payments_crashes_and_newcomers() {
    let lab = Lab::up(LINE, "");
    lab.cli("a", "pay b 1").ok();
    let watch = Watch::start(&lab);
    let is_known =
        |channel: &Value| channel["balances"].as_array().unwrap().iter().all(Value::is_string);
    let state =
        watch.await_state("every node", |s| s["channels"].as_array().unwrap().iter().all(is_known));
    assert_eq!(state["channels"][0]["balances"], json!(["99", "101"]));
    assert_eq!(state["traffic"]["total"]["payments"], 0);

    // More than one poll reads, so the counts cannot come from the sample.
    let run = lab.launcher("run --dir flash-net --count 400 --concurrency 8").json();
    let state = watch.await_state("the run", |state| state["traffic"]["total"]["payments"] == 400);
    assert_eq!(state["traffic"]["total"]["success_ratio"], run["success_ratio"]);

    lab.crash("c");
    watch.await_state("the crash", |state| state["nodes"][2]["problem"].is_string());
    lab.launcher("up").ok();
    lab.launcher("join d").ok();
    lab.cli("d", "open c 7").ok();
    wait_until("the new channel", || lab.cli("d", "pay c 2").succeeds());
    watch.await_state("the newcomer", |state| {
        let has_new =
            state["channels"][2]["balances"].as_array().is_some_and(|b| b.contains(&json!("5")));
        has_new
            && state["payments"][0]["paths"] == json!([[3, 2]])
            && state["nodes"][2]["problem"].is_null()
    });
}
