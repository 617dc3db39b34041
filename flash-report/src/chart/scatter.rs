//! Draws named points, each with its name where that covers nothing else.
//!
//! A name that could be taken for another mark's is underlined in its own mark's colour.

use plotters::{prelude::*, style::text_anchor::HPos};

use super::{
    Axis, Series,
    canvas::{self, Canvas, Drawn, Pixel},
    plot::{Frame, NAME_CHARS_MAX, ROOM, interval, start},
    theme,
};

/// Half the height of a label, and half the size of a mark.
const HALF: i32 = 8;
/// The distance from a mark's centre to a label that stands beside it.
const GAP: i32 = 12;

/// What it costs a label to cover something, counted in pixels of distance from its mark.
const COVERS_TEXT_OR_MARK: i32 = 10_000;
const CROSSES_LINE: i32 = 100;
/// A label with no other mark this near plainly belongs to its own.
const CLEARANCE: i32 = 16;

/// A rectangle, in pixels.
#[derive(Debug, Clone, Copy)]
struct Area {
    left: i32,
    right: i32,
    top: i32,
    bottom: i32,
}

impl Area {
    fn around((x, y): Pixel, reach: i32) -> Self {
        Self { left: x - reach, right: x + reach, top: y - reach, bottom: y + reach }
    }

    fn overlaps(&self, other: &Self) -> bool {
        let across = self.left < other.right && other.left < self.right;
        across && self.top < other.bottom && other.top < self.bottom
    }

    fn middle(&self) -> i32 {
        self.top.midpoint(self.bottom)
    }

    /// Its pixel that is nearest to another.
    fn nearest(&self, (x, y): Pixel) -> Pixel {
        (x.clamp(self.left, self.right), y.clamp(self.top, self.bottom))
    }
}

/// A straight line, as small squares along it.
fn line(from: Pixel, to: Pixel) -> Vec<Area> {
    let (dx, dy) = (to.0 - from.0, to.1 - from.1);
    let steps = (dx.abs().max(dy.abs()) / 4).max(1);
    let square = |step| Area::around((from.0 + dx * step / steps, from.1 + dy * step / steps), 1);
    (1..steps).map(square).collect()
}

/// The places in `room` to try for a label of this width, beside its mark or further off.
fn candidates((x, y): Pixel, width: i32, room: Area) -> Vec<Area> {
    let mut lefts = vec![x - width / 2];
    for gap in [GAP, 3 * GAP, 6 * GAP] {
        lefts.extend([x + gap, x - gap - width]);
    }
    let mut middles = vec![y];
    middles.extend((room.top + HALF..=room.bottom - HALF).step_by(HALF as usize));
    let mut places = Vec::new();
    for middle in middles {
        for &left in &lefts {
            let left = left.min(room.right - width).max(room.left);
            let middle = middle.min(room.bottom - HALF);
            places.push(Area {
                left,
                right: left + width,
                top: middle - HALF,
                bottom: middle + HALF,
            });
        }
    }
    places
}

/// A place for the label of each mark, given the labels' widths. `lines` are best left uncovered.
fn place_labels(marks: &[Pixel], widths: &[i32], mut lines: Vec<Area>, room: Area) -> Vec<Area> {
    let mark_areas: Vec<_> = marks.iter().map(|&mark| Area::around(mark, HALF)).collect();
    let mut labels = Vec::<Area>::new();
    for (&mark, &width) in marks.iter().zip(widths) {
        let cost = |place: &Area| {
            let end = place.nearest(mark);
            // A label is easiest to match with its mark if both are on one line.
            let distance = (end.0 - mark.0).abs() + 2 * (place.middle() - mark.1).abs();
            let covered = mark_areas.iter().chain(&labels).filter(|area| area.overlaps(place));
            let leader = line(mark, end);
            let is_cut = |area: &&Area| leader.iter().any(|square| square.overlaps(area));
            let other_marks = mark_areas.iter().filter(|area| area.nearest(mark) != mark);
            let crossings = labels.iter().chain(other_marks).filter(is_cut).count()
                + usize::from(lines.iter().any(|square| square.overlaps(place)));
            distance
                + COVERS_TEXT_OR_MARK * covered.count() as i32
                + CROSSES_LINE * crossings as i32
        };
        let best = candidates(mark, width, room).into_iter().min_by_key(cost);
        let best = best.expect("the mark's own line is always tried");
        lines.extend(line(mark, best.nearest(mark)));
        labels.push(best);
    }
    labels
}

pub(super) fn draw(canvas: &Canvas<'_>, x: &Axis, y: &Axis, series: &[Series]) -> Drawn {
    let Some(canvas) = start(canvas, series, None)? else { return Ok(()) };
    let frame = Frame::around(&canvas, x, y, series)?;
    let mut whiskers = Vec::new();
    let mut marks = Vec::new();
    let mut shown = Vec::new();
    for series in series {
        let fill = series.look.colour.rgb().mix(0.35).filled();
        for &(x, y) in &series.runs {
            canvas::shape(&canvas, frame.at(x, y), series.look.mark, fill, 2)?;
        }
        let Some((x, spread)) = series.points.first() else { continue };
        let [low, high] = interval(spread).map(|y| frame.at(*x, y));
        frame.whisker(low, high, (3, 0))?;
        whiskers.extend(line(low, high));
        marks.push(frame.at(*x, spread.mean));
        shown.push((canvas::clip(&series.name, NAME_CHARS_MAX), series.look));
    }

    let (width, height) = canvas.dim_in_pixel();
    let room =
        Area { left: ROOM.left, right: width as i32, top: 0, bottom: height as i32 - ROOM.bottom };
    let widths: Vec<_> = shown.iter().map(|(name, _)| canvas::width(name)).collect();
    let labels = place_labels(&marks, &widths, whiskers, room);
    for (((name, look), mark), label) in shown.into_iter().zip(marks.iter().copied()).zip(labels) {
        // Text is often narrower than its place, so it keeps to the end that faces its mark.
        let (anchor, side) = match mark.0 {
            x if x <= label.left => (label.left, HPos::Left),
            x if x >= label.right => (label.right, HPos::Right),
            _ => (label.left.midpoint(label.right), HPos::Center),
        };
        let is_beside = label.middle() == mark.1 && (anchor - mark.0).abs() <= GAP;
        if !is_beside {
            let end = match side {
                HPos::Center => label.nearest(mark),
                _ => (anchor + 2 * (mark.0 - anchor).signum(), label.middle()),
            };
            canvas::stroke(&canvas, vec![mark, end], look.colour, 1)?;
        }
        let is_near = |&&other: &&Pixel| Area::around(other, CLEARANCE).overlaps(&label);
        let is_plain = is_beside && marks.iter().filter(is_near).count() == 1;
        if !is_plain {
            let underline = vec![(label.left, label.bottom), (label.right, label.bottom)];
            canvas::stroke(&canvas, underline, look.colour, 2)?;
        }
        canvas::mark(&canvas, mark, look, 3)?;
        canvas::label(&canvas, &name, (anchor, label.middle()), side, theme::INK)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_of_crowded_marks_cover_no_name_and_no_mark_wherever_the_crowd_is() {
        let room = Area { left: 76, right: 416, top: 0, bottom: 242 };
        let widths = [203, 40, 110, 203, 78, 150, 203, 60, 95, 125];
        for (x, y) in [(80, 20), (240, 18), (240, 120), (380, 225), (90, 225)] {
            let marks: Vec<_> = (0..10).map(|n| (x + n % 4 * 5, y + n % 3 * 6)).collect();
            let labels = place_labels(&marks, &widths, Vec::new(), room);
            for (position, label) in labels.iter().enumerate() {
                let mut others = labels[..position].to_vec();
                others.extend(marks.iter().map(|&mark| Area::around(mark, HALF)));
                assert!(!others.iter().any(|other| other.overlaps(label)), "{x},{y}: {label:?}");
                assert!(label.left >= room.left && label.right <= room.right, "{label:?}");
                assert!(label.top >= room.top && label.bottom <= room.bottom, "{label:?}");
            }
        }
    }
}
