//! What a comparison sweeps: nothing, one variable, or two as a grid.
//!
//! The points of a grid are numbered with the last variable changing fastest. A grid of no
//! variables has one point.

use super::Point;

/// One swept name and its values. Each list has one entry per value.
#[derive(Debug, Clone)]
pub struct Variable {
    /// A flag's name, with `_` for `-`, or a placeholder's.
    pub name: String,
    /// Whether the values are those of the flag of this name.
    pub is_flag: bool,
    /// As the user wrote them.
    pub values: Vec<String>,
    /// For a person. They may be shorter than the values.
    pub labels: Vec<String>,
    /// The values' places on an axis. Without them, the values are categories.
    pub numbers: Option<Vec<f64>>,
}

impl Variable {
    /// `name=value`, for a person.
    pub(super) fn setting(&self, position: usize) -> String {
        format!("{}={}", self.name, self.labels[position])
    }
}

/// Every combination of the variables' values.
#[derive(Debug, Clone, Default)]
pub struct Grid {
    /// At most [`Grid::VARIABLES_MAX`].
    pub variables: Vec<Variable>,
}

impl Grid {
    pub const VARIABLES_MAX: usize = 2;

    /// How many points it has.
    pub fn size(&self) -> usize {
        self.variables.iter().map(|variable| variable.values.len()).product()
    }

    /// Each point, labelled with its settings: `cost=5, split=even`.
    pub fn points(&self) -> Vec<Point> {
        let point = |point| {
            let settings = self.at(point).map(|(variable, position)| variable.setting(position));
            Point { label: settings.collect::<Vec<_>>().join(", "), x: point as f64 }
        };
        (0..self.size()).map(point).collect()
    }

    /// Each variable, with its value at a point.
    pub fn values(&self, point: usize) -> impl Iterator<Item = (&Variable, &str)> {
        self.at(point).map(|(variable, position)| (variable, variable.values[position].as_str()))
    }

    pub(super) fn is_sweep(&self) -> bool {
        !self.variables.is_empty()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.variables.iter().map(|variable| variable.name.clone()).collect()
    }

    /// The label of each variable's value at a point.
    pub(super) fn labels(&self, point: usize) -> Vec<String> {
        self.at(point).map(|(variable, position)| variable.labels[position].clone()).collect()
    }

    /// Which of its values a variable has at a point.
    pub(super) fn position(&self, point: usize, variable: usize) -> usize {
        point / self.stride(variable) % self.variables[variable].values.len()
    }

    /// The point that differs from `point` only in that `variable` has its first value.
    pub(super) fn baseline(&self, point: usize, variable: usize) -> usize {
        point - self.position(point, variable) * self.stride(variable)
    }

    fn at(&self, point: usize) -> impl Iterator<Item = (&Variable, usize)> {
        let variables = self.variables.iter().enumerate();
        variables.map(move |(index, variable)| (variable, self.position(point, index)))
    }

    /// How many points lie between two neighbouring values of a variable.
    fn stride(&self, variable: usize) -> usize {
        self.variables[variable + 1..].iter().map(|later| later.values.len()).product()
    }
}
