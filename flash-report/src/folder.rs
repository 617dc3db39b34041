//! The folder that a command's results go into.

use std::{
    fmt,
    fs::{self, File},
    io::{self, BufWriter, ErrorKind, Read, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use flash_proto::terminal;
use serde::Serialize;

use crate::{Engine, run::files};

/// Holds the folders of commands that were given no `--out`.
const PARENT: &str = "results";
/// How many numbers to try when other commands keep taking them first.
const ATTEMPTS_MAX: u64 = 10_000;

/// Why results cannot be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The folder cannot be made or takes no files.
    #[error("cannot keep results in {}; choose another folder with --out", .0.display())]
    Folder(PathBuf, #[source] io::Error),
    /// A result would replace a file that is not an earlier result, such as the run's input.
    #[error("{} is not a result and would be replaced; choose another folder with --out", .0.display())]
    Occupied(PathBuf),
    /// One file cannot be written.
    #[error("cannot write {}", .0.display())]
    File(PathBuf, #[source] io::Error),
}

/// A folder that exists and takes files. One that was made for a command that then wrote nothing
/// is removed on drop.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    made: bool,
}

impl Folder {
    /// Prepares `out` for one run, or else a new numbered folder under `results/`.
    pub fn for_run(out: Option<&Path>, engine: Engine) -> Result<Self, Error> {
        let folder = Self::for_command(out, engine.command())?;
        for layout in files::LAYOUTS {
            folder.check_replaceable(layout.name, layout.header)?;
        }
        Ok(folder)
    }

    /// Refuses a file of this `name` that does not begin as the result of that name does.
    #[doc(hidden)]
    pub fn check_replaceable(&self, name: &str, beginning: &str) -> Result<(), Error> {
        let (path, mut start) = (self.path.join(name), Vec::new());
        let read = File::open(&path)
            .and_then(|file| file.take(beginning.len() as u64).read_to_end(&mut start));
        match read {
            Ok(1..) if start != beginning.as_bytes() => Err(Error::Occupied(path)),
            _ => Ok(()),
        }
    }

    /// Prepares `out`, or else a new folder such as `results/compare-0007`.
    #[doc(hidden)]
    pub fn for_command(out: Option<&Path>, command: &'static str) -> Result<Self, Error> {
        let failed = |cause| Error::Folder(out.unwrap_or(Path::new(PARENT)).into(), cause);
        let folder = match out {
            Some(path) => Self { made: !path.exists(), path: path.into() },
            None => Self::numbered(Path::new(PARENT), command).map_err(failed)?,
        };
        // Permissions do not tell whether a folder takes files: only trying does.
        (fs::create_dir_all(&folder.path))
            .and_then(|()| tempfile::tempfile_in(&folder.path))
            .map_err(failed)?;
        Ok(folder)
    }

    /// Making a folder is atomic, so commands that start together get one each.
    fn numbered(parent: &Path, command: &str) -> io::Result<Self> {
        fs::create_dir_all(parent)?;
        let number = |entry: io::Result<fs::DirEntry>| {
            let name = entry.ok()?.file_name().into_string().ok()?;
            name.strip_prefix(command)?.strip_prefix('-')?.parse::<u32>().ok()
        };
        let next = u64::from(fs::read_dir(parent)?.filter_map(number).max().unwrap_or(0)) + 1;
        for number in next..next + ATTEMPTS_MAX {
            let path = parent.join(format!("{command}-{number:04}"));
            match fs::create_dir(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => return made.map(|()| Self { path, made: true }),
            }
        }
        Err(ErrorKind::AlreadyExists.into())
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes one file. `name` is the program's own, never a user's text, and may have a folder.
    #[doc(hidden)]
    pub fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), Error> {
        let path = self.path.join(name);
        let write = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut out = BufWriter::with_capacity(1 << 16, File::create(&path)?);
            content(&mut out)?;
            out.flush()
        };
        write().map_err(|cause| Error::File(path, cause))
    }

    /// Puts a file in place whole, for a folder that other machines share or a run that is killed.
    #[doc(hidden)]
    pub fn replace(&self, name: &str, content: &[u8]) -> Result<(), Error> {
        let path = self.path.join(name);
        let write = || {
            let parent = path.parent().unwrap_or(&self.path);
            fs::create_dir_all(parent)?;
            // The umask then decides, as for any other result.
            let mode = fs::Permissions::from_mode(0o666);
            let mut draft = tempfile::Builder::new().permissions(mode).tempfile_in(parent)?;
            draft.write_all(content)?;
            draft.persist(&path).map(drop).map_err(io::Error::from)
        };
        write().map_err(|cause| Error::File(path, cause))
    }

    pub(crate) fn remove(&self, name: &str) -> Result<(), Error> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::File(path, cause)),
            _ => Ok(()),
        }
    }

    /// Prints a result for a person or as JSON, and where its files are if they were `written`.
    #[doc(hidden)]
    pub fn announce(
        &self,
        written: Result<(), Error>,
        result: &(impl Serialize + fmt::Display),
        json: bool,
    ) -> Result<(), Error> {
        if json {
            terminal::print(
                serde_json::to_string_pretty(result).expect("results have string keys"),
            );
            return written;
        }
        terminal::print(result);
        written?;
        let path = self.path.to_string_lossy();
        terminal::print(format_args!("Results: {} (open report.html)", terminal::plain(&path)));
        Ok(())
    }

    #[doc(hidden)]
    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<(), Error> {
        self.write(name, |out| {
            serde_json::to_writer_pretty(&mut *out, value)?;
            writeln!(out)
        })
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.made {
            // This fails unless the folder is empty.
            let _ = fs::remove_dir(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{collections::BTreeSet, thread};

    use super::*;

    #[test]
    fn commands_that_start_together_get_a_folder_each() {
        let parent = tempfile::tempdir().unwrap();
        let folders: Vec<_> = thread::scope(|scope| {
            let start = |_| scope.spawn(|| Folder::numbered(parent.path(), "sim").unwrap());
            let threads: Vec<_> = (0..16).map(start).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        assert_eq!(folders.iter().map(Folder::path).collect::<BTreeSet<_>>().len(), 16);
    }
}
