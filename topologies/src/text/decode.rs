//! From bytes in any encoding to text.

use std::{fmt, io::Read, path::Path, str::FromStr};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_16BE, UTF_16LE};

use super::{
    binary,
    split::{line_at, lines},
    unpack::{self, HEAD_BYTES},
};
use crate::{Error, TextOptions, error::quoted};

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
        decode(unpack::open(path)?, options)
    }

    pub(crate) fn read(input: impl Read, options: &TextOptions) -> Result<Self, Error> {
        decode(unpack::read(input)?, options)
    }
}

pub(crate) fn decode(mut bytes: Vec<u8>, options: &TextOptions) -> Result<Source, Error> {
    if binary::is_gossip_map(&bytes) {
        return Err(Error::invalid("the file is a gossip map, which is a network and not text"));
    }
    let marked = encoding_rs::Encoding::for_bom(&bytes).map(|(encoding, mark)| {
        bytes.drain(..mark);
        encoding
    });
    let (mut notes, named) = (Vec::new(), options.encoding.or_else(|| declared_in_xml(&bytes)));
    let mut text = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => transcode(&bytes, encoding)?,
        None => match (String::from_utf8(bytes), named) {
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

/// The legacy encoding in `<?xml version="1.0" encoding="ISO-8859-1"?>`.
fn declared_in_xml(bytes: &[u8]) -> Option<Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, value) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let encoding: Encoding = value.split(['"', '\'']).nth(1)?.parse().ok()?;
    // An editor that saves in a code page leaves a Unicode declaration as it was.
    (encoding.0.output_encoding() != encoding_rs::UTF_8).then_some(encoding)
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
    binary::check_code_page(&bytes[..bytes.len().min(HEAD_BYTES as usize)])?;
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
