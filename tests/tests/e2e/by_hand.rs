//! `flashd` started without the launcher.

use flash_tests::{Lab, Port, Process, Signal, binary};

use crate::{LINE, balances};

const NODES: [&str; 3] = ["a", "b", "c"];

fn start(lab: &Lab, name: &str) -> Process {
    let node = lab.flashd("--topology net.csv --peers peers.csv --name").arg(name).spawn();
    node.runs_until("its answer", || lab.cli(name, "health").succeeds());
    node
}

fn await_links(lab: &Lab) {
    for name in NODES {
        lab.cli(name, "health --ready --timeout 100").ok();
    }
}

#[test]
fn nodes_started_in_any_order_link_up_and_reconnect() {
    for order in [["a", "b", "c"], ["c", "b", "a"], ["a", "c", "b"], ["b", "c", "a"]] {
        let (lab, ports) = (Lab::default(), NODES.map(|_| Port::free()));
        let mut peers = String::from("name,address,key\n");
        for (name, port) in NODES.iter().zip(&ports) {
            let key = lab.call(binary("flashd")).words("key --name").arg(name).ok();
            peers += &format!("{name},{},{key}", port.address);
        }
        lab.write("net.csv", LINE);
        lab.write("peers.csv", &peers);
        let [_first, second, _third] = order.map(|name| start(&lab, name));
        await_links(&lab);
        lab.cli("a", "pay c 10").ok();

        second.signal(Signal::TERM);
        second.exits(Some(0));
        lab.cli(order[1], "health").exits(1);
        let _second = start(&lab, order[1]);
        await_links(&lab);
        lab.cli("a", "pay c 10").ok();
        assert_eq!(balances(&lab, "b"), ["120.2", "80"]);
    }
}

#[test]
fn two_processes_cannot_share_a_directory() {
    let lab = Lab::up(LINE, "");
    let second = lab.call(binary("flashd")).words("--config flash-net/nodes/a/config.toml");
    second.fails(1, &["in use", &lab.pid("a").to_string()]);
    lab.cli("a", "pay c 1").ok();
}
