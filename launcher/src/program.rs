//! The program that the launcher's commands run in.

use std::{
    env,
    ffi::OsString,
    fmt::{Display, Write},
};

use flash_report::Folder;
use flash_routing::Registry;
use serde::Serialize;

use crate::{
    checksum::Checksum, invocation::Invocation, remote::Remote, stepper::Stepper, testbed::Options,
};

/// Its schemes, and how it starts nodes and talks to its user.
#[derive(Debug)]
pub struct Program {
    pub(crate) schemes: Registry,
    pub(crate) options: Options,
    /// Set if the executable is an interpreter, and so does not tell one program from another.
    fingerprint: Option<String>,
    pub(crate) invocation: Invocation,
    pub(crate) prints_results: bool,
    pub(crate) stepper: Option<Box<dyn Stepper>>,
}

impl Program {
    pub(crate) fn new(schemes: Registry) -> Self {
        Self {
            schemes,
            options: Options::default(),
            fingerprint: None,
            invocation: Invocation::default(),
            prints_results: true,
            stepper: None,
        }
    }

    /// A program that runs inside an interpreter. `node_command` starts one node, and
    /// `fingerprint` changes whenever the code does.
    pub fn embedded(
        schemes: Registry,
        node_command: Vec<OsString>,
        fingerprint: String,
        remote: Remote,
    ) -> Self {
        let options = Options { command: node_command, remote: Some(remote), ..Options::default() };
        Self { options, fingerprint: Some(fingerprint), ..Self::new(schemes) }
    }

    /// Leaves signals, progress and the printing of results to the caller.
    #[must_use]
    pub fn in_background(mut self) -> Self {
        self.options.catch_interrupts = false;
        self.options.progress = false;
        Self { prints_results: false, ..self }
    }

    /// Names `invocation`, and not `flash-launcher`, in the commands that repeat an experiment.
    #[must_use]
    pub fn invoked_by(self, invocation: Invocation) -> Self {
        Self { invocation, ..self }
    }

    /// Has `sim` hand its simulation to `stepper` before any payment starts.
    #[must_use]
    pub fn stepped_by(self, stepper: impl Stepper + 'static) -> Self {
        Self { stepper: Some(Box::new(stepper)), ..self }
    }

    /// Prints a result and where its files are, unless the caller will read those itself.
    pub(crate) fn announce(
        &self,
        folder: &Folder,
        written: Result<(), flash_report::Error>,
        result: &(impl Serialize + Display),
        json: bool,
    ) -> Result<(), flash_report::Error> {
        if self.prints_results { folder.announce(written, result, json) } else { written }
    }

    /// For a command that runs or copies the executable itself.
    pub(crate) fn require_binary(&self, command: &str) -> anyhow::Result<()> {
        anyhow::ensure!(
            self.fingerprint.is_none(),
            "`{command}` needs the flash-launcher binary, so it cannot be used from Python or with \
             a Python scheme"
        );
        Ok(())
    }

    /// A scheme that has been edited keeps its name, so only this tells it from the old one.
    pub(crate) fn checksum(&self) -> Checksum {
        let executable = env::current_exe().ok().and_then(|path| Checksum::of_file(&path));
        let mut checksum = executable.unwrap_or_default();
        let _ = checksum.write_str(self.fingerprint.as_deref().unwrap_or_default());
        checksum
    }
}
