//! Starts node processes, and finds out why one has stopped.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, PipeReader, PipeWriter},
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Child, ChildStdout, Command, Stdio},
    time::Instant,
};

use futures_util::future::try_join_all;
use rayon::prelude::*;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use signal_hook::consts::{SIGINT, SIGTERM};
use tokio::{io::AsyncReadExt, net::unix::pipe};

use super::{
    error::{Error, NODES_MAX},
    member::{Connection, EXIT_CHECK_EVERY, EXIT_TIMEOUT, Member, START_TIMEOUT},
    tuning,
};

/// Set for every node, so that a program which is no node does not start testbeds without end.
const NODE_MARK: &str = "FLASH_LAUNCHED_NODE";

/// Checks that this host may run so many nodes.
pub(super) fn check_capacity(nodes: usize) -> Result<(), Error> {
    if nodes > NODES_MAX { Err(Error::TooLarge(nodes)) } else { allow_descriptors(nodes) }
}

/// Raises the limit on open files as far as the launcher needs for so many nodes.
pub(super) fn allow_descriptors(nodes: usize) -> Result<(), Error> {
    // A port, a pipe and two connections for each node, which also covers a node linked to all.
    let needed = 4 * nodes as u64 + 256;
    let limit = getrlimit(Resource::Nofile);
    if limit.current.is_none_or(|current| current >= needed) {
        return Ok(());
    }
    setrlimit(Resource::Nofile, Rlimit { current: Some(needed), ..limit }).map_err(|_| {
        let advice = format!("{nodes} nodes need {needed}; raise `ulimit -Hn`, or use `sim`");
        Error::System("open enough files", io::Error::other(advice))
    })
}

fn is_disk_full(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

/// Sets disk space aside after the `end` of a log, so that a node which fills the disk as it
/// starts can still say so. It fails only if the disk is full already.
#[cfg(target_os = "linux")]
fn reserve_log_space(log: &File, end: u64) -> io::Result<()> {
    use rustix::fs::{FallocateFlags, fallocate};

    const RESERVE_BYTES: u64 = 4 << 10;
    // Past `ulimit -f`, the call would end this process.
    if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < end + RESERVE_BYTES) {
        return Ok(());
    }
    match fallocate(log, FallocateFlags::KEEP_SIZE, end, RESERVE_BYTES).map_err(io::Error::from) {
        Err(cause) if is_disk_full(&cause) => Err(cause),
        _ => Ok(()),
    }
}

/// Node processes, which are killed when this is dropped unless they have been released.
#[derive(Debug)]
pub(super) struct Fleet {
    command: Vec<OsString>,
    /// Each node reads this pipe, and exits when the system closes the launcher's end of it.
    exit_pipe: Option<(PipeReader, PipeWriter)>,
    /// Whether there will be more payments in flight than nodes.
    pub(super) is_flooded: bool,
    processes: Vec<Process>,
}

#[derive(Debug)]
struct Process {
    member: Member,
    child: Child,
    /// Where its log ended when it started.
    log_start: u64,
}

/// The output of a node that is starting. It prints one line when it listens.
pub(super) struct Starting(ChildStdout);

impl Starting {
    pub(super) async fn connect(self, member: &Member) -> Result<Connection<'_>, Error> {
        let listening = async {
            let mut output = pipe::Receiver::from_owned_fd(self.0.into())?;
            let mut line = [0; 1024];
            loop {
                match output.read(&mut line).await? {
                    0 => return Err(io::Error::other("it closed its output")),
                    count if line[..count].contains(&b'\n') => return Ok(()),
                    _ => {}
                }
            }
        };
        match tokio::time::timeout(START_TIMEOUT, listening).await {
            Ok(Ok(())) => member.connect().await,
            Ok(Err(cause)) => Err(member.error(format!("did not start: {cause}"))),
            Err(_) => Err(member.error(format!("did not start in {} s", START_TIMEOUT.as_secs()))),
        }
    }
}

impl Fleet {
    /// Nodes that never outlive this process, however it ends.
    pub(super) fn temporary(command: &[OsString]) -> Result<Self, Error> {
        let mut fleet = Self::persistent(command)?;
        fleet.exit_pipe = Some(io::pipe().map_err(|cause| Error::System("make a pipe", cause))?);
        Ok(fleet)
    }

    /// Nodes that go on after [`Fleet::release`]. An empty `command` stands for this program.
    pub(super) fn persistent(command: &[OsString]) -> Result<Self, Error> {
        if std::env::var_os(NODE_MARK).is_some() {
            let problem = "this program was started as a node: set `Options::command` to `flashd`";
            return Err(Error::Invalid(problem.into()));
        }
        let command = if command.is_empty() {
            let program = std::env::current_exe();
            vec![program.map_err(|e| Error::System("find this program", e))?.into(), "node".into()]
        } else {
            command.to_vec()
        };
        Ok(Self { command, exit_pipe: None, is_flooded: false, processes: Vec::new() })
    }

    /// Starts these nodes, and returns when each listens. Call it once.
    pub(super) async fn start<'a>(
        &mut self,
        members: &'a [Member],
    ) -> Result<Vec<Connection<'a>>, Error> {
        // A spawn blocks until the program is loaded, so every core makes some.
        let spawned: Vec<_> = members.par_iter().map(|member| self.spawn(member)).collect();
        let keep = |spawned: Result<(Process, Starting), Error>| {
            let (process, starting) = spawned?;
            self.processes.push(process);
            Ok(starting)
        };
        let starting: Vec<Result<_, Error>> = spawned.into_iter().map(keep).collect();
        let connecting = (starting.into_iter().zip(members))
            .map(|(starting, member)| async { starting?.connect(member).await });
        try_join_all(connecting).await
    }

    fn spawn(&self, member: &Member) -> Result<(Process, Starting), Error> {
        let log = File::options().create(true).append(true).open(&member.log);
        let log = log.map_err(|cause| Error::file(&member.log, cause))?;
        let spawn = || {
            let log_start = log.metadata()?.len();
            #[cfg(target_os = "linux")]
            reserve_log_space(&log, log_start)?;
            let mut command = Command::new(&self.command[0]);
            command.args(&self.command[1..]).arg("--config").arg(member.data_dir.config_path());
            match &self.exit_pipe {
                Some((reader, _)) => command.arg("--exit-with-stdin").stdin(reader.try_clone()?),
                None => command.stdin(Stdio::null()),
            };
            // In a group of its own, a node does not get the terminal's Ctrl-C.
            command.env(NODE_MARK, "1").stdout(Stdio::piped()).stderr(log).process_group(0);
            // A network that lasts keeps the protection of random addresses.
            let mut child = match self.exit_pipe {
                Some(_) => tuning::spawn_at_fixed_addresses(&mut command)?,
                None => command.spawn()?,
            };
            if self.is_flooded {
                tuning::yield_to_launcher(&child);
            }
            let starting = Starting(child.stdout.take().expect("its output is piped"));
            Ok((Process { member: member.clone(), child, log_start }, starting))
        };
        spawn().map_err(|cause: io::Error| {
            let culprit =
                if is_disk_full(&cause) { member.log.as_os_str() } else { &self.command[0] };
            member.error(format!("did not start: {}: {cause}", culprit.display()))
        })
    }

    pub(super) fn pids(&self) -> Vec<u32> {
        self.processes.iter().map(|process| process.child.id()).collect()
    }

    /// Sends SIGKILL to the node at this position.
    pub(super) fn kill(&mut self, node: usize) {
        // This fails only for a process that has ended already.
        let _ = self.processes[node].child.kill();
    }

    /// Starts a node again after [`Fleet::kill`].
    pub(super) fn restart(&mut self, node: usize) -> Result<Starting, Error> {
        let _ = self.processes[node].child.wait();
        let (process, starting) = self.spawn(&self.processes[node].member)?;
        self.processes[node] = process;
        Ok(starting)
    }

    /// Replaces an error about a node that has exited with the node's own.
    pub(super) fn explain(&mut self, error: Error) -> Error {
        let Error::Node { name, .. } = &error else { return error };
        let Some(process) = self.processes.iter_mut().find(|p| p.member.name == *name) else {
            return error;
        };
        let deadline = Instant::now() + EXIT_TIMEOUT;
        let status = loop {
            match process.child.try_wait() {
                Ok(Some(status)) => break status,
                Ok(None) if Instant::now() < deadline => {
                    std::thread::sleep(EXIT_CHECK_EVERY);
                }
                _ => return error,
            }
        };
        // A node that has started handles these signals. Ctrl-C also reaches one that is so new that
        // it has no process group of its own, and its end can be seen before the signal is.
        if matches!(status.signal(), Some(SIGINT | SIGTERM)) {
            return Error::Interrupted;
        }
        // The log may be about to go with its directory, so what it says goes into the error.
        let lines = process.member.log_tail(process.log_start);
        let is_error =
            |line: &String| line.starts_with("error: ") || line.contains(" panicked at ");
        let problem = match (lines.iter().rposition(is_error), lines.last()) {
            (Some(first), _) => {
                let words = lines[first..].join("\n");
                format!("stopped: {}", words.trim_start_matches("error: ").trim_end())
            }
            (None, Some(last)) => format!("stopped ({status}), and its log ends: {last}"),
            (None, None) => format!("stopped ({status})"),
        };
        process.member.error(problem)
    }

    /// Leaves the nodes running.
    pub(super) fn release(mut self) {
        self.processes.clear();
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        (0..self.processes.len()).for_each(|node| self.kill(node));
        for process in &mut self.processes {
            let _ = process.child.wait();
        }
    }
}

#[cfg(test)]
mod tests {
    use flash_sim::Experiment;
    use flash_topologies::Generator;

    use crate::testbed::{Error, Options, Testbed};

    #[test]
    fn only_a_stopping_signal_makes_the_death_of_a_starting_node_an_interruption() {
        let experiment = Experiment::new(Generator::new(10).generate(1).unwrap(), Vec::new(), 1);
        // SIGINT would do the same, but a process that is run in the background ignores it.
        for (signal, is_interruption) in [("TERM", true), ("KILL", false)] {
            let command = ["sh", "-c", &format!("kill -{signal} $$")].map(Into::into).into();
            let options = Options { command, ..Options::default() };
            let error = Testbed::start(&experiment, &options).unwrap_err();
            assert_eq!(matches!(error, Error::Interrupted), is_interruption, "{error}");
        }
    }
}
