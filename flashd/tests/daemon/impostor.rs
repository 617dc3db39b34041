//! A peer written from `docs/protocol.md` alone, that says whatever a test tells it to.

use std::{
    io::{self, Read, Write},
    net::TcpStream,
};

use flash_proto::{Identity, PeerMessage, codec};
use snow::TransportState;

use crate::net::{Net, connect};

pub(crate) const GREETING: [u8; 4] = [b'F', b'P', 0, 1];

pub(crate) struct Impostor {
    pub(crate) stream: TcpStream,
    noise: TransportState,
    heard: Vec<u8>,
}

fn write_record(mut stream: &TcpStream, record: &[u8]) -> io::Result<()> {
    stream.write_all(&[&(record.len() as u16).to_be_bytes(), record].concat())
}

fn read_record(mut stream: &TcpStream) -> io::Result<Vec<u8>> {
    let mut length = [0; 2];
    stream.read_exact(&mut length)?;
    let mut record = vec![0; u16::from_be_bytes(length).into()];
    stream.read_exact(&mut record).map(|()| record)
}

impl Impostor {
    /// Calls `b`. The caller makes the offer, as `c`, whose id is higher, would.
    pub(crate) fn call_b(net: &Net, identity: &Identity, greeting: [u8; 4]) -> io::Result<Self> {
        let (secret, callee) =
            (identity.link_secret(), net.data_dir("b").init().unwrap().public_key());
        let mut handshake = snow::Builder::new("Noise_XK_25519_AESGCM_SHA256".parse().unwrap())
            .prologue(&greeting)
            .and_then(|builder| {
                builder.local_private_key(&secret)?.remote_public_key(callee.link_key())
            })
            .and_then(snow::Builder::build_initiator)
            .unwrap();
        let (mut stream, mut buffer) = (connect(&net.addresses["b"]), [0; 128]);
        stream.write_all(&greeting)?;
        while !handshake.is_handshake_finished() {
            if handshake.is_my_turn() {
                let length = handshake.write_message(&[], &mut buffer).unwrap();
                write_record(&stream, &buffer[..length])?;
            } else {
                handshake.read_message(&read_record(&stream)?, &mut buffer).unwrap();
            }
        }
        let mut peer =
            Self { stream, noise: handshake.into_transport_mode().unwrap(), heard: Vec::new() };
        peer.say(&[1])?;
        peer.listen()?;
        assert_eq!(peer.heard.remove(0), 2);
        Ok(peer)
    }

    /// Links to `b` with the key of `c`, which must not be running.
    pub(crate) fn as_c(net: &Net) -> Self {
        Self::call_b(net, &net.data_dir("c").init().unwrap(), GREETING).unwrap()
    }

    pub(crate) fn say(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut record = vec![0; bytes.len() + 16];
        self.noise.write_message(bytes, &mut record).unwrap();
        write_record(&self.stream, &record)
    }

    pub(crate) fn send(&mut self, message: &PeerMessage) -> io::Result<()> {
        let mut frame = Vec::new();
        codec::encode_frame(message, &mut frame);
        self.say(&frame)
    }

    fn listen(&mut self) -> io::Result<()> {
        let record = read_record(&self.stream)?;
        let mut plain = vec![0; record.len()];
        let length = self.noise.read_message(&record, &mut plain).unwrap();
        self.heard.extend(&plain[..length]);
        Ok(())
    }

    pub(crate) fn receive(&mut self) -> io::Result<PeerMessage> {
        loop {
            if let Some((message, length)) = codec::decode_frame(&self.heard).unwrap() {
                self.heard.drain(..length);
                return Ok(message);
            }
            self.listen()?;
        }
    }

    pub(crate) fn is_cut_off(&mut self) -> bool {
        let kind = self.receive().err().map(|error| error.kind());
        matches!(kind, Some(io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset))
    }
}
