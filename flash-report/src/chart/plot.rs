//! Draws axes, and the charts that are lines on them.

use plotters::{prelude::*, style::text_anchor::HPos};

use super::{
    Axis, Series, Spread,
    axis::Scale,
    canvas::{self, Canvas, Drawn, Key, LINE, Pixel},
    theme,
};

/// A pair of drawn axes, which turns values into pixels of its canvas.
pub(super) struct Frame<'a, 'b> {
    canvas: &'a Canvas<'b>,
    pub(super) chart: ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>,
}

/// The room around a [`Frame`]'s plot, in pixels.
pub(super) struct Room {
    pub(super) left: i32,
    pub(super) right: i32,
    pub(super) bottom: i32,
}

/// The longest name of a series that stands inside a chart.
pub(super) const NAME_CHARS_MAX: usize = 26;
pub(super) const ROOM: Room = Room { left: 76, right: 16, bottom: 44 };

impl<'a, 'b> Frame<'a, 'b> {
    pub(super) fn new(
        canvas: &'a Canvas<'b>,
        (x, x_scale): (&Axis, Scale),
        (y, y_scale): (&Axis, Scale),
        room: Room,
    ) -> Drawn<Self> {
        let mut chart = ChartBuilder::on(canvas)
            .margin_top(18)
            .margin_right(room.right)
            .x_label_area_size(room.bottom)
            .y_label_area_size(room.left)
            .build_cartesian_2d(x_scale, y_scale)?;
        chart
            .configure_mesh()
            .bold_line_style(theme::GRID.rgb())
            .axis_style(theme::GRID.rgb())
            .label_style(canvas::style(theme::MUTED))
            .axis_desc_style(canvas::style(theme::MUTED))
            .x_label_formatter(&|value| x.unit.tick(*value))
            .y_label_formatter(&|value| y.unit.tick(*value))
            .x_desc(x.title())
            .y_desc(y.title())
            .draw()?;
        let frame = Self { canvas, chart };
        let (across, up) = (frame.chart.x_range(), frame.chart.y_range());
        let upright = x.reference.map(|x| vec![frame.at(x, up.start), frame.at(x, up.end)]);
        let level = y.reference.map(|y| vec![frame.at(across.start, y), frame.at(across.end, y)]);
        for line in upright.into_iter().chain(level) {
            canvas::stroke(canvas, line, theme::MUTED, 1)?;
        }
        Ok(frame)
    }

    /// Axes that hold every point of `series`.
    pub(super) fn around(
        canvas: &'a Canvas<'b>,
        x: &Axis,
        y: &Axis,
        series: &[Series],
    ) -> Drawn<Self> {
        let points = series.iter().flat_map(|s| &s.points).map(|point| point.0);
        let runs = series.iter().flat_map(|s| &s.runs).map(|run| run.0);
        let width = canvas.dim_in_pixel().0 as i32 - ROOM.left - ROOM.right;
        let x_scale = x.within(width).scale(points.chain(runs));
        Self::new(canvas, (x, x_scale), (y, y.scale(extremes(series))), ROOM)
    }

    pub(super) fn at(&self, x: f64, y: f64) -> Pixel {
        let (pixel, origin) = (self.chart.backend_coord(&(x, y)), self.canvas.get_base_pixel());
        (pixel.0 - origin.0, pixel.1 - origin.1)
    }

    /// A line across a confidence interval, with a cap that reaches so far to each side of each end.
    pub(super) fn whisker(&self, from: Pixel, to: Pixel, (dx, dy): Pixel) -> Drawn {
        if from == to {
            return Ok(());
        }
        let cap = |(x, y): Pixel| vec![(x - dx, y - dy), (x + dx, y + dy)];
        [cap(from), vec![from, to], cap(to)]
            .into_iter()
            .try_for_each(|path| canvas::stroke(self.canvas, path, theme::INK, 1))
    }
}

/// The ends of a point's confidence interval, or else its mean twice.
pub(super) fn interval(spread: &Spread) -> [f64; 2] {
    [spread.ci_low, spread.ci_high].map(|end| end.unwrap_or(spread.mean))
}

/// The values that an axis must hold to show every interval whole, and every run.
pub(super) fn extremes(series: &[Series]) -> impl Iterator<Item = f64> {
    let points = series.iter().flat_map(|series| &series.points);
    let runs = series.iter().flat_map(|series| &series.runs);
    points.flat_map(|(_, spread)| interval(spread)).chain(runs.map(|run| run.1))
}

/// Draws the legend of the series that have points, and returns the room left for them. Without
/// any, it says so and returns `None`.
pub(super) fn start<'a>(
    canvas: &Canvas<'a>,
    series: &[Series],
    key: Option<Key>,
) -> Drawn<Option<Canvas<'a>>> {
    let drawn: Vec<_> = series.iter().filter(|series| !series.points.is_empty()).collect();
    if drawn.is_empty() {
        let (width, height) = canvas.dim_in_pixel();
        let centre = (width as i32 / 2, height as i32 / 2 - LINE);
        return canvas::label(canvas, "None", centre, HPos::Center, theme::MUTED).map(|()| None);
    }
    match key.filter(|&key| series.len() > 1 || key == Key::Mark) {
        Some(key) => {
            canvas::legend(canvas, drawn.iter().map(|s| (&*s.name, s.look)), key).map(Some)
        }
        None => Ok(Some(canvas.clone())),
    }
}

pub(super) fn cumulative(canvas: &Canvas<'_>, x: &Axis, y: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, Some(Key::Line))? else { return Ok(()) };
    let frame = Frame::around(&canvas, x, y, series)?;
    for series in series.iter().filter(|series| !series.points.is_empty()) {
        let (mut path, mut below) = (Vec::new(), 0.0);
        for &(x, y) in &series.points {
            path.extend([frame.at(x, below), frame.at(x, y.mean)]);
            below = y.mean;
        }
        path.dedup();
        canvas::stroke(&canvas, path, series.look.colour, 2)?;
    }
    Ok(())
}

pub(super) fn lines(canvas: &Canvas<'_>, x: &Axis, y: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, Some(Key::Mark))? else { return Ok(()) };
    let frame = Frame::around(&canvas, x, y, series)?;
    let path = |series: &Series, y: fn(&Spread) -> f64| -> Vec<Pixel> {
        series.points.iter().map(|(x, spread)| frame.at(*x, y(spread))).collect()
    };
    for series in series.iter().filter(|s| s.points.iter().any(|(_, y)| y.ci_low.is_some())) {
        let [low, high] = [path(series, |y| interval(y)[0]), path(series, |y| interval(y)[1])];
        let band: Vec<_> = low.iter().chain(high.iter().rev()).copied().collect();
        canvas.draw(&Polygon::new(band, series.look.colour.rgb().mix(0.11)))?;
        if !series.is_dense {
            for (low, high) in low.into_iter().zip(high) {
                frame.whisker(low, high, (3, 0))?;
            }
        }
    }
    // The first series is the one of most interest, so it goes on top.
    for series in series.iter().rev().filter(|series| !series.points.is_empty()) {
        let means = path(series, |y| y.mean);
        canvas::stroke(&canvas, means.clone(), series.look.colour, 2)?;
        let size = if series.is_dense { 1 } else { 2 };
        means.into_iter().try_for_each(|at| canvas::mark(&canvas, at, series.look, size))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use plotters::coord::ranged1d::Ranged;

    use super::*;
    use crate::chart::Unit;

    #[test]
    fn an_axis_holds_an_interval_that_crosses_zero_though_no_run_does() {
        let spread = Spread::of([0.1, 0.2, 0.5, 1.4, 1.9]).unwrap();
        let (low, high) = spread.interval().unwrap();
        let series = [Series::new("", theme::BLUE, [(0.0, spread)])];
        let range = Axis::new("", Unit::Number).scale(extremes(&series)).range();
        assert!(low < 0.0 && range.start <= low && high <= range.end, "{range:?}");
    }
}
