//! From a file, compressed or not, to its bytes, within the limit on size.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use flate2::read::MultiGzDecoder;

use super::{
    binary::{self, GZIP_MAGIC, XZ_MAGIC},
    xz::XzDecoder,
};
use crate::{Error, ErrorKind, limits};

/// How much of a file is examined before the rest is read.
pub(super) const HEAD_BYTES: u64 = 4096;

pub(crate) fn open(path: &Path) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limits::FILE_BYTES {
        return Err(too_large(limits::FILE_BYTES));
    }
    read(file)
}

pub(crate) fn read(input: impl Read) -> Result<Vec<u8>, Error> {
    unpack(input, limits::FILE_BYTES)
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
    input.by_ref().take(XZ_MAGIC.len() as u64).read_to_end(&mut magic).map_err(unreadable)?;
    let mut whole = magic.as_slice().chain(input);
    if magic.starts_with(GZIP_MAGIC) {
        read_bounded(&mut MultiGzDecoder::new(whole), limit, |cause| {
            Error::new(ErrorKind::Io, format!("the gzip data is damaged or cut short: {cause}"))
        })
    } else if magic == XZ_MAGIC {
        read_bounded(&mut XzDecoder::new(&mut whole), limit, |cause| {
            Error::new(ErrorKind::Io, format!("cannot unpack the xz data: {cause}"))
        })
    } else {
        read_bounded(&mut whole, limit, unreadable)
    }
}

fn read_bounded(
    input: &mut dyn Read,
    limit: u64,
    failed: fn(io::Error) -> Error,
) -> Result<Vec<u8>, Error> {
    let (mut input, mut bytes) = (input.take(limit + 1), Vec::new());
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes).map_err(failed)?;
    binary::check_start(&bytes)?;
    input.read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large(limit)) } else { Ok(bytes) }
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
