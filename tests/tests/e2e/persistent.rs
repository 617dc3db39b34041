//! `up`, `status`, `audit`, `down` and `run --dir`.

use std::{
    fs,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
};

use flash_tests::{Lab, Process, Signal, binary, is_alive, signal, skip, wait_for, wait_until};
use serde_json::Value;

use crate::{LINE, balances, column};

#[test]
fn down_then_up_brings_back_the_same_network() {
    let lab = Lab::up(LINE, "");
    let paid = lab.cli("a", "pay c 50").json();
    assert_eq!((&paid["status"], &paid["fee"]), (&"succeeded".into(), &"0.5".into()));
    assert_eq!(paid["parts"][0]["path"], Value::from(["a", "b", "c"]));
    let (audit, status) = (lab.launcher("audit").json(), lab.launcher("status").json());
    assert_eq!((&audit["ok"], &audit["payments"]), (&true.into(), &1.into()));
    assert_eq!(column(&status["nodes"], "name"), ["a", "b", "c"]);
    assert_eq!(column(&status["nodes"], "balance"), ["49.5", "200.5", "150"]);
    assert_eq!(status["nodes"][1]["pid"], lab.pid("b"));

    let nodes = lab.nodes();
    assert_eq!(lab.launcher("down").json()["stopped"], 3);
    assert!(!nodes.into_iter().any(is_alive));
    assert_eq!(column(&lab.launcher("status").json_with(1)["nodes"], "running"), ["false"; 3]);
    lab.launcher("audit").fails(1, &["not running"]);
    lab.cli("a", "pay c 1").exits(1);
    assert_eq!(lab.launcher("down").json()["stopped"], 0);

    fs::rename(lab.path("flash-net"), lab.path("moved")).unwrap();
    assert_eq!(lab.launcher("up").env("FLASH_DIR", "moved").json()["started"], 3);
    assert_eq!(lab.launcher("audit --dir moved --balances now.csv").json(), audit);
    assert_eq!(lab.table("now.csv")[0]["balance_ab"], "49.5");
    assert_eq!(lab.cli("a", "payments --dir moved").json()["payments"][0]["id"], paid["id"]);
}

#[test]
fn up_starts_only_what_is_not_running_and_moves_off_a_port_that_is_taken() {
    let lab = Lab::up(LINE, "");
    let others = [lab.pid("a"), lab.pid("c")];
    assert_eq!(lab.launcher("up").json()["started"], 0);
    lab.crash("b");
    let status = lab.launcher("status").json_with(1);
    assert_eq!(column(&status["nodes"], "running"), ["true", "false", "true"]);
    assert_eq!(lab.cli("a", "pay c 1").json_with(1)["status"], "failed");

    let old_address = status["nodes"][1]["address"].as_str().unwrap();
    // If this fails, another test has the port, which serves as well.
    let squatter = TcpListener::bind(old_address);
    let up = lab.launcher("up").json();
    assert_eq!(up["started"], 1);
    assert!(squatter.is_err() || up["nodes"][1]["address"] != old_address);
    assert_eq!([lab.pid("a"), lab.pid("c")], others);
    lab.cli("a", "pay c 1").ok();
    lab.launcher("audit").ok();
}

#[test]
fn up_straight_after_a_kill_brings_the_node_back() {
    let lab = Lab::up(LINE, "");
    for _ in 0..5 {
        let old = lab.pid("b");
        let kill_then_up = lab.call("sh").arg("-c").arg(format!("kill -KILL {old}; \"$0\" up"));
        kill_then_up.arg(binary("flash-launcher")).ok();
        assert_ne!(lab.pid("b"), old);
    }
}

#[test]
fn an_id_pays_once_across_crashes_and_restarts() {
    let lab = Lab::up(LINE, "");
    let pay = || lab.cli("a", "pay c 10 --id rent").json();
    let first = pay();
    lab.crash("a");
    lab.launcher("up").ok();
    assert_eq!(pay()["parts"], first["parts"]);
    lab.launcher("down").ok();
    lab.launcher("up").ok();
    assert_eq!(pay()["parts"], first["parts"]);
    lab.cli("a", "pay c 11 --id rent").fails(2, &["rent"]);
    lab.cli("a", "pay b 10 --id rent").fails(2, &["rent"]);
    assert_eq!(balances(&lab, "c"), ["110"]);
}

#[test]
fn flags_may_repeat_an_existing_network_but_not_contradict_it() {
    let lab = Lab::default();
    let flags =
        "--nodes 4 --degree 2 --seed 5 --scheme spider --threshold 7 --latency 0.3 --durable";
    lab.launcher("up").words(flags).ok();
    lab.launcher("up").words(flags).ok();
    lab.launcher("run --dir flash-net --count 3").words(flags).ok();
    for flags in [
        "--nodes 5 --degree 2",
        "--nodes 4 --degree 2 --fees paper",
        "--scheme flash",
        "--threshold 8",
        "--mice-share 0.5",
        "--elephant-paths 3",
        "--mice-paths 3",
        "--no-fee-lp",
        "--latency 0",
    ] {
        lab.launcher("up").words(flags).fails(2, &["contradict"]);
        lab.launcher("run --dir flash-net --count 3").words(flags).fails(2, &["contradict"]);
    }
    lab.launcher("up --seed 1").fails(2, &["--seed", "5"]);
    lab.launcher("up --in-memory").fails(2, &["--in-memory"]);
    lab.launcher("up --log-json").fails(2, &["`down`"]);
    lab.launcher("run --dir flash-net --chaos").fails(2, &["--chaos"]);
    assert_eq!(lab.launcher("audit").json()["payments"], 3);
}

#[test]
fn a_run_takes_a_persistent_network_as_it_stands_and_leaves_it_up() {
    let lab = Lab::up(LINE, "--scheme shortest-path");
    lab.cli("a", "pay b 70").ok();
    lab.write("pay.csv", "a,b,31\na,b,30\n");
    let summary =
        lab.launcher("run --payments pay.csv --out out").env("FLASH_DIR", "flash-net").json();
    assert_eq!(summary["scheme"], "shortest-path");
    assert_eq!((&summary["success_volume"], &summary["audit"]["ok"]), (&"30".into(), &true.into()));
    assert_eq!(lab.table("out/balances.csv")[0]["balance_ba"], "200");
    assert_eq!(balances(&lab, "a"), ["0"]);

    // Neither the default directory nor FLASH_DIR may capture a run that asks for a new network.
    lab.launcher("run --count 5 --nodes 3 --degree 2").env("FLASH_DIR", "flash-net").ok();
    lab.launcher("run --count 5 --topology net.csv").ok();
    assert_eq!(lab.launcher("audit").json()["payments"], 3);
}

#[test]
fn the_audit_catches_a_node_that_was_restored_from_an_old_copy() {
    let lab = Lab::up(LINE, "");
    let (database, copy) = (lab.path("flash-net/nodes/c/node.redb"), lab.path("copy"));
    lab.launcher("down").ok();
    fs::copy(&database, &copy).unwrap();
    lab.launcher("up").ok();
    lab.cli("a", "pay c 10").ok();
    lab.launcher("down").ok();
    fs::copy(&copy, &database).unwrap();
    lab.launcher("up").ok();
    let audit = lab.launcher("audit").json_with(1);
    assert!(audit["problems"][0].as_str().unwrap().contains("channel 1"), "{audit}");
    assert_eq!(lab.launcher("run --dir flash-net --count 1").json_with(1)["audit"]["ok"], false);
}

#[test]
fn a_new_network_that_cannot_start_leaves_nothing() {
    let lab = Lab::default();
    let up = lab.launcher("up --nodes 3 --degree 2").limited("-f 8");
    up.fails(1, &["node \"", "node.redb"]);
    assert!(!lab.path("flash-net").exists());
}

/// Runs a command that makes a network, and stops its process at a stage where `entry` exists and
/// the network is unfinished. If the command gets past that stage first, it is tried again.
fn freeze_once_it_has_made(entry: &str, command: &str) -> (Lab, Process) {
    wait_for("a launcher to be caught midway", || {
        let lab = Lab::default();
        let has = |entry: &str| lab.path("flash-net").join(entry).exists();
        let launcher = lab.launcher(command).spawn();
        // The stage may last only milliseconds.
        while !has(entry) && is_alive(launcher.pid()) {
            std::thread::yield_now();
        }
        signal(launcher.pid(), Signal::STOP);
        let is_midway = has("launcher.draft") && has("network.json") == entry.ends_with("lock");
        if is_midway {
            return Some((lab, launcher));
        }
        signal(launcher.pid(), Signal::CONT);
        launcher.exits(Some(0));
        None
    })
}

#[test]
fn ctrl_c_leaves_nothing_of_a_new_network() {
    for entry in ["nodes", "nodes/0/lock"] {
        let (lab, up) = freeze_once_it_has_made(entry, "up --nodes 20");
        let nodes = lab.nodes();
        up.signal(Signal::INT);
        up.signal(Signal::CONT);
        assert!(up.exits(Some(130)).contains("stopped and removed"));
        assert!(!nodes.into_iter().any(is_alive));
        assert!(!lab.path("flash-net").exists());
    }
}

#[test]
fn ctrl_c_stops_only_the_nodes_that_this_up_started() {
    let lab = Lab::up(LINE, "");
    lab.crash("b");
    lab.crash("c");
    // A node reads this file as it starts, so a pipe in its place holds it there.
    let address = lab.path("flash-net/nodes/c/control.addr");
    fs::remove_file(&address).unwrap();
    lab.call("mkfifo").arg(&address).ok();
    let up = lab.launcher("up").spawn();
    up.runs_until("both to start", || lab.nodes().len() == 3);
    up.signal(Signal::INT);
    assert!(up.exits(Some(130)).contains("stopped again"));
    assert_eq!(lab.nodes(), [lab.pid("a")]);

    fs::remove_file(&address).unwrap();
    assert_eq!(lab.launcher("up").json()["started"], 2);
}

#[test]
fn a_launcher_that_is_making_a_network_blocks_the_folder_only_while_it_lives() {
    for (entry, command) in [("nodes", "up --nodes 20"), ("image", "deploy kubernetes --nodes 5")] {
        let (lab, first) = freeze_once_it_has_made(entry, command);
        lab.write("net.csv", LINE);
        lab.write("flash-net/notes.txt", "mine");
        lab.launcher("up --topology net.csv").fails(2, &["another flash-launcher", "try again"]);
        signal(first.pid(), Signal::KILL);
        first.exits(None);

        lab.launcher("up --topology net.csv").ok();
        assert_eq!(fs::read_dir(lab.path("flash-net/nodes")).unwrap().count(), 3);
        assert!(!lab.path("flash-net/image").exists());
        assert_eq!(lab.read("flash-net/notes.txt"), "mine");
    }
}

#[test]
fn a_new_network_says_that_the_disk_is_full_wherever_that_stops_it() {
    let lab = Lab::default();
    fs::create_dir(lab.path("disk")).unwrap();
    let on_small_disk = |kib: u32, script: &str| {
        let script = format!("mount -t tmpfs -o size={kib}k none disk && {script}");
        let shell = lab.call("unshare").words("--map-root-user --mount sh -c");
        shell.arg(script).arg(binary("flash-launcher"))
    };
    if !on_small_disk(8, "true").succeeds() {
        return skip("no file system can be mounted here");
    }
    for kib in (8..=96).step_by(8) {
        let script = r#"{ "$0" up --nodes 3 --degree 2 --dir disk/net; ls -A disk; }"#;
        let (left_behind, error) = on_small_disk(kib, script).exits(0);
        assert!(error.contains("No space left"), "{kib} KiB: {error}");
        assert_eq!(left_behind, "", "{kib} KiB");
    }
}

#[test]
fn a_damaged_node_is_reported_and_the_others_come_up() {
    let lab = Lab::up(LINE, "");
    lab.launcher("down").ok();
    lab.write("flash-net/nodes/c/node.redb", "no database");
    lab.launcher("up").fails(1, &["node \"c\"", "node.redb"]);
    wait_until("a link", || lab.cli("a", "health --ready").succeeds());
    lab.cli("a", "pay b 1").ok();
    assert_eq!(lab.read("flash-net/nodes/c/node.redb"), "no database");
}

#[test]
fn a_network_in_memory_restarts_whole_or_not_at_all() {
    let lab = Lab::up(LINE, "--in-memory");
    lab.cli("a", "pay b 1").ok();
    lab.crash("b");
    lab.launcher("up").fails(2, &["\"b\"", "memory"]);
    lab.launcher("down").ok();
    lab.launcher("up").ok();
    assert_eq!(balances(&lab, "a"), ["100"]);
}

#[test]
fn a_node_that_hangs_is_shown_as_such_and_can_be_stopped() {
    let lab = Lab::up(LINE, "");
    let pid = lab.pid("b");
    signal(pid, Signal::STOP);
    let hung = &lab.launcher("status").json_with(1)["nodes"][1];
    assert_eq!((&hung["running"], &hung["ready"]), (&true.into(), &false.into()));
    lab.launcher("down").ok();
    assert!(!is_alive(pid));
}

#[test]
fn nodes_serve_metrics_and_log_json_on_request() {
    let lab = Lab::up(LINE, "--metrics --log-json");
    let status = lab.launcher("status").json();
    let mut page = TcpStream::connect(status["nodes"][0]["metrics"].as_str().unwrap()).unwrap();
    let mut text = String::new();
    page.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    page.read_to_string(&mut text).unwrap();
    assert!(text.contains("# TYPE flash_payments"), "{text}");
    lab.launcher("down").ok();
    let log = lab.read("flash-net/nodes/a/node.log");
    assert!(!log.is_empty() && log.lines().all(|l| serde_json::from_str::<Value>(l).is_ok()));
}
