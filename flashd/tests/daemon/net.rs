//! Hand-started nodes in a temporary directory, and a bare JSON-RPC client.

use std::{
    collections::BTreeMap,
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use flashd::data_dir::DataDir;
use serde_json::{Value, json};
use tempfile::TempDir;

/// No test waits this long unless it has failed.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

/// `a`, `b` and `c` in a line, with 1000 on each side. `b` charges 1 for forwarding to `c`.
pub(crate) const LINE: &str =
    "a,b,balance_ab,balance_ba,base_fee_ab\na,b,1000,1000,\nb,c,1000,1000,1\n";

pub(crate) struct Net {
    running: BTreeMap<String, Child>,
    /// Where each node last listened for peers.
    pub(crate) addresses: BTreeMap<String, String>,
    dir: TempDir,
}

impl Net {
    pub(crate) fn line() -> Self {
        let net = Self::empty();
        net.set_topology(LINE);
        net
    }

    pub(crate) fn in_memory() -> Self {
        let mut net = Self::line();
        net.start_all(&["--no-storage"]);
        net
    }

    /// `a` and `b` run, and the test plays `c`.
    pub(crate) fn without_c(flags: &[&str]) -> Self {
        let mut net = Self::line();
        net.start("a", flags);
        net.start("b", flags);
        assert_eq!(net.client("a").call("ready", json!({}))["result"]["ready"], true);
        net
    }

    pub(crate) fn set_topology(&self, text: &str) {
        fs::write(self.path().join("topology.csv"), text).unwrap();
    }

    /// `flash-cli` on this network. Gives its exit status and all that it printed.
    pub(crate) fn cli(&self, words: &str) -> (i32, String) {
        let mut cli = Command::new(env!("CARGO_BIN_EXE_flash-cli"));
        let output = cli.args(words.split(' ')).arg("--dir").arg(self.path()).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.code().unwrap(), text)
    }

    pub(crate) fn empty() -> Self {
        Self { running: BTreeMap::new(), addresses: BTreeMap::new(), dir: TempDir::new().unwrap() }
    }

    pub(crate) fn path(&self) -> &Path {
        self.dir.path()
    }

    pub(crate) fn data_dir(&self, name: &str) -> DataDir {
        DataDir::in_network(self.path(), name)
    }

    pub(crate) fn log_path(&self, name: &str) -> PathBuf {
        self.path().join(format!("{name}.log"))
    }

    pub(crate) fn log(&self, name: &str) -> String {
        fs::read_to_string(self.log_path(name)).unwrap()
    }

    /// A node that has not listened yet is listed at port 0, which no call can reach.
    fn write_peers(&self) {
        let row = |name| {
            let address = self.addresses.get(name).map_or("127.0.0.1:0", String::as_str);
            format!("{name},{address},{}\n", self.data_dir(name).init().unwrap().public_key())
        };
        let draft = self.path().join("peers.new");
        fs::write(&draft, "name,address,key\n".to_owned() + &["a", "b", "c"].map(row).concat())
            .unwrap();
        fs::rename(draft, self.path().join("peers.csv")).unwrap();
    }

    /// Runs `flashd` after the shell commands in `prelude`. `Err` has its status and its log.
    pub(crate) fn try_start(
        &mut self,
        name: &str,
        prelude: &str,
        flags: &[&str],
    ) -> Result<(), (i32, String)> {
        if !self.path().join("peers.csv").exists() {
            self.write_peers();
        }
        let mut child = Command::new("sh")
            .args(["-c", &format!("{prelude}\nexec \"$@\""), "sh", env!("CARGO_BIN_EXE_flashd")])
            .args(["--name", name, "--topology", "topology.csv", "--peers", "peers.csv"])
            .args(["--listen", "127.0.0.1:0", "--exit-with-stdin", "--data-dir"])
            .arg(self.data_dir(name).path())
            .args(flags)
            .current_dir(self.path())
            .env_remove("RUST_LOG")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(fs::File::create(self.log_path(name)).unwrap())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let Some(address) = line.split(' ').find(|word| word.starts_with("127.")) else {
            return Err((child.wait().unwrap().code().unwrap(), self.log(name)));
        };
        self.addresses.insert(name.into(), address.into());
        assert!(self.running.insert(name.into(), child).is_none());
        self.write_peers();
        Ok(())
    }

    pub(crate) fn start(&mut self, name: &str, flags: &[&str]) {
        self.try_start(name, "", flags).unwrap();
    }

    pub(crate) fn start_all(&mut self, flags: &[&str]) {
        for name in ["a", "b", "c"] {
            self.start(name, flags);
        }
        self.wait_ready();
    }

    pub(crate) fn wait_ready(&self) {
        for name in self.running.keys() {
            let params = json!({"idle": true, "timeout_ms": PATIENCE.as_millis() as u64});
            assert_eq!(
                self.client(name).call("ready", params)["result"]["ready"],
                true,
                "{}",
                self.log(name)
            );
        }
    }

    pub(crate) fn kill(&mut self, name: &str) {
        let mut child = self.running.remove(name).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
    }

    pub(crate) fn stop(&mut self, name: &str) {
        self.client(name).call("stop", json!({}));
        assert_eq!(self.wait_for_exit(name), 0);
    }

    pub(crate) fn wait_for_exit(&mut self, name: &str) -> i32 {
        let mut child = self.running.remove(name).unwrap();
        // `wait` would close the standard input, which is a reason to exit of its own.
        let _stdin = child.stdin.take();
        child.wait().unwrap().code().unwrap()
    }

    pub(crate) fn resident_kb(&self, name: &str) -> u64 {
        let pid = self.running[name].id().to_string();
        let output = fs::read_to_string(format!("/proc/{pid}/status")).map(|status| {
            status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap().replace("kB", "")
        });
        let by_ps = || Command::new("ps").args(["-o", "rss=", "-p", &pid]).output().unwrap().stdout;
        output.unwrap_or_else(|_| String::from_utf8(by_ps()).unwrap()).trim().parse().unwrap()
    }

    pub(crate) fn stranger(&self, name: &str) -> Rpc {
        Rpc(BufReader::new(connect(&self.data_dir(name).endpoint().unwrap().address)))
    }

    pub(crate) fn client(&self, name: &str) -> Rpc {
        let mut rpc = self.stranger(name);
        let answer = rpc.call("auth", json!({"token": self.data_dir(name).token().unwrap()}));
        assert_eq!(answer["result"], json!({}));
        rpc
    }

    /// Both sides of `a`–`b`, then both sides of `b`–`c`.
    pub(crate) fn balances(&self) -> Vec<String> {
        let of = |name| self.client(name).call("channels", json!({}))["result"]["channels"].take();
        let channels = ["a", "b", "c"].map(of);
        let all = channels.iter().flat_map(|list| list.as_array().unwrap());
        all.map(|channel| channel["balance"].as_str().unwrap().into()).collect()
    }
}

impl Drop for Net {
    fn drop(&mut self) {
        for child in self.running.values_mut() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

#[track_caller]
pub(crate) fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub(crate) fn connect(address: &str) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream.set_nodelay(true).unwrap();
    stream
}

pub(crate) struct Rpc(pub(crate) BufReader<TcpStream>);

pub(crate) fn request(method: &str, params: Value) -> Vec<u8> {
    format!("{}\n", json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})).into()
}

impl Rpc {
    /// Writes to a node that may hang up.
    pub(crate) fn send(&mut self, bytes: &[u8]) {
        let _ = self.0.get_mut().write_all(bytes);
    }

    /// `Null` once the node has hung up.
    pub(crate) fn answer(&mut self) -> Value {
        let mut line = String::new();
        match self.0.read_line(&mut line) {
            Ok(0) => Value::Null,
            Ok(_) => serde_json::from_str(&line).unwrap(),
            Err(error) if error.kind() == std::io::ErrorKind::ConnectionReset => Value::Null,
            Err(error) => panic!("{error}"),
        }
    }

    pub(crate) fn call(&mut self, method: &str, params: Value) -> Value {
        self.send(&request(method, params));
        self.answer()
    }

    pub(crate) fn pay(&mut self, receiver: &str, amount: &str) -> Value {
        self.call("pay", json!({"receiver": receiver, "amount": amount}))["result"].take()
    }
}
