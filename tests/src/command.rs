//! Runs one command, to its end or in the background.

use std::{
    ffi::OsStr,
    fs::{self, File},
    io::{Read, Seek},
    os::unix::process::CommandExt,
    process::{Child, Command, Output, Stdio},
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process, kill_process_group, test_kill_process};
use serde_json::Value;

use crate::{wait_for, wait_until};

/// Only a hang should come near this, though a busy machine slows a long run fiftyfold.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(1200);

/// A command that has not been run yet.
#[derive(Debug)]
#[must_use]
pub struct Call(pub(crate) Command);

impl Call {
    /// Adds one argument, spaces and all.
    pub fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.0.arg(argument);
        self
    }

    /// Adds each word as an argument.
    pub fn words(mut self, words: &str) -> Self {
        self.0.args(words.split_whitespace());
        self
    }

    /// Sets an environment variable.
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.0.env(name, value);
        self
    }

    /// Runs it by way of another program, such as `nsenter`, which takes it as its last arguments.
    pub fn through(self, wrapper: &[&str]) -> Self {
        let mut command = Command::new(wrapper[0]);
        command.args(&wrapper[1..]).arg(self.0.get_program()).args(self.0.get_args());
        command.current_dir(self.0.get_current_dir().unwrap_or(".".as_ref()));
        for (name, value) in self.0.get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        Self(command)
    }

    /// Runs it under a limit, given as the shell's `ulimit` takes it.
    pub fn limited(self, limit: &str) -> Self {
        self.through(&["sh", "-c", &format!("ulimit {limit} && exec \"$@\""), "sh"])
    }

    /// Runs it, however it ends.
    pub fn output(self) -> Output {
        assert_cmd::Command::from_std(self.0).timeout(COMMAND_TIMEOUT).output().expect("it starts")
    }

    /// Whether it exits with 0.
    pub fn succeeds(self) -> bool {
        self.output().status.success()
    }

    /// Runs it, expects this exit status, and returns its standard output and error.
    #[track_caller]
    pub fn exits(self, status: i32) -> (String, String) {
        let (command, output) = (format!("{:?}", self.0), self.output());
        let [out, err] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        assert_eq!(output.status.code(), Some(status), "{command}\n{out}\n{err}");
        (out, err)
    }

    /// Expects success, and returns its standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        self.exits(0).0
    }

    /// Expects this exit status, and an error that mentions each of `words`.
    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) {
        let (_, error) = self.exits(status);
        assert!(words.iter().all(|word| error.contains(word)), "not all of {words:?} in: {error}");
    }

    /// Adds `--json`, and expects success.
    #[track_caller]
    pub fn json(self) -> Value {
        self.json_with(0)
    }

    /// Adds `--json`, and expects this exit status and one JSON value.
    #[track_caller]
    pub fn json_with(self, status: i32) -> Value {
        let (out, err) = self.arg("--json").exits(status);
        serde_json::from_str(&out).unwrap_or_else(|cause| panic!("{cause}:\n{out}\n{err}"))
    }

    /// Starts it in a process group of its own, as a shell would.
    pub fn spawn(mut self) -> Process {
        let output = tempfile::tempfile().unwrap();
        self.0.stdout(output.try_clone().unwrap()).stderr(output.try_clone().unwrap());
        let child = self.0.stdin(Stdio::piped()).process_group(0).spawn().expect("it starts");
        Process { child, output }
    }
}

/// A command in the background, which is killed when this is dropped.
#[derive(Debug)]
pub struct Process {
    child: Child,
    output: File,
}

impl Process {
    /// Its process id.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Signals its whole group, as a terminal does for Ctrl-C.
    pub fn signal(&self, signal: Signal) {
        kill_process_group(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Waits for this exit status, or `None` for a death by signal, and returns all that it wrote.
    #[track_caller]
    pub fn exits(mut self, status: Option<i32>) -> String {
        let ended = wait_for("a process to end", || self.child.try_wait().unwrap());
        assert_eq!(ended.code(), status);
        self.written()
    }

    /// Waits until `condition` holds, which must be before the process ends.
    #[track_caller]
    pub fn runs_until(&self, what: &str, mut condition: impl FnMut() -> bool) {
        wait_until(what, || condition() || !is_alive(self.pid()));
        assert!(is_alive(self.pid()), "it ended while the test waited for {what}");
    }

    /// All that it has written so far.
    pub fn written(&mut self) -> String {
        let mut bytes = Vec::new();
        let _ = self.output.rewind().and_then(|()| self.output.read_to_end(&mut bytes));
        String::from_utf8_lossy(&bytes).into()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("process {} wrote:\n{}", self.pid(), self.written());
        }
    }
}

/// Signals a process that the test has started, directly or not. One that has gone is no error.
pub fn signal(pid: u32, signal: Signal) {
    let _ = kill_process(Pid::from_raw(pid as i32).unwrap(), signal);
}

/// Whether a process runs. One that has ended and only waits to be reaped does not.
pub fn is_alive(pid: u32) -> bool {
    let is_zombie = fs::read_to_string(format!("/proc/{pid}/stat"))
        .is_ok_and(|stat| stat.rsplit(") ").next().is_some_and(|rest| rest.starts_with('Z')));
    !is_zombie && test_kill_process(Pid::from_raw(pid as i32).unwrap()).is_ok()
}
