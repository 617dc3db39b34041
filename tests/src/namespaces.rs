//! Several hosts on one machine: network namespaces joined by a bridge.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use crate::Call;

/// Hosts on a network that reaches nothing else. Host `i`, from 1, has the addresses `10.77.0.i`
/// and `fd77::i`; the bridge's own namespace has the number [`Bridge::OPERATOR`].
///
/// The namespaces have no names. Each is held by a process that ends with the test's, so none can
/// clash with another test's or be left behind, and no root rights are needed.
#[derive(Debug)]
pub struct Bridge {
    holders: Vec<Holder>,
}

#[derive(Debug)]
struct Holder(Child);

impl Holder {
    fn start(unshare: Call) -> Result<Self, String> {
        let mut command = unshare.arg("sh").arg("-c").arg("echo ready; exec cat").0;
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut holder = Self(child.map_err(|cause| format!("{command:?}: {cause}"))?);
        let mut line = String::new();
        match BufReader::new(holder.0.stdout.as_mut().unwrap()).read_line(&mut line) {
            Ok(1..) => Ok(holder),
            _ => Err(format!("{command:?} failed")),
        }
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Bridge {
    /// The namespace with the bridge, from which the launcher and `flash-cli` work.
    pub const OPERATOR: usize = 0;

    /// Makes so many hosts, or says why this machine cannot.
    pub fn new(hosts: usize) -> Result<Self, String> {
        let unshare = |flags| Call(Command::new("unshare")).words(flags);
        let mut bridge = Self { holders: vec![Holder::start(unshare("--map-root-user --net"))?] };
        bridge.ip(Self::OPERATOR, "link add lan type bridge")?;
        bridge.configure(Self::OPERATOR, 254)?;
        for host in 1..=hosts {
            let holder = Holder::start(bridge.on(Self::OPERATOR, unshare("--net")))?;
            let cable =
                format!("link add port{host} type veth peer name lan netns {}", holder.0.id());
            bridge.holders.push(holder);
            bridge.ip(Self::OPERATOR, &cable)?;
            bridge.ip(Self::OPERATOR, &format!("link set port{host} master lan up"))?;
            bridge.configure(host, host)?;
        }
        Ok(bridge)
    }

    fn configure(&self, host: usize, number: usize) -> Result<(), String> {
        // A bridge without an address of its own would take a port's, and change it with them.
        self.ip(host, &format!("link set lan address 02:77:00:00:00:{number:02x} up"))?;
        self.ip(host, "link set lo up")?;
        self.ip(host, &format!("address add 10.77.0.{number}/24 dev lan"))?;
        self.ip(host, &format!("address add fd77::{number}/64 dev lan nodad"))
    }

    fn ip(&self, host: usize, words: &str) -> Result<(), String> {
        let output = self.on(host, Call(Command::new("ip")).words(words)).0.output();
        match output.map_err(|cause| format!("nsenter: {cause}"))? {
            output if output.status.success() => Ok(()),
            output => Err(format!("ip {words}: {}", String::from_utf8_lossy(&output.stderr))),
        }
    }

    /// The same command, on a host.
    pub fn on(&self, host: usize, call: Call) -> Call {
        let holder = self.holders[host].0.id().to_string();
        call.through(&["nsenter", "--target", &holder, "--user", "--net", "--preserve-credentials"])
    }

    /// Drops all of a host's packets, without a word to either side.
    pub fn cut(&self, host: usize) {
        self.ip(Self::OPERATOR, &format!("link set port{host} nomaster")).unwrap();
    }

    /// Undoes [`Bridge::cut`].
    pub fn heal(&self, host: usize) {
        self.ip(Self::OPERATOR, &format!("link set port{host} master lan")).unwrap();
    }
}
