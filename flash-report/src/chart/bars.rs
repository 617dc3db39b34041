//! Draws bars: upright in groups, or lying in named rows.

use plotters::{prelude::*, style::text_anchor::HPos};

use super::{
    Axis, Group, SIZE, Series, Spread,
    axis::Scale,
    canvas::{self, Canvas, Drawn, Key, LINE, MARGIN},
    plot::{Frame, NAME_CHARS_MAX, ROOM, Room, extremes, interval, start},
    theme::{self, Look},
};
use crate::human;

/// A longer name of a row takes two lines, if the row is high enough.
const WRAPPED_CHARS: usize = 23;
const WRAPPED_ROW_HEIGHT: i32 = 30;
/// Upright bars need this many pixels each.
const COLUMN_WIDTH_MIN: i32 = 11;
/// The height that a lying bar needs for its value.
const BAR_HEIGHT: i32 = 16;
/// The height of a chart's title, axis and margins.
const FRAME_HEIGHT: i32 = 106;

/// The series that get a place in each group.
fn drawn(series: &[Series]) -> Vec<&Series> {
    series.iter().filter(|series| !series.points.is_empty()).collect()
}

/// The width of each group of upright bars.
fn slot(groups: &[Group]) -> i32 {
    (SIZE.0 as i32 - 2 * MARGIN - ROOM.left) / groups.len().max(1) as i32
}

/// The lines of a group's label, under upright bars.
fn label_lines(group: &Group, slot: i32) -> Vec<&str> {
    match group.label.split_once(' ') {
        Some((first, rest)) if canvas::width(&group.label) >= slot => vec![first, rest],
        _ => vec![&group.label],
    }
}

/// Whether the groups have room side by side. Otherwise each gets a row.
fn fit_upright(groups: &[Group], series: &[Series]) -> bool {
    // A row has no place for a count, and such groups have labels that are made to fit.
    if groups.iter().any(|group| group.payments.is_some()) {
        return true;
    }
    let slot = slot(groups);
    let mut lines = groups.iter().flat_map(|group| label_lines(group, slot));
    let labels_fit = lines.all(|line| canvas::width(line) < slot);
    labels_fit && slot >= COLUMN_WIDTH_MIN * drawn(series).len() as i32
}

/// The height of a chart of groups, which grows if they need rows.
pub(super) fn height(groups: &[Group], series: &[Series]) -> u32 {
    if fit_upright(groups, series) {
        return SIZE.1;
    }
    let bars = drawn(series).len() as i32;
    let row = (bars * BAR_HEIGHT * 5 / 4).max(WRAPPED_ROW_HEIGHT + 2);
    let legend = LINE * bars;
    SIZE.1.max((FRAME_HEIGHT + legend + row * groups.len() as i32) as u32)
}

/// One bar per series in each group.
pub(super) fn grouped(
    canvas: &Canvas<'_>,
    x: &Axis,
    groups: &[Group],
    y: &Axis,
    series: &[Series],
) -> Drawn {
    let Some(canvas) = start(canvas, series, Some(Key::Block))? else { return Ok(()) };
    if fit_upright(groups, series) {
        return columns(&canvas, x, groups, y, series);
    }
    let row = |(position, group): (usize, &'_ Group)| {
        let bar = |one: &Series| {
            let point = one.points.iter().find(|point| point.0 == position as f64)?;
            Some((one.look, point.1))
        };
        Row { name: group.label.clone(), bars: drawn(series).into_iter().map(bar).collect() }
    };
    rows(&canvas, y, &groups.iter().enumerate().map(row).collect::<Vec<_>>(), series)
}

/// One named bar per series.
pub(super) fn named(canvas: &Canvas<'_>, value: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, None)? else { return Ok(()) };
    let row = |one: &Series| Row {
        name: one.name.clone(),
        bars: vec![one.points.first().map(|&(_, spread)| (one.look, spread))],
    };
    rows(&canvas, value, &series.iter().map(row).collect::<Vec<_>>(), series)
}

fn columns(canvas: &Canvas<'_>, x: &Axis, groups: &[Group], y: &Axis, all: &[Series]) -> Drawn {
    let lines = |group: &Group| {
        let label = label_lines(group, slot(groups)).into_iter();
        let mut lines: Vec<_> = label.map(|line| canvas::clip(line, 2 * NAME_CHARS_MAX)).collect();
        lines.extend(group.payments.map(human::count));
        lines
    };
    let extra_lines = groups.iter().map(|group| lines(group).len() as i32 - 1).max().unwrap_or(0);
    let room = Room { bottom: ROOM.bottom + 16 * extra_lines, right: 0, ..ROOM };
    let frame =
        Frame::new(canvas, (x, Scale::slots(groups.len())), (y, y.scale(extremes(all))), room)?;
    let (_, floor) = frame.at(0.0, frame.chart.y_range().start);
    for (position, group) in groups.iter().enumerate() {
        let (x, _) = frame.at(position as f64, 0.0);
        for (line, text) in (0..).zip(lines(group)) {
            let ink = if line > 0 && group.payments.is_some() { theme::MUTED } else { theme::INK };
            canvas::label(canvas, &text, (x, floor + 14 + 16 * line), HPos::Center, ink)?;
        }
    }
    let series = drawn(all);
    let width = 0.78 / series.len() as f64;
    // Values that would run into each other are left to the axis.
    let pitch = frame.at(width - 0.5, 0.0).0 - frame.at(-0.5, 0.0).0;
    let fits = |(_, spread): &(f64, Spread)| canvas::width(&y.unit.narrow(spread.mean)) < pitch - 1;
    let labelled = series.iter().flat_map(|series| &series.points).all(fits);
    for (position, one) in series.iter().enumerate() {
        for &(group, spread) in &one.points {
            let centre = group + width * (position as f64 - (series.len() - 1) as f64 / 2.0);
            let half = width * 0.46;
            let corners = [
                frame.at(centre - half, spread.mean.max(0.0)),
                frame.at(centre + half, spread.mean.min(0.0)),
            ];
            canvas.draw(&Rectangle::new(corners, one.look.colour.rgb().filled()))?;
            let [low, high] = interval(&spread);
            frame.whisker(frame.at(centre, low), frame.at(centre, high), (4, 0))?;
            if all.len() > 1 {
                let fill = theme::INK.rgb().filled();
                canvas::shape(canvas, frame.at(centre, spread.mean), one.look.mark, fill, 2)?;
            }
            if labelled {
                // Above the zero line, if the bar hangs from it.
                let (x, top) = frame.at(centre, high.max(0.0));
                let text = y.unit.narrow(spread.mean);
                canvas::label(canvas, &text, (x, top - 13), HPos::Center, theme::INK)?;
            }
        }
    }
    Ok(())
}

struct Row {
    name: String,
    /// From the top. Every row has as many.
    bars: Vec<Option<(Look, Spread)>>,
}

/// A name on one line, or broken after a separator if it is long and `may_wrap`.
fn name_lines(name: &str, may_wrap: bool) -> Vec<String> {
    let head = name.char_indices().take(WRAPPED_CHARS);
    let separator = head.filter(|&(_, sign)| " :,/".contains(sign)).last();
    let lines = match separator {
        Some((index, _)) if may_wrap && name.chars().count() > WRAPPED_CHARS => {
            vec![name[..=index].trim_end(), &name[index + 1..]]
        }
        _ => vec![name],
    };
    lines.into_iter().map(|line| canvas::clip(line, NAME_CHARS_MAX)).collect()
}

/// Draws `rows` from the top, on an axis that holds `series`.
fn rows(canvas: &Canvas<'_>, value: &Axis, rows: &[Row], series: &[Series]) -> Drawn {
    let (width, height) = canvas.dim_in_pixel();
    let pitch = (height as i32 - ROOM.bottom - 18) / rows.len().max(1) as i32;
    let names: Vec<_> =
        rows.iter().map(|row| name_lines(&row.name, pitch >= WRAPPED_ROW_HEIGHT)).collect();
    let left = names.iter().flatten().map(|name| canvas::width(name)).max().unwrap_or(0) + 8;
    let room = Room { left, right: 62, ..ROOM };
    let scale = value.within(width as i32 - left - room.right).scale(extremes(series));
    let slots = (&Axis::new("", value.unit), Scale::slots(rows.len()));
    let frame = Frame::new(canvas, (value, scale), slots, room)?;
    for (slot, (row, name)) in rows.iter().zip(&names).rev().enumerate() {
        let (left_edge, middle) = frame.at(frame.chart.x_range().start, slot as f64);
        for (line, text) in (0..).zip(name) {
            let y = middle + 15 * line - 7 * (name.len() as i32 - 1);
            canvas::label(canvas, text, (left_edge - 10, y), HPos::Right, theme::INK)?;
        }
        let count = row.bars.len() as i32;
        let step = pitch * 4 / 5 / count;
        for (position, bar) in (0..).zip(&row.bars) {
            let Some((look, spread)) = *bar else { continue };
            let y = middle + step * (2 * position + 1 - count) / 2;
            let at = |value| (frame.at(value, 0.0).0, y);
            let half = (step * 3 / 8).clamp(1, 24);
            let corners =
                [(at(spread.mean.min(0.0)).0, y - half), (at(spread.mean.max(0.0)).0, y + half)];
            canvas.draw(&Rectangle::new(corners, look.colour.rgb().filled()))?;
            let [low, high] = interval(&spread).map(at);
            frame.whisker(low, high, (0, 4))?;
            if count > 1 {
                canvas::shape(canvas, at(spread.mean), look.mark, theme::INK.rgb().filled(), 2)?;
            }
            let text = value.unit.short(spread.mean);
            // Clear of a bar that runs to the left, and of the reference line if that is near.
            let mut end = high.0.max(at(0.0).0);
            if let Some((line, _)) = value.reference.map(at)
                && (end..end + 7 + canvas::width(&text)).contains(&line)
            {
                end = line;
            }
            canvas::label(canvas, &text, (end + 9, y), HPos::Left, theme::INK)?;
        }
    }
    Ok(())
}
