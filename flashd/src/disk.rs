//! The daemon's store: one redb file.
//!
//! Most of what a node stores, its holds and open payments, is deleted a moment later. So a commit
//! appends its batch to a journal as one row, and only now and then are the net changes folded into
//! the table, in the transaction that empties the journal.

use std::{collections::BTreeMap, fmt::Display, fs, io, ops::Bound, path::Path};

use anyhow::anyhow;
use flash_node::store::{Batch, FORMAT, Key, Store, StoreError, get};
use flash_proto::{PublicKey, codec};
use redb::{Builder, Database, ReadableDatabase, ReadableTable, TableDefinition};

const TABLE: TableDefinition<'_, &[u8], &[u8]> = TableDefinition::new("flash");
const JOURNAL: TableDefinition<'_, u64, &[u8]> = TableDefinition::new("journal");
const CACHE_BYTES: usize = 512 << 10;
const JOURNAL_BYTES_MAX: usize = 256 << 10;

/// A [`Store`] in a file. After an error, drop it.
#[derive(Debug)]
pub struct DiskStore {
    database: Database,
    journal: Journal,
}

/// What the journal on disk amounts to.
#[derive(Debug, Default)]
struct Journal {
    /// The latest value of each key that it changes, or `None` for one that it deletes.
    changes: BTreeMap<Vec<u8>, Option<Vec<u8>>>,
    rows: u64,
    bytes: usize,
}

impl Journal {
    fn add(&mut self, batch: Batch, bytes: usize) {
        self.changes.extend(batch.entries);
        self.rows += 1;
        self.bytes += bytes;
    }
}

/// An error of the database at `path`, for the node's operator.
pub(crate) fn explain(error: &StoreError, path: &Path) -> anyhow::Error {
    match error {
        StoreError::Damaged(_) => explain_damage(error, path),
        _ => anyhow!("{}: {error}", path.display()),
    }
}

/// Says what can be done about a damaged database. The two obvious cures, a backup and a fresh
/// start, both bring back money that the node has spent, and neither can be detected.
pub(crate) fn explain_damage(error: &impl Display, path: &Path) -> anyhow::Error {
    anyhow!(
        "{}: {error}. A copy is safe only if it was made while this node was stopped, and the node \
         has not run since: an older copy can create money and pay an id twice. Without a safe \
         copy, leave this node stopped and do not delete the file. The other nodes go on without \
         it; to have it back, start a new network in new directories",
        path.display()
    )
}

/// Tells a disk that fails, after which a restart may work, from content that is wrong.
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
        let database = builder().open(path).map_err(failed)?;
        let mut store = Self { database, journal: Journal::default() };
        store.check_format()?;
        store.read_journal()?;
        store.check_owner(name, key)?;
        Ok(store)
    }

    fn check_format(&self) -> Result<(), StoreError> {
        match get::<u32>(self, Key::Format)? {
            Some(FORMAT) => Ok(()),
            Some(other) => Err(StoreError::Newer(other)),
            None => Err(StoreError::Damaged("it has no format number".into())),
        }
    }

    fn check_owner(&self, name: &str, key: &PublicKey) -> Result<(), StoreError> {
        match get::<(String, PublicKey)>(self, Key::Owner)? {
            Some((owner, _)) if owner != name => {
                Err(StoreError::Foreign(format!("the node {owner:?}")))
            }
            Some((_, owner)) if owner != *key => {
                Err(StoreError::Foreign("a node with another key".into()))
            }
            Some(_) => Ok(()),
            None => Err(StoreError::Damaged("it has no owner".into())),
        }
    }

    /// Builds the file under another name, so that a crash leaves no half-made database.
    fn create(path: &Path, name: &str, key: &PublicKey) -> Result<(), StoreError> {
        let draft = path.with_extension("new");
        // This empties a draft that a crash has left.
        fs::File::create(&draft).map_err(StoreError::Io)?;
        let mut header = Batch::default();
        header.put(Key::Format, &FORMAT);
        header.put(Key::Owner, &(name, key));
        let database = builder().create(&draft).map_err(failed)?;
        let mut store = Self { database, journal: Journal::default() };
        store.journal.add(header, 0);
        store.fold()?;
        store.close()?;
        fs::rename(&draft, path).map_err(StoreError::Io)
    }

    fn read_journal(&mut self) -> Result<(), StoreError> {
        let rows =
            self.database.begin_read().map_err(failed)?.open_table(JOURNAL).map_err(failed)?;
        for row in rows.iter().map_err(failed)? {
            let (_, row) = row.map_err(failed)?;
            let mut batch = Batch::default();
            batch.entries = codec::from_bytes(row.value())?;
            self.journal.add(batch, row.value().len());
        }
        Ok(())
    }

    /// Applies the journal's changes to the table and empties the journal, in one transaction.
    fn fold(&mut self) -> Result<(), StoreError> {
        let transaction = self.database.begin_write().map_err(failed)?;
        let mut table = transaction.open_table(TABLE).map_err(failed)?;
        for (key, value) in std::mem::take(&mut self.journal).changes {
            match value {
                Some(value) => table.insert(&*key, &*value).map_err(failed)?,
                None => table.remove(&*key).map_err(failed)?,
            };
        }
        drop(table);
        transaction.delete_table(JOURNAL).map_err(failed)?;
        // Opening it makes it again, empty.
        transaction.open_table(JOURNAL).map_err(failed)?;
        transaction.commit().map_err(failed)
    }

    /// Closes the file cleanly. What was written is safe without this.
    pub fn close(self) -> Result<(), StoreError> {
        self.database.close().map_err(failed)
    }
}

impl Store for DiskStore {
    fn write(&mut self, batch: &Batch) -> Result<(), StoreError> {
        let row = codec::to_bytes(&batch.entries);
        self.journal.add(batch.clone(), row.len());
        if self.journal.bytes > JOURNAL_BYTES_MAX {
            // The fold stores this batch too.
            return self.fold();
        }
        let transaction = self.database.begin_write().map_err(failed)?;
        let mut rows = transaction.open_table(JOURNAL).map_err(failed)?;
        rows.insert(self.journal.rows, &*row).map_err(failed)?;
        drop(rows);
        transaction.commit().map_err(failed)
    }

    fn scan(&self, first: &[u8], last: &[u8], limit: usize) -> Result<Vec<Vec<u8>>, StoreError> {
        let changes =
            self.journal.changes.range::<[u8], _>((Bound::Included(first), Bound::Unbounded));
        let changes = changes.take_while(|(key, _)| key.as_slice() <= last);
        // Each change may hide one row of the table.
        let rows_max = limit.saturating_add(changes.clone().count());
        let table =
            self.database.begin_read().map_err(failed)?.open_table(TABLE).map_err(failed)?;
        let mut merged = BTreeMap::new();
        for row in table.range(first..=last).map_err(failed)?.take(rows_max) {
            let (key, value) = row.map_err(failed)?;
            merged.insert(key.value().to_vec(), Some(value.value().to_vec()));
        }
        // The journal is newer than the table, and its deletions are `None`.
        merged.extend(changes.map(|(key, value)| (key.clone(), value.clone())));
        Ok(merged.into_values().flatten().take(limit).collect())
    }
}

#[cfg(test)]
mod tests {
    use flash_node::store::MemoryStore;
    use flash_proto::Identity;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_reads_as_a_plain_map_does_across_folds_and_reopenings() {
        let dir = tempfile::tempdir().unwrap();
        let key = Identity::from_seed([1; 32]).public_key();
        let open = || DiskStore::open(&dir.path().join("node.redb"), "a", &key).unwrap();
        let mut disk = open();
        let mut map = MemoryStore::default();
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut folds = 0;
        for round in 0..200u8 {
            let mut batch = Batch::default();
            for _ in 0..8 {
                let key = Key::Payment(rng.random_range(0..60));
                match rng.random_range(0..4000usize).checked_sub(1500) {
                    Some(length) => batch.put(key, &vec![round; length]),
                    None => batch.entries.push((key.to_bytes(), None)),
                }
            }
            disk.write(&batch).and(map.write(&batch)).unwrap();
            folds += usize::from(disk.journal.rows == 0);
            if round % 17 == 0 {
                drop(disk);
                disk = open();
            }
            let [first, last] =
                [0..30, 30..60].map(|range| Key::Payment(rng.random_range(range)).to_bytes());
            for limit in [1, 5, usize::MAX] {
                assert_eq!(
                    disk.scan(&first, &last, limit).unwrap(),
                    map.scan(&first, &last, limit).unwrap()
                );
            }
        }
        assert!(folds >= 3);
    }
}
