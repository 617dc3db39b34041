//! Lays a sweep's points out in charts.
//!
//! One variable runs across each chart: as lines if its values are numbers, and else as columns.
//! Each contender is a series. In a grid, each value of the other variable gets a chart of its
//! own, unless there is only one contender: then those values are the series.

use super::{Results, Variable};
use crate::chart::{
    Axis, Chart, Group, Plot, Series, Spread, Unit,
    theme::{self, Look},
};

/// More series than this cannot be told apart.
const SERIES_MAX: usize = 10;

/// Reads the figure at a point of the grid, for a contender.
pub(super) type Figure<'a> = &'a dyn Fn(usize, usize) -> Option<Spread>;

/// The words around a chart.
pub(super) struct Topic {
    pub(super) name: String,
    pub(super) title: String,
    pub(super) caption: String,
}

impl Topic {
    pub(super) fn chart(self, plot: Plot) -> Chart {
        Chart { name: self.name, title: self.title, caption: self.caption, plot }
    }
}

/// The points that differ only in the variable that runs across.
pub(super) struct Slice {
    /// In a grid, the other variable's value here, as `name=value`.
    setting: Option<String>,
    points: Vec<usize>,
}

pub(super) struct Layout<'a> {
    results: &'a Results,
    /// The variable on the horizontal axis.
    pub(super) across: usize,
    x: Axis,
    slices: Vec<Slice>,
}

impl<'a> Layout<'a> {
    /// For results that have a sweep.
    pub(super) fn new(results: &'a Results) -> Self {
        let grid = &results.grid;
        // Too many values for series have the first claim on the axis, and numbers the second.
        let claim = |own: &Variable| (own.values.len() > SERIES_MAX, own.numbers.is_some());
        let (across, other) = match &grid.variables[..] {
            [first, second] if claim(second) > claim(first) => (1, Some(0)),
            [_, _] => (0, Some(1)),
            _ => (0, None),
        };
        let all = 0..grid.size();
        let slice = |start: usize| Slice {
            setting: other.map(|other| grid.variables[other].setting(grid.position(start, other))),
            points: all.clone().filter(|&point| grid.baseline(point, across) == start).collect(),
        };
        let starts = all.clone().filter(|&point| grid.position(point, across) == 0);
        let money = results.sweep.first().first_run().money_unit();
        let x = axis(&grid.variables[across], money);
        Self { results, across, x, slices: starts.map(slice).collect() }
    }

    fn variable(&self) -> &Variable {
        &self.results.grid.variables[self.across]
    }

    /// Whether figures are drawn as lines, whose axis need not be linear or start at zero.
    pub(super) fn has_lines(&self) -> bool {
        self.variable().numbers.is_some()
    }

    /// What is swept, in words.
    pub(super) fn subject(&self) -> String {
        let variables = self.results.grid.variables.iter().enumerate();
        let words = variables.map(|(index, variable)| match index == self.across {
            true => self.x.label.clone(),
            false => variable.name.replace('_', " "),
        });
        words.collect::<Vec<_>>().join(" and ")
    }

    /// The charts of one figure, for every contender at every point.
    pub(super) fn charts(&self, topic: Topic, y: &Axis, figure: Figure<'_>) -> Vec<Chart> {
        let first = self.results.sweep.first();
        if first.labels.len() == 1 && (2..=SERIES_MAX).contains(&self.slices.len()) {
            let series = self.slices.iter().enumerate().map(|(position, slice)| {
                let name = slice.setting.as_deref().unwrap_or_default();
                self.series(name, theme::nth(position), slice, |point| figure(point, 0))
            });
            return vec![topic.chart(self.plot(y, series.collect()))];
        }
        self.chart_per_slice(&topic, y, |slice| {
            let series = first.contenders().map(|(contender, label, look)| {
                self.series(label, look, slice, |point| figure(point, contender))
            });
            series.collect()
        })
    }

    /// In a grid, the charts are numbered, since a value is a user's text and cannot name a file.
    pub(super) fn chart_per_slice(
        &self,
        topic: &Topic,
        y: &Axis,
        series: impl Fn(&Slice) -> Vec<Series>,
    ) -> Vec<Chart> {
        let chart = |(number, slice): (usize, &Slice)| {
            let mut name = topic.name.clone();
            let mut title = topic.title.clone();
            if let Some(setting) = &slice.setting {
                name += &format!("-{number}");
                title += &format!(": {setting}");
            }
            Chart { name, title, caption: topic.caption.clone(), plot: self.plot(y, series(slice)) }
        };
        (1..).zip(&self.slices).map(chart).collect()
    }

    /// The `figure` at each point of a slice.
    pub(super) fn series(
        &self,
        name: &str,
        look: Look,
        slice: &Slice,
        figure: impl Fn(usize) -> Option<Spread>,
    ) -> Series {
        let mut points = Vec::new();
        for (position, &point) in slice.points.iter().enumerate() {
            let x = match &self.variable().numbers {
                Some(numbers) => numbers[position],
                None => position as f64,
            };
            points.extend(figure(point).map(|spread| (x, spread)));
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series::new(name, look, points)
    }

    fn plot(&self, y: &Axis, series: Vec<Series>) -> Plot {
        let x = self.x.clone();
        let y = y.clone();
        if self.has_lines() {
            return Plot::Lines { x, y, series };
        }
        let group = |label: &String| Group { label: label.clone(), payments: None };
        Plot::Columns { x, groups: self.variable().labels.iter().map(group).collect(), y, series }
    }
}

/// The axis for a variable's values. `money` is what the network's amounts count.
fn axis(variable: &Variable, money: &str) -> Axis {
    let number = |label: &str| Axis::new(label, Unit::Number);
    let words = variable.name.replace('_', " ");
    let Some(numbers) = &variable.numbers else { return number(&words) };
    let are_percentages = variable.values[0].ends_with('%');
    let flag = if variable.is_flag { variable.name.as_str() } else { "" };
    let mut axis = match flag {
        "rate" => number("offered load").counting("payments per second"),
        "scale" => Axis::new("multiple of every balance", Unit::Times),
        "offline" => Axis::new("share of nodes offline", Unit::Share),
        "remove" => Axis::new("share of nodes removed", Unit::Share),
        "recurring" => Axis::new("share of recurring payments", Unit::Share),
        "mice_share" => Axis::new("share of mice", Unit::Share),
        "latency" => number("link latency").counting("ms"),
        "mpp_timeout" => number("MPP timeout").counting("s"),
        "gossip_delay" => number(&words).counting("s"),
        "concurrency" => number("payments in flight"),
        "count" => number("payments"),
        "degree" => number("channels per node"),
        "sample" => number("nodes"),
        "max_fee" if are_percentages => Axis::new("fee limit", Unit::Share),
        "max_fee" => number("fee limit").counting(money),
        "threshold" | "balance" => number(flag).counting(money),
        _ if are_percentages => Axis::new(words, Unit::Share),
        _ => number(&words),
    };
    axis.has_zero = false;
    let can_be_log = numbers.iter().all(|&x| x > 0.0);
    if can_be_log { axis.log_if_wide(numbers.iter().copied()) } else { axis }
}
