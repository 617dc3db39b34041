//! Makes a new network's directory whole, or not at all.
//!
//! A launcher that fails removes what it made. One that is killed cannot, so before it makes
//! anything it lists the entries in a journal. The manifest is written last. A journal without a
//! manifest therefore names leftovers that no node has ever used, and the next draft removes them.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

use super::{
    directory::{self, JOURNAL, LOCK, MANIFEST, Manifest, NODES, PEERS, TOPOLOGY},
    error::Error,
};

/// What every network has. The manifest is removed first, so that no half of a network has one.
const ENTRIES: [&str; 4] = [MANIFEST, TOPOLOGY, PEERS, NODES];

/// A directory in which a network is being made. Unless that finishes, what was made is removed.
pub(super) struct Draft {
    dir: PathBuf,
    is_dir_new: bool,
    is_kept: bool,
    entries: Vec<&'static str>,
    _lock: File,
}

impl Draft {
    pub(super) fn new(dir: &Path) -> Result<Self, Error> {
        Self::with(dir, &[])
    }

    /// One that gets these entries beside the usual ones.
    pub(super) fn with(dir: &Path, more: &[&'static str]) -> Result<Self, Error> {
        let entries = [&ENTRIES, more].concat();
        let is_dir_new = !dir.exists();
        // A refusal must leave no lock file in a user's folder. But if there is one already, what
        // is in the way may be another launcher's, and only the lock can tell. That launcher makes
        // its lock file first, so it is looked for last.
        if let Err(refusal) = check_absent(dir, &entries)
            && !dir.join(LOCK).exists()
        {
            return Err(refusal);
        }
        let lock = directory::lock(dir)?;
        if !Manifest::exists(dir) {
            remove_leftovers(dir);
        }
        check_absent(dir, &entries)?;

        let draft = Self { dir: dir.into(), is_dir_new, is_kept: false, entries, _lock: lock };
        directory::replace(&dir.join(JOURNAL), |text| {
            writeln!(text, "{}", draft.entries.join("\n"))
        })?;
        Ok(draft)
    }

    /// Call it once the manifest is written.
    pub(super) fn keep(mut self) {
        self.is_kept = true;
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if self.is_kept {
            remove(&self.dir.join(JOURNAL));
            return;
        }
        for entry in self.entries.iter().chain([&JOURNAL, &LOCK]) {
            remove(&self.dir.join(entry));
        }
        if self.is_dir_new {
            let _ = fs::remove_dir(&self.dir);
        }
    }
}

fn check_absent(dir: &Path, entries: &[&str]) -> Result<(), Error> {
    let mut paths = entries.iter().map(|entry| dir.join(entry));
    match paths.find(|path| path.symlink_metadata().is_ok()) {
        Some(path) => Err(Error::Invalid(format!(
            "a new network would overwrite {}: choose another --dir",
            path.display()
        ))),
        None => Ok(()),
    }
}

/// Removes what the journal lists, if there is one, and then the journal.
fn remove_leftovers(dir: &Path) {
    let Ok(journal) = fs::read_to_string(dir.join(JOURNAL)) else { return };
    // Going by the directory's own listing, a damaged journal cannot name anything outside it.
    for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
        if journal.lines().any(|name| entry.file_name() == name) {
            remove(&entry.path());
        }
    }
    remove(&dir.join(JOURNAL));
}

/// Removes a file or a folder. One that stays is reported when a new network finds it in its way.
fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}
