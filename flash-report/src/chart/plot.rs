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

const NAME_CHARS_MAX: usize = 36;
const ROOM: Room = Room { left: 74, right: 18, bottom: 46 };

impl<'a, 'b> Frame<'a, 'b> {
    fn new(
        canvas: &'a Canvas<'b>,
        (x, x_scale): (&Axis, Scale),
        (y, y_scale): (&Axis, Scale),
        room: Room,
    ) -> Drawn<Self> {
        let mut chart = ChartBuilder::on(canvas)
            .margin_top(22)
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
            .x_desc(&x.label)
            .y_desc(&y.label)
            .draw()?;
        Ok(Self { canvas, chart })
    }

    /// Axes that hold every point of `series`.
    fn around(canvas: &'a Canvas<'b>, x: &Axis, y: &Axis, series: &[Series]) -> Drawn<Self> {
        let x_scale = x.scale(series.iter().flat_map(|s| &s.points).map(|point| point.0));
        Self::new(canvas, (x, x_scale), (y, y.scale(extremes(series))), ROOM)
    }

    fn at(&self, x: f64, y: f64) -> Pixel {
        let (pixel, origin) = (self.chart.backend_coord(&(x, y)), self.canvas.get_base_pixel());
        (pixel.0 - origin.0, pixel.1 - origin.1)
    }

    /// A line from the least to the most, with a cap that reaches `cap` to either side of each end.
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

fn extremes(series: &[Series]) -> impl Iterator<Item = f64> {
    series.iter().flat_map(|s| &s.points).flat_map(|(_, y)| [y.min, y.max])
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
    match key.filter(|_| series.len() > 1) {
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
    for series in series.iter().filter(|s| s.points.iter().any(|(_, y)| y.min != y.max)) {
        let mut band = path(series, |y| y.min);
        band.extend(path(series, |y| y.max).into_iter().rev());
        canvas.draw(&Polygon::new(band, series.look.colour.rgb().mix(0.11)))?;
    }
    // The first series is the one of most interest, so it goes on top.
    for series in series.iter().rev().filter(|series| !series.points.is_empty()) {
        let means = path(series, |y| y.mean);
        canvas::stroke(&canvas, means.clone(), series.look.colour, 2)?;
        means.into_iter().try_for_each(|at| canvas::mark(&canvas, at, series.look, 2))?;
    }
    Ok(())
}

pub(super) fn scatter(canvas: &Canvas<'_>, x: &Axis, y: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, None)? else { return Ok(()) };
    let frame = Frame::around(&canvas, x, y, series)?;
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
    let counted = groups.iter().any(|group| group.payments.is_some());
    let room = Room { bottom: ROOM.bottom + if counted { 16 } else { 0 }, right: 0, ..ROOM };
    let scales = ((x, Scale::slots(groups.len())), (y, y.scale(extremes(series))));
    let frame = Frame::new(&canvas, scales.0, scales.1, room)?;
    for (position, group) in groups.iter().enumerate() {
        let (x, y) = frame.at(position as f64, 0.0);
        canvas::label(&canvas, &group.label, (x, y + 14), HPos::Center, theme::INK)?;
        if let Some(payments) = group.payments {
            let text = human::count(payments);
            canvas::label(&canvas, &text, (x, y + 31), HPos::Center, theme::MUTED)?;
        }
    }
    let width = 0.78 / series.len() as f64;
    // Values that would run into each other are left to the axis.
    let pitch = frame.at(width - 0.5, 0.0).0 - frame.at(-0.5, 0.0).0;
    let fits =
        |(_, spread): &(f64, Spread)| canvas::width(&y.unit.narrow(spread.mean)) <= pitch + 14;
    let labelled = series.iter().flat_map(|series| &series.points).all(fits);
    for (position, one) in series.iter().enumerate() {
        for &(group, spread) in &one.points {
            let centre = group + width * (position as f64 - (series.len() - 1) as f64 / 2.0);
            let half = width * 0.46;
            let corners = [frame.at(centre - half, spread.mean), frame.at(centre + half, 0.0)];
            canvas.draw(&Rectangle::new(corners, one.look.colour.rgb().filled()))?;
            let top = frame.at(centre, spread.max);
            frame.whisker(frame.at(centre, spread.min), top, (4, 0))?;
            if labelled {
                let text = y.unit.narrow(spread.mean);
                canvas::label(&canvas, &text, (top.0, top.1 - 9), HPos::Center, theme::INK)?;
            }
        }
    }
    Ok(())
}

pub(super) fn bars(canvas: &Canvas<'_>, value: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, None)? else { return Ok(()) };
    let names: Vec<_> =
        series.iter().map(|series| canvas::clip(&series.name, NAME_CHARS_MAX)).collect();
    let left = names.iter().map(|name| canvas::width(name)).max().unwrap_or(0) + 8;
    let rows = (&Axis::new("", value.unit), Scale::slots(series.len()));
    let room = Room { left, right: 54, ..ROOM };
    let scale =
        value.within(canvas.dim_in_pixel().0 as i32 - left - room.right).scale(extremes(series));
    let frame = Frame::new(&canvas, (value, scale), rows, room)?;
    let pitch = (frame.at(0.0, -0.5).1 - frame.at(0.0, 0.5).1).abs();
    let half = (pitch * 3 / 10).clamp(1, 24);
    for (row, (one, name)) in series.iter().zip(&names).rev().enumerate() {
        let at = |value| frame.at(value, row as f64);
        let (x, y) = at(0.0);
        canvas::label(&canvas, name, (x - 10, y), HPos::Right, theme::INK)?;
        let Some(&(_, spread)) = one.points.first() else { continue };
        let corners = [(x, y - half), (at(spread.mean).0, y + half)];
        canvas.draw(&Rectangle::new(corners, one.look.colour.rgb().filled()))?;
        frame.whisker(at(spread.min), at(spread.max), (0, 4))?;
        let text = value.unit.short(spread.mean);
        canvas::label(&canvas, &text, (at(spread.max).0 + 7, y), HPos::Left, theme::INK)?;
    }
    Ok(())
}
