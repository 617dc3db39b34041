//! What a container needs done, since its image has no shell and no other program.

use std::{
    fs::{self, DirBuilder, OpenOptions, Permissions},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt},
    path::Path,
};

use flashd::{
    control::{Client, WaitReady},
    data_dir::DataDir,
};

use super::Error;
use crate::testbed::{PersistentNetwork, session};

/// Enough for `nodes/NAME/token`.
const DEPTH_MAX: usize = 3;

/// Succeeds if the node in `dir` answers and, with `needs_links`, has a link to every peer.
pub(crate) fn check_health(dir: &Path, needs_links: bool) -> anyhow::Result<()> {
    let endpoint = DataDir::new(dir).endpoint()?;
    let mut question = WaitReady::default();
    question.timeout_ms = Some(0);
    let asking = async { Client::connect(&endpoint).await?.call(&question).await };
    let answer = session::runtime()?.block_on(asking)?;
    anyhow::ensure!(answer.ready || !needs_links, "no link to {:?}", answer.missing);
    Ok(())
}

/// Succeeds if every node of the network in `dir` answers and has a link to every peer.
pub(crate) fn check_links(dir: &Path) -> anyhow::Result<()> {
    let reports = PersistentNetwork::open(dir)?.status()?;
    let unready = reports.iter().filter(|report| !report.ready);
    let names: Vec<_> = unready.map(|report| &report.name).collect();
    anyhow::ensure!(names.is_empty(), "these nodes are down or lack a link: {names:?}");
    Ok(())
}

/// Copies a mounted Secret, whose files belong to root, into private files of this user.
pub(crate) fn copy_secrets(from: &Path, to: &Path) -> Result<(), Error> {
    if let [Ok(new), Ok(old)] = [from, to].map(|dir| fs::read(dir.join("key")))
        && new != old
    {
        let advice = "delete it, or use another namespace";
        return Err(Error::file(
            to,
            format!("this volume has a node of another network: {advice}"),
        ));
    }
    copy_tree(from, to, DEPTH_MAX).map_err(|cause| {
        Error::File(format!("cannot copy {} to {}: {cause}", from.display(), to.display()))
    })
}

fn copy_tree(from: &Path, to: &Path, depth_left: usize) -> io::Result<()> {
    if from.is_file() {
        let draft = to.with_extension("new");
        let mut options = OpenOptions::new();
        let mut file = options.write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        file.set_permissions(Permissions::from_mode(0o600))?;
        file.write_all(&fs::read(from)?).and_then(|()| file.sync_data())?;
        return fs::rename(draft, to);
    }
    let depth_left =
        depth_left.checked_sub(1).ok_or(io::Error::other("it is nested too deeply"))?;
    DirBuilder::new().recursive(true).mode(0o700).create(to)?;
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        // Kubernetes keeps the real files in `..data`, and links to them.
        if !name.as_encoded_bytes().starts_with(b"..") {
            copy_tree(&from.join(&name), &to.join(&name), depth_left)?;
        }
    }
    Ok(())
}
