//! How a user starts this program, for the messages and files that name a command.

use std::path::PathBuf;

/// What stands before a command's name, and the code that it loads.
#[derive(Debug, Clone)]
pub struct Invocation {
    /// As a shell reads it, such as `python -m flash_pcn --class mine.py:Mine`.
    pub words: String,
    /// The files that those words load.
    pub sources: Vec<PathBuf>,
    /// What a user must know before typing them, in a line each.
    pub notes: Vec<String>,
}

impl Default for Invocation {
    fn default() -> Self {
        Self { words: "flash-launcher".into(), sources: Vec::new(), notes: Vec::new() }
    }
}
