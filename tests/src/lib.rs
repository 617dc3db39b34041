//! What the end-to-end tests in `tests/e2e` need to run the real binaries as a user would.
//!
//! Read [`Lab`] first. Everything here panics on failure, with the command and its output.

mod binaries;
mod command;
mod lab;
mod namespaces;
mod skip;

use std::{
    net::{IpAddr, SocketAddr},
    thread,
    time::{Duration, Instant},
};

pub use binaries::binary;
pub use command::{Call, Process, is_alive, signal};
use flash_proto::Amount;
pub use lab::{Lab, Row};
pub use namespaces::Bridge;
pub use rustix::process::Signal;
use serde_json::Value;
pub use skip::skip;
use socket2::{Domain, Socket, Type};

/// How long a test waits for a condition. Only a hang should come near it.
const PATIENCE: Duration = Duration::from_secs(120);

/// Asks `probe` until it has an answer.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(answer) = probe() {
            return answer;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Asks `condition` until it holds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Reads an amount from JSON.
#[track_caller]
pub fn amount(value: &Value) -> Amount {
    value.as_str().and_then(|text| text.parse().ok()).unwrap_or_else(|| panic!("{value}?"))
}

/// A free port that the system gives to no other test, though a node can listen on it.
#[derive(Debug)]
pub struct Port {
    /// Where it is.
    pub address: SocketAddr,
    _reservation: Option<Socket>,
}

impl Port {
    /// `None` if this host lacks the address, as one without IPv6 lacks `::1`.
    pub fn on(ip: &str) -> Option<Self> {
        let address = SocketAddr::new(ip.parse::<IpAddr>().ok()?, 0);
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None).ok()?;
        socket.set_reuse_address(true).and_then(|()| socket.bind(&address.into())).ok()?;
        let address = socket.local_addr().ok()?.as_socket()?;
        Some(Self { address, _reservation: cfg!(target_os = "linux").then_some(socket) })
    }

    /// One on IPv4 loopback.
    pub fn free() -> Self {
        Self::on("127.0.0.1").expect("loopback has a free port")
    }
}
