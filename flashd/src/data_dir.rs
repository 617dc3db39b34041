//! A node's own directory, and where a network's directory keeps those of its nodes.

use std::{
    collections::BTreeSet,
    fs::{self, DirBuilder, File, OpenOptions, TryLockError},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

use flash_proto::Identity;
use sha2::{Digest, Sha256};

pub use crate::small_file::FileError;
use crate::{Config, control::Endpoint, small_file::read_small};

/// Where a network's directory is unless the user says otherwise.
pub const DEFAULT_NETWORK_DIR: &str = "flash-net";

/// A node that is named by its public key, in hexadecimal, keeps its whole name.
const FOLDER_CHARS_MAX: usize = 66;
const TOKEN_BYTES_MIN: usize = 32;
const KEY_PREFIX: &str = "flash-key-1:";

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
        // A leading `-` would make the folder look like a flag in a command.
        let mut folder: String = name
            .to_lowercase()
            .chars()
            .filter(is_safe)
            .skip_while(|&c| c == '-')
            .take(FOLDER_CHARS_MAX)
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
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&self.path)
            .map_err(|cause| FileError::new(&self.path, cause))?;
        let key_path = self.path.join("key");
        let token_path = self.path.join("token");
        // A new key would not be the one that the database and the peers know.
        if !key_path.exists() && self.database_path().exists() {
            let cause = "missing beside a database: put back this file alone, from a copy of any \
                         age. Keep the present node.redb, since an older one can create money";
            return Err(FileError::new(&key_path, cause));
        }
        create_secret(&key_path, KEY_PREFIX).map_err(|cause| FileError::new(&key_path, cause))?;
        create_secret(&token_path, "").map_err(|cause| FileError::new(&token_path, cause))?;
        read_key(&key_path)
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
        let attempt = File::open(&path).ok()?.try_lock_shared();
        if !matches!(attempt, Err(TryLockError::WouldBlock)) {
            return None;
        }
        read_small(&path).ok()?.trim().parse().ok()
    }

    /// Claims the directory for this process, until the file is dropped.
    pub(crate) fn lock(&self) -> Result<File, FileError> {
        let path = self.path.join("lock");
        let failed = |cause| FileError::new(&path, cause);
        // Not truncated, since it may hold the id of a process that is running.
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
        // Padded, so that it covers any longer id from before.
        file.write_all(format!("{:<10}\n", std::process::id()).as_bytes()).map_err(failed)?;
        Ok(file)
    }

    pub(crate) fn record_control_address(&self, address: &str) -> Result<(), FileError> {
        let path = self.path.join("control.addr");
        let line = format!("{address}\n");
        if read_small(&path).is_ok_and(|recorded| recorded == line) {
            return Ok(());
        }
        // Renamed into place, so that a client never reads half an address.
        let draft = self.path.join("control.addr.new");
        let failed = |cause| FileError::new(&path, cause);
        fs::write(&draft, line).map_err(failed)?;
        fs::rename(&draft, &path).map_err(failed)
    }

    /// Puts on disk all that the next start needs beside the database: the node's own files, these
    /// `inputs`, and the directory entries that lead to them.
    pub(crate) fn sync(&self, inputs: &[&Path]) -> Result<(), FileError> {
        let sync = |path: &Path| File::open(path).and_then(|file| file.sync_all());
        for path in [self.path.join("key"), self.path.join("token"), self.path.clone()] {
            sync(&path).map_err(|cause| FileError::new(&path, cause))?;
        }

        let mut others = BTreeSet::from([self.config_path()]);
        for path in [&*self.path].iter().chain(inputs) {
            if let Ok(path) = fs::canonicalize(path) {
                others.extend(path.ancestors().map(PathBuf::from));
            }
        }
        for path in others {
            // These may be missing, unreadable, or on a file system that is read-only.
            let _ = sync(&path);
        }
        Ok(())
    }
}

/// Writes `prefix` and 32 random bytes in hexadecimal, unless the file exists.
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
    let line = format!("{prefix}{}\n", hex::encode(secret));
    let linked = file.write_all(line.as_bytes()).and_then(|()| fs::hard_link(&draft, path));
    fs::remove_file(&draft)?;
    match linked {
        // Another process got there first.
        Err(_) if path.exists() => Ok(()),
        linked => linked,
    }
}

fn read_key(path: &Path) -> Result<Identity, FileError> {
    let text = read_secret(path)?;
    let seed = text.strip_prefix(KEY_PREFIX).and_then(|hex| hex::FromHex::from_hex(hex).ok());
    let seed = seed.ok_or_else(|| FileError::new(path, "not a key that this flashd can read"))?;
    Ok(Identity::from_seed(seed))
}

fn read_secret(path: &Path) -> Result<String, FileError> {
    let metadata = fs::metadata(path).map_err(|cause| FileError::new(path, cause))?;
    if metadata.permissions().mode() & 0o077 != 0 {
        return Err(FileError::new(path, "other users can reach this secret: `chmod 600` it"));
    }
    Ok(read_small(path)?.trim().into())
}

fn read_token(path: &Path) -> Result<String, FileError> {
    let token = read_secret(path)?;
    if token.len() < TOKEN_BYTES_MIN {
        let cause =
            format!("a token has at least {TOKEN_BYTES_MIN} characters: delete it for a new one");
        return Err(FileError::new(path, cause));
    }
    Ok(token)
}
