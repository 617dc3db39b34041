//! Decides how a sweep's values are shown: as numbers on an axis, or as categories.

use std::{collections::BTreeSet, path::Path};

use anyhow::{Result, ensure};
use clap::Arg;
use flash_report::compare::Variable;

use super::arg::SweepArg;
use crate::cli::config::takes_paths;

/// To these flags, a plain number is a name.
const TAKE_NAMES: [&str; 5] = ["agent", "mix", "without", "encoding", "remove"];

/// `flag` is the one that takes the values as they are, if the sweep is named after that.
pub(super) fn of(sweep: &SweepArg, flag: Option<&Arg>) -> Result<Variable> {
    let values = &sweep.values;
    let are_paths = flag.is_some_and(takes_paths);
    let are_names =
        are_paths || flag.is_some_and(|flag| TAKE_NAMES.contains(&flag.get_id().as_str()));
    let percentages: Option<Vec<_>> =
        values.iter().map(|value| Some(number(value.strip_suffix('%')?)? / 100.0)).collect();
    let numbers = match percentages {
        None if !are_names => values.iter().map(|value| number(value)).collect(),
        percentages => percentages,
    };
    if let Some(numbers) = &numbers {
        for (position, value) in values.iter().enumerate() {
            let is_new = !numbers[..position].contains(&numbers[position]);
            ensure!(is_new, "--sweep {}: {value} is given twice", sweep.name);
        }
    }
    let labels = if are_paths { path_labels(values) } else { values.clone() };
    let name = sweep.name.clone();
    Ok(Variable { name, is_flag: flag.is_some(), values: values.clone(), labels, numbers })
}

/// A number that an axis can hold.
fn number(text: &str) -> Option<f64> {
    let number: f64 = text.parse().ok()?;
    (number == 0.0 || (1e-100..=1e100).contains(&number.abs())).then_some(number)
}

/// The shortest ends of the paths that still tell them apart.
fn path_labels(paths: &[String]) -> Vec<String> {
    let end = |path: &String, count: usize| {
        let parts: Vec<_> = Path::new(path).iter().map(|part| part.to_string_lossy()).collect();
        parts[parts.len().saturating_sub(count)..].join("/")
    };
    for count in [1, 2] {
        let labels: Vec<_> = paths.iter().map(|path| end(path, count)).collect();
        if labels.iter().collect::<BTreeSet<_>>().len() == paths.len() {
            return labels;
        }
    }
    paths.to_vec()
}
