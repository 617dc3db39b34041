//! Reads a node's small files, such as its config and its secrets, with errors that name them.

use std::{
    fmt,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

const SMALL_FILE_BYTES_MAX: u64 = 64 << 10;

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
#[non_exhaustive]
pub struct FileError {
    /// The file or directory.
    pub path: PathBuf,
    /// The cause, for a person to read.
    pub cause: String,
}

impl FileError {
    pub(crate) fn new(path: &Path, cause: impl fmt::Display) -> Self {
        Self { path: path.into(), cause: cause.to_string() }
    }
}

/// Reads a text, less the byte-order mark that some editors add.
pub(crate) fn read_small(path: &Path) -> Result<String, FileError> {
    let mut text = String::new();
    File::open(path)
        .and_then(|file| file.take(SMALL_FILE_BYTES_MAX + 1).read_to_string(&mut text))
        .map_err(|cause| FileError::new(path, cause))?;
    if text.len() as u64 > SMALL_FILE_BYTES_MAX {
        return Err(FileError::new(path, format!("larger than {SMALL_FILE_BYTES_MAX} bytes")));
    }
    Ok(text.trim_start_matches('\u{feff}').into())
}
