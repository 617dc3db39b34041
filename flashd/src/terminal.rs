//! Terminal output that the three binaries share.

use std::{
    io::{self, Write},
    process::ExitCode,
};

pub use flash_proto::terminal::{plain, print, table};

/// Writes an error and its causes to standard error, and returns the exit status.
pub fn fail(status: u8, error: &anyhow::Error) -> ExitCode {
    let _ = writeln!(io::stderr().lock(), "error: {error:#}");
    ExitCode::from(status)
}

/// Writes a shell's completion script to standard output.
pub fn print_completions(shell: clap_complete::Shell, mut command: clap::Command) {
    let name = command.get_name().to_owned();
    // `generate` panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(String::from_utf8_lossy(&script).trim_end());
}

/// A user's text as one word of a command that they may paste into a shell.
#[doc(hidden)]
pub fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./".contains(c)) {
        return text.into();
    }
    format!("'{}'", plain(text).replace('\'', r"'\''"))
}
