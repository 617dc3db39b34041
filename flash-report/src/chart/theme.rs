//! Colours and marks, for light and dark.
//!
//! Charts are drawn in the light colours, and a style sheet swaps each for its dark twin. The
//! series' colours are Okabe and Ito's, which stay apart under the common kinds of colour
//! blindness; marks of different shapes tell lines apart without colour.

use plotters::style::RGBColor;

/// One colour in its two forms, as `0xRRGGBB`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Colour {
    light: u32,
    dark: u32,
}

impl Colour {
    pub(super) fn rgb(self) -> RGBColor {
        let [_, red, green, blue] = self.light.to_be_bytes();
        RGBColor(red, green, blue)
    }
}

pub(super) const SURFACE: Colour = Colour { light: 0xFFFFFF, dark: 0x161B22 };
pub(super) const INK: Colour = Colour { light: 0x1F2328, dark: 0xE6EDF3 };
pub(super) const MUTED: Colour = Colour { light: 0x57606A, dark: 0xA3ADB8 };
pub(super) const GRID: Colour = Colour { light: 0xE4E8EC, dark: 0x2D333B };

/// The shape of a series' points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Circle,
    Square,
    Diamond,
    Up,
    Down,
}

/// How one series is told from the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Look {
    pub(super) colour: Colour,
    pub(super) mark: Mark,
}

const fn look(light: u32, dark: u32, mark: Mark) -> Look {
    Look { colour: Colour { light, dark }, mark }
}

pub const BLUE: Look = look(0x0072B2, 0x3D9BE0, Mark::Circle);
pub const VERMILION: Look = look(0xD55E00, 0xF0742A, Mark::Diamond);
pub const GREEN: Look = look(0x009E73, 0x1FB98D, Mark::Square);
pub const AMBER: Look = look(0xE69F00, 0xF2C144, Mark::Up);
pub const PINK: Look = look(0xCC79A7, 0xDD94BC, Mark::Down);
pub const GREY: Look = look(0x8C959F, 0x79838F, Mark::Square);
pub const SKY: Look = look(0x56B4E9, 0xA5D8F7, Mark::Up);
const INDIGO: Look = look(0x7A68D6, 0x9585F0, Mark::Down);
const OLIVE: Look = look(0x999933, 0xB8B84A, Mark::Diamond);
const WINE: Look = look(0xA8406F, 0xC2527F, Mark::Circle);

/// For schemes that have no colour of their own.
const SPARE: [Look; 4] = [SKY, INDIGO, OLIVE, WINE];

/// A built-in scheme looks the same in every chart. Any other goes by its `position` in the list.
pub fn scheme(name: &str, position: usize) -> Look {
    match name {
        "flash" => BLUE,
        "flash-plus" => VERMILION,
        "spider" => GREEN,
        "speedy-murmurs" => AMBER,
        "shortest-path" => PINK,
        "oracle" => GREY,
        _ => SPARE[position % SPARE.len()],
    }
}

/// The rules that give every chart its typeface and, for a reader who prefers it, its dark colours.
pub(crate) fn chart_css() -> String {
    let looks = [BLUE, VERMILION, GREEN, AMBER, PINK, GREY].into_iter().chain(SPARE);
    let swap = |Colour { light, dark }| {
        ["fill", "stroke"].map(|part| format!("[{part}=\"#{light:06X}\"]{{{part}:#{dark:06X}}}"))
    };
    let colours = [SURFACE, INK, MUTED, GRID].into_iter().chain(looks.map(|look| look.colour));
    format!(
        "text{{font-family:system-ui,-apple-system,\"Segoe UI\",Helvetica,Arial,sans-serif}}\n\
         polyline{{stroke-linejoin:round}}\n\
         @media screen and (prefers-color-scheme:dark){{{}}}\n",
        colours.flat_map(swap).collect::<String>()
    )
}
