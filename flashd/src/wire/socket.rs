//! Opening TCP connections, and telling a dead one from one whose reader is slow.

use std::{io, net::SocketAddr, time::Duration};

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpStream, lookup_host};

use crate::timers::timeout;

/// How long a connection may go unacknowledged before it counts as dead.
const DEAD_AFTER: Duration = Duration::from_secs(10);

/// The time for each address of a name. It is short, so that a partition that heals is not waited
/// out in the system's own back-off.
const CONNECT_TIME_MAX: Duration = Duration::from_secs(3);
const ADDRESSES_MAX: usize = 16;

/// Sends small writes at once, and has the system probe an idle connection.
pub(crate) fn tune(stream: &TcpStream) -> io::Result<()> {
    let socket = SockRef::from(stream);
    socket.set_tcp_nodelay(true)?;
    // Five probes fill the second half of the time.
    let keepalive = TcpKeepalive::new()
        .with_time(DEAD_AFTER / 2)
        .with_interval(DEAD_AFTER / 10)
        .with_retries(5);
    socket.set_tcp_keepalive(&keepalive)
}

/// Connects to each address of `host:port` in turn, until `greet` succeeds on one.
pub(crate) async fn connect<T, F: Future<Output = io::Result<T>>>(
    address: &str,
    greet: impl Fn(TcpStream) -> F,
) -> io::Result<T> {
    connect_to_any(lookup_host(address).await?, greet).await
}

async fn connect_to_any<T, F: Future<Output = io::Result<T>>>(
    addresses: impl Iterator<Item = SocketAddr>,
    greet: impl Fn(TcpStream) -> F,
) -> io::Result<T> {
    let mut failure = None::<io::Error>;
    for address in addresses.take(ADDRESSES_MAX) {
        let attempt = async {
            let stream = timeout(CONNECT_TIME_MAX, TcpStream::connect(address)).await??;
            tune(&stream)?;
            greet(stream).await
        };
        let error = match attempt.await {
            Ok(greeted) => return Ok(greeted),
            Err(error) => error,
        };
        // A refusal says least: a name often has an address on which nothing listens.
        if failure.is_none() || error.kind() != io::ErrorKind::ConnectionRefused {
            failure = Some(error);
        }
    }
    Err(failure.unwrap_or_else(|| io::Error::other("the name has no address")))
}

/// Whether the connection has ended, or repeated packets have gone unacknowledged for
/// [`DEAD_AFTER`]. Keep-alive finds that only on an idle connection. `TCP_USER_TIMEOUT` would find
/// it on any, but it also ends a connection whose live reader keeps its window closed.
#[cfg(target_os = "linux")]
pub(super) fn is_dead(stream: &TcpStream) -> bool {
    use std::mem::offset_of;

    use nix::{
        libc::{self, tcp_info},
        sys::socket::{getsockopt, sockopt::GetStruct},
    };

    const TCP_CLOSE: u8 = 7;
    const LAST_ACK_AT: usize = offset_of!(tcp_info, tcpi_last_ack_recv);
    /// The start of `tcp_info`, which every kernel has.
    type Prefix = [u8; LAST_ACK_AT + 4];
    #[derive(Clone, Copy)]
    struct TcpInfo;
    nix::getsockopt_impl!(TcpInfo, libc::IPPROTO_TCP, libc::TCP_INFO, Prefix, GetStruct<Prefix>);

    let Ok(info) = getsockopt(stream, TcpInfo) else { return false };
    if info[offset_of!(tcp_info, tcpi_state)] == TCP_CLOSE {
        return true;
    }
    let [.., a, b, c, d] = info;
    let since_last_ack = Duration::from_millis(u32::from_ne_bytes([a, b, c, d]).into());
    let retransmits = info[offset_of!(tcp_info, tcpi_retransmits)];
    let probes = info[offset_of!(tcp_info, tcpi_probes)];
    retransmits.max(probes) > 1 && since_last_ack >= DEAD_AFTER
}

#[cfg(not(target_os = "linux"))]
pub(super) fn is_dead(stream: &TcpStream) -> bool {
    !matches!(stream.take_error(), Ok(None))
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, TcpListener};

    use socket2::{Domain, Socket, Type};

    use super::*;

    #[tokio::test]
    async fn addresses_that_are_silent_closed_or_wrong_do_not_hide_a_later_one() {
        let bound = || {
            let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
            socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into()).unwrap();
            (socket.local_addr().unwrap().as_socket().unwrap(), socket)
        };
        let (silent, full) = bound();
        let (closed, _not_listening) = bound();
        // Linux ignores callers of a listener whose queue is full.
        full.listen(0).unwrap();
        let _queued = std::net::TcpStream::connect(silent).unwrap();
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [wrong, right] = listeners.each_ref().map(|listener| listener.local_addr().unwrap());

        let greet = async |stream: TcpStream| match stream.peer_addr()? {
            address if address == right => Ok(address),
            _ => Err(io::Error::other("another program")),
        };
        let reached = connect_to_any([silent, closed, wrong, right].into_iter(), greet).await;
        assert_eq!(reached.unwrap(), right);
        let error = connect_to_any([wrong, closed].into_iter(), greet).await.unwrap_err();
        assert_eq!(error.to_string(), "another program");
    }
}
