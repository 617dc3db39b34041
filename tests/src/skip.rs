//! What a test does on a machine that lacks something it needs.

use std::{
    env,
    io::{Write, stderr},
};

/// Reports that a check cannot run here. With `CI` set, that fails the test.
#[track_caller]
pub fn skip(why: &str) {
    let is_required = env::var_os("CI").is_some_and(|value| !value.is_empty());
    assert!(!is_required, "CI is set, so this check may not be skipped: {why}");
    // The test harness would hide what `eprintln!` writes.
    let _ = writeln!(stderr(), "SKIPPED: {why}");
}
