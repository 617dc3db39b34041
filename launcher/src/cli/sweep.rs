//! The value of `--sweep`: a flag, and the numbers that it takes in turn.

use std::str::FromStr;

use flash_report::compare::Point;

use super::{config, given, inputs::ExperimentArgs};

const POINTS_MAX: usize = 100;
/// These would take a number for a name.
const NAMES: [&str; 5] = ["scheme", "agent", "mix", "without", "encoding"];

#[derive(Debug, Clone)]
pub(super) struct SweepArg {
    /// With `_` for `-`.
    pub(super) flag: String,
    pub(super) points: Vec<Point>,
}

impl SweepArg {
    pub(super) fn text(&self) -> String {
        let values: Vec<_> = self.points.iter().map(|point| point.label.as_str()).collect();
        format!("{}={}", self.flag, values.join(","))
    }
}

impl FromStr for SweepArg {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, values) =
            text.split_once('=').ok_or("expected FLAG=V1,V2,…, as in scale=1,10,20")?;
        let (name, command) = (name.trim_start_matches('-'), given::command::<ExperimentArgs>());
        let flag = given::find(&command, name)
            .filter(|arg| arg.get_action().takes_values() && arg.get_possible_values().is_empty())
            .filter(|arg| !config::takes_paths(arg) && !NAMES.contains(&arg.get_id().as_str()))
            .ok_or_else(|| {
                format!("{name:?} is not a numeric flag of `sim`, such as scale or rate")
            })?;
        let mut points = Vec::<Point>::new();
        for label in values.split(',').map(str::trim) {
            let (number, size) =
                label.strip_suffix('%').map_or((label, 1.0), |percent| (percent, 0.01));
            let x = number.parse::<f64>().ok().filter(|x| x.is_finite());
            let x = x.ok_or_else(|| format!("{label:?} is not a number"))? * size;
            if points.iter().any(|point| point.label.ends_with('%') != label.ends_with('%')) {
                return Err("one axis cannot hold both percentages and amounts".into());
            }
            if points.iter().any(|point| point.x == x) {
                return Err(format!("{label} is given twice"));
            }
            if points.len() == POINTS_MAX {
                return Err(format!("a sweep has at most {POINTS_MAX} values"));
            }
            points.push(Point { label: label.into(), x });
        }
        Ok(Self { flag: flag.get_id().to_string(), points })
    }
}
