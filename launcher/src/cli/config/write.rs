//! Writes the file that repeats a command.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fmt::Write,
    path::{Path, PathBuf},
};

use clap::Arg;
use flash_proto::terminal;
use flash_report::{Error, Folder};
use serde_json::Value;

use super::{Config, VERSION, absolute, is_recorded, takes_paths};
use crate::{checksum::Checksum, cli::notes::warn, invocation::Invocation, program::Program};

pub(in crate::cli) const FILE: &str = "experiment.toml";
/// Tells a result from a user's own file, which is never replaced.
const FIRST_WORDS: &str = "# To repeat this experiment:";

/// An `experiment.toml` for a folder.
#[derive(Debug)]
pub(in crate::cli) struct ExperimentFile<'a> {
    config: &'a Config,
    invocation: Invocation,
    command: &'static str,
    checksums: BTreeMap<PathBuf, String>,
}

impl<'a> ExperimentFile<'a> {
    /// Takes the checksum of each input file, and warns of those that `--config` expected to be
    /// otherwise. `other_files` are the inputs that no flag names.
    pub(in crate::cli) fn new(
        config: &'a Config,
        program: &Program,
        command: &'static str,
        other_files: &[PathBuf],
        folder: &Folder,
    ) -> Result<Self, Error> {
        folder.check_replaceable(FILE, FIRST_WORDS)?;
        let given = config.given();
        let flags =
            given.of(&config.command).filter(|(arg, _)| is_recorded(arg) && takes_paths(arg));
        let named = flags.flat_map(|(_, files)| files).map(Path::new);
        let invocation = program.invocation.clone();
        let unnamed = other_files.iter().chain(&invocation.sources).map(PathBuf::as_path);
        let files = named.chain(unnamed).map(absolute);
        let checksums: BTreeMap<_, _> = files
            .filter_map(|file| Some((file.clone(), Checksum::of_file(&file)?.hex())))
            .collect();
        for (file, checksum) in &checksums {
            if let Some(expected) =
                config.checksums.get(file).filter(|&expected| expected != checksum)
            {
                warn(&format!(
                    "{} has changed since the experiment was recorded, so the results may differ: \
                     its SHA-256 checksum was {expected}",
                    file.display()
                ));
            }
        }
        Ok(Self { config, invocation, command, checksums })
    }

    /// `settings` has every flag that applied. Those that were not given become comments, so that
    /// they still follow the others when one of those is overridden.
    pub(in crate::cli) fn write(&self, folder: &Folder, settings: &Value) -> Result<(), Error> {
        let (given, program) = (self.config.given(), env!("CARGO_PKG_VERSION"));
        let words = terminal::plain(&self.invocation.words);
        let mut text = format!("{FIRST_WORDS} {words} {} --config {FILE}\n", self.command);
        for note in &self.invocation.notes {
            let _ = writeln!(text, "# {}", terminal::plain(note));
        }
        let _ = writeln!(text, "version = {VERSION}\nprogram_version = \"{program}\"\n");
        for (arg, values) in given.of(&self.config.command).filter(|(arg, _)| is_recorded(arg)) {
            let _ = writeln!(text, "{} = {}", arg.get_id(), value(arg, values));
        }
        text += "\n# These were defaults, or followed from the inputs.\n";
        for (key, value) in settings.as_object().into_iter().flatten() {
            if !given.has(key) && !value.is_null() {
                let _ = writeln!(text, "# {key} = {value}");
            }
        }
        text += "\n[sha256]\n";
        for (file, checksum) in &self.checksums {
            let _ = writeln!(text, "{} = \"{checksum}\"", quoted(&file.to_string_lossy()));
        }
        folder.replace(FILE, text.as_bytes())
    }
}

fn value(arg: &Arg, values: &[OsString]) -> String {
    let one = |value: &OsString| match value.to_string_lossy() {
        _ if takes_paths(arg) => quoted(&absolute(value.as_ref()).to_string_lossy()),
        text if text.parse::<i64>().is_ok_and(|number| number.to_string() == text) => text.into(),
        text if text.contains('.') && text.parse::<f64>().is_ok_and(|x| x.to_string() == text) => {
            text.into()
        }
        text => quoted(&text),
    };
    match values {
        _ if !arg.get_action().takes_values() => "true".into(),
        [only] => one(only),
        all => format!("[{}]", all.iter().map(one).collect::<Vec<_>>().join(", ")),
    }
}

/// A string on one line, which is also a valid key.
fn quoted(text: &str) -> String {
    // TOML has all of JSON's escapes, and also forbids the bare DEL character.
    Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}
