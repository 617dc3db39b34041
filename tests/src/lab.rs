//! A test's own folder.

use std::{
    collections::BTreeMap,
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use flashd::data_dir::DataDir;
use serde_json::Value;
use tempfile::TempDir;

use crate::{Call, Signal, binary, is_alive, signal, wait_for, wait_until};

/// A row of a CSV file, by column.
pub type Row = BTreeMap<String, String>;

/// An empty folder in which commands run, and keep their temporary files too. Dropping it kills
/// every node whose directory is inside, so that a failed test leaves none behind.
#[derive(Debug)]
pub struct Lab {
    dir: TempDir,
}

impl Default for Lab {
    fn default() -> Self {
        let dir = tempfile::Builder::new().prefix("flash-test-").tempdir().unwrap();
        fs::create_dir(dir.path().join("tmp")).unwrap();
        Self { dir }
    }
}

impl Lab {
    /// One in which `flash-net` is up, made from this topology and these flags.
    pub fn up(topology: &str, flags: &str) -> Self {
        let lab = Self::default();
        lab.write("net.csv", topology);
        lab.launcher("up --topology net.csv").words(flags).ok();
        lab
    }

    /// The full path of something inside.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Writes a file.
    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// Unpacks an archive from `tests/fixtures`.
    pub fn unpack(&self, fixture: &str) {
        let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(fixture);
        self.call("tar").arg("-xzpof").arg(archive).ok();
    }

    /// Reads a file.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Reads a JSON file.
    #[track_caller]
    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Reads a CSV file with a header.
    #[track_caller]
    pub fn table(&self, name: impl AsRef<Path>) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.deserialize().map(Result::unwrap).collect()
    }

    /// Any program, to run here without the user's settings.
    pub fn call(&self, program: impl AsRef<OsStr>) -> Call {
        let mut command = Command::new(program);
        command.current_dir(self.dir.path()).env("TMPDIR", self.path("tmp"));
        command.env_remove("FLASH_DIR").env_remove("RUST_LOG");
        Call(command)
    }

    /// `flash-launcher` with these arguments.
    pub fn launcher(&self, words: &str) -> Call {
        self.call(binary("flash-launcher")).words(words)
    }

    /// `flashd` with these arguments. Spawned, it ends with the test's process at the latest.
    pub fn flashd(&self, words: &str) -> Call {
        self.call(binary("flashd")).arg("--exit-with-stdin").words(words)
    }

    /// `flash-cli` for a node of `flash-net`, unless `words` give another directory.
    pub fn cli(&self, node: &str, words: &str) -> Call {
        self.call(binary("flash-cli")).arg(format!("--node={node}")).words(words)
    }

    /// The process of a node of `flash-net`.
    #[track_caller]
    pub fn pid(&self, node: &str) -> u32 {
        DataDir::in_network(&self.path("flash-net"), node).running_pid().expect("the node runs")
    }

    /// Kills a node of `flash-net` with SIGKILL, and waits for its end.
    pub fn crash(&self, node: &str) {
        let pid = self.pid(node);
        signal(pid, Signal::KILL);
        wait_until("a node to die", || !is_alive(pid));
    }

    /// The process of every node whose directory is anywhere inside.
    pub fn nodes(&self) -> Vec<u32> {
        let (mut folders, mut pids) = (vec![self.path("")], Vec::new());
        while let Some(folder) = folders.pop() {
            // In a container a node is process 1, which here is another.
            pids.extend(DataDir::new(&folder).running_pid().filter(|&pid| pid != 1));
            let entries = fs::read_dir(folder).into_iter().flatten().flatten();
            folders.extend(entries.map(|entry| entry.path()).filter(|path| path.is_dir()));
        }
        pids
    }

    /// The directories that runs have made and not yet removed.
    pub fn run_dirs(&self) -> Vec<PathBuf> {
        fs::read_dir(self.path("tmp")).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    /// Waits until the node `0` of a run has finished a payment, and returns the run's directory.
    pub fn await_payments(&self) -> PathBuf {
        wait_for("a run to send payments", || {
            let dir = self.run_dirs().pop()?;
            let info = self.cli("0", "info --json --dir").arg(&dir).output().stdout;
            let info: Value = serde_json::from_slice(&info).ok()?;
            (info["counters"]["payments_succeeded"].as_u64()? > 0).then_some(dir)
        })
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        self.nodes().into_iter().for_each(|pid| signal(pid, Signal::KILL));
    }
}
