//! The floor: what one hop costs with no protocol at all.
//!
//! Bare processes, linked by loopback TCP as the nodes of a topology are, pass 64-byte tokens to
//! random neighbours with epoll and one write per token. A token counts down its hops.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, PipeReader, Read, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    os::fd::{AsFd, AsRawFd},
    process::{Child, Command, Stdio},
    time::Instant,
};

use anyhow::{Context, ensure};
use flash_topologies::Topology;
use mio::{Events, Interest, Poll, Token, unix::SourceFd};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::testbed::spawn_at_fixed_addresses;

const TOKEN_BYTES: usize = 64;
/// What a process says for each token that ends there.
const REPORT: &[u8] = b".\n";

pub(super) struct Floor {
    processes: Vec<Child>,
    reports: BufReader<PipeReader>,
}

impl Floor {
    pub(super) fn start(topology: &Topology) -> anyhow::Result<Self> {
        let (reports, reporter) = io::pipe()?;
        let mut floor = Self { processes: Vec::new(), reports: BufReader::new(reports) };
        let mut ports = Vec::<String>::new();
        // Each dials the neighbours that started before it, and accepts those that start later.
        for node in 0..topology.names.len() {
            let ends = topology.channels.iter().map(|channel| channel.ends.map(|end| end.index()));
            let neighbours = ends.filter(|ends| ends.contains(&node)).map(|[a, b]| a + b - node);
            let (earlier, later): (Vec<_>, Vec<_>) = neighbours.partition(|&other| other < node);
            let mut command = Command::new(std::env::current_exe()?);
            command.args(["bench", "floor", &later.len().to_string()]);
            command.args(earlier.iter().map(|&other| &ports[other]));
            command.stdin(Stdio::piped()).stdout(reporter.try_clone()?);
            // The floor gets the same help as the nodes.
            floor.processes.push(spawn_at_fixed_addresses(&mut command)?);
            ports.push(floor.report()?);
        }
        Ok(floor)
    }

    fn report(&mut self) -> anyhow::Result<String> {
        let mut line = String::new();
        ensure!(self.reports.read_line(&mut line)? > 0, "the floor's processes have ended");
        Ok(line.trim_end().into())
    }

    /// The wall time of one hop in microseconds, with so many tokens making `hops` in all.
    pub(super) fn microseconds_per_hop(
        &mut self,
        tokens: usize,
        hops: usize,
    ) -> anyhow::Result<f64> {
        let hops_each = hops.div_ceil(tokens);
        let mut token = [0; TOKEN_BYTES];
        token[..8].copy_from_slice(&(hops_each as u64).to_le_bytes());
        let start = Instant::now();
        let count = self.processes.len();
        for (node, process) in self.processes.iter_mut().enumerate().take(tokens) {
            let share = (tokens - node).div_ceil(count);
            process.stdin.as_mut().context("no pipe")?.write_all(&token.repeat(share))?;
        }
        for _ in 0..tokens {
            self.report()?;
        }
        Ok(start.elapsed().as_secs_f64() * 1e6 / (hops_each * tokens) as f64)
    }
}

impl Drop for Floor {
    fn drop(&mut self) {
        // All are killed first, so that none reports the loss of another.
        // A process may have ended already, so errors are ignored.
        for process in &mut self.processes {
            let _ = process.kill();
        }
        for process in &mut self.processes {
            let _ = process.wait();
        }
    }
}

/// One process of the floor. Tokens come in on standard input, and it ends when that closes.
pub(crate) fn relay_tokens(callers: usize, callees: &[u16]) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let dial = |&port: &u16| TcpStream::connect((Ipv4Addr::LOCALHOST, port));
    let mut links = callees.iter().map(dial).collect::<io::Result<Vec<_>>>()?;
    let mut reports = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    reports.write_all(format!("{}\n", listener.local_addr()?.port()).as_bytes())?;
    for link in listener.incoming().take(callers) {
        links.push(link?);
    }

    let mut poll = Poll::new()?;
    let mut events = Events::with_capacity(64);
    let mut starts = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    rustix::io::ioctl_fionbio(&starts, true)?;
    for link in &links {
        link.set_nodelay(true)?;
        link.set_nonblocking(true)?;
    }
    let descriptors = links.iter().map(AsRawFd::as_raw_fd).chain([starts.as_raw_fd()]);
    for (source, descriptor) in descriptors.enumerate() {
        poll.registry().register(&mut SourceFd(&descriptor), Token(source), Interest::READABLE)?;
    }
    let mut rng = ChaCha8Rng::seed_from_u64(listener.local_addr()?.port().into());
    let mut buffer = vec![0; 1024 * TOKEN_BYTES];
    let mut halves = vec![Vec::new(); links.len() + 1];
    loop {
        poll.poll(&mut events, None)?;
        for Token(source) in events.iter().map(|event| event.token()) {
            let mut is_full = true;
            while is_full {
                let kept = halves[source].len();
                buffer[..kept].copy_from_slice(&halves[source]);
                let reader: &mut dyn Read = links.get_mut(source).map_or(&mut starts, |link| link);
                let end = match reader.read(&mut buffer[kept..]) {
                    Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => break,
                    Ok(0) | Err(_) => return Ok(()),
                    Ok(count) => kept + count,
                };
                is_full = end == buffer.len();
                let (tokens, half) = buffer[..end].as_chunks_mut::<TOKEN_BYTES>();
                half[..].clone_into(&mut halves[source]);
                for token in tokens {
                    let hops_left =
                        token.first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes));
                    if hops_left == 0 || links.is_empty() {
                        reports.write_all(REPORT)?;
                    } else {
                        token[..8].copy_from_slice(&(hops_left - 1).to_le_bytes());
                        let next = rng.random_range(0..links.len());
                        links[next].write_all(token)?;
                    }
                }
            }
        }
    }
}
