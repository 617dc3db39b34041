//! Starts and stops the nodes of a persistent network.

use std::{
    fs::{self, File},
    net::SocketAddr,
    path::Path,
    time::{Duration, Instant},
};

use flash_topologies::Topology;
use flashd::{Config, control::Stop};
use futures_util::future::join_all;
use rustix::process::{Pid, Signal, kill_process};

use super::PersistentNetwork;
use crate::{
    interrupt::Interrupts,
    testbed::{
        Error, NodeConfigs, Options, books,
        deploy::Platform,
        directory::{self, JOURNAL, Manifest},
        draft::Draft,
        member::{self, EXIT_CHECK_EVERY, Member},
        port::Port,
        process::{self, Fleet},
        session,
    },
};

/// How long a node has to end after each of SIGTERM and SIGKILL.
const STOP_TIMEOUT: Duration = Duration::from_secs(10);

/// Ways to watch nodes. They change no result, so an existing network may take them up.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Monitoring {
    /// The first node's Prometheus port, which the others follow; 0 takes free ones.
    pub(crate) metrics_port: Option<u16>,
    pub(crate) log_json: bool,
}

impl Monitoring {
    pub(super) fn apply(self, position: usize, config: &mut Config) -> Result<(), Error> {
        config.log_json |= self.log_json;
        let Some(first) = self.metrics_port else { return Ok(()) };
        let port = if first == 0 { 0 } else { usize::from(first) + position };
        if port > u16::MAX.into() {
            return Err(Error::Invalid(format!("--metrics {first} leaves too few ports")));
        }
        config.metrics = Some(format!("127.0.0.1:{port}"));
        Ok(())
    }
}

impl PersistentNetwork {
    /// Makes a network in `dir` and starts it. If that fails or Ctrl-C comes, nothing is left.
    pub(crate) fn create(
        dir: &Path,
        founding: Topology,
        configs: &NodeConfigs,
        monitoring: Monitoring,
        options: &Options,
    ) -> Result<Self, Error> {
        process::check_capacity(founding.names.len())?;
        // These drop in reverse: the nodes go before their files, and those before Ctrl-C is free.
        let interrupts = options.interrupts()?;
        let draft = Draft::new(dir)?;
        let (members, mut ports) = directory::lay_out(dir, &founding, |node| configs.of(node))?;
        let network = Self { dir: dir.into(), manifest: Manifest::new(None), founding, members };
        network.apply_monitoring(monitoring)?;
        // Written before the start, so that `down` finds the nodes even if the launcher is killed.
        network.manifest.write(dir)?;
        let mut fleet = Fleet::persistent(&options.command)?;
        network.start(&mut fleet, &network.members, &mut ports, &interrupts)?;
        fleet.release();
        draft.keep();
        Ok(network)
    }

    /// Starts the nodes that are not running, and returns how many they were. If one cannot
    /// start, the others stay up. Ctrl-C stops those that this call started.
    pub(crate) fn resume(
        &mut self,
        monitoring: Monitoring,
        options: &Options,
    ) -> Result<usize, Error> {
        if self.is_remote() {
            let advice = match self.platform() {
                Some(Platform::Compose) => "start them with `docker compose up -d` in that folder",
                Some(Platform::Kubernetes) => "start them with `kubectl create -f kubernetes.yaml`",
                None => "start each there with `flashd --config config.toml`",
            };
            return Err(Error::Invalid(format!("these nodes have hosts of their own: {advice}")));
        }
        let _lock = self.lock()?;
        let asking = join_all(self.members.iter().map(Member::is_stopped));
        let is_stopped = session::runtime()?.block_on(asking);
        if is_stopped.contains(&false) {
            for (config, _) in self.configs()?.iter().zip(&is_stopped).filter(|(_, down)| **down) {
                if !config.durable {
                    return Err(Error::Invalid(format!(
                        "node {:?} kept its state in memory and has lost it: \
                         run `down`, and `up` starts the whole network afresh",
                        config.name
                    )));
                }
            }
        }
        self.apply_monitoring(monitoring)?;

        let (mut stopped, mut ports) = (Vec::new(), Vec::new());
        for (member, _) in self.members.iter_mut().zip(is_stopped).filter(|(_, down)| *down) {
            ports.extend(reclaim_port(member)?);
            stopped.push(member.clone());
        }
        if !stopped.is_empty() {
            directory::write_peers(&self.dir, &self.members)?;
        }
        let interrupts = options.interrupts()?;
        let mut fleet = Fleet::persistent(&options.command)?;
        let started = self.start(&mut fleet, &stopped, &mut ports, &interrupts);
        if !matches!(started, Err(Error::Interrupted)) {
            fleet.release();
        }
        started.map(|()| stopped.len())
    }

    /// Stops every node that runs, and returns how many did.
    pub(crate) fn stop(&mut self) -> Result<usize, Error> {
        let _lock = self.lock()?;
        if self.is_remote() {
            return self.stop_remote();
        }
        let running: Vec<_> = self.members.iter().filter(|m| m.pid().is_some()).collect();
        end(&running, Signal::TERM);
        end(&running, Signal::KILL);
        match running.iter().find(|member| member.pid().is_some()) {
            Some(member) => Err(member.error("cannot be stopped; is it another user's?")),
            None => Ok(running.len()),
        }
    }

    fn stop_remote(&self) -> Result<usize, Error> {
        let stop = async |member: &Member| match member.connect_if_running().await? {
            Some(mut node) => node.call(&Stop::default()).await.map(|_| 1),
            None => Ok(0),
        };
        session::runtime()?.block_on(join_all(self.members.iter().map(stop))).into_iter().sum()
    }

    /// Shuts other launchers out, and catches up with what they did before.
    pub(super) fn lock(&mut self) -> Result<File, Error> {
        let lock = directory::lock(&self.dir)?;
        self.manifest = Manifest::read(&self.dir)?;
        // A launcher that was killed while the nodes started has left this, of a whole network.
        let _ = fs::remove_file(self.dir.join(JOURNAL));
        self.members = directory::read_members(&self.dir, &self.founding, &self.manifest)?;
        Ok(lock)
    }

    /// Starts `members`, and returns when the whole network has its links.
    fn start(
        &self,
        fleet: &mut Fleet,
        members: &[Member],
        ports: &mut [Port],
        interrupts: &Interrupts,
    ) -> Result<(), Error> {
        ports.iter_mut().for_each(Port::hand_over);
        let starting = async {
            fleet.start(members).await?;
            member::linked(&mut books::connect(&self.members).await?).await
        };
        let started = session::runtime()?.block_on(interrupts.unless_seen(starting));
        match started {
            Some(Ok(())) => Ok(()),
            Some(Err(error)) if !interrupts.was_seen() => Err(fleet.explain(error)),
            _ => Err(Error::Interrupted),
        }
    }

    fn apply_monitoring(&self, monitoring: Monitoring) -> Result<(), Error> {
        if monitoring.metrics_port.is_none() && !monitoring.log_json {
            return Ok(());
        }
        let mut changes = Vec::new();
        for (position, (member, old)) in self.members.iter().zip(self.configs()?).enumerate() {
            let mut new = old.clone();
            monitoring.apply(position, &mut new)?;
            if new != old && member.pid().is_some() {
                let problem = "running nodes cannot take up --metrics or --log-json";
                return Err(Error::Invalid(format!("{problem}: run `down` first")));
            }
            changes.extend((new != old).then_some((member, new)));
        }
        changes.iter().try_for_each(|(member, new)| Ok(new.save(&member.data_dir.config_path())?))
    }
}

/// Reserves a stopped node's old port, or moves the node to a free one. An address that a user
/// has pointed away from loopback is left as it is.
fn reclaim_port(member: &mut Member) -> Result<Option<Port>, Error> {
    let old = member.address.parse::<SocketAddr>().ok().filter(|old| old.ip().is_loopback());
    let Some(old) = old else { return Ok(None) };
    let port = Port::reserve(old).or_else(|_| Port::free())?;
    member.address = port.address.to_string();
    Ok(Some(port))
}

/// Signals nodes, and waits for them to end. They are no children of this process, so `wait` does
/// not apply.
fn end(members: &[&Member], signal: Signal) {
    let pid = |member: &&Member| Pid::from_raw(member.pid()?.try_into().ok()?);
    let signalled = |&pid: &Pid| kill_process(pid, signal).is_ok();
    let pids: Vec<_> = members.iter().filter_map(pid).filter(signalled).collect();
    let deadline = Instant::now() + STOP_TIMEOUT;
    #[cfg(target_os = "linux")]
    for &pid in &pids {
        // If this fails, the loop below does the waiting.
        let _ = await_exit(pid, deadline);
    }
    // Elsewhere, the lock on a node's directory is the only sign.
    while !pids.is_empty() && Instant::now() < deadline && members.iter().any(|m| pid(m).is_some())
    {
        std::thread::sleep(EXIT_CHECK_EVERY);
    }
}

#[cfg(target_os = "linux")]
fn await_exit(pid: Pid, deadline: Instant) -> std::io::Result<()> {
    use std::os::fd::AsRawFd;

    use mio::{Events, Interest, Poll, Token, unix::SourceFd};
    use rustix::process::{PidfdFlags, pidfd_open};

    let (process, mut poll) = (pidfd_open(pid, PidfdFlags::empty())?, Poll::new()?);
    poll.registry().register(&mut SourceFd(&process.as_raw_fd()), Token(0), Interest::READABLE)?;
    let left = deadline.saturating_duration_since(Instant::now());
    poll.poll(&mut Events::with_capacity(1), Some(left))
}
