//! Frames: a little-endian 32-bit length, then that many bytes of bincode.

use bincode::config::{self, Config};
use serde::{Serialize, de::DeserializeOwned};

use crate::PeerMessage;

/// The version of the peer protocol. Peers compare it in the handshake.
pub const VERSION: u16 = 1;

/// The most bytes in a frame, after its length. The longest path with the longest inbound list
/// fits.
pub const FRAME_BYTES_MAX: usize = 60_000;

const LENGTH_BYTES: usize = 4;

/// bincode counts an amount as 16 bytes against its limit, even where it took one on the wire.
const FRAME_DECODED_BYTES_MAX: usize = 16 * FRAME_BYTES_MAX;
const RECORD_DECODED_BYTES_MAX: usize = 256 << 20;

/// Why some bytes are not a frame or a record.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The length is past [`FRAME_BYTES_MAX`].
    #[error("a frame of {0} bytes is past the limit of {FRAME_BYTES_MAX}")]
    Oversized(usize),
    /// The content is not what was expected.
    #[error("unreadable content: {0}")]
    Malformed(String),
}

/// Appends `message` to `out` as one frame.
pub fn encode_frame(message: &PeerMessage, out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(&[0; LENGTH_BYTES]);
    append(message, out);
    let length = (out.len() - start - LENGTH_BYTES) as u32;
    out[start..start + LENGTH_BYTES].copy_from_slice(&length.to_le_bytes());
}

/// Reads the frame at the start of `bytes`, and says how many bytes it took. `None` until all of
/// it has arrived; an oversized frame is refused from its length alone.
pub fn decode_frame(bytes: &[u8]) -> Result<Option<(PeerMessage, usize)>, DecodeError> {
    let Some((length, rest)) = bytes.split_first_chunk::<LENGTH_BYTES>() else { return Ok(None) };
    let length = u32::from_le_bytes(*length) as usize;
    if length > FRAME_BYTES_MAX {
        return Err(DecodeError::Oversized(length));
    }
    let Some(content) = rest.get(..length) else { return Ok(None) };
    let message = decode(content, config::standard().with_limit::<FRAME_DECODED_BYTES_MAX>())?;
    Ok(Some((message, LENGTH_BYTES + length)))
}

/// Drops a message, but keeps its lists for this thread's next [`decode_frame`] to fill.
#[doc(hidden)]
pub fn recycle(message: PeerMessage) {
    if let PeerMessage::Payment(message) = message {
        crate::spare::keep_lists_of(message);
    }
}

/// Encodes a record for storage or signing, with no length before it.
///
/// # Panics
/// If `record` has a sequence of unknown length or a `Serialize` that fails. No Flash type has.
pub fn to_bytes<T: Serialize>(record: &T) -> Vec<u8> {
    let mut out = Vec::with_capacity(128);
    append(record, &mut out);
    out
}

/// Reads what [`to_bytes`] wrote.
pub fn from_bytes<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    decode(bytes, config::standard().with_limit::<RECORD_DECODED_BYTES_MAX>())
}

fn append<T: Serialize>(value: &T, out: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, out, config::standard())
        .expect("writing plain data to memory cannot fail");
}

fn decode<T: DeserializeOwned>(bytes: &[u8], config: impl Config) -> Result<T, DecodeError> {
    match bincode::serde::decode_from_slice(bytes, config) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        Ok(_) => Err(DecodeError::Malformed("bytes are left over".into())),
        Err(cause) => Err(DecodeError::Malformed(cause.to_string())),
    }
}
