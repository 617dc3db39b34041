//! Axes: what they measure, where they end and where their ticks stand.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use super::Spread;
use crate::human;

/// The most gaps between the ticks of an axis of the usual length.
const GAPS: f64 = 6.0;
/// Values that differ by more than this factor are better seen on a logarithmic axis.
const WIDE: f64 = 20.0;

/// What a number stands for, which decides how it is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Number,
    /// A share of 1, written as a percentage.
    Share,
    /// A difference between two shares, written in percentage points.
    Points,
    Micros,
    /// A multiple of some baseline.
    Times,
}

impl Unit {
    /// For a table.
    pub fn full(self, value: f64) -> String {
        match self {
            Self::Number => human::number(value),
            Self::Share => human::percent(value),
            Self::Points => human::number(value * 100.0),
            Self::Micros => human::micros(value),
            Self::Times => human::number(value) + "×",
        }
    }

    /// For a table's cell that may have no value.
    pub fn or_dash(self, value: Option<f64>) -> String {
        value.filter(|value| value.is_finite()).map_or_else(|| "-".into(), |value| self.full(value))
    }

    /// A mean with its confidence interval, if it has one: as a margin, or else by its ends.
    pub(crate) fn with_margin(self, spread: Option<Spread>) -> String {
        let Some(spread) = spread else { return "-".into() };
        let mean = self.full(spread.mean);
        match (spread.margin(), spread.interval()) {
            (Some(margin), _) => format!("{mean} ± {}", self.full(margin)),
            (None, Some((low, high))) => {
                format!("{mean} ({} to {})", self.full(low), self.full(high))
            }
            (None, None) => mean,
        }
    }

    /// The same for a difference. One between shares is in percentage points.
    pub(crate) fn difference(self, spread: Option<Spread>) -> String {
        let sign = if spread.is_some_and(|spread| spread.mean > 0.0) { "+" } else { "" };
        match self {
            Self::Share if spread.is_some() => {
                format!("{sign}{} points", Self::Points.with_margin(spread))
            }
            _ => format!("{sign}{}", self.with_margin(spread)),
        }
    }

    /// For a chart, where room is short.
    pub fn short(self, value: f64) -> String {
        match self {
            Self::Number => human::compact(value),
            _ => self.full(value),
        }
    }

    /// For the top of a column, which is narrower still.
    pub(super) fn narrow(self, value: f64) -> String {
        match self {
            Self::Share if value > 0.0 && value < 0.0005 => "<0.1%".into(),
            Self::Share if value > 0.0 && value < 0.1 => format!("{:.1}%", value * 100.0),
            Self::Share if (0.1..0.99).contains(&value) => format!("{:.0}%", value * 100.0),
            _ => self.short(value),
        }
    }

    pub(super) fn tick(self, value: f64) -> String {
        match self {
            Self::Share => human::compact(value * 100.0) + "%",
            Self::Points => human::compact(value * 100.0),
            Self::Times => human::compact(value) + "×",
            Self::Number if value > 0.0 && value < 1e-4 => format!("{value:.0e}"),
            _ => self.short(value),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Axis {
    pub(crate) label: String,
    pub(super) unit: Unit,
    /// What its numbers count, where the label and the ticks do not say.
    counting: Option<String>,
    /// Values of other charts, with which it shares its scale.
    pub(super) also_holds: Vec<f64>,
    pub(super) log: bool,
    /// Whether a linear axis reaches zero whatever its values.
    pub(crate) has_zero: bool,
    /// The value that means "no difference", which gets a line of its own.
    pub(super) reference: Option<f64>,
    gaps: f64,
}

impl Axis {
    /// An axis that starts at zero, so that lengths can be compared.
    pub fn new(label: impl Into<String>, unit: Unit) -> Self {
        Self {
            label: label.into(),
            unit,
            counting: None,
            also_holds: Vec::new(),
            log: false,
            has_zero: true,
            reference: None,
            gaps: GAPS,
        }
    }

    /// An axis in powers of ten. If it must hold zero, that gets a tick of its own before them.
    pub fn log(label: impl Into<String>, unit: Unit) -> Self {
        Self { log: true, ..Self::new(label, unit) }
    }

    /// The same axis in powers of ten, if the positive `values` span a wide range.
    #[must_use]
    pub fn log_if_wide(self, values: impl IntoIterator<Item = f64>) -> Self {
        let ends = ends(values.into_iter().filter(|&value| value > 0.0));
        Self { log: ends.is_some_and(|(least, most)| most > least * WIDE), ..self }
    }

    /// The same axis with a unit after its label.
    #[must_use]
    pub fn counting(self, unit: &str) -> Self {
        Self { counting: Some(unit.into()), ..self }
    }

    /// The axis for differences in this one's quantity.
    #[must_use]
    pub(crate) fn of_differences(self) -> Self {
        self.around_zero("difference")
    }

    /// The same for changes between the values of a sweep.
    #[must_use]
    pub(crate) fn of_changes(self) -> Self {
        self.around_zero("change")
    }

    fn around_zero(self, word: &str) -> Self {
        let label = format!("{word} in {}", self.label);
        let axis = Self { label, reference: Some(0.0), ..self };
        match axis.unit {
            Unit::Share => Self { unit: Unit::Points, ..axis }.counting("points"),
            _ => axis,
        }
    }

    /// An axis for multiples of a baseline.
    pub(crate) fn of_ratios(label: impl Into<String>) -> Self {
        Self { reference: Some(1.0), ..Self::new(label, Unit::Times) }
    }

    pub(super) fn title(&self) -> String {
        let notes: Vec<_> =
            self.counting.as_deref().into_iter().chain(self.log.then_some("log scale")).collect();
        // The whole label of a difference is too long for an axis, and is the chart's title anyway.
        let label = match self.label.split_once(" in ") {
            Some((word, _)) if self.reference == Some(0.0) => word,
            _ => &self.label,
        };
        if notes.is_empty() { label.into() } else { format!("{label} ({})", notes.join(", ")) }
    }

    /// Whether both measure the same quantity in the same way. All times do.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        (self.unit, self.log, self.reference) == (other.unit, other.log, other.reference)
            && (self.unit == Unit::Micros
                || (&self.label, &self.counting) == (&other.label, &other.counting))
    }

    /// The same axis with fewer ticks, if their labels would not fit in so many `pixels`.
    pub(super) fn within(&self, pixels: i32) -> Self {
        Self { gaps: f64::from(pixels / 60).clamp(2.0, GAPS), ..self.clone() }
    }

    /// The label of this axis' column in a CSV file, which holds plain numbers.
    pub(super) fn column(&self) -> String {
        let words = self.label.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty());
        let name = words.collect::<Vec<_>>().join("_").to_lowercase();
        // Scripts read these columns, so they keep their first names whatever the labels say.
        let name = match name.as_str() {
            "messages_per_payment" | "fee_per_unit_delivered" | "fee_per_unit_for_elephants" => {
                name.replace("_per_", "_a_")
            }
            _ => name,
        };
        if self.unit == Unit::Micros { name + "_us" } else { name }
    }

    /// The shortest scale with round ends that holds `values`.
    pub(super) fn scale(&self, values: impl IntoIterator<Item = f64>) -> Scale {
        let values =
            values.into_iter().chain(self.also_holds.iter().copied()).chain(self.reference);
        let values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        let ticks = if self.log { self.log_ticks(&values) } else { self.linear_ticks(&values) };
        Scale { range: ticks[0]..ticks[ticks.len() - 1], ticks, log: self.log }
    }

    fn log_ticks(&self, values: &[f64]) -> Vec<f64> {
        let positive = values.iter().copied().filter(|&value| value > 0.0);
        let (least, most) = ends(positive).unwrap_or((1.0, 1.0));
        let zero = values.contains(&0.0).then_some(0.0);
        let gaps = if zero.is_some() { self.gaps } else { self.gaps + 1.0 };
        let first = least.log10().floor() as i32;
        let decades = (most.log10().ceil() as i32 - first).max(1);
        let step = (f64::from(decades) / gaps).ceil() as i32;
        let powers = (0..=(decades + step - 1) / step).map(|gap| 10f64.powi(first + gap * step));
        zero.into_iter().chain(powers).collect()
    }

    fn linear_ticks(&self, values: &[f64]) -> Vec<f64> {
        let ends = ends(values.iter().copied()).filter(|&ends| ends != (0.0, 0.0));
        let (least, most) = ends.unwrap_or((0.0, 1.0));
        let floor = if self.has_zero { 0.0 } else { least.min(most * 0.95) };
        // The margin keeps a float's last digit from adding a gap.
        let least = least.min(floor) * (1.0 - 1e-9);
        let most = most.max(0.0) * (1.0 - 1e-9);
        let span = most - least;
        let power = 10f64.powf((span / self.gaps).log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|step| step * power * self.gaps >= span);
        let step = step.unwrap_or(10.0) * power;
        let gaps = (least / step).floor() as i32..=(most / step).ceil() as i32;
        gaps.map(|gap| f64::from(gap) * step).collect()
    }
}

fn ends(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// A plotters coordinate with ticks of our choice.
#[derive(Debug, Clone)]
pub(super) struct Scale {
    range: Range<f64>,
    ticks: Vec<f64>,
    log: bool,
}

impl Scale {
    /// Room for `count` things side by side, the first centred on 0, and no ticks.
    pub(super) fn slots(count: usize) -> Self {
        Self { range: -0.5..count.max(1) as f64 - 0.5, ticks: Vec::new(), log: false }
    }

    /// A value's place along the axis, in any unit of length.
    fn place(&self, value: f64) -> f64 {
        match self.ticks[..] {
            _ if !self.log => value,
            // Zero has no logarithm, so the gap between it and the first power is linear.
            [0.0, first, second, ..] if value < first => {
                let gap = (second / first).ln();
                first.ln() - gap * (1.0 - value / first)
            }
            _ => value.ln(),
        }
    }
}

impl Ranged for Scale {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let Range { start, end } = self.range;
        let length = self.place(end) - self.place(start);
        let share = (self.place(value.clamp(start, end)) - self.place(start)) / length;
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_holds_values_of_any_size_with_few_ticks() {
        for axis in [Axis::new("", Unit::Number), Axis::log("", Unit::Number)] {
            for step in 0..400 {
                let most = 1e-6 * 1.25f64.powi(step);
                let Scale { range, ticks, .. } = axis.scale([0.0, 1e-6, most, f64::NAN]);
                assert!(range.start <= 1.000_001e-6 && range.end >= most * 0.999_999, "{most}");
                assert!((2..=8).contains(&ticks.len()), "{most}: {ticks:?}");
            }
        }
    }

    #[test]
    fn a_scale_for_differences_holds_both_signs_and_zero() {
        let axis = Axis::new("", Unit::Number);
        assert_eq!(axis.scale([-3.0, 7.0]).range, -4.0..8.0);
        assert_eq!(axis.scale([-3.0, -1.0]).range, -3.0..0.0);
    }

    #[test]
    fn zero_is_never_drawn_as_another_value() {
        let log = Axis::log("", Unit::Micros).scale([0.0, 1e4, 1e6]);
        assert_eq!(log.ticks, [0.0, 1e4, 1e5, 1e6]);
        assert_eq!([0.0, 1e4, 1e6].map(|value| log.map(&value, (0, 300))), [0, 100, 300]);
        let floating = Axis { has_zero: false, ..Axis::new("", Unit::Share) };
        assert_eq!(floating.scale([0.0, 0.9]).range.start, 0.0);
    }

    #[test]
    fn an_interval_that_was_shortened_is_written_by_its_ends() {
        let spread = Spread { ci_low: Some(0.93), ci_high: Some(1.03), ..0.98.into() };
        assert_eq!(Unit::Share.difference(Some(spread)), "+98.0 ± 5.00 points");
        assert_eq!(Unit::Share.with_margin(Some(spread.within(0.0, 1.0))), "98.0% (93.0% to 100%)");
    }

    #[test]
    fn a_full_share_ends_the_axis() {
        assert_eq!(Axis::new("", Unit::Share).scale([0.3, 1.0]).range, 0.0..1.0);
    }
}
