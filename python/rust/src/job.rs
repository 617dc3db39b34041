//! Runs a launcher command, or one node, inside Python's process and without the GIL.

use std::{ffi::OsString, path::PathBuf, process::ExitCode};

use flash_launcher::embed::{CommandError, Invocation, Program, Remote, execute, take_notes};
use pyo3::prelude::*;

use crate::{error, registry, stepping::Stepper};

/// One command of the launcher. Other threads may follow it and stop it while it runs.
#[pyclass(frozen, module = "flash_pcn._native")]
#[derive(Default)]
pub(crate) struct Job(Remote);

/// What `flash_pcn/_launch.py` says about a command.
#[derive(FromPyObject)]
struct Command<'py> {
    arguments: Vec<OsString>,
    bindings: Vec<Bound<'py, PyAny>>,
    node_command: Vec<OsString>,
    fingerprint: String,
    stepper: Option<Bound<'py, Stepper>>,
    invocation: PythonInvocation,
}

/// An `Invocation` of `flash_pcn/_origins.py`.
#[derive(FromPyObject)]
struct PythonInvocation {
    words: String,
    sources: Vec<PathBuf>,
    notes: Vec<String>,
}

impl Job {
    fn program(&self, command: Command<'_>) -> PyResult<(Program, Vec<OsString>)> {
        let Command { mut arguments, bindings, node_command, fingerprint, stepper, invocation } =
            command;
        // Taken first, so that the stepper hears of any failure below when this is dropped.
        let server = stepper.and_then(|stepper| stepper.get().take_server());
        arguments.insert(0, "flash_pcn".into());
        let registry = registry::with_classes(bindings)?;
        let PythonInvocation { words, sources, notes } = invocation;
        let mut program = Program::embedded(registry, node_command, fingerprint, self.0.clone())
            .invoked_by(Invocation { words, sources, notes });
        if let Some(server) = server {
            program = program.stepped_by(server);
        }
        Ok((program, arguments))
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Runs it as the command line does, and returns the exit status.
    fn main(&self, py: Python<'_>, command: Command<'_>) -> PyResult<u8> {
        let (program, arguments) = self.program(command)?;
        Ok(py.detach(|| execute(&program, arguments).map_or_else(CommandError::report, |()| 0)))
    }

    /// Runs it without printing results. A command that was stopped returns as any other does.
    fn run(&self, py: Python<'_>, command: Command<'_>) -> PyResult<()> {
        let (program, arguments) = self.program(command)?;
        let program = program.in_background();
        let (class, message) = match py.detach(|| execute(&program, arguments)) {
            Ok(()) | Err(CommandError::Interrupted) => return Ok(()),
            Err(CommandError::Usage(cause)) => {
                let text = cause.to_string();
                let paragraphs = text.trim_start_matches("error: ").split("\n\n").map(str::trim);
                let is_cause =
                    |text: &&str| !text.starts_with("Usage:") && !text.starts_with("For more");
                ("InputError", paragraphs.take_while(is_cause).collect::<Vec<_>>().join("; "))
            }
            Err(CommandError::Input(cause)) => ("InputError", format!("{cause:#}")),
            Err(CommandError::Failed(cause)) => ("RunError", format!("{cause:#}")),
        };
        Err(error(py, class, (message,)))
    }

    /// Starts no more payments, and lets those in flight finish.
    fn stop(&self) {
        self.0.stop();
    }

    /// Stops without waiting for node processes to finish their payments.
    fn abort(&self) {
        self.0.abort();
    }

    /// What `run` has had to say about its inputs since the last call.
    fn notes(&self) -> Vec<String> {
        take_notes()
    }

    /// How many payments or runs have ended and how many there are, or None before they start.
    fn progress(&self) -> Option<(u64, u64)> {
        self.0.progress()
    }
}

/// Runs `flashd` with these arguments and classes. Returns whether it stopped cleanly.
#[pyfunction]
pub(crate) fn run_node(
    py: Python<'_>,
    mut arguments: Vec<OsString>,
    bindings: Vec<Bound<'_, PyAny>>,
) -> PyResult<bool> {
    let registry = registry::with_classes(bindings)?;
    arguments.insert(0, "flashd".into());
    Ok(py.detach(|| flashd::daemon::main_with(arguments, &registry) == ExitCode::SUCCESS))
}
