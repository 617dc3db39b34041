//! From a file, compressed or not and in any encoding, to text.

use std::{
    fmt,
    fs::File,
    io::{self, Read},
    path::Path,
    str::FromStr,
};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use super::split::{line_at, lines};
use crate::{Error, ErrorKind, TextOptions, error::quoted, limits};

/// How much of a file is examined before the rest is read.
const HEAD_BYTES: u64 = 4096;

/// The first bytes of files that are given by mistake, and what to do about each.
const FOREIGN: [(&[u8], &str); 10] = [
    (b"<?xml", "XML: GraphML is written, but not read"),
    (b"graph network {", "DOT, which is written, but not read"),
    (b"PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save it as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook: save it as CSV"),
    (b"\xFD7zXZ", "compressed with xz: unpack it, or use gzip"),
    (b"BZh91AY", "compressed with bzip2: unpack it, or use gzip"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd: unpack it, or use gzip"),
    (b"\x1F\x8B", "compressed twice: unpack it once"),
    (b"\xFF\xFE\0\0", "in UTF-32: save it as UTF-8"),
    (b"\0\0\xFE\xFF", "in UTF-32: save it as UTF-8"),
];

/// A character encoding, parsed from a label such as `windows-1252` or `shift_jis`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self, Error> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self).ok_or_else(
            || Error::invalid("not a known encoding, such as windows-1252, gbk or shift_jis"),
        )
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

/// A file's text, and what was assumed to get it.
#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) text: String,
    pub(crate) notes: Vec<String>,
}

impl Source {
    pub(crate) fn open(path: &Path, options: &TextOptions) -> Result<Self, Error> {
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        if size > limits::FILE_BYTES {
            return Err(too_large(limits::FILE_BYTES));
        }
        Self::read(file, options)
    }

    pub(crate) fn read(input: impl Read, options: &TextOptions) -> Result<Self, Error> {
        decode(unpack(input, limits::FILE_BYTES)?, options)
    }
}

fn unreadable(cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read it: {cause}"))
}

fn too_large(limit: u64) -> Error {
    let cause = format!("larger than the limit of {} MiB, uncompressed", limit >> 20);
    Error::new(ErrorKind::Limit, cause)
}

fn unpack(mut input: impl Read, limit: u64) -> Result<Vec<u8>, Error> {
    let mut magic = Vec::new();
    input.by_ref().take(2).read_to_end(&mut magic).map_err(unreadable)?;
    let mut whole = magic.as_slice().chain(input);
    if magic != b"\x1F\x8B" {
        return read_text_bytes(&mut whole, limit, unreadable);
    }
    read_text_bytes(&mut MultiGzDecoder::new(whole), limit, |cause| {
        Error::new(ErrorKind::Io, format!("the gzip data is damaged or cut short: {cause}"))
    })
}

fn read_text_bytes(
    input: &mut dyn Read,
    limit: u64,
    failed: fn(io::Error) -> Error,
) -> Result<Vec<u8>, Error> {
    let (mut input, mut bytes) = (input.take(limit + 1), Vec::new());
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes).map_err(failed)?;
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::invalid(format!("the file is {what}")));
    }
    // Only the first line is judged: later ones hold names, and so any bytes at all.
    let first_line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
    if first_line.windows(4).any(|run| run == [0; 4]) {
        return Err(Error::invalid("this is not a text file"));
    }
    input.read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large(limit)) } else { Ok(bytes) }
}

fn decode(mut bytes: Vec<u8>, options: &TextOptions) -> Result<Source, Error> {
    let marked = encoding_rs::Encoding::for_bom(&bytes).map(|(encoding, mark)| {
        bytes.drain(..mark);
        encoding
    });
    let mut notes = Vec::new();
    let mut text = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => transcode(&bytes, encoding)?,
        None => match (String::from_utf8(bytes), options.encoding) {
            (Ok(text), _) => text,
            (Err(error), Some(Encoding(encoding))) => transcode(error.as_bytes(), encoding)?,
            (Err(error), None) => guess_code_page(error.as_bytes(), &mut notes)?,
        },
    };
    // DOS ends a file with Ctrl-Z, and text pasted from Markdown ends with a fence.
    let content = text.trim_end_matches('\x1A');
    text.truncate(content.trim_end().strip_suffix("\n```").unwrap_or(content).len());
    if text.trim().is_empty() {
        return Err(Error::invalid("the file is empty"));
    }
    Ok(Source { text, notes })
}

/// Digits and separators in UTF-16 have a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES as usize)];
    let zeros = |from| head.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let is_utf16 = even.abs_diff(odd) * 8 > head.len() && head[..head.len().min(4)].contains(&0);
    is_utf16.then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

fn transcode(bytes: &[u8], encoding: &'static encoding_rs::Encoding) -> Result<String, Error> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if damaged {
        let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        return Err(Error::invalid(format!("this is not valid {}", encoding.name())).at(line));
    }
    Ok(text.into_owned())
}

/// No byte says which code page a file is in, so the guess is shown with a line to judge it by.
fn guess_code_page(bytes: &[u8], notes: &mut Vec<String>) -> Result<String, Error> {
    let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
        (
            valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(),
            invalid + chunk.invalid().len(),
        )
    });
    if valid > 2 * invalid {
        // Damaged UTF-8, which a code page would garble throughout: this names the line.
        return transcode(bytes, encoding_rs::UTF_8);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let start = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0).saturating_sub(64);
    let end = bytes.len().min(start + (1 << 20));
    detector.feed(&bytes[start..end], end == bytes.len());
    let encoding = detector.guess(None, Utf8Detection::Deny);
    let text = transcode(bytes, encoding)?;
    if let Some(line) = lines(&text).find(|line| !line.text.is_ascii()) {
        notes.push(format!(
            "not UTF-8, so read as {}: if line {} is not {}, give --encoding",
            encoding.name(),
            line.number,
            quoted(line.text)
        ));
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use flate2::{Compression, read::GzEncoder};

    use super::*;

    #[test]
    fn an_endless_input_stops_at_the_size_limit_compressed_or_not() {
        let plain = unpack(io::repeat(b'a'), 1 << 20);
        let packed = unpack(GzEncoder::new(io::repeat(b'a'), Compression::fast()), 1 << 20);
        assert_eq!(plain.unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(packed.unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(unpack(io::repeat(b'a').take(1 << 20), 1 << 20).unwrap().len(), 1 << 20);
    }
}
