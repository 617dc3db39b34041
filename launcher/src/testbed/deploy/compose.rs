//! The Compose file. Each container mounts its own node's directory, which stays on this host.

use std::{fs, io, net::Ipv4Addr, os::unix::fs::chown, path::Path, time::SystemTime};

use rustix::process::{getegid, geteuid};

use super::{Deployment, Error, Plan, Service, UNPRIVILEGED_ID, create, image};
use crate::testbed::port::Port;

pub(super) const FILE: &str = "compose.yaml";
pub(super) const ENTRIES: &[&str] = &[FILE, ".env", image::FOLDER];
/// Ports are chosen below those that the system gives to outgoing connections.
const PORTS: std::ops::Range<usize> = 20_000..32_000;
const PORT_TRIES: usize = 50;

/// Gives each service the next port of this host.
pub(super) fn services(deployment: &Deployment, names: Vec<String>) -> Result<Vec<Service>, Error> {
    let (count, mut taken) = (names.len(), Vec::new());
    let mut reserve = |given: Option<u16>| {
        let first = reserve_ports(given.filter(|&port| port > 0), count, &mut taken);
        first
            .map_err(|cause| Error::Invalid(format!("cannot have {count} ports in a row: {cause}")))
    };
    let control = reserve(deployment.control_port)?;
    let metrics = deployment.metrics_port.map(|port| reserve(Some(port))).transpose()?;
    if metrics.is_some_and(|metrics| usize::from(metrics.abs_diff(control)) < count) {
        return Err(Error::Invalid("the control ports and the metrics ports overlap".into()));
    }
    let service = |(name, offset): (String, u16)| Service {
        name,
        control_port: control + offset,
        metrics_port: metrics.map(|first| first + offset),
    };
    Ok(names.into_iter().zip(0..).map(service).collect())
}

/// Returns the first of `count` free ports. Where to look varies, so that two networks which are
/// written before either starts are unlikely to clash.
fn reserve_ports(given: Option<u16>, count: usize, taken: &mut Vec<u16>) -> io::Result<u16> {
    let check = |first: usize| {
        let port = |port: usize| {
            let port = u16::try_from(port).map_err(|_| io::Error::other("they end at 65535"))?;
            let reserved = Port::reserve((Ipv4Addr::LOCALHOST, port).into());
            reserved.map(|_| port).map_err(|cause| io::Error::other(format!("{port}: {cause}")))
        };
        (first..first + count).map(port).collect::<io::Result<Vec<_>>>()
    };
    let start = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().subsec_micros() as usize;
    let firsts =
        (0..PORT_TRIES).map(|turn| PORTS.start + (start + turn * count) % (PORTS.len() - count));
    let ports = match given {
        Some(first) => check(first.into())?,
        None => (firsts.filter_map(|first| check(first).ok()))
            .find(|ports| !ports.iter().any(|port| taken.contains(port)))
            .ok_or_else(|| io::Error::other("too many are in use"))?,
    };
    taken.extend(&ports);
    Ok(ports.first().copied().unwrap_or_default())
}

pub(super) fn write(plan: &Plan<'_>) -> Result<(), Error> {
    // A node's secrets are private to their owner, who must therefore be the container's user.
    let (user, group) = match geteuid().is_root() {
        true => (UNPRIVILEGED_ID, UNPRIVILEGED_ID),
        false => (geteuid().as_raw(), getegid().as_raw()),
    };
    let mut text = format!(
        include_str!("templates/compose.yaml"),
        image = plan.image,
        program = image::PROGRAM,
        user = format_args!("{user}:{group}"),
        // A node that has lost its memory must not come back with its first balances.
        restart = if plan.durable { "on-failure" } else { "no" },
    );
    for (position, (member, service)) in plan.nodes.iter().enumerate() {
        let home = member.data_dir.path();
        if geteuid().is_root() {
            hand_over(home).map_err(|cause| Error::file(home, cause))?;
        }
        let ports = [Some(service.control_port), service.metrics_port].into_iter().flatten();
        let ports: Vec<_> = ports.map(|port| format!("127.0.0.1:{port}:{port}")).collect();
        text += &format!(
            "  {}:\n    <<: *node\n    volumes: [\"./nodes/{}:/node\"]\n    ports: {ports:?}\n",
            service.name,
            home.file_name().unwrap_or_default().display(),
        );
        // All share one image, so one of them builds it.
        if position == 0 {
            text += &format!("    build: {}\n", image::FOLDER);
        }
    }
    // By default Compose would take the folder's name, which other networks have too.
    create(&plan.dir.join(".env"), 0o644, &format!("COMPOSE_PROJECT_NAME={}\n", plan.project))?;
    create(&plan.dir.join(FILE), 0o644, &text)
}

fn hand_over(home: &Path) -> io::Result<()> {
    let give = |path: &Path| chown(path, Some(UNPRIVILEGED_ID), Some(UNPRIVILEGED_ID));
    fs::read_dir(home)?.try_for_each(|entry| give(&entry?.path()))?;
    give(home)
}
