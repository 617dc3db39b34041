//! SHA-256 checksums of files and text.

use std::{
    fmt,
    fs::File,
    io::{self, BufRead, BufReader},
    path::Path,
};

use sha2::{Digest, Sha256};

/// A checksum of all that is written to it.
#[derive(Clone, Default)]
pub(crate) struct Checksum(Sha256);

impl Checksum {
    /// `None` if the file cannot be read, or is a pipe, which could be read only once.
    pub(crate) fn of_file(path: &Path) -> Option<Self> {
        let read = || {
            let (mut file, mut sum) =
                (BufReader::with_capacity(1 << 16, File::open(path)?), Self::default());
            while let bytes @ [_, ..] = file.fill_buf()? {
                sum.0.update(bytes);
                let length = bytes.len();
                file.consume(length);
            }
            io::Result::Ok(sum)
        };
        path.is_file().then(read)?.ok()
    }

    pub(crate) fn hex(self) -> String {
        hex::encode(self.0.finalize())
    }
}

impl fmt::Write for Checksum {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.update(text);
        Ok(())
    }
}
