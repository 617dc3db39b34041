//! `--sweep`: turns a command's flags into the flags of each point of a grid.
//!
//! Sweeps work on the flags as text, before any is parsed. A sweep puts each of its values in place
//! of `{NAME}`. If no flag holds that, the sweep names a flag, and stands for `--NAME {NAME}`. Each
//! point's flags are then parsed as any command's are, so a new flag needs nothing to be swept.

mod arg;
mod placeholder;
mod variable;

use std::{
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
};

use anyhow::{Result, bail, ensure};
use clap::{Arg, ArgAction, Command};
use flash_report::compare::{Grid, Variable};
use serde_json::{Map, Value};

use self::arg::SweepArg;
pub(super) use self::placeholder::has_placeholder;
use super::{
    config::{Config, takes_paths},
    given::{self, Given},
};

/// The most points of a grid. Each keeps its own network in memory.
const POINTS_MAX: usize = 256;
/// These flags are the same at every point.
const FIXED: [&str; 6] = ["config", "unset", "out", "shard", "runs", "engine"];

#[derive(Debug, clap::Args)]
pub(super) struct SweepArgs {
    /// Repeat the comparison for up to 100 values of a flag, as in scale=1,10 or split=even,bimodal.
    /// If {NAME} stands in another flag's value, the values go there instead. Put a value with commas
    /// in double quotes; `default` leaves the flag out. Two sweeps make a grid of up to 256 points
    #[arg(long, value_name = "NAME=V1,V2")]
    sweep: Vec<SweepArg>,
}

/// A command's sweeps, and the flags that they fill in. Without a sweep there is one point.
pub(super) struct Sweeps {
    pub(super) grid: Grid,
    /// In the order of the grid's variables.
    sweeps: Vec<SweepArg>,
    /// The flags, with their placeholders.
    template: Given,
    command: Command,
}

impl Sweeps {
    /// Reads the sweeps of `config`. A swept flag that takes paths is added to it, so that
    /// `experiment.toml` records the folder that they count from.
    pub(super) fn new(config: &mut Config) -> Result<Self> {
        let command = config.command.clone();
        let given = config.given();
        let mut typed = config.typed.clone();
        let mut sweeps = Vec::<SweepArg>::new();
        for mut sweep in config.parse::<SweepArgs>(&given)?.sweep {
            let flag = given::find(&command, &sweep.name);
            if let Some(flag) = flag {
                sweep.name = flag.get_id().to_string();
            }
            let name = &sweep.name;
            let is_new = !sweeps.iter().any(|other| placeholder::is_same(&other.name, name));
            ensure!(is_new, "{name} is swept twice: give all of its values to one --sweep");
            if !holders(&given, &command, name).is_empty() {
                sweeps.push(sweep);
                continue;
            }
            let flag = check_sweepable(name, flag, &typed)?;
            // Schemes are paired by seed already, and more is reported of them than of values.
            if name == "scheme" || name == "schemes" {
                ensure!(!typed.has("schemes"), "--sweep sets the schemes, so leave --schemes out");
                typed.set("schemes", sweep.values);
                continue;
            }
            let placeholder = format!("{{{name}}}");
            if takes_paths(flag) {
                let path = config.folder_of("sweep").join(placeholder);
                config.typed.set(name, [&path]);
                typed.set(name, [path]);
            } else {
                typed.set(name, [placeholder]);
            }
            sweeps.push(sweep);
        }
        ensure!(sweeps.len() <= Grid::VARIABLES_MAX, "a grid has at most two sweeps");

        let template = config.given_with(&typed);
        let mut grid = Grid::default();
        for sweep in &sweeps {
            let flag = own_flag(&template, &command, &sweep.name)?;
            grid.variables.push(variable::of(sweep, flag)?);
        }
        let size = grid.size();
        ensure!(size <= POINTS_MAX, "a grid has at most {POINTS_MAX} points, and this has {size}");
        Ok(Self { grid, sweeps, template, command })
    }

    /// The flags at a point.
    pub(super) fn flags(&self, point: usize) -> Given {
        let mut flags = self.template.clone();
        for (flag, values) in self.template.of(&self.command) {
            let id = flag.get_id().as_str();
            if id == "sweep" || !values.iter().any(|value| has_placeholder(value)) {
                continue;
            }
            let is_left_out = self.value(point, id).is_some_and(|word| leaves_out(flag, word));
            let kept =
                values.iter().filter(|value| !(is_left_out && is_own_placeholder(flag, value)));
            let filled: Vec<_> = kept.map(|value| self.fill_value(flag, value, point)).collect();
            if filled.is_empty() {
                flags.remove(id);
            } else {
                flags.set(id, filled);
            }
        }
        flags
    }

    /// The files that the flags name at a point.
    pub(super) fn files(&self, point: usize) -> Vec<PathBuf> {
        let flags = self.flags(point);
        let inputs =
            flags.of(&self.command).filter(|(flag, _)| takes_paths(flag) && !is_fixed(flag));
        inputs.flat_map(|(_, paths)| paths).map(PathBuf::from).collect()
    }

    /// The entries of a flag that takes a list, with their placeholders still in them.
    pub(super) fn entries(&self, id: &str) -> Vec<String> {
        let mut entries = Vec::new();
        for list in self.template.values(id) {
            entries.extend(list.to_string_lossy().split(',').map(|entry| entry.trim().to_owned()));
        }
        entries
    }

    /// `text` with the values of a point in place of its placeholders.
    pub(super) fn fill(&self, text: &str, point: usize) -> String {
        placeholder::fill(text, |name| self.value(point, name))
    }

    /// Adds to an error the point that caused it, and any placeholder that stayed as it was.
    pub(super) fn explain(&self, point: usize, mut error: anyhow::Error) -> anyhow::Error {
        for (flag, values) in self.template.of(&self.command) {
            let mut names = values.iter().flat_map(|value| placeholder::names(value));
            if let Some(name) = names.find(|name| self.value(point, name).is_none()) {
                let flag = flag.get_long().unwrap_or_default();
                return error.context(format!("--{flag} holds {{{name}}}, which no --sweep fills"));
            }
        }
        let settings = self
            .grid
            .values(point)
            .map(|(own, value)| format!("--sweep {}={value}", spelling(own)));
        let place = settings.collect::<Vec<_>>().join(" ");
        if !place.is_empty() {
            error = error.context(place);
        }
        error
    }

    /// Puts the sweeps into the `settings` of the results, in place of what they fill in.
    pub(super) fn record(&self, settings: &mut Map<String, Value>) {
        for variable in &self.grid.variables {
            for flag in holders(&self.template, &self.command, &variable.name) {
                let id = flag.get_id().as_str();
                let values = self.template.values(id);
                let texts: Vec<_> = values.iter().map(|value| value.to_string_lossy()).collect();
                match values {
                    [only] if is_own_placeholder(flag, only) => settings.remove(id),
                    [_] => settings.insert(id.into(), texts.concat().into()),
                    _ if flag.get_value_delimiter().is_some() => {
                        settings.insert(id.into(), texts.join(",").into())
                    }
                    _ => settings.insert(id.into(), texts.into()),
                };
            }
        }
        let texts: Vec<_> = self.sweeps.iter().map(SweepArg::to_string).collect();
        match &texts[..] {
            [] => None,
            [only] => settings.insert("sweep".into(), only.as_str().into()),
            _ => settings.insert("sweep".into(), texts.into()),
        };
    }

    fn value(&self, point: usize, name: &str) -> Option<&str> {
        let mut values = self.grid.values(point);
        let (_, value) = values.find(|(variable, _)| placeholder::is_same(&variable.name, name))?;
        Some(value)
    }

    fn fill_value(&self, flag: &Arg, value: &OsStr, point: usize) -> OsString {
        let fill = |part: &OsStr| match part.to_str() {
            Some(text) => self.fill(text, point).into(),
            None => part.to_owned(),
        };
        if !takes_paths(flag) {
            return fill(value);
        }
        // Joined part by part, an absolute path replaces the folder in front of it.
        Path::new(value).iter().map(fill).collect::<PathBuf>().into()
    }
}

/// Lets every flag that a sweep may fill in take any text, for a command line with placeholders.
pub(super) fn defer_parsing(command: Command) -> Command {
    command.mut_args(|flag| match flag.get_action().takes_values() && !takes_paths(&flag) {
        true => flag.value_parser(clap::value_parser!(String)),
        false => flag,
    })
}

/// The flags in whose values `{name}` stands.
fn holders<'a>(flags: &'a Given, command: &'a Command, name: &str) -> Vec<&'a Arg> {
    let holds = |value: &OsString| {
        placeholder::names(value).iter().any(|other| placeholder::is_same(other, name))
    };
    let others = flags.of(command).filter(|(flag, _)| flag.get_id() != "sweep");
    others.filter(|(_, values)| values.iter().any(holds)).map(|(flag, _)| flag).collect()
}

/// Checks where a sweep's values go, and returns the flag of its name if that takes them whole.
fn own_flag<'a>(template: &'a Given, command: &'a Command, name: &str) -> Result<Option<&'a Arg>> {
    let holders = holders(template, command, name);
    // A swept flag overrides those of a file that conflict with it, and so their placeholders.
    ensure!(!holders.is_empty(), "--sweep {name}: no flag that applies holds {{{name}}}");
    if let Some(fixed) = holders.iter().find(|flag| is_fixed(flag)) {
        let flag = fixed.get_id();
        bail!("--{flag} is the same for the whole comparison, so it cannot hold {{{name}}}");
    }
    let takes_them_whole = |flag: &&Arg| {
        let mut values = template.values(name).iter();
        flag.get_id() == name && values.any(|value| is_own_placeholder(flag, value))
    };
    Ok(holders.into_iter().find(takes_them_whole))
}

/// The flag for a sweep whose name is in no placeholder.
fn check_sweepable<'a>(name: &str, flag: Option<&'a Arg>, typed: &Given) -> Result<&'a Arg> {
    let Some(flag) = flag else {
        bail!(
            "--sweep {name}: there is no flag of that name, and no flag's value holds {{{name}}}"
        );
    };
    let long = flag.get_long().unwrap_or(name);
    ensure!(flag.get_action().takes_values(), "--{long} has no value, so it cannot be swept");
    ensure!(
        !is_fixed(flag) && name != "sweep",
        "--{long} is the same for the whole comparison, so it cannot be swept"
    );
    ensure!(
        !typed.has(name),
        "--sweep sets --{long}, so leave that flag out, or put {{{long}}} in its value"
    );
    Ok(flag)
}

fn is_fixed(flag: &Arg) -> bool {
    FIXED.contains(&flag.get_id().as_str())
}

/// Whether a value is `{NAME}` alone, with its flag's name. A path may have a folder in front.
fn is_own_placeholder(flag: &Arg, value: &OsStr) -> bool {
    let end = Path::new(value).file_name().filter(|_| takes_paths(flag)).unwrap_or(value);
    let name = end.to_str().and_then(|text| text.strip_prefix('{')?.strip_suffix('}'));
    name.is_some_and(|name| placeholder::is_same(name, flag.get_id().as_str()))
}

/// Whether a swept value stands for the flag's absence. A list's default is to be empty.
fn leaves_out(flag: &Arg, value: &str) -> bool {
    value == "default" || (value == "none" && matches!(flag.get_action(), ArgAction::Append))
}

/// A variable's name as it is usually typed.
fn spelling(variable: &Variable) -> String {
    if variable.is_flag { variable.name.replace('_', "-") } else { variable.name.clone() }
}
