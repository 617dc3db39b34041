//! Colours and marks, for light and dark.
//!
//! Charts are drawn in the light colours, and a style sheet swaps each for its dark twin. The
//! series' colours are Okabe and Ito's, which stay apart under the common kinds of colour
//! blindness; marks and dashes tell series apart without colour.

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
    Cross,
}

/// How one series is told from the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Look {
    pub(super) colour: Colour,
    pub(super) mark: Mark,
    /// The lengths of its line's dashes and gaps, as SVG writes them. Empty for a solid line.
    pub(super) dashes: &'static str,
}

const fn look(light: u32, dark: u32, mark: Mark, dashes: &'static str) -> Look {
    Look { colour: Colour { light, dark }, mark, dashes }
}

pub const BLUE: Look = look(0x0072B2, 0x3D9BE0, Mark::Circle, "");
pub const VERMILION: Look = look(0xD55E00, 0xF0742A, Mark::Diamond, "9 3");
pub const GREEN: Look = look(0x009E73, 0x1FB98D, Mark::Square, "4 3");
pub const AMBER: Look = look(0xE69F00, 0xF2C144, Mark::Up, "7 3");
pub const PINK: Look = look(0xCC79A7, 0xDD94BC, Mark::Down, "8 3 2 3");
pub const GREY: Look = look(0x8C959F, 0x79838F, Mark::Cross, "2 3");
pub const SKY: Look = look(0x56B4E9, 0xA5D8F7, Mark::Up, "");
const INDIGO: Look = look(0x7A68D6, 0x9585F0, Mark::Down, "4 3");
const OLIVE: Look = look(0x999933, 0xB8B84A, Mark::Diamond, "2 3");
const WINE: Look = look(0xA8406F, 0xC2527F, Mark::Circle, "8 3 2 3");
const BROWN: Look = look(0x8C510A, 0xBF8A4D, Mark::Square, "");
const TEAL: Look = look(0x01665E, 0x6FD6CB, Mark::Cross, "9 3");
const LOOKS: [Look; 12] =
    [BLUE, VERMILION, GREEN, AMBER, PINK, GREY, SKY, INDIGO, OLIVE, WINE, BROWN, TEAL];

/// For schemes that have no look of their own, in the order of choice.
const SPARE: [Look; 12] =
    [WINE, OLIVE, INDIGO, SKY, PINK, AMBER, GREEN, BLUE, GREY, VERMILION, BROWN, TEAL];

/// A look for each of the schemes in one chart. A built-in scheme looks the same in every chart, and
/// any other gets a look that is still free. Looks repeat only beyond twelve schemes.
pub fn schemes(names: &[impl AsRef<str>]) -> Vec<Look> {
    let own: Vec<_> = names.iter().map(|name| own_look(name.as_ref())).collect();
    let free = SPARE.into_iter().filter(|&look| !own.contains(&Some(look)));
    let mut spare = free.chain(SPARE.into_iter().cycle());
    own.iter().filter_map(|look| look.or_else(|| spare.next())).collect()
}

fn own_look(name: &str) -> Option<Look> {
    match name {
        "flash" => Some(BLUE),
        "flash-plus" => Some(VERMILION),
        "spider" => Some(GREEN),
        "speedy-murmurs" => Some(AMBER),
        "shortest-path" => Some(PINK),
        "oracle" => Some(GREY),
        "lnd" => Some(INDIGO),
        "ldk" => Some(SKY),
        "min-cost-flow" => Some(OLIVE),
        "flare" => Some(BROWN),
        "silent-whispers" => Some(TEAL),
        _ => None,
    }
}

/// For series that are not schemes.
pub(crate) fn nth(position: usize) -> Look {
    LOOKS[position % LOOKS.len()]
}

/// Gives each line the dashes that go with its colour. plotters would draw each dash on its own.
pub(super) fn add_dashes(svg: String) -> String {
    LOOKS.iter().filter(|look| !look.dashes.is_empty()).fold(svg, |svg, look| {
        let stroke = format!(" stroke=\"#{:06X}\" ", look.colour.light);
        svg.replace(&stroke, &format!("{stroke}stroke-dasharray=\"{}\" ", look.dashes))
    })
}

/// The rules that give every chart its typeface and, for a reader who prefers it, its dark colours.
pub(crate) fn chart_css() -> String {
    let swap = |Colour { light, dark }| {
        ["fill", "stroke"].map(|part| format!("[{part}=\"#{light:06X}\"]{{{part}:#{dark:06X}}}"))
    };
    let colours = [SURFACE, INK, MUTED, GRID].into_iter().chain(LOOKS.map(|look| look.colour));
    format!(
        "text{{font-family:system-ui,-apple-system,\"Segoe UI\",Helvetica,Arial,sans-serif}}\n\
         polyline{{stroke-linejoin:round}}\n\
         @media screen and (prefers-color-scheme:dark){{{}}}\n",
        colours.flat_map(swap).collect::<String>()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn up_to_twelve_schemes_all_look_different_however_they_are_ordered() {
        let mut names =
            ["lnd", "ldk", "min-cost-flow", "flash", "flare", "a", "b", "c", "d", "e", "f", "g"];
        for _ in 0..names.len() {
            names.rotate_left(1);
            let looks = schemes(&names);
            assert!(LOOKS.iter().all(|look| looks.contains(look)), "{names:?}");
        }
        assert_eq!(schemes(&["other"; 16]).len(), 16);
    }
}
