//! Noise handshakes, and the records that follow them.
//!
//! A connection opens with a four-byte greeting, which names the protocol and its version and is
//! the handshake's prologue. Everything after it is a record: a big-endian 16-bit length and one
//! Noise message.

use std::io;

use flash_proto::codec::VERSION;
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use sha2::{Digest, Sha256};
use snow::{Builder, HandshakeState};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::invalid;

/// As in Lightning: the caller knows whom it calls, and proves its own key in the third message.
const PEER_PATTERN: &str = "Noise_XK_25519_AESGCM_SHA256";
/// Both ends prove that they know the token, which never crosses the network in the clear.
const CONTROL_PATTERN: &str = "Noise_NNpsk0_25519_AESGCM_SHA256";

const PEER_GREETING: [u8; 4] = [b'F', b'P', VERSION.to_be_bytes()[0], VERSION.to_be_bytes()[1]];
/// No JSON starts with a zero byte, so one port can serve clients in the clear as well.
pub(crate) const CONTROL_GREETING: [u8; 4] = [0, b'C', 0, 1];

const TAG_BYTES: usize = 16;
const RECORD_PLAIN_BYTES_MAX: usize = u16::MAX as usize - TAG_BYTES;
const HANDSHAKE_BYTES_MAX: usize = 128;

/// The keys of a finished handshake.
pub(crate) struct Session {
    opener: Opener,
    sealer: Sealer,
    /// The key that the far end proved, on a peer link.
    pub(crate) remote_key: Option<Vec<u8>>,
    /// What the far end sent in its last handshake message.
    pub(crate) payload: Vec<u8>,
}

impl Session {
    pub(super) fn split(self) -> (Opener, Sealer) {
        (self.opener, self.sealer)
    }
}

/// Shakes hands with a peer: as the caller if `callee` gives the key that must answer. Each end
/// sends what identifies its `network` as the payload.
pub(crate) async fn with_peer(
    stream: &mut TcpStream,
    secret: &[u8; 32],
    network: &[u8],
    callee: Option<&[u8; 32]>,
) -> io::Result<Session> {
    let builder =
        builder(PEER_PATTERN, &PEER_GREETING)?.local_private_key(secret).map_err(invalid)?;
    let state = match callee {
        Some(key) => builder.remote_public_key(key).and_then(Builder::build_initiator),
        None => builder.build_responder(),
    };
    shake(stream, state.map_err(invalid)?, PEER_GREETING, network).await
}

/// An end of a control connection.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    Client,
    Server,
}

/// Shakes hands on a control connection.
pub(crate) async fn with_token(
    stream: &mut TcpStream,
    token: &str,
    role: Role,
) -> io::Result<Session> {
    let key: [u8; 32] =
        Sha256::new().chain_update("flash control").chain_update(token).finalize().into();
    let builder = builder(CONTROL_PATTERN, &CONTROL_GREETING)?.psk(0, &key).map_err(invalid)?;
    let state = match role {
        Role::Client => builder.build_initiator(),
        Role::Server => builder.build_responder(),
    };
    let session = shake(stream, state.map_err(invalid)?, CONTROL_GREETING, &[]).await;
    let is_refused =
        session.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::InvalidData);
    if is_refused && matches!(role, Role::Server) {
        // An empty record fails the client's handshake too. Were the connection only closed, the
        // client could not tell a wrong token from a node that is not listening yet.
        let _ = stream.write_all(&0u16.to_be_bytes()).await;
    }
    session
}

fn builder<'a>(pattern: &str, greeting: &'a [u8; 4]) -> io::Result<Builder<'a>> {
    Builder::new(pattern.parse().map_err(invalid)?).prologue(greeting).map_err(invalid)
}

/// Runs a handshake to its end, sending `payload` in this end's messages.
async fn shake(
    stream: &mut TcpStream,
    mut state: HandshakeState,
    greeting: [u8; 4],
    payload: &[u8],
) -> io::Result<Session> {
    if state.is_initiator() {
        // The first message could be replayed, so it says nothing.
        send_message(stream, &mut state, &greeting, &[]).await?;
    } else {
        expect_greeting(stream, greeting).await?;
    }
    let mut heard = Vec::new();
    while !state.is_handshake_finished() {
        if state.is_my_turn() {
            send_message(stream, &mut state, &[], payload).await?;
        } else {
            heard = receive_message(stream, &mut state).await?;
        }
    }
    let (from_caller, to_caller) = state.dangerously_get_raw_split();
    let (sending, receiving) =
        if state.is_initiator() { (from_caller, to_caller) } else { (to_caller, from_caller) };
    Ok(Session {
        opener: Opener(Cipher::new(&receiving)?),
        sealer: Sealer(Cipher::new(&sending)?),
        remote_key: state.get_remote_static().map(Vec::from),
        payload: heard,
    })
}

/// Two bytes of a greeting name the protocol, and two its version.
async fn expect_greeting(stream: &mut TcpStream, greeting: [u8; 4]) -> io::Result<()> {
    let mut heard = [0; 4];
    stream.read_exact(&mut heard).await?;
    if heard[..2] != greeting[..2] {
        return Err(invalid("it does not speak this protocol"));
    }
    if heard != greeting {
        let version = u16::from_be_bytes([heard[2], heard[3]]);
        return Err(invalid(format!("it speaks version {version} of the protocol")));
    }
    Ok(())
}

/// Sends the next handshake message, in one write with `prefix`.
async fn send_message(
    stream: &mut TcpStream,
    state: &mut HandshakeState,
    prefix: &[u8],
    payload: &[u8],
) -> io::Result<()> {
    let mut message = [0; HANDSHAKE_BYTES_MAX];
    let length = state.write_message(payload, &mut message).map_err(invalid)?;
    let record = [prefix, &(length as u16).to_be_bytes(), &message[..length]].concat();
    stream.write_all(&record).await
}

/// Reads the next handshake message, and returns its payload.
async fn receive_message(
    stream: &mut TcpStream,
    state: &mut HandshakeState,
) -> io::Result<Vec<u8>> {
    let mut buffer = [0; HANDSHAKE_BYTES_MAX];
    let length = usize::from(stream.read_u16().await?);
    let message = buffer.get_mut(..length).ok_or_else(|| invalid("oversized handshake"))?;
    stream.read_exact(message).await?;
    let mut payload = vec![0; HANDSHAKE_BYTES_MAX];
    let length = state
        .read_message(message, &mut payload)
        .map_err(|_| invalid("the handshake failed: wrong key or token"))?;
    payload.truncate(length);
    Ok(payload)
}

/// One direction's `CipherState`, in the words of the Noise specification. Unlike snow's, it works
/// in place.
struct Cipher {
    key: Box<LessSafeKey>,
    /// The records so far. No connection lives to send 2⁶⁴.
    count: u64,
}

impl Cipher {
    fn new(key: &[u8; 32]) -> io::Result<Self> {
        let key = UnboundKey::new(&AES_256_GCM, key).map_err(invalid)?;
        Ok(Self { key: Box::new(LessSafeKey::new(key)), count: 0 })
    }

    /// For AES-GCM, Noise's nonce is four zero bytes and the count, big-endian.
    fn next_nonce(&mut self) -> Nonce {
        let mut nonce = [0; NONCE_LEN];
        nonce[4..].copy_from_slice(&self.count.to_be_bytes());
        self.count += 1;
        Nonce::assume_unique_for_key(nonce)
    }
}

/// Encrypts what is sent.
pub(super) struct Sealer(Cipher);

impl Sealer {
    /// Appends `plain` to `out` as records.
    pub(super) fn seal(&mut self, plain: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        for chunk in plain.chunks(RECORD_PLAIN_BYTES_MAX) {
            out.extend_from_slice(&((chunk.len() + TAG_BYTES) as u16).to_be_bytes());
            let start = out.len();
            let nonce = self.0.next_nonce();
            out.extend_from_slice(chunk);
            let tag = self.0.key.seal_in_place_separate_tag(nonce, Aad::empty(), &mut out[start..]);
            out.extend_from_slice(tag.map_err(invalid)?.as_ref());
        }
        Ok(())
    }
}

/// Decrypts what is received.
pub(super) struct Opener(Cipher);

impl Opener {
    /// Takes every whole record out of `sealed`, and appends its content to `plain`.
    pub(super) fn open(&mut self, sealed: &mut Vec<u8>, plain: &mut Vec<u8>) -> io::Result<()> {
        let mut used = 0;
        while let Some((length, after)) = sealed[used..].split_first_chunk_mut::<2>()
            && let Some(record) = after.get_mut(..u16::from_be_bytes(*length).into())
        {
            used += length.len() + record.len();
            let nonce = self.0.next_nonce();
            let opened = self.0.key.open_in_place(nonce, Aad::empty(), record);
            plain.extend_from_slice(opened.map_err(|_| invalid("a record is forged or damaged"))?);
        }
        sealed.drain(..used);
        Ok(())
    }
}
