//! A drawing of a small network.

use std::io::{self, Write};

use flash_routing::NodeIx;
use flash_topologies::{ChannelSpec, Topology, cell};
use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{
    canvas::{self, Canvas, Drawn, Key, Pixel},
    layout,
    theme::{self, Look},
};

/// A larger network is unreadable when drawn.
const NODES_MAX: usize = 25;
const CHANNELS_MAX: usize = 80;

/// The kinds of channel, each with the least imbalance that it takes.
const KINDS: [(&str, f64, Look); 3] = [
    ("balanced", 0.0, theme::GREY),
    ("75% or more on one side", 0.5, theme::SKY),
    ("95% or more on one side", 0.9, theme::VERMILION),
];

/// From 0, with equal balances, to 1, with all on one side. `None` for an empty channel.
pub(crate) fn imbalance(channel: &ChannelSpec) -> Option<f64> {
    let [a, b] = channel.balances;
    let gap = a.max(b).saturating_sub(a.min(b));
    (!channel.capacity().is_zero()).then(|| gap.to_f64() / channel.capacity().to_f64())
}

#[derive(Debug, Clone)]
pub struct NetworkDrawing(Topology);

impl NetworkDrawing {
    /// `None` if it is too large to draw.
    pub(crate) fn new(topology: &Topology) -> Option<Self> {
        let small = topology.names.len() <= NODES_MAX && topology.channels.len() <= CHANNELS_MAX;
        (small && !topology.channels.is_empty()).then(|| Self(topology.clone()))
    }

    pub(super) fn draw(&self, canvas: &Canvas<'_>) -> Drawn {
        let keys = KINDS.map(|(name, _, look)| (name, look));
        let canvas = canvas::legend(canvas, keys, Key::Line)?;
        let (width, height) = canvas.dim_in_pixel();
        let place = |[x, y]: [f64; 2]| -> Pixel {
            let (x, y) = (x * f64::from(width - 70), y * f64::from(height - 36));
            (35 + x as i32, 22 + y as i32)
        };
        let links: Vec<_> = self.0.channels.iter().map(|c| c.ends.map(NodeIx::index)).collect();
        let places: Vec<Pixel> =
            layout(self.0.names.len(), &links).into_iter().map(place).collect();
        let kind = |channel| {
            let imbalance = imbalance(channel).unwrap_or(0.0);
            KINDS.iter().rposition(|kind| imbalance >= kind.1).unwrap_or(0)
        };
        let mut channels: Vec<_> = self.0.channels.iter().map(|c| (kind(c), c.ends)).collect();
        channels.sort_unstable();
        for (kind, ends) in channels {
            let line =
                KINDS[kind].2.colour.rgb().mix(0.7).stroke_width(if kind == 0 { 1 } else { 2 });
            canvas.draw(&PathElement::new(ends.map(|end| places[end.index()]), line))?;
        }
        let text = canvas::font(12.0).color(&theme::INK.rgb());
        let text = text.pos(Pos::new(HPos::Center, VPos::Center));
        for (node, (name, &(x, y))) in self.0.names.iter().zip(&places).enumerate() {
            let name = self.0.alias(NodeIx::new(node)).unwrap_or(name);
            let name = canvas::clip(name, 9);
            let half = canvas::width(&name) / 2 + 4;
            let corners = [(x - half, y - 9), (x + half, y + 9)];
            canvas.draw(&Rectangle::new(corners, theme::SURFACE.rgb().filled()))?;
            canvas.draw(&Rectangle::new(corners, theme::MUTED.rgb()))?;
            canvas.draw_text(&name, &text, (x, y))?;
        }
        Ok(())
    }

    pub(super) fn write_csv(&self, mut csv: csv::Writer<impl Write>) -> io::Result<()> {
        csv.write_record(["a", "b", "imbalance"])?;
        for channel in &self.0.channels {
            let [a, b] = channel.ends.map(|end| cell::escape(&self.0.names[end.index()]));
            let imbalance = imbalance(channel).map_or_else(String::new, |value| value.to_string());
            csv.write_record([&*a, &*b, &imbalance])?;
        }
        csv.flush()
    }
}
