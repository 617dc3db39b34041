//! The server of the live page. The page itself is tested in `tests/external`.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use flash_tests::{Lab, Process, Signal, signal, wait_for, wait_until};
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

    /// Waits until each node has been polled, from when on its payments count.
    fn await_every_node(&self) -> Value {
        let is_known =
            |channel: &Value| channel["balances"].as_array().unwrap().iter().all(Value::is_string);
        self.await_state("every node", |s| s["channels"].as_array().unwrap().iter().all(is_known))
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
    let state = watch.await_every_node();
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

#[test]
fn the_counts_are_exact_across_a_restart() {
    let lab = Lab::up(LINE, "");
    let watch = Watch::start(&lab);
    watch.await_every_node();
    lab.cli("a", "pay b 1").ok();
    watch.await_state("a payment", |state| state["traffic"]["total"]["payments"] == 1);

    // No poll sees the first process's last payments, or the second one's counters at zero.
    watch.process.signal(Signal::STOP);
    lab.cli("a", "pay b 1").ok();
    lab.cli("a", "pay b 1000").exits(1);
    lab.crash("a");
    lab.launcher("up").ok();
    lab.cli("a", "pay b 1").ok();
    watch.process.signal(Signal::CONT);
    let state = watch.await_state("all four", |state| state["traffic"]["total"]["payments"] == 4);
    assert_eq!(state["traffic"]["total"]["success_ratio"], 0.75);
}

#[test]
fn a_node_that_forgets_a_payment_is_not_shown_as_down() {
    let star = "a,b,balance_ab,balance_ba\na,b,5000,0\na,c,5000,0\n";
    let lab = Lab::up(star, "--in-memory --scheme shortest-path");
    let watch = Watch::start(&lab);
    watch.await_every_node();
    signal(lab.pid("b"), Signal::STOP);
    lab.cli("a", "pay b 1 --id slow --timeout 0.1").exits(1);
    lab.cli("a", "pay c 1").ok();
    // The poll that lists the second payment has read the first as pending.
    watch.await_state("the second payment", |state| state["payments"][0].is_object());

    watch.process.signal(Signal::STOP);
    signal(lab.pid("b"), Signal::CONT);
    wait_until("the first to end", || lab.cli("a", "info").json()["payments_open"] == 0);
    lab.write("pay.csv", &"a,c,1\n".repeat(1100));
    lab.launcher("run --dir flash-net --payments pay.csv --concurrency 50").ok();
    watch.process.signal(Signal::CONT);
    watch.await_state("every payment", |state| {
        let problem = state["nodes"][0]["problem"].as_str().unwrap_or_default();
        // On a slow machine, the stop itself may time a poll out.
        assert!(problem.is_empty() || problem.starts_with("no answer"), "{problem}");
        state["traffic"]["total"]["payments"] == 1102
    });
}

#[cfg(target_os = "linux")]
#[test]
fn it_sleeps_while_it_cannot_accept_and_then_serves_the_caller() {
    use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};

    let lab = Lab::up(LINE, "");
    let watch = Watch::start(&lab);
    let pid = watch.process.pid();
    let sleeps = || {
        let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
        let count = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
        count.unwrap().trim().parse::<u64>().unwrap()
    };
    let limit_files = |limit| prlimit(Pid::from_raw(pid as i32), Resource::Nofile, limit).unwrap();

    let usual = limit_files(Rlimit { current: Some(3), ..getrlimit(Resource::Nofile) });
    let mut caller = TcpStream::connect(&watch.host).unwrap();
    caller.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    // A process that spins never gives up the processor by itself.
    let before = sleeps();
    wait_until("it to sleep between tries", || sleeps() > before + 20);

    limit_files(usual);
    let mut answer = String::new();
    caller.read_to_string(&mut answer).unwrap();
    assert!(answer.contains(" 403 "), "{answer}");
}

#[test]
fn a_circle_is_shown_as_one_payment_that_ends_where_it_began() {
    let lab = Lab::up(crate::RING, "");
    let watch = Watch::start(&lab);
    watch.await_every_node();
    lab.cli("a", "rebalance 50 --out b --in c").ok();
    let state = watch.await_state("the circle", |s| s["traffic"]["total"]["payments"] == 1);
    let payment = &state["payments"][0];
    assert_eq!([&payment["sender"], &payment["receiver"]], [0, 0]);
    assert_eq!(payment["paths"], json!([[0, 1, 2, 0]]));
}
