//! `compare`, `paper` and `--config`, through the binary.

mod agent_flags;
mod agents;
mod bolt;
mod compare;
mod config;
mod figures;
mod grids;
mod paper;
mod sweeps;
mod workloads;

use std::{
    fs,
    process::{Command, Output},
};

use serde_json::Value;
use tempfile::TempDir;

/// A working directory of a test's own.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn launch(&self, line: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_flash-launcher"));
        command.current_dir(self.0.path()).args(line.split_whitespace()).output().unwrap()
    }

    /// What a command that must succeed prints.
    fn text(&self, line: &str) -> String {
        let output = self.launch(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    /// Checks that a command is refused as bad input, for a `cause`, and leaves no results.
    fn refuses(&self, line: &str, cause: &str) {
        let output = self.launch(&format!("{line} --out refused"));
        let error = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{line}: {error}");
        assert!(error.contains(cause), "{line}: {error}");
        assert!(output.stdout.is_empty() && !self.0.path().join("refused").exists(), "{line}");
    }
}

/// A JSON number, or an amount.
fn number(value: &Value) -> f64 {
    let number = value.as_f64().or_else(|| value.as_str()?.parse().ok());
    number.unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
fn assert_close(value: &Value, expected: f64) {
    assert!((number(value) - expected).abs() <= expected.abs() * 1e-8, "{value} is not {expected}");
}
