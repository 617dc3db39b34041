//! Loopback ports, taken from the system and kept from other programs.

use std::net::{Ipv4Addr, SocketAddr};

use socket2::{Domain, Socket, Type};

use super::error::Error;

/// A port that is bound but not listened on. The system gives it to nobody else, yet on Linux a
/// node that also sets `SO_REUSEADDR` can listen on it, as often as it restarts.
#[derive(Debug)]
pub(super) struct Port {
    pub(super) address: SocketAddr,
    socket: Option<Socket>,
}

impl Port {
    pub(super) fn free() -> Result<Self, Error> {
        let any = (Ipv4Addr::LOCALHOST, 0).into();
        Self::reserve(any).map_err(|cause| Error::System("get a free port on loopback", cause))
    }

    pub(super) fn reserve(address: SocketAddr) -> std::io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        socket.set_reuse_address(true)?;
        socket.bind(&address.into())?;
        let address = socket.local_addr()?.as_socket().unwrap_or(address);
        Ok(Self { address, socket: Some(socket) })
    }

    /// Lets a node listen on it. Only Linux allows that while the reservation stands.
    pub(super) fn hand_over(&mut self) {
        if !cfg!(target_os = "linux") {
            self.socket = None;
        }
    }
}
