//! Networks that span several hosts.

use std::{io::Read, net::TcpListener};

use flash_tests::{Bridge, Call, Lab, Port, Signal, binary, skip, wait_until};

use crate::column;

const NET: &str = "a,b,balance_ab,balance_ba\na,b,70,30\nb,c,90,10\n";

/// Copies a node's directory away from the network's, as to its host, and gives its command.
fn install(lab: &Lab, name: &str) -> Call {
    lab.call("cp").words(&format!("-Rp flash-net/nodes/{name} host-{name}")).ok();
    lab.flashd(&format!("--config host-{name}/config.toml"))
}

#[test]
fn each_directory_runs_on_its_own_and_knows_only_its_own_balances() {
    let lab = Lab::default();
    let ports: [Port; 6] = std::array::from_fn(|_| Port::free());
    let [a, a_control, b, b_control, d, d_control] = ports.each_ref().map(|p| p.address.port());
    if Port::on("::1").is_none() {
        skip("no IPv6 loopback here, so IPv4 takes its place");
    }
    let ipv6 = [(); 2].map(|()| Port::on("::1").unwrap_or_else(Port::free));
    let [c, c_control] = ipv6.each_ref().map(|port| port.address);
    lab.write("net.csv", NET);
    lab.write(
        "hosts.csv",
        &format!(
            "name,address,control\nc,{c},{c_control}\n\
             a,127.0.0.1:{a},{a_control}\nb,localhost:{b},{b_control}\n"
        ),
    );
    lab.launcher("hosts hosts.csv --topology net.csv").ok();
    let seen_by = |name| {
        let rows = lab.table(format!("flash-net/nodes/{name}/topology.csv"));
        rows.iter().map(|row| row["balance_ab"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(
        [seen_by("a"), seen_by("b"), seen_by("c")],
        [["70", "50"], ["70", "90"], ["50", "90"]]
    );
    lab.launcher("up").fails(2, &["flashd --config"]);
    assert_eq!(column(&lab.launcher("status").json_with(1)["nodes"], "running"), ["false"; 3]);

    let mut nodes = Vec::from(["c", "a", "b"].map(|name| install(&lab, name).spawn()));
    let await_links = |name| {
        let health = || lab.call(binary("flash-cli")).words("health --ready --dir");
        wait_until("links", || health().arg(format!("host-{name}")).succeeds());
    };
    ["a", "b", "c"].into_iter().for_each(await_links);
    lab.cli("a", "pay c 60").ok();
    assert_eq!(lab.launcher("run --dir flash-net --count 50").json()["audit"]["ok"], true);

    lab.launcher(&format!("join d --address 127.0.0.1:{a}")).fails(2, &["already uses"]);
    lab.launcher(&format!("join d --address 127.0.0.1:{d} --control {d_control}")).ok();
    nodes.push(install(&lab, "d").spawn());
    await_links("d");
    lab.cli("d", "open a 5").ok();
    lab.cli("d", "pay a 1").ok();
    assert_eq!(lab.launcher("audit").json()["payments"], 52);

    assert_eq!(lab.launcher("down").json()["stopped"], 4);
    nodes.into_iter().for_each(|node| drop(node.exits(Some(0))));
}

#[test]
fn a_bad_hosts_file_is_refused_before_anything_is_written() {
    let lab = Lab::default();
    lab.write("net.csv", NET);
    for (last_row, cause) in [
        ("", "\"c\" has no address"),
        ("z,10.77.0.3:1", "unknown node"),
        ("b,10.77.0.3:1", "twice"),
        ("c,10.77.0.3", "HOST:PORT"),
        ("c,10.77.0.2:2", "taken on line 3"),
        ("c,0.0.0.0:1", "bind"),
    ] {
        lab.write(
            "hosts.csv",
            &format!("name,address\na,10.77.0.1:1\nb,10.77.0.2:1\n{last_row}\n"),
        );
        lab.launcher("hosts hosts.csv --topology net.csv").fails(2, &["hosts.csv", cause]);
        assert!(!lab.path("flash-net").exists());
    }
}

#[test]
fn a_control_port_forwarded_from_loopback_is_spoken_to_under_encryption() {
    let (lab, forwarder) = (Lab::default(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (control, other) = (forwarder.local_addr().unwrap(), Port::free());
    lab.write("net.csv", "a,b,balance_ab,balance_ba\na,b,1,1\n");
    let hosts = format!("name,address,control\na,a:1,{control}\nb,b:1,{}\n", other.address);
    lab.write("hosts.csv", &hosts);
    lab.launcher("hosts hosts.csv --topology net.csv").ok();
    let status = lab.launcher("status").spawn();
    let mut heard = [0; 256];
    let count = forwarder.accept().unwrap().0.read(&mut heard).unwrap();
    let token = lab.read("flash-net/nodes/a/token");
    assert!(count > 0 && !String::from_utf8_lossy(&heard).contains(token.trim()));
    status.exits(Some(1));
}

#[test]
fn a_partition_between_hosts_heals_with_no_money_lost() {
    let bridge = match Bridge::new(3) {
        Ok(bridge) => bridge,
        Err(why) => return skip(&format!("no network namespaces here: {why}")),
    };
    let lab = Lab::default();
    let launcher = |words| bridge.on(Bridge::OPERATOR, lab.launcher(words));
    let cli = |node, words| bridge.on(Bridge::OPERATOR, lab.cli(node, words));
    let await_links = |name| wait_until("links", || cli(name, "health --ready").succeeds());
    lab.write("net.csv", NET);
    lab.write(
        "hosts.csv",
        "name,address,bind\na,10.77.0.1:9735,\nb,[fd77::2]:9735,\nc,10.77.0.3:9735,0.0.0.0\n",
    );
    launcher("hosts hosts.csv --topology net.csv").ok();
    let nodes = [(1, "a"), (2, "b"), (3, "c")];
    let nodes = nodes.map(|(host, name)| bridge.on(host, install(&lab, name)).spawn());
    ["a", "b", "c"].into_iter().for_each(await_links);
    cli("a", "pay c 10").ok();

    bridge.cut(3);
    assert_ne!(cli("a", "pay c 20 --id cut --timeout 0.5").json_with(1)["status"], "succeeded");
    cli("a", "pay b 5").ok();
    assert_eq!(
        column(&launcher("status").json_with(1)["nodes"], "running"),
        ["true", "true", "false"]
    );
    wait_until("b to give c up", || !cli("b", "health --ready --timeout 0.2").succeeds());

    bridge.heal(3);
    ["a", "b", "c"].into_iter().for_each(await_links);
    assert_eq!(cli("a", "pay c 20 --id cut --timeout 100").json_with(1)["status"], "failed");
    cli("a", "pay c 55").ok();
    assert_eq!(column(&launcher("status").json()["nodes"], "balance"), ["0", "125", "75"]);
    assert_eq!(
        launcher("run --dir flash-net --count 100 --concurrency 10").json()["payments"],
        100
    );
    assert_eq!(launcher("audit").json()["payments"], 104);
    for node in nodes {
        node.signal(Signal::TERM);
        node.exits(Some(0));
    }
}
