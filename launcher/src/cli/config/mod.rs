//! Experiments as files: `--config` reads flags from TOML, and each results folder gets such a file.

mod read;
mod write;

use std::{
    collections::BTreeMap,
    path::{self, Path, PathBuf},
};

use anyhow::Context;
use clap::{Arg, Command, ValueHint};

pub(super) use self::write::{ExperimentFile, FILE};
use super::given::{self, Given};

/// The version of `experiment.toml`.
const VERSION: u32 = 1;
/// These say where the flags come from and the results go, and not what they are.
const LEFT_OUT: [&str; 5] = ["config", "unset", "out", "json", "shard"];

/// `--config`, and the flags beside it. It must be the first field of its command.
#[derive(Debug, clap::Args)]
pub(super) struct ConfigArgs {
    #[command(flatten)]
    given: Given,
    /// Read flags from this TOML file, such as a result's experiment.toml; flags given here
    /// override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Ignore this key of the --config file, as in --unset chaos; it may repeat
    #[arg(long, value_name = "KEY", requires = "config")]
    unset: Vec<String>,
}

/// A command's flags, wherever they came from.
#[derive(Debug)]
pub(super) struct Config {
    pub(super) command: Command,
    pub(super) typed: Given,
    from_file: Given,
    /// The checksums that the file expects, by absolute path.
    checksums: BTreeMap<PathBuf, String>,
    path: Option<PathBuf>,
}

impl ConfigArgs {
    /// Reads the file, if there is one, for the command whose arguments are `A`.
    pub(super) fn load<A: clap::Args>(&self) -> anyhow::Result<Config> {
        let mut config = Config {
            command: given::command::<A>(),
            typed: self.given.clone(),
            from_file: Given::default(),
            checksums: BTreeMap::new(),
            path: self.config.clone(),
        };
        if let Some(path) = &self.config {
            read::read::<A>(path, &mut config)?;
        }
        for key in &self.unset {
            let arg = given::find(&config.command, key);
            let arg =
                arg.with_context(|| format!("--unset: {key:?} is not a flag of this command"))?;
            config.from_file.remove(arg.get_id().as_str());
        }
        Ok(config)
    }
}

impl Config {
    pub(super) fn given(&self) -> Given {
        self.given_with(&self.typed)
    }

    /// The flags, as if these had been typed instead.
    pub(super) fn given_with(&self, typed: &Given) -> Given {
        typed.over(&self.from_file, &self.command)
    }

    pub(super) fn args<A: clap::Args>(&self) -> anyhow::Result<A> {
        self.parse(&self.given())
    }

    /// Parses flags that were made from these. An error names the file, if there is one.
    pub(super) fn parse<A: clap::Args>(&self, flags: &Given) -> anyhow::Result<A> {
        let args = flags.parse();
        match &self.path {
            Some(path) => args.with_context(|| path.display().to_string()),
            None => args,
        }
    }

    /// The folder that paths in a flag's value count from.
    pub(super) fn folder_of(&self, id: &str) -> &Path {
        let file = self.path.as_deref().filter(|_| !self.typed.has(id));
        file.and_then(Path::parent).unwrap_or(Path::new(""))
    }
}

/// Whether a flag affects the results, and so is recorded with them.
pub(super) fn is_recorded(arg: &Arg) -> bool {
    !LEFT_OUT.contains(&arg.get_id().as_str())
}

pub(super) fn takes_paths(arg: &Arg) -> bool {
    arg.get_value_hint() == ValueHint::AnyPath
}

fn absolute(path: &Path) -> PathBuf {
    path::absolute(path).unwrap_or_else(|_| path.into())
}
