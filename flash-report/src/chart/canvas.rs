//! What every chart has: a background, a title, a legend, and text and marks in the theme's style.

use std::io;

use flash_proto::terminal;
use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::theme::{self, Colour, Look, Mark};

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;
pub(super) type Pixel = (i32, i32);

/// The size of labels, in pixels.
pub(super) const TEXT: f64 = 13.0;
/// The height of a line of labels.
pub(super) const LINE: i32 = 20;
pub(super) const FOOTNOTE_HEIGHT: u32 = 26;
pub(super) const MARGIN: i32 = 12;
/// A longer title would be too small to read.
const TITLE_CHARS_MAX: usize = 70;

/// Draws a titled chart of `size`, with a `footnote` of up to two lines below that, and returns the
/// shapes inside its `<svg>` element.
pub(super) fn draw(
    size: (u32, u32),
    title: &str,
    footnote: &str,
    plot: impl FnOnce(&Canvas<'_>) -> Drawn,
) -> io::Result<String> {
    let mut svg = String::new();
    let title = &clip(title, TITLE_CHARS_MAX);
    let paint = |root: Canvas<'_>| {
        root.fill(&theme::SURFACE.rgb())?;
        let pixels = (700.0 / title.chars().count() as f64).min(15.0).floor();
        let heading = TextStyle { font: font(pixels).style(FontStyle::Bold), ..style(theme::INK) };
        root.draw_text(title, &heading.pos(Pos::new(HPos::Left, VPos::Center)), (MARGIN, 22))?;
        plot(&root.margin(38, 6 + FOOTNOTE_HEIGHT, MARGIN, MARGIN))?;
        let small = font(10.0).color(&theme::MUTED.rgb());
        for (number, line) in (0..2).zip(footnote.lines()) {
            let at = (MARGIN, size.1 as i32 + 3 + 11 * number);
            root.draw_text(&clip(line, 78), &small, at)?;
        }
        root.present()
    };
    let whole = (size.0, size.1 + FOOTNOTE_HEIGHT);
    paint(SVGBackend::with_string(&mut svg, whole).into_drawing_area())
        .map_err(io::Error::other)?;
    let shapes = svg.split_once('\n').map_or("", |(_, rest)| rest);
    Ok(theme::add_dashes(shapes.trim_end().trim_end_matches("</svg>").into()))
}

/// plotters divides a font's size by 1.24 on the way to SVG.
pub(super) fn font(pixels: f64) -> FontDesc<'static> {
    ("sans-serif", pixels * 1.24).into_font()
}

pub(super) fn style(colour: Colour) -> TextStyle<'static> {
    font(TEXT).color(&colour.rgb())
}

/// About how wide a label is. The reader's browser picks the typeface, so this errs on the wide
/// side.
pub(super) fn width(text: &str) -> i32 {
    let ems = |sign: char| match sign {
        ' ' | '.' | ',' | ':' | '/' | '-' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' => 0.37,
        'm' | 'w' | 'M' | 'W' | '%' | '=' | '+' | '<' | '>' | '×' => 0.92,
        'A'..='Z' => 0.72,
        // From here on, most scripts have square signs.
        '\u{2014}'.. => 1.0,
        _ => 0.63,
    };
    (text.chars().map(ems).sum::<f64>() * TEXT).ceil() as i32
}

/// `text` cut to `chars_max` characters, with none that XML forbids.
pub(super) fn clip(text: &str, chars_max: usize) -> String {
    let text = terminal::plain(text).replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}");
    if text.chars().count() <= chars_max {
        return text;
    }
    // Names that start alike often differ at the end.
    let tail = chars_max / 4;
    let end = text.chars().skip(text.chars().count() - tail);
    text.chars().take(chars_max - 1 - tail).chain(['…']).chain(end).collect()
}

/// One line of text, centred on `at` from top to bottom.
pub(super) fn label(canvas: &Canvas<'_>, text: &str, at: Pixel, side: HPos, ink: Colour) -> Drawn {
    canvas.draw_text(text, &style(ink).pos(Pos::new(side, VPos::Center)), at)
}

pub(super) fn stroke(canvas: &Canvas<'_>, path: Vec<Pixel>, ink: Colour, width: u32) -> Drawn {
    canvas.draw(&PathElement::new(path, ink.rgb().stroke_width(width)))
}

/// A series' mark, whose usual `size` is 2.
pub(super) fn mark(canvas: &Canvas<'_>, at: Pixel, look: Look, size: i32) -> Drawn {
    shape(canvas, at, look.mark, look.colour.rgb().filled(), size)
}

pub(super) fn shape(
    canvas: &Canvas<'_>,
    (x, y): Pixel,
    mark: Mark,
    fill: ShapeStyle,
    size: i32,
) -> Drawn {
    #[rustfmt::skip]
    const CROSS: [Pixel; 12] = [
        (-2, -6), (2, -6), (2, -2), (6, -2), (6, 2), (2, 2),
        (2, 6), (-2, 6), (-2, 2), (-6, 2), (-6, -2), (-2, -2),
    ];
    let corners: &[Pixel] = match mark {
        Mark::Cross => &CROSS,
        Mark::Circle => return canvas.draw(&Circle::new((x, y), 2 * size, fill)),
        Mark::Square => &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
        Mark::Diamond => &[(0, -6), (5, 0), (0, 6), (-5, 0)],
        Mark::Up => &[(0, -6), (5, 4), (-5, 4)],
        Mark::Down => &[(0, 6), (5, -4), (-5, -4)],
    };
    canvas.draw(&Polygon::new(
        corners.iter().map(|(dx, dy)| (x + dx * size / 2, y + dy * size / 2)).collect::<Vec<_>>(),
        fill,
    ))
}

/// What stands for a series in a legend.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    Line,
    Mark,
    Block,
}

/// Draws a legend across the top, clear of the data, and returns the room below it.
pub(super) fn legend<'a, 'n>(
    canvas: &Canvas<'a>,
    entries: impl IntoIterator<Item = (&'n str, Look)>,
    key: Key,
) -> Drawn<Canvas<'a>> {
    let (mut x, mut y) = (0, LINE / 2);
    for (name, look) in entries {
        let name = clip(name, 44);
        let room = 32 + width(&name);
        if x > 0 && x + room > canvas.dim_in_pixel().0 as i32 {
            (x, y) = (0, y + LINE);
        }
        match key {
            Key::Line => stroke(canvas, vec![(x, y), (x + 27, y)], look.colour, 2)?,
            Key::Mark => {
                stroke(canvas, vec![(x, y), (x + 27, y)], look.colour, 2)?;
                mark(canvas, (x + 14, y), look, 2)?;
            }
            Key::Block => {
                let corners = [(x + 9, y - 8), (x + 27, y + 8)];
                canvas.draw(&Rectangle::new(corners, look.colour.rgb().filled()))?;
                shape(canvas, (x + 18, y), look.mark, theme::INK.rgb().filled(), 2)?;
            }
        }
        label(canvas, &name, (x + 32, y), HPos::Left, theme::INK)?;
        x += room + 4;
    }
    Ok(canvas.margin(y + LINE / 2, 0, 0, 0))
}
