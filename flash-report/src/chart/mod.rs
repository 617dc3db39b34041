//! A chart as data, and its two files.

mod axis;
mod bars;
mod canvas;
mod description;
mod layout;
pub mod network;
mod plot;
mod scatter;
pub mod theme;

use std::io::{self, Write};

use flash_topologies::cell;

pub use self::{
    axis::{Axis, Unit},
    layout::layout,
};
use self::{canvas::Canvas, network::NetworkDrawing, theme::Look};
use crate::human::escape;
pub use crate::statistics::Spread;

/// The size of a chart in pixels. At this width its text is still readable on a phone.
const SIZE: (u32, u32) = (440, 330);

#[derive(Debug, Clone)]
pub struct Series {
    pub(super) name: String,
    pub(super) look: Look,
    pub(super) points: Vec<(f64, Spread)>,
    /// The single runs behind a point of [`Plot::Scatter`].
    pub(super) runs: Vec<(f64, f64)>,
    /// In [`Plot::Lines`], whether whiskers and full-size marks would hide its line.
    pub(super) is_dense: bool,
}

impl Series {
    pub fn new<Y: Into<Spread>>(
        name: impl Into<String>,
        look: Look,
        points: impl IntoIterator<Item = (f64, Y)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| (x, y.into())).collect();
        Self { name: name.into(), look, points, runs: Vec::new(), is_dense: false }
    }

    /// Whether it has a point to the right of `x`.
    pub(crate) fn reaches_past(&self, x: f64) -> bool {
        self.points.iter().any(|point| point.0 > x)
    }

    /// The share of `values` at or below each, as a staircase of bounded length.
    pub fn cumulative(name: impl Into<String>, look: Look, mut values: Vec<f64>) -> Self {
        const STEPS_MAX: usize = 400;
        values.sort_unstable_by(f64::total_cmp);
        let count = values.len();
        let steps = count.min(STEPS_MAX);
        let ranks = (1..=steps).map(|step| (step * count).div_ceil(steps) - 1);
        let mut corners: Vec<f64> = values.first().copied().into_iter().collect();
        corners.extend(ranks.map(|rank| values[rank]));
        corners.dedup();
        let share = |x: f64| values.partition_point(|&value| value <= x) as f64 / count as f64;
        Self::new(name, look, corners.into_iter().map(|x| (x, share(x))))
    }
}

/// One place on the horizontal axis of [`Plot::Columns`].
#[derive(Debug, Clone)]
pub struct Group {
    pub label: String,
    /// How many payments stand behind its columns, where that differs between groups.
    pub payments: Option<usize>,
}

#[derive(Debug, Clone)]
pub enum Plot {
    /// Staircases from [`Series::cumulative`].
    Cumulative {
        x: Axis,
        y: Axis,
        series: Vec<Series>,
    },
    /// Marked points joined by lines, each with its confidence interval.
    Lines {
        x: Axis,
        y: Axis,
        series: Vec<Series>,
    },
    /// One named mark for each series, which has one point, among faint marks for its runs.
    Scatter {
        x: Axis,
        y: Axis,
        series: Vec<Series>,
    },
    /// Bars with whiskers, upright if the groups fit side by side. A point's x is its group's
    /// position.
    Columns {
        x: Axis,
        groups: Vec<Group>,
        y: Axis,
        series: Vec<Series>,
    },
    /// One named bar with whiskers for each series, which has one point.
    Bars {
        value: Axis,
        series: Vec<Series>,
    },
    Network(NetworkDrawing),
}

#[derive(Debug, Clone)]
pub struct Chart {
    /// The stem of its files' names: the program's own words, never a user's.
    pub name: String,
    pub title: String,
    /// How to read it.
    pub caption: String,
    pub plot: Plot,
}

impl Plot {
    /// The axis of the figure that is shown, and the values that it must hold.
    fn measure(&mut self) -> Option<(&mut Axis, Vec<f64>)> {
        match self {
            Self::Cumulative { x, series, .. } => {
                Some((x, series.iter().flat_map(|s| &s.points).map(|point| point.0).collect()))
            }
            Self::Lines { y, series, .. }
            | Self::Scatter { y, series, .. }
            | Self::Columns { y, series, .. }
            | Self::Bars { value: y, series } => {
                let values = plot::extremes(series).collect();
                Some((y, values))
            }
            Self::Network(_) => None,
        }
    }
}

/// Bars, and lines or columns of times, keep their own linear scale if another chart's would shrink
/// them more than this many times.
const SHRINK_MAX: f64 = 3.0;

/// Gives one scale to the charts of one kind that show the same quantity.
pub(super) fn share_scales(charts: &mut [Chart]) {
    let plots = charts.iter_mut().map(|chart| &mut chart.plot);
    let may_differ = |plot: &Plot| match plot {
        Plot::Bars { .. } => true,
        Plot::Lines { y, .. } | Plot::Columns { y, .. } => y.unit == Unit::Micros && !y.log,
        _ => false,
    };
    let kind = |plot: &Plot| (std::mem::discriminant(plot), may_differ(plot));
    let mut axes: Vec<_> = plots.filter_map(|plot| Some((kind(plot), plot.measure()?))).collect();
    let peak = |values: &[f64]| values.iter().map(|value| value.abs()).fold(0.0, f64::max);
    for own in 0..axes.len() {
        let (kind @ (_, may_differ), (axis, values)) = &axes[own];
        let alike = axes.iter().filter(|other| other.0 == *kind && other.1.0.is_like(axis));
        let near = alike
            .map(|(_, (_, others))| others)
            .filter(|others| !may_differ || peak(others) <= SHRINK_MAX * peak(values));
        axes[own].1.0.also_holds = near.flatten().copied().collect();
    }
}

impl Chart {
    /// Whether it would show nothing, or only zeros.
    pub(super) fn is_blank(&self) -> bool {
        match &self.plot {
            Plot::Cumulative { series, .. } => {
                series.iter().flat_map(|series| &series.points).all(|&(x, _)| x == 0.0)
            }
            Plot::Lines { series, .. }
            | Plot::Scatter { series, .. }
            | Plot::Columns { series, .. }
            | Plot::Bars { series, .. } => plot::extremes(series).all(|value| value == 0.0),
            Plot::Network(_) => false,
        }
    }

    pub(super) fn draw(&self, footnote: &str) -> io::Result<Drawing> {
        let size = match &self.plot {
            Plot::Network(_) => (SIZE.0, SIZE.0),
            Plot::Columns { groups, series, .. } => (SIZE.0, bars::height(groups, series)),
            _ => SIZE,
        };
        let shapes = canvas::draw(size, &self.title, footnote, |canvas| self.draw_plot(canvas))?;
        Ok(Drawing { size, title: escape(&self.title), shapes })
    }

    fn draw_plot(&self, canvas: &Canvas<'_>) -> canvas::Drawn {
        match &self.plot {
            Plot::Cumulative { x, y, series } => plot::cumulative(canvas, x, y, series),
            Plot::Lines { x, y, series } => plot::lines(canvas, x, y, series),
            Plot::Scatter { x, y, series } => scatter::draw(canvas, x, y, series),
            Plot::Columns { x, groups, y, series } => bars::grouped(canvas, x, groups, y, series),
            Plot::Bars { value, series } => bars::named(canvas, value, series),
            Plot::Network(network) => network.draw(canvas),
        }
    }

    /// One row per point.
    pub(super) fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        let (x, groups, y, series) = match &self.plot {
            Plot::Cumulative { x, y, series }
            | Plot::Lines { x, y, series }
            | Plot::Scatter { x, y, series } => (Some(x), &[][..], y, series),
            Plot::Columns { x, groups, y, series } => (Some(x), &groups[..], y, series),
            Plot::Bars { value, series } => (None, &[][..], value, series),
            Plot::Network(network) => return network.write_csv(csv),
        };
        let points = || series.iter().flat_map(|s| s.points.iter().map(move |point| (s, point)));
        let varies = points().any(|(_, (_, y))| y.min != y.max);
        let counted = groups.iter().any(|group| group.payments.is_some());
        let mut header = vec!["series".to_owned()];
        header.extend(x.map(Axis::column).into_iter().chain([y.column()]));
        header.extend(["min", "max"].into_iter().filter(|_| varies).map(String::from));
        header.extend(counted.then(|| "payments".into()));
        header.extend(["ci_low", "ci_high"].into_iter().filter(|_| varies).map(String::from));
        csv.write_record(header)?;
        for (series, &(at, y)) in points() {
            let group = groups.get(at as usize);
            let mut row = vec![cell::escape(&series.name).into_owned()];
            row.extend(
                x.map(|_| group.map_or_else(|| at.to_string(), |g| cell::escape(&g.label).into())),
            );
            row.extend(
                [y.mean, y.min, y.max].iter().take(if varies { 3 } else { 1 }).map(f64::to_string),
            );
            row.extend(group.and_then(|group| group.payments).map(|count| count.to_string()));
            let interval = [y.ci_low, y.ci_high].into_iter().filter(|_| varies);
            row.extend(interval.map(|end| end.map(|end| end.to_string()).unwrap_or_default()));
            csv.write_record(row)?;
        }
        csv.flush()
    }
}

/// A drawn chart.
pub(super) struct Drawing {
    size: (u32, u32),
    title: String,
    shapes: String,
}

impl Drawing {
    /// For a page that has [`theme::chart_css`]. The footnote is out of view, as the page says more.
    pub(super) fn inline(&self) -> String {
        self.svg(self.size, "", "")
    }

    /// A file of its own. It brings its background, so it reads on a page of any colour.
    pub(super) fn standalone(&self) -> String {
        let (width, height) = (self.size.0, self.size.1 + canvas::FOOTNOTE_HEIGHT);
        self.svg(
            (width, height),
            &format!(r#" xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}""#),
            &format!("<title>{}</title>\n<style>{}</style>\n", self.title, theme::chart_css()),
        )
    }

    fn svg(&self, (width, height): (u32, u32), attributes: &str, head: &str) -> String {
        let Self { title, shapes, .. } = self;
        format!(
            "<svg{attributes} viewBox=\"0 0 {width} {height}\" role=\"img\" \
             aria-label=\"{title}\">\n{head}{shapes}</svg>\n"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chart_of_short_times_is_not_flattened_by_one_of_long_times() {
        fn x() -> Axis {
            Axis::new("x", Unit::Number)
        }
        let kinds: [fn(Axis, Vec<Series>) -> Plot; 3] = [
            |value, series| Plot::Bars { value, series },
            |y, series| Plot::Lines { x: x(), y, series },
            |y, series| Plot::Columns { x: x(), groups: Vec::new(), y, series },
        ];
        for plot in kinds {
            let mut charts = [1e5, 2e5, 3e7].map(|delay| Chart {
                name: "delay".into(),
                title: "Delay".into(),
                caption: String::new(),
                plot: plot(
                    Axis::new("delay", Unit::Micros),
                    vec![Series::new("flash", theme::BLUE, [(0.0, delay)])],
                ),
            });
            share_scales(&mut charts);
            let (axis, _) = charts[0].plot.measure().unwrap();
            assert!(axis.also_holds.contains(&2e5) && !axis.also_holds.contains(&3e7));
        }
    }
}
