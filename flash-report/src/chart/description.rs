//! What another program needs, beside a chart's CSV file, to draw that chart again.

use plotters::style::RGBColor;
use serde_json::{Value, json};

use super::{Axis, Chart, Plot, Series, Unit, theme::Mark};

impl Chart {
    /// Its kind, axes and looks. `None` if it has no points on axes.
    pub(crate) fn description(&self) -> Option<Value> {
        let (kind, x, y, series) = match &self.plot {
            Plot::Cumulative { x, y, series } => ("cumulative", Some(x), y, series),
            Plot::Lines { x, y, series } => ("lines", Some(x), y, series),
            Plot::Scatter { x, y, series } => ("scatter", Some(x), y, series),
            Plot::Columns { x, y, series, .. } => ("columns", Some(x), y, series),
            Plot::Bars { value, series } => ("bars", None, value, series),
            Plot::Network(_) => return None,
        };
        if series.iter().all(|series| series.points.is_empty()) {
            return None;
        }
        let mut groups = Vec::new();
        if let Plot::Columns { groups: all, .. } = &self.plot {
            groups.extend(all.iter().map(|group| &group.label));
        }
        Some(json!({
            "name": self.name,
            "title": self.title,
            "caption": self.caption,
            "kind": kind,
            "x": x.map(describe_axis),
            "y": describe_axis(y),
            "groups": groups,
            "series": series.iter().map(describe_series).collect::<Vec<_>>(),
        }))
    }
}

fn describe_axis(axis: &Axis) -> Value {
    let unit = match axis.unit {
        Unit::Number => "number",
        Unit::Share => "share",
        Unit::Points => "points",
        Unit::Micros => "microseconds",
        Unit::Times => "times",
    };
    json!({
        "label": axis.title(),
        "unit": unit,
        "log": axis.log,
        "has_zero": axis.has_zero,
        "reference": axis.reference,
    })
}

fn describe_series(series: &Series) -> Value {
    let RGBColor(red, green, blue) = series.look.colour.rgb();
    let mark = match series.look.mark {
        Mark::Circle => "circle",
        Mark::Square => "square",
        Mark::Diamond => "diamond",
        Mark::Up => "up",
        Mark::Down => "down",
        Mark::Cross => "cross",
    };
    json!({
        "name": series.name,
        "colour": format!("#{red:02X}{green:02X}{blue:02X}"),
        "mark": mark,
        "dashes": series.look.dashes,
        "is_dense": series.is_dense,
    })
}
