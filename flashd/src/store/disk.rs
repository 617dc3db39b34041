//! The daemon's store: one redb file.

use std::{fs, io, path::Path};

use flash_proto::PublicKey;
use redb::{Builder, Database, ReadableDatabase, ReadableTable, TableDefinition};

use super::{Batch, Key, Store, StoreError, get};

/// The version of the database that this build writes.
pub const FORMAT: u32 = 1;

const TABLE: TableDefinition<'_, &[u8], &[u8]> = TableDefinition::new("flash");
const CACHE_BYTES: usize = 512 << 10;

/// A [`Store`] in a file.
#[derive(Debug)]
pub struct DiskStore {
    database: Database,
}

fn failed(cause: impl Into<redb::Error>) -> StoreError {
    let is_content = |e: &io::Error| {
        matches!(e.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof)
    };
    match cause.into() {
        redb::Error::Io(cause) if !is_content(&cause) => StoreError::Io(cause),
        cause @ (redb::Error::DatabaseAlreadyOpen | redb::Error::PreviousIo) => {
            StoreError::Io(io::Error::other(cause.to_string()))
        }
        cause => StoreError::Damaged(cause.to_string()),
    }
}

fn builder() -> Builder {
    let mut builder = Builder::new();
    builder.set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true);
    builder
}

impl DiskStore {
    /// Opens the database of the node with this name and key, checking every page, or makes it if
    /// there is no file. A file that is there, even an empty one, is never started afresh.
    pub fn open(path: &Path, name: &str, key: &PublicKey) -> Result<Self, StoreError> {
        if !path.try_exists().map_err(StoreError::Io)? {
            Self::create(path, name, key)?;
        }
        let store = Self { database: builder().open(path).map_err(failed)? };
        let format = get::<u32>(&store, Key::Format)?;
        match format.ok_or_else(|| StoreError::Damaged("it has no format number".into()))? {
            FORMAT => {}
            other => return Err(StoreError::Newer(other)),
        }
        match get::<(String, PublicKey)>(&store, Key::Owner)? {
            Some((owner, _)) if owner != name => {
                Err(StoreError::Foreign(format!("the node {owner:?}")))
            }
            Some((_, owner)) if owner != *key => {
                Err(StoreError::Foreign("a node with another key".into()))
            }
            Some(_) => Ok(store),
            None => Err(StoreError::Damaged("it has no owner".into())),
        }
    }

    /// Builds the file under another name, so that a crash leaves no half-made database.
    fn create(path: &Path, name: &str, key: &PublicKey) -> Result<(), StoreError> {
        let draft = path.with_extension("new");
        fs::File::create(&draft).map_err(StoreError::Io)?;
        let mut header = Batch::default();
        header.put(Key::Format, &FORMAT);
        header.put(Key::Owner, &(name, key));
        let mut store = Self { database: builder().create(&draft).map_err(failed)? };
        store.write(&header)?;
        store.close()?;
        fs::rename(&draft, path).map_err(StoreError::Io)
    }

    /// Closes the file cleanly. What was written is safe without this.
    pub fn close(self) -> Result<(), StoreError> {
        self.database.close().map_err(failed)
    }
}

impl Store for DiskStore {
    fn write(&mut self, batch: &Batch) -> Result<(), StoreError> {
        let transaction = self.database.begin_write().map_err(failed)?;
        let mut table = transaction.open_table(TABLE).map_err(failed)?;
        for (key, value) in batch.entries() {
            match value {
                Some(value) => table.insert(key, value).map_err(failed)?,
                None => table.remove(key).map_err(failed)?,
            };
        }
        drop(table);
        transaction.commit().map_err(failed)
    }

    fn scan(&self, first: &[u8], last: &[u8], limit: usize) -> Result<Vec<Vec<u8>>, StoreError> {
        let table =
            self.database.begin_read().map_err(failed)?.open_table(TABLE).map_err(failed)?;
        let entries = table.range(first..=last).map_err(failed)?.take(limit);
        entries.map(|entry| Ok(entry.map_err(failed)?.1.value().to_vec())).collect()
    }
}
