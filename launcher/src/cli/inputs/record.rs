//! Records a command's flags, as the `settings` of its results.
//!
//! A flag is declared once, as a field of a struct that derives both `clap::Args` and `Serialize`.
//! Clap parses it, `--config` and `experiment.toml` find it through clap, and serde records it under
//! the same name. The functions here are for `#[serde(serialize_with)]`, where a field's type does
//! not already serialise as a user would type it. Only a flag that is an `Option`, and has a default
//! all the same, needs a second line: in its struct's `fill_defaults`.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

use flash_proto::Amount;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use super::values::Keyword;

/// Each flag by its name, with `_` for `-`. One that is absent or off is left out.
pub(super) fn settings(args: &impl Serialize) -> Map<String, Value> {
    let mut settings = every_flag(args);
    settings.retain(|_, value| match value {
        Value::Null | Value::Bool(false) => false,
        Value::Array(values) => !values.is_empty(),
        _ => true,
    });
    settings
}

fn every_flag(args: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(args) {
        Ok(Value::Object(flags)) => flags,
        other => unreachable!("flags are the fields of a struct, and not {other:?}"),
    }
}

/// A value as it is displayed.
pub(super) fn text<S: Serializer>(value: &Option<impl Display>, to: S) -> Result<S::Ok, S::Error> {
    value.as_ref().map(ToString::to_string).serialize(to)
}

pub(super) fn keyword<S: Serializer>(
    value: &Option<impl Keyword>,
    to: S,
) -> Result<S::Ok, S::Error> {
    value.and_then(Keyword::word).serialize(to)
}

/// `LOW..HIGH`.
pub(super) fn range<S: Serializer>(
    range: &Option<(Amount, Amount)>,
    to: S,
) -> Result<S::Ok, S::Error> {
    range.map(|(low, high)| format!("{low}..{high}")).serialize(to)
}

/// `A,B`.
pub(super) fn comma_list<S: Serializer>(items: &[String], to: S) -> Result<S::Ok, S::Error> {
    match items {
        [] => to.serialize_none(),
        _ => to.serialize_str(&items.join(",")),
    }
}

/// A path, even if it is not Unicode, which serde itself would refuse.
pub(super) fn path<S: Serializer>(path: &Option<PathBuf>, to: S) -> Result<S::Ok, S::Error> {
    path.as_deref().map(Path::to_string_lossy).serialize(to)
}

/// One path as text, and several as a list.
pub(super) fn paths<S: Serializer>(paths: &[PathBuf], to: S) -> Result<S::Ok, S::Error> {
    match paths {
        [only] => to.serialize_str(&only.to_string_lossy()),
        _ => to.collect_seq(paths.iter().map(|path| path.to_string_lossy())),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::cli::{
        config,
        given::{self, Given},
        inputs::ExperimentArgs,
    };

    #[test]
    fn every_flag_that_affects_a_run_is_recorded_under_its_own_name() {
        let command = given::command::<ExperimentArgs>();
        let affecting = command.get_arguments().filter(|arg| config::is_recorded(arg));
        let declared: BTreeSet<_> = affecting.map(|arg| arg.get_id().to_string()).collect();

        let args: ExperimentArgs = Given::default().parse().unwrap();
        let recorded: BTreeSet<_> = every_flag(&args).into_iter().map(|(name, _)| name).collect();
        assert_eq!(recorded, declared);
    }
}
