//! The files of a network's directory.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fs::{self, File, TryLockError},
    io::{self, Write},
    os::unix::fs::MetadataExt,
    path::Path,
};

use flash_topologies::{Column, ReadOptions, Table, TextOptions, Topology, cell};
use flashd::{Config, data_dir::DataDir};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{error::Error, member::Member, port::Port};

pub(super) const TOPOLOGY: &str = "topology.csv";
pub(super) const PEERS: &str = "peers.csv";
pub(super) const MANIFEST: &str = "network.json";
pub(super) const NODES: &str = "nodes";
pub(super) const LOCK: &str = "launcher.lock";
/// Lists what a launcher is making, until the network is whole.
pub(super) const JOURNAL: &str = "launcher.draft";
/// The version of the manifest, and of the layout around it.
const FORMAT: u32 = 1;
const PEER_COLUMNS: [&str; 3] = ["name", "address", "key"];

/// What the launcher knows of a persistent network that its nodes need not. It is the last file
/// to be written, so a directory that has one is whole.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    format: u32,
    /// Each node's control address, if the nodes run on hosts of their own.
    pub(super) hosts: Option<BTreeMap<String, String>>,
}

impl Manifest {
    pub(super) fn new(hosts: Option<BTreeMap<String, String>>) -> Self {
        Self { format: FORMAT, hosts }
    }

    pub(super) fn exists(dir: &Path) -> bool {
        dir.join(MANIFEST).exists()
    }

    pub(super) fn read(dir: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }

        let path = dir.join(MANIFEST);
        if !path.exists() {
            let advice = "start one with `flash-launcher up`, or name another with --dir";
            return Err(Error::Invalid(format!("no network in {}: {advice}", dir.display())));
        }
        let text = fs::read(&path).map_err(|cause| Error::file(&path, cause))?;
        match serde_json::from_slice(&text) {
            Ok(Version { format }) if format > FORMAT => {
                Err(Error::file(&path, format!("format {format} needs a newer flash-launcher")))
            }
            _ => serde_json::from_slice(&text).map_err(|cause| Error::file(&path, cause)),
        }
    }

    pub(super) fn write(&self, dir: &Path) -> Result<(), Error> {
        replace(&dir.join(MANIFEST), |text| text.write_all(self.to_json().as_bytes()))
    }

    pub(super) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("it has only numbers and text") + "\n"
    }
}

/// Keeps other launchers from changing the network in `dir` until the file is dropped.
pub(super) fn lock(dir: &Path) -> Result<File, Error> {
    let path = dir.join(LOCK);
    let file = fs::create_dir_all(dir).and_then(|()| File::create(&path));
    let file = file.map_err(|cause| Error::file(dir, cause))?;
    match file.try_lock() {
        // A launcher that gives up a new network removes the file, and a lock on that shuts
        // nobody out.
        Ok(()) if is_at(&file, &path) => Ok(file),
        Ok(()) | Err(TryLockError::WouldBlock) => {
            Err(Error::file(dir, "another flash-launcher is changing this network; try again"))
        }
        Err(TryLockError::Error(cause)) => Err(Error::file(&path, cause)),
    }
}

/// Whether `path` still names this open file.
fn is_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), path.metadata()) {
        (Ok(open), Ok(named)) => open.ino() == named.ino(),
        _ => false,
    }
}

/// Lays out a network whose nodes all run here, each with the settings for its position.
pub(super) fn lay_out(
    dir: &Path,
    topology: &Topology,
    config_of: impl Fn(usize) -> Config + Sync,
) -> Result<(Vec<Member>, Vec<Port>), Error> {
    let ports: Vec<_> = topology.names.iter().map(|_| Port::free()).collect::<Result<_, _>>()?;
    let members: Vec<_> = (topology.names.par_iter().zip(&ports))
        .enumerate()
        .map(|(node, (name, port))| add_local(dir, name, port, &config_of(node)))
        .collect::<Result<_, _>>()?;
    write_topology(dir, topology)?;
    write_peers(dir, &members)?;
    Ok((members, ports))
}

/// Makes the directory of a node that shares the network's topology and peers files.
pub(super) fn add_local(
    dir: &Path,
    name: &str,
    port: &Port,
    config: &Config,
) -> Result<Member, Error> {
    let member = Member::init(name, port.address.to_string(), DataDir::in_network(dir, name))?;
    let (mut config, shared) = (config.clone(), Path::new("../.."));
    config.name = name.into();
    (config.topology, config.peers) = (shared.join(TOPOLOGY), shared.join(PEERS));
    config.save(&member.data_dir.config_path())?;
    Ok(member)
}

pub(super) fn read_topology(dir: &Path) -> Result<Topology, Error> {
    Ok(Topology::read(&dir.join(TOPOLOGY), &ReadOptions::default())?.topology)
}

pub(super) fn write_topology(dir: &Path, topology: &Topology) -> Result<(), Error> {
    replace(&dir.join(TOPOLOGY), |text| topology.write_csv(text))
}

/// The founders in the topology's order, and then the newcomers.
pub(super) fn read_members(
    dir: &Path,
    founding: &Topology,
    manifest: &Manifest,
) -> Result<Vec<Member>, Error> {
    let (path, mut members, mut names) = (dir.join(PEERS), Vec::new(), HashSet::new());
    let table = Table::read(&path, &PEER_COLUMNS.map(Column::required), &TextOptions::default())?;
    table.for_each(|row| {
        let (name, key) = (row.text(0), row.text(2).parse().map_err(|cause| row.error(cause))?);
        if !names.insert(name.to_owned()) {
            return Err(row.error(format!("{name:?} is listed twice")));
        }
        let data_dir = DataDir::in_network(dir, name);
        let mut member = Member::new(name.into(), row.text(1).into(), key, data_dir);
        if let Some(hosts) = &manifest.hosts {
            let unlisted = || row.error(format!("{MANIFEST} has no host for {name:?}"));
            member.remote_control = Some(hosts.get(name).ok_or_else(unlisted)?.clone());
        }
        members.push(member);
        Ok(())
    })?;
    if let Some(name) = founding.names.iter().find(|&name| !names.contains(name)) {
        return Err(Error::file(&path, format!("the node {name:?} is missing")));
    }
    let positions: HashMap<_, _> = founding.names.iter().zip(0..).collect();
    members.sort_by_key(|member| positions.get(&member.name).copied().unwrap_or(usize::MAX));
    Ok(members)
}

pub(super) fn write_peers(dir: &Path, members: &[Member]) -> Result<(), Error> {
    replace(&dir.join(PEERS), |text| {
        let mut rows = csv::Writer::from_writer(text);
        rows.write_record(PEER_COLUMNS)?;
        for Member { name, address, key, .. } in members {
            rows.write_record([&*cell::escape(name), address, &key.to_string()])?;
        }
        rows.flush()
    })
}

/// Puts a file in place whole, since a node may read it, or the power fail, at any moment.
pub(super) fn replace(
    path: &Path,
    content: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
) -> Result<(), Error> {
    let draft = path.with_extension(std::process::id().to_string());
    let write = || {
        let mut text = Vec::new();
        content(&mut text)?;
        let mut file = File::create(&draft)?;
        file.write_all(&text)?;
        file.sync_data()?;
        fs::rename(&draft, path)
    };
    write().map_err(|cause| {
        let _ = fs::remove_file(&draft);
        Error::file(path, cause)
    })
}
