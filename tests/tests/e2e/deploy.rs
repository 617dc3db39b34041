//! Networks in containers. The Kubernetes manifests are checked in `tests/external`.

use std::{
    fs,
    net::TcpListener,
    os::unix::fs::{PermissionsExt, symlink},
};

use flash_tests::{Call, Lab, Port, skip, wait_until};

use crate::{LINE, column};

/// A Compose project in `flash-net`, which is removed with all that it made when this is dropped.
struct Compose<'a> {
    lab: &'a Lab,
    program: &'static str,
}

#[derive(Debug)]
enum Missing {
    DockerDaemon,
    Compose,
}

impl<'a> Compose<'a> {
    fn find(lab: &'a Lab) -> Result<Self, Missing> {
        let works = |command: &str| lab.call("env").words(command).succeeds();
        if !works("docker info") {
            return Err(Missing::DockerDaemon);
        }
        let mut programs = ["docker compose", "docker-compose"].into_iter();
        let program = programs.find(|program| works(&format!("{program} version")));
        Ok(Self { lab, program: program.ok_or(Missing::Compose)? })
    }

    fn call(&self, words: &str) -> Call {
        self.lab.call("env").words(&format!("--chdir flash-net {} {words}", self.program))
    }

    fn docker(&self, words: &str, service: &str) -> String {
        let id = self.call("ps --quiet").arg(service).ok();
        self.lab.call("docker").words(words).words(&id).ok()
    }
}

impl Drop for Compose<'_> {
    fn drop(&mut self) {
        self.call("down --rmi all --volumes --timeout 2").output();
    }
}

#[test]
fn ten_containers_lose_nothing_to_a_kill_and_a_partition() {
    let lab = Lab::default();
    let compose = match Compose::find(&lab) {
        Ok(compose) => compose,
        Err(missing) => return skip(&format!("no containers here: no {missing:?}")),
    };
    let odd = "${HOME} <b>: 节点";
    let names: Vec<_> = (0..9).map(|node| node.to_string()).chain([odd.into()]).collect();
    let rows =
        (0..20).map(|n| format!("{},{},900,900\n", names[n % 10], names[(n + 1 + n / 10) % 10]));
    lab.write("net.csv", &format!("a,b,balance_ab,balance_ba\n{}", String::from_iter(rows)));
    let deployed = lab.launcher("deploy compose --topology net.csv --latency 2").json();
    let network = format!("{}_default", deployed["image"].as_str().unwrap());
    let await_ready = || {
        wait_until("every link", || {
            let status = lab.launcher("status --json").output().stdout;
            let status: serde_json::Value = serde_json::from_slice(&status).unwrap();
            column(&status["nodes"], "ready") == ["true"; 10]
        });
    };
    compose.call("up -d --build").ok();
    assert!(
        lab.launcher("run --dir flash-net --count 100").json()["succeeded"].as_u64() > Some(50)
    );
    let check = "exec -T node-1 flash-launcher container health /node";
    compose.call(check).ok();
    assert_ne!(compose.docker("inspect --format {{.Config.User}}", "node-1").trim(), "0:0");
    lab.cli("0", "pay").arg(odd).arg("12.5").ok();

    // The faults come while payments are under way through both nodes.
    let payments: Vec<_> = (0..40)
        .map(|n| {
            lab.cli(["2", "5"][n % 2], &format!("pay {} 9 --timeout 100", [4, 8][n % 2])).spawn()
        })
        .collect();
    compose.docker("kill", "node-3");
    compose.docker(&format!("network disconnect {network}"), "node-7");
    lab.cli("3", "info").fails(1, &["docker compose up"]);
    wait_until("the partition to show", || {
        !compose.call("exec -T node-7 flash-launcher container health --ready /node").succeeds()
    });
    lab.cli("2", "pay 4 1").ok();

    compose.docker(&format!("network connect --alias node-7 {network}"), "node-7");
    compose.call("start node-3").ok();
    await_ready();
    drop(payments);
    lab.cli("3", "pay 7 1").ok();
    assert_eq!(lab.launcher("run --dir flash-net --count 100").json()["audit"]["ok"], true);

    let before = lab.launcher("audit").json();
    assert!(before["payments"].as_u64() > Some(203));
    compose.call("down").ok();
    compose.call("up -d").ok();
    assert_eq!(lab.launcher("audit").json(), before);
}

#[test]
fn an_audit_waits_for_nodes_that_are_about_to_listen() {
    let lab = Lab::default();
    lab.write("net.csv", "a,b,balance_ab,balance_ba\na,b,1,1\n");
    let ports = [(); 4].map(|()| Port::free());
    let [a, a_control, b, b_control] = ports.each_ref().map(|port| port.address);
    lab.write(
        "hosts.csv",
        &format!("name,address,control\na,{a},{a_control}\nb,{b},{b_control}\n"),
    );
    lab.launcher("hosts hosts.csv --topology net.csv").ok();
    let start = |node| lab.flashd(&format!("--config flash-net/nodes/{node}/config.toml")).spawn();
    let _b = start("b");
    wait_until("b to listen", || lab.cli("b", "health").succeeds());

    // Docker's proxy takes a connection before the node listens, and then closes it.
    let proxy = TcpListener::bind(a_control).unwrap();
    let audit = lab.launcher("audit").spawn();
    drop(proxy.accept().unwrap());
    drop(proxy);
    let _a = start("a");
    assert!(audit.exits(Some(0)).contains("Audit passed"));
}

#[test]
fn no_secret_is_in_the_image_and_every_port_is_on_loopback() {
    let lab = Lab::default();
    lab.write("net.csv", LINE);
    lab.launcher("deploy compose --topology net.csv --metrics").ok();
    let finds = |secret, place| {
        lab.call("grep")
            .words(&format!("-rqFf flash-net/nodes/b/{secret} flash-net/{place}"))
            .succeeds()
    };
    for secret in ["key", "token"] {
        assert!(
            finds(secret, "nodes") && !finds(secret, "image") && !finds(secret, "compose.yaml")
        );
    }
    let file = lab.read("flash-net/compose.yaml");
    let ports = file.lines().filter(|line| line.contains("ports:")).flat_map(|l| l.split(','));
    assert_eq!(Vec::from_iter(ports.map(|port| port.contains("\"127.0.0.1:"))), [true; 6]);
}

#[test]
fn up_and_join_say_what_works_on_containers() {
    let lab = Lab::default();
    for (platform, name, start) in [
        ("compose", "Compose", "docker compose up"),
        ("kubernetes", "Kubernetes", "kubectl create"),
    ] {
        lab.launcher(&format!("deploy {platform} --nodes 4 --dir {platform}")).ok();
        lab.launcher("up --dir").arg(platform).fails(2, &[start]);
        lab.launcher("join carol --dir").arg(platform).fails(2, &[name, "`deploy` a new network"]);
    }
}

#[test]
fn a_deployment_that_is_refused_leaves_nothing_and_replaces_nothing() {
    let (lab, taken) = (Lab::default(), Port::free());
    let _listener = TcpListener::bind(taken.address).unwrap();
    for (flags, cause) in [
        ("compose --image a\"b", "expected a name"),
        ("compose --control-port 65535", "65535"),
        (&format!("compose --control-port {}", taken.address.port()), "in use"),
        ("compose --control-port 19000 --metrics 19001", "overlap"),
        ("compose --scheme nothing", "nothing"),
        ("compose --scheme mine.py:Mine", "Python scheme"),
        ("kubernetes --in-memory", "restarts pods"),
        ("kubernetes --metrics 9736", "must differ"),
    ] {
        lab.launcher(&format!("deploy {flags} --nodes 4")).fails(2, &[cause]);
        assert!(!lab.path("flash-net").exists(), "{flags}");
    }
    lab.write(".env", "mine");
    lab.launcher("deploy compose --nodes 4 --dir .").fails(2, &["overwrite", ".env"]);
    assert_eq!(lab.read(".env"), "mine");
}

#[test]
fn secrets_are_copied_privately_but_never_over_another_nodes_key() {
    let lab = Lab::default();
    fs::create_dir_all(lab.path("secrets/..data")).unwrap();
    symlink("..data/key", lab.path("secrets/key")).unwrap();
    lab.write("secrets/..data/key", "first");
    let copy = || lab.launcher("container copy-secrets secrets node");
    for _ in 0..2 {
        copy().ok();
        assert_eq!(fs::read_dir(lab.path("node")).unwrap().count(), 1);
        assert_eq!(lab.path("node/key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
        // As Kubernetes does when it mounts the volume again.
        fs::set_permissions(lab.path("node/key"), fs::Permissions::from_mode(0o660)).unwrap();
    }
    lab.write("secrets/..data/key", "second");
    copy().fails(2, &["another network"]);
    assert_eq!(lab.read("node/key"), "first");
}
