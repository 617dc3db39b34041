//! The tokio daemon around a node.

use std::{ffi::OsString, process::ExitCode};

/// Runs `flashd` with these arguments, the first being the program's name.
pub fn main(_args: impl IntoIterator<Item = OsString>) -> ExitCode {
    ExitCode::FAILURE
}
