//! Builds the binaries under test.

use std::{collections::HashMap, env, path::PathBuf, process::Command, sync::LazyLock};

use serde_json::Value;

/// The path of `flash-launcher`, `flashd` or `flash-cli`, built from the sources as they are now.
pub fn binary(name: &str) -> PathBuf {
    static BINARIES: LazyLock<HashMap<String, PathBuf>> = LazyLock::new(build);
    BINARIES[name].clone()
}

/// Cargo builds for a test only the binaries of its own package, and these belong to others.
fn build() -> HashMap<String, PathBuf> {
    let this_test = env::current_exe().unwrap();
    let profile_dir = this_test.ancestors().nth(2).expect("a test is in TARGET/PROFILE/deps");
    let profile = profile_dir.file_name().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    // An alias in `.cargo/config.toml`.
    cargo.arg("build-for-tests");
    cargo.arg("--message-format=json-render-diagnostics").current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.arg("--target-dir").arg(profile_dir.parent().unwrap());
    // These describe the test's own package. The build script of ring watches them, so passing them
    // on would rebuild it and all that uses it, here and again in the next `cargo` command.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            cargo.env_remove(&name);
        }
    }
    cargo.arg("--profile").arg(if profile == "debug" { "test".as_ref() } else { profile });
    let output = cargo.output().expect("cargo starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let executable = |line: &str| {
        let message: Value = serde_json::from_str(line).ok()?;
        Some((message["target"]["name"].as_str()?.into(), message["executable"].as_str()?.into()))
    };
    String::from_utf8_lossy(&output.stdout).lines().filter_map(executable).collect()
}
