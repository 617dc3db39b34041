//! Recognises files that are not text by their first bytes, and says what to give instead.

use crate::Error;

pub(super) const GZIP_MAGIC: &[u8] = b"\x1F\x8B";
pub(super) const XZ_MAGIC: &[u8] = b"\xFD7zXZ";

/// The advice for a file from a Lightning node that is not its view of the network.
pub(crate) const EXPORT_GRAPH: &str =
    "export the network with `lncli describegraph` or `lightning-cli listchannels`";

/// The first bytes of files that are given by mistake, and what to do about each.
const FOREIGN: [(&[u8], &str); 10] = [
    (b"graph network {", "DOT, which is written, but not read"),
    (b"PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save it as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook: save it as CSV"),
    (b"SQLite format 3\0", "an SQLite database: export its table as CSV"),
    (b"BZh91AY", "compressed with bzip2: unpack it, or use gzip"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd: unpack it, or use gzip"),
    (GZIP_MAGIC, "compressed twice: unpack it once"),
    (XZ_MAGIC, "compressed twice: unpack it once"),
    (b"\xFF\xFE\0\0", "in UTF-32: save it as UTF-8"),
    (b"\0\0\xFE\xFF", "in UTF-32: save it as UTF-8"),
];

/// Whether bytes start as Core Lightning's gossip map of any version, the only input that is not text.
pub(crate) fn is_gossip_map(bytes: &[u8]) -> bool {
    matches!(bytes.strip_prefix(b"GOSSMAP_COMPRESSv"), Some([_, 0, ..]))
}

/// Refuses a file that starts with `head`, if that shows it to be of a kind that is not read.
pub(super) fn check_start(head: &[u8]) -> Result<(), Error> {
    if let Some(what) = describe(head) {
        return Err(Error::invalid(format!("the file is {what}")));
    }
    // Only the first line is judged: later ones hold names, and so any bytes at all.
    let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    if first_line.windows(4).any(|run| run == [0; 4]) && !is_gossip_map(head) {
        return Err(not_text());
    }
    Ok(())
}

/// Refuses bytes that are not Unicode, and have too many control codes to be text in a code page.
/// Any bytes can be decoded in one, and a message would then quote the junk.
pub(super) fn check_code_page(head: &[u8]) -> Result<(), Error> {
    // DOS ends a text with Ctrl-Z.
    let is_control = |byte: &&u8| **byte < b' ' && !b"\t\n\r\x0C\x1A".contains(byte);
    let controls = head.iter().filter(is_control).count();
    // One in ten random bytes is such a code.
    if controls * 32 > head.len() { Err(not_text()) } else { Ok(()) }
}

fn not_text() -> Error {
    Error::invalid("this is not a text file")
}

fn describe(head: &[u8]) -> Option<String> {
    if let Some(&(_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Some(what.into());
    }
    // In each, a version byte follows the signature, and tells it from a text that starts so.
    let gossip = match head {
        [b'L', b'D', b'K', 1..=8, ..] => "a snapshot for LDK's rapid gossip sync",
        [b'G', b'S', b'P', 1..=8, ..] => "an lnresearch archive of gossip messages",
        [0x80, 2..=5, ..] => return Some("a Python pickle: save the graph as GraphML".into()),
        _ if is_gossip_store(head) => "Core Lightning's gossip_store",
        _ => return None,
    };
    Some(format!("{gossip}: {EXPORT_GRAPH}"))
}

/// A `gossip_store` has no signature. It starts with a version below 32, a record's header of
/// twelve bytes, and that record's type: one of gossip's three, or one of the store's own.
fn is_gossip_store(head: &[u8]) -> bool {
    let Some(&[version, .., high, low]) = head.first_chunk::<15>() else { return false };
    version < 32 && matches!(u16::from_be_bytes([high, low]), 256..=258 | 4096..=4200)
}
