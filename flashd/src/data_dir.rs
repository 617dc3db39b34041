//! A node's own directory, and where a network's directory keeps those of its nodes.

use std::{
    collections::BTreeSet,
    fmt,
    fs::{self, DirBuilder, File, OpenOptions, TryLockError},
    io::{self, Read, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

use flash_proto::Identity;
use sha2::{Digest, Sha256};

use crate::{Config, control::Endpoint};

/// Where a network's directory is unless the user says otherwise.
pub const DEFAULT_NETWORK_DIR: &str = "flash-net";

/// The most bytes in a config, key or token file.
const SMALL_FILE_BYTES_MAX: u64 = 64 << 10;
const TOKEN_BYTES_MIN: usize = 32;
const KEY_PREFIX: &str = "flash-key-1:";

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
#[non_exhaustive]
pub struct FileError {
    /// The file or directory.
    pub path: PathBuf,
    /// The cause, for a person to read.
    pub cause: String,
}

impl FileError {
    pub(crate) fn new(path: &Path, cause: impl fmt::Display) -> Self {
        Self { path: path.into(), cause: cause.to_string() }
    }
}

pub(crate) fn read_small(path: &Path) -> Result<String, FileError> {
    let mut text = String::new();
    File::open(path)
        .and_then(|file| file.take(SMALL_FILE_BYTES_MAX + 1).read_to_string(&mut text))
        .map_err(|cause| FileError::new(path, cause))?;
    if text.len() as u64 > SMALL_FILE_BYTES_MAX {
        return Err(FileError::new(path, format!("larger than {SMALL_FILE_BYTES_MAX} bytes")));
    }
    Ok(text.trim_start_matches('\u{feff}').into())
}

/// A node's directory. It holds `key`, `token`, `lock`, `control.addr`, the database `node.redb`
/// and, where the launcher made it, `config.toml`.
#[derive(Debug, Clone)]
pub struct DataDir {
    path: PathBuf,
}

impl DataDir {
    /// The directory at `path`, which need not exist yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into() }
    }

    /// The directory of the node `name` in a network's directory: `nodes/NAME` for a short name
    /// of lower-case letters, digits, `-` and `_`. Any other name is cut down to those, and a hash
    /// keeps it apart from the rest.
    pub fn in_network(network_dir: &Path, name: &str) -> Self {
        let is_safe = |c: &char| matches!(c, 'a'..='z' | '0'..='9' | '-' | '_');
        let mut folder: String = name
            .to_lowercase()
            .chars()
            .filter(is_safe)
            .skip_while(|&c| c == '-')
            .take(66)
            .collect();
        if folder != name || folder.is_empty() {
            folder = format!("{folder}+{}", hex::encode(&Sha256::digest(name)[..8]));
        }
        Self::new(network_dir.join("nodes").join(folder))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where its `config.toml` is, if it has one.
    pub fn config_path(&self) -> PathBuf {
        self.path.join("config.toml")
    }

    /// Where its database is, if it has one.
    pub fn database_path(&self) -> PathBuf {
        self.path.join("node.redb")
    }

    /// Makes the directory, a key and a token, where they are missing, and returns the key.
    pub fn init(&self) -> Result<Identity, FileError> {
        (DirBuilder::new().recursive(true).mode(0o700).create(&self.path))
            .map_err(|cause| FileError::new(&self.path, cause))?;
        let key_path = self.path.join("key");
        if !key_path.exists() && self.database_path().exists() {
            return Err(FileError::new(&key_path, "missing beside a database: restore it"));
        }
        for (path, prefix) in [(&key_path, KEY_PREFIX), (&self.path.join("token"), "")] {
            create_secret(path, prefix).map_err(|cause| FileError::new(path, cause))?;
        }
        let text = read_secret(&key_path)?;
        let seed = text.strip_prefix(KEY_PREFIX).and_then(|hex| hex::FromHex::from_hex(hex).ok());
        seed.map(Identity::from_seed)
            .ok_or_else(|| FileError::new(&key_path, "not a key that this flashd can read"))
    }

    /// The secret that clients present.
    pub fn token(&self) -> Result<String, FileError> {
        read_token(&self.path.join("token"))
    }

    /// How to reach the node: where it last listened, or else where its config says it will.
    pub fn endpoint(&self) -> Result<Endpoint, FileError> {
        let recorded = self.path.join("control.addr");
        let address = if recorded.exists() || !self.config_path().exists() {
            read_small(&recorded)?.trim().to_owned()
        } else {
            Config::read(&self.config_path())?.control
        };
        Ok(Endpoint::new(address, self.token()?))
    }

    /// The id of the process on this host that runs the node now, if one does. The system drops
    /// the lock that this reads when that process ends, however it ends, so the id is never stale.
    pub fn running_pid(&self) -> Option<u32> {
        let path = self.path.join("lock");
        match File::open(&path).ok()?.try_lock_shared() {
            Err(TryLockError::WouldBlock) => read_small(&path).ok()?.trim().parse().ok(),
            _ => None,
        }
    }

    /// Claims the directory for this process, until the file is dropped.
    pub(crate) fn lock(&self) -> Result<File, FileError> {
        let path = self.path.join("lock");
        let failed = |cause| FileError::new(&path, cause);
        let mut options = OpenOptions::new();
        let mut file =
            options.create(true).truncate(false).write(true).open(&path).map_err(failed)?;
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(cause)) => return Err(failed(cause)),
                // A shared lock is only `running_pid` having a look, and is gone in a moment.
                Err(TryLockError::WouldBlock) if file.try_lock_shared().is_ok() => {
                    file.unlock().map_err(failed)?;
                    std::thread::yield_now();
                }
                Err(TryLockError::WouldBlock) => {
                    let pid = self.running_pid().map(|pid| format!(" {pid}")).unwrap_or_default();
                    return Err(FileError::new(&self.path, format!("in use by process{pid}")));
                }
            }
        }
        file.write_all(format!("{:<10}\n", std::process::id()).as_bytes()).map_err(failed)?;
        Ok(file)
    }

    pub(crate) fn record_control_address(&self, address: &str) -> Result<(), FileError> {
        let (draft, path) = (self.path.join("control.addr.new"), self.path.join("control.addr"));
        let line = format!("{address}\n");
        if read_small(&path).is_ok_and(|recorded| recorded == line) {
            return Ok(());
        }
        (fs::write(&draft, line).and_then(|()| fs::rename(&draft, &path)))
            .map_err(|cause| FileError::new(&path, cause))
    }

    /// Puts on disk all that the next start needs beside the database: the node's own files, these
    /// `inputs`, and the directory entries that lead to them.
    pub(crate) fn sync(&self, inputs: &[&Path]) -> Result<(), FileError> {
        let sync = |path: &Path| File::open(path).and_then(|file| file.sync_all());
        let mut others = BTreeSet::from([self.config_path()]);
        for path in [&*self.path].iter().chain(inputs) {
            others.extend(
                fs::canonicalize(path).iter().flat_map(|p| p.ancestors()).map(PathBuf::from),
            );
        }
        for path in [self.path.join("key"), self.path.join("token"), self.path.clone()] {
            sync(&path).map_err(|cause| FileError::new(&path, cause))?;
        }
        // These may be missing, unreadable, or on a file system that is read-only.
        others.iter().for_each(|path| drop(sync(path)));
        Ok(())
    }
}

fn create_secret(path: &Path, prefix: &str) -> io::Result<()> {
    if path.exists() {
        return Ok(());
    }
    let mut secret = [0; 32];
    getrandom::fill(&mut secret).map_err(|cause| io::Error::other(cause.to_string()))?;
    // Linked into place whole, so that a crash leaves no half key and a rival's key stands.
    let draft = path.with_extension(std::process::id().to_string());
    let mut file =
        OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
    let linked = (file.write_all(format!("{prefix}{}\n", hex::encode(secret)).as_bytes()))
        .and_then(|()| fs::hard_link(&draft, path));
    fs::remove_file(&draft)?;
    linked.or_else(|cause| if path.exists() { Ok(()) } else { Err(cause) })
}

fn read_secret(path: &Path) -> Result<String, FileError> {
    let metadata = fs::metadata(path).map_err(|cause| FileError::new(path, cause))?;
    if metadata.permissions().mode() & 0o077 != 0 {
        return Err(FileError::new(path, "other users can reach this secret: `chmod 600` it"));
    }
    Ok(read_small(path)?.trim().into())
}

pub(crate) fn read_token(path: &Path) -> Result<String, FileError> {
    let token = read_secret(path)?;
    if token.len() < TOKEN_BYTES_MIN {
        let cause =
            format!("a token has at least {TOKEN_BYTES_MIN} characters: delete it for a new one");
        return Err(FileError::new(path, cause));
    }
    Ok(token)
}
