//! Comparisons at several values of one variable. A plain comparison is a sweep of one point.

use super::{Comparison, Metric};
use crate::chart::{Axis, Group, Plot, Series, Spread};

/// One value of the variable.
#[derive(Debug, Clone, Default)]
pub struct Point {
    /// As the user wrote it.
    pub label: String,
    /// Its place on an axis.
    pub x: f64,
}

/// At least one point. Each has the same contenders, and as many rounds.
#[derive(Debug, Clone)]
pub struct Sweep {
    pub points: Vec<(Point, Comparison)>,
}

impl Sweep {
    pub fn first(&self) -> &Comparison {
        &self.points[0].1
    }

    pub(super) fn comparisons(&self) -> impl Iterator<Item = &Comparison> {
        self.points.iter().map(|(_, comparison)| comparison)
    }

    /// One line for each run whose audit failed.
    pub fn failed_audits(&self) -> Vec<String> {
        self.comparisons().flat_map(Comparison::failed_audits).collect()
    }

    /// One line per contender.
    pub fn lines(&self, x: Axis, metric: &Metric) -> Plot {
        let series = self.first().contenders().map(|(contender, label, look)| {
            let point =
                |(point, at): &(Point, Comparison)| Some((point.x, at.spread(contender, metric)?));
            let mut points: Vec<_> = self.points.iter().filter_map(point).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            Series::new(label, look, points)
        });
        Plot::Lines { x, y: self.first().axis(metric), series: series.collect() }
    }

    /// A group for each point, with a column for each contender's `figure`.
    pub fn columns(
        &self,
        x: Axis,
        y: Axis,
        figure: impl Fn(&Comparison, usize) -> Option<Spread>,
    ) -> Plot {
        let series = self.first().contenders().map(|(contender, label, look)| {
            let point = |(x, at): (u32, _)| Some((x.into(), figure(at, contender)?));
            Series::new(label, look, (0..).zip(self.comparisons()).filter_map(point))
        });
        let group = |(point, _): &(Point, _)| Group { label: point.label.clone(), payments: None };
        Plot::Columns {
            x,
            groups: self.points.iter().map(group).collect(),
            y,
            series: series.collect(),
        }
    }
}
