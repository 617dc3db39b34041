//! Draws the charts that have axes.

use plotters::{prelude::*, style::text_anchor::HPos};

use super::{
    Axis, Group, Series, Spread,
    axis::Scale,
    canvas::{self, Canvas, Drawn, Key, LINE, Pixel},
    theme,
};
use crate::human;

/// A pair of drawn axes, which turns values into pixels of its canvas.
struct Frame<'a, 'b> {
    canvas: &'a Canvas<'b>,
    chart: ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>,
}

/// The room around a [`Frame`]'s plot, in pixels.
struct Room {
    left: i32,
    right: i32,
    bottom: i32,
}

const NAME_CHARS_MAX: usize = 26;
/// A longer name of a bar takes two lines, if there are few enough bars.
const WRAPPED_CHARS: usize = 23;
const WRAPPED_BARS_MAX: usize = 7;
const ROOM: Room = Room { left: 76, right: 16, bottom: 44 };

impl<'a, 'b> Frame<'a, 'b> {
    fn new(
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
    fn around(canvas: &'a Canvas<'b>, x: &Axis, y: &Axis, series: &[Series]) -> Drawn<Self> {
        let points = series.iter().flat_map(|s| &s.points).map(|point| point.0);
        let runs = series.iter().flat_map(|s| &s.runs).map(|run| run.0);
        let width = canvas.dim_in_pixel().0 as i32 - ROOM.left - ROOM.right;
        let x_scale = x.within(width).scale(points.chain(runs));
        Self::new(canvas, (x, x_scale), (y, y.scale(extremes(series))), ROOM)
    }

    fn at(&self, x: f64, y: f64) -> Pixel {
        let (pixel, origin) = (self.chart.backend_coord(&(x, y)), self.canvas.get_base_pixel());
        (pixel.0 - origin.0, pixel.1 - origin.1)
    }

    /// A line across a confidence interval, with a cap that reaches so far to each side of each end.
    fn whisker(&self, from: Pixel, to: Pixel, (dx, dy): Pixel) -> Drawn {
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
fn interval(spread: &Spread) -> [f64; 2] {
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
fn start<'a>(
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

pub(super) fn scatter(canvas: &Canvas<'_>, x: &Axis, y: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, None)? else { return Ok(()) };
    let frame = Frame::around(&canvas, x, y, series)?;
    for series in series {
        let fill = series.look.colour.rgb().mix(0.35).filled();
        for &(x, y) in &series.runs {
            canvas::shape(&canvas, frame.at(x, y), series.look.mark, fill, 2)?;
        }
        for (x, spread) in &series.points {
            let [low, high] = interval(spread).map(|y| frame.at(*x, y));
            frame.whisker(low, high, (3, 0))?;
        }
    }
    let points = series.iter().filter_map(|series| Some((series, *series.points.first()?)));
    let points: Vec<_> = points.map(|(series, (x, y))| (series, frame.at(x, y.mean))).collect();
    // Each mark and label as its left end, right end and middle line.
    let mut taken: Vec<_> = points.iter().map(|&(_, (x, y))| (x - 7, x + 7, y)).collect();
    let room = ROOM.left..=canvas.dim_in_pixel().0 as i32;
    for (series, (x, y)) in points {
        canvas::mark(&canvas, (x, y), series.look, 3)?;
        let name = canvas::clip(&series.name, NAME_CHARS_MAX);
        let width = canvas::width(&name);
        let beside = |dy| [(x + 12, x + 12 + width, y + dy), (x - 12 - width, x - 12, y + dy)];
        let is_free = |&(left, right, y): &(i32, i32, i32)| {
            let apart = |other: &(i32, i32, i32)| {
                other.1 < left || right < other.0 || (other.2 - y).abs() >= 14
            };
            room.contains(&left) && room.contains(&right) && taken.iter().all(apart)
        };
        let free = [0, -14, 14, 28, 42].into_iter().flat_map(beside).find(is_free);
        let place @ (left, right, line) = free.unwrap_or(beside(0)[0]);
        let (anchor, side) = if left > x { (left, HPos::Left) } else { (right, HPos::Right) };
        canvas::label(&canvas, &name, (anchor, line), side, theme::INK)?;
        if line != y {
            let end = (anchor + 2 * (x - anchor).signum(), line);
            canvas::stroke(&canvas, vec![(x, y), end], series.look.colour, 1)?;
        }
        taken.push(place);
    }
    Ok(())
}

pub(super) fn columns(
    canvas: &Canvas<'_>,
    x: &Axis,
    groups: &[Group],
    y: &Axis,
    series: &[Series],
) -> Drawn {
    let Some(canvas) = start(canvas, series, Some(Key::Block))? else { return Ok(()) };

    let slot = (canvas.dim_in_pixel().0 as i32 - ROOM.left) / groups.len().max(1) as i32;
    let lines = |group: &Group| {
        let mut lines = match group.label.split_once(' ') {
            Some((first, rest)) if canvas::width(&group.label) > slot + 14 => {
                vec![first.into(), rest.into()]
            }
            _ => vec![group.label.clone()],
        };
        lines.extend(group.payments.map(human::count));
        lines
    };
    let extra_lines = groups.iter().map(|group| lines(group).len() as i32 - 1).max().unwrap_or(0);
    let room = Room { bottom: ROOM.bottom + 16 * extra_lines, right: 0, ..ROOM };
    let scales = ((x, Scale::slots(groups.len())), (y, y.scale(extremes(series))));
    let frame = Frame::new(&canvas, scales.0, scales.1, room)?;
    for (position, group) in groups.iter().enumerate() {
        let (x, y) = frame.at(position as f64, 0.0);
        for (line, text) in (0..).zip(lines(group)) {
            let ink = if line > 0 && group.payments.is_some() { theme::MUTED } else { theme::INK };
            canvas::label(&canvas, &text, (x, y + 14 + 16 * line), HPos::Center, ink)?;
        }
    }
    let width = 0.78 / series.len() as f64;
    // Values that would run into each other are left to the axis.
    let pitch = frame.at(width - 0.5, 0.0).0 - frame.at(-0.5, 0.0).0;
    let fits =
        |(_, spread): &(f64, Spread)| canvas::width(&y.unit.narrow(spread.mean)) <= pitch + 4;
    let labelled = series.iter().flat_map(|series| &series.points).all(fits);
    for (position, one) in series.iter().enumerate() {
        for &(group, spread) in &one.points {
            let centre = group + width * (position as f64 - (series.len() - 1) as f64 / 2.0);
            let half = width * 0.46;
            let corners = [frame.at(centre - half, spread.mean), frame.at(centre + half, 0.0)];
            canvas.draw(&Rectangle::new(corners, one.look.colour.rgb().filled()))?;
            let [bottom, top] = interval(&spread).map(|end| frame.at(centre, end));
            frame.whisker(bottom, top, (4, 0))?;
            if series.len() > 1 {
                let fill = theme::INK.rgb().filled();
                canvas::shape(&canvas, frame.at(centre, spread.mean), one.look.mark, fill, 2)?;
            }
            if labelled {
                let text = y.unit.narrow(spread.mean);
                canvas::label(&canvas, &text, (top.0, top.1 - 13), HPos::Center, theme::INK)?;
            }
        }
    }
    Ok(())
}

pub(super) fn bars(canvas: &Canvas<'_>, value: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, None)? else { return Ok(()) };
    let lines = |one: &Series| {
        let wrapped = human::wrap(&canvas::clip(&one.name, 2 * NAME_CHARS_MAX), WRAPPED_CHARS);
        let fits = wrapped.len() == 2 && series.len() <= WRAPPED_BARS_MAX;
        let lines = if fits { wrapped } else { vec![one.name.clone()] };
        lines.iter().map(|line| canvas::clip(line, NAME_CHARS_MAX)).collect()
    };
    let names: Vec<Vec<_>> = series.iter().map(lines).collect();
    let left = names.iter().flatten().map(|name| canvas::width(name)).max().unwrap_or(0) + 8;
    let rows = (&Axis::new("", value.unit), Scale::slots(series.len()));
    let room = Room { left, right: 62, ..ROOM };
    let scale =
        value.within(canvas.dim_in_pixel().0 as i32 - left - room.right).scale(extremes(series));
    let frame = Frame::new(&canvas, (value, scale), rows, room)?;
    let pitch = (frame.at(0.0, -0.5).1 - frame.at(0.0, 0.5).1).abs();
    let half = (pitch * 3 / 10).clamp(1, 24);
    for (row, (one, name)) in series.iter().zip(&names).rev().enumerate() {
        let at = |value| frame.at(value, row as f64);
        let (x, y) = at(0.0);
        let (left_edge, _) = at(frame.chart.x_range().start);
        for (line, text) in (0..).zip(name) {
            let y = y + 15 * line - 7 * (name.len() as i32 - 1);
            canvas::label(&canvas, text, (left_edge - 10, y), HPos::Right, theme::INK)?;
        }
        let Some(&(_, spread)) = one.points.first() else { continue };
        let corners = [(x, y - half), (at(spread.mean).0, y + half)];
        canvas.draw(&Rectangle::new(corners, one.look.colour.rgb().filled()))?;
        let [low, high] = interval(&spread).map(at);
        frame.whisker(low, high, (0, 4))?;
        let text = value.unit.short(spread.mean);
        // Clear of a bar that runs to the left, and of the reference line if that is near.
        let mut end = high.0.max(x);
        if let Some((line, _)) = value.reference.map(at)
            && (end..end + 7 + canvas::width(&text)).contains(&line)
        {
            end = line;
        }
        canvas::label(&canvas, &text, (end + 7, y), HPos::Left, theme::INK)?;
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
