//! The flags that a user gave, as text, so that they can be merged, changed and parsed again.

use std::{collections::BTreeMap, ffi::OsString};

use anyhow::anyhow;
use clap::{Arg, ArgMatches, Command, parser::ValueSource};

/// The values of each argument that was typed, by its id, as opposed to defaults and the
/// environment. It must be the first field of its command, since each later one takes its values
/// away.
#[derive(Debug, Clone, Default)]
pub(super) struct Given(BTreeMap<String, Vec<OsString>>);

/// The command whose arguments are `A`.
pub(super) fn command<A: clap::Args>() -> Command {
    A::augment_args(Command::new("flash-launcher").no_binary_name(true))
}

/// The argument with this name, which may have `_` or `-`.
pub(super) fn find<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|arg| arg.get_id() == name.replace('-', "_").as_str())
}

impl Given {
    pub(super) fn has(&self, id: &str) -> bool {
        self.0.contains_key(id)
    }

    /// Empty if the argument was not given.
    pub(super) fn values(&self, id: &str) -> &[OsString] {
        self.0.get(id).map_or(&[], Vec::as_slice)
    }

    pub(super) fn set(&mut self, id: &str, values: impl IntoIterator<Item = impl Into<OsString>>) {
        self.0.insert(id.into(), values.into_iter().map(Into::into).collect());
    }

    pub(super) fn remove(&mut self, id: &str) {
        self.0.remove(id);
    }

    /// The arguments of `command` that were given, in its order, each with its values.
    pub(super) fn of<'a>(
        &'a self,
        command: &'a Command,
    ) -> impl Iterator<Item = (&'a Arg, &'a [OsString])> {
        command
            .get_arguments()
            .filter_map(|arg| Some((arg, &self.0.get(arg.get_id().as_str())?[..])))
    }

    /// These arguments, and those of `base` that they neither replace nor conflict with.
    pub(super) fn over(&self, base: &Self, command: &Command) -> Self {
        let excludes = |a: &Arg, b: &Arg| command.get_arg_conflicts_with(a).contains(&b);
        let is_free =
            |arg| self.of(command).all(|(own, _)| !excludes(own, arg) && !excludes(arg, own));
        let mut merged = self.clone();
        for (arg, values) in base.of(command).filter(|&(arg, _)| is_free(arg)) {
            merged.0.entry(arg.get_id().to_string()).or_insert_with(|| values.to_vec());
        }
        merged
    }

    /// Parses them as a command line. The error is clap's, without its advice on usage.
    pub(super) fn parse<A: clap::Args>(&self) -> anyhow::Result<A> {
        let (command, mut words) = (command::<A>(), Vec::new());
        for (arg, values) in self.of(&command) {
            let flag = arg.get_long().map(|long| format!("--{long}"));
            if !arg.get_action().takes_values() {
                words.extend(flag.map(OsString::from));
                continue;
            }
            for value in values {
                let mut word =
                    OsString::from(flag.as_ref().map_or(String::new(), |flag| format!("{flag}=")));
                word.push(value);
                words.push(word);
            }
        }
        let args =
            command.try_get_matches_from(words).and_then(|mut m| A::from_arg_matches_mut(&mut m));
        args.map_err(|error| {
            let text = error.to_string();
            let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
            anyhow!("{}", cause.split_whitespace().collect::<Vec<_>>().join(" "))
        })
    }
}

impl clap::FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut given = Self::default();
        for id in matches.ids().map(clap::Id::as_str) {
            if matches.value_source(id) == Some(ValueSource::CommandLine) {
                given.set(id, matches.get_raw(id).into_iter().flatten());
            }
        }
        Ok(given)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for Given {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}
