//! What the paper found, what was measured, and the rule that decides between them.

use std::fmt;

use flash_report::{chart::Unit, human, page::Tone};
use serde::Serialize;

use super::context::NetworkSweep;

/// The share of the paper's effect that a measurement must reach. Its figures are means of five
/// random draws from a heavy-tailed trace, so they cannot be met to the digit.
const EFFECT_KEPT_MIN: f64 = 0.8;

/// The relative change that still counts as none.
pub(super) const CHANGE_IGNORED_MAX: f64 = 0.05;

/// The rules, as every output states them.
pub(super) const RULES: &str = "A claim holds if the measurement meets the condition under “needs”. A gain or \
    a saving needs 80% of the paper's; \"smaller\" means that it points the paper's way but falls short.";

/// How a figure is written.
#[derive(Debug, Clone, Copy)]
pub(super) enum Form {
    Plain(Unit),
    /// A relative change: `+42.5%`.
    Change,
}

impl Form {
    fn write(self, value: f64) -> String {
        match self {
            Self::Plain(unit) => unit.full(value),
            Self::Change => format!("{:+.1}%", value * 100.0),
        }
    }

    pub(super) fn or_dash(self, value: Option<f64>) -> String {
        value
            .filter(|value| value.is_finite())
            .map_or_else(|| "-".into(), |value| self.write(value))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Rule {
    /// The paper's multiple of a baseline, whose part above 1 is the effect.
    Times(f64),
    /// The paper's relative change, all of which is the effect.
    Change(f64),
    /// The paper's figure, and how far from it still agrees.
    Near { paper: f64, within: f64, form: Form },
    /// The paper finds no real change.
    Same,
    /// The paper's words, and the least that they can mean.
    AtLeast { paper: &'static str, least: f64, form: Form },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Holds,
    /// The effect is there, but too small.
    Smaller,
    Fails,
    /// The inputs give no such figure.
    NotMeasured,
    /// The claim is about a real network, and the figure is from a generated one.
    NotJudged,
}

impl Verdict {
    /// Whether the claim holds, if that was decided.
    pub(super) fn holds(self) -> Option<bool> {
        matches!(self, Self::Holds | Self::Smaller | Self::Fails).then_some(self == Self::Holds)
    }

    pub(super) fn tone(self) -> Tone {
        match self {
            Self::Holds => Tone::Good,
            Self::Smaller => Tone::Mixed,
            Self::Fails => Tone::Bad,
            Self::NotMeasured | Self::NotJudged => Tone::Plain,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Holds => "yes",
            Self::Smaller => "no, smaller",
            Self::Fails => "no",
            Self::NotMeasured => "not measured",
            Self::NotJudged => "no verdict",
        })
    }
}

impl Rule {
    fn form(self) -> Form {
        match self {
            Self::Times(_) => Form::Plain(Unit::Times),
            Self::Change(_) | Self::Same => Form::Change,
            Self::Near { form, .. } | Self::AtLeast { form, .. } => form,
        }
    }

    fn paper(self) -> String {
        match self {
            Self::Times(paper) => human::compact(paper) + "×",
            Self::Change(paper) | Self::Near { paper, .. } => self.form().write(paper),
            Self::Same => "the same".into(),
            Self::AtLeast { paper, .. } => paper.into(),
        }
    }

    /// The least and the most that agree with the paper.
    fn bounds(self) -> (Option<f64>, Option<f64>) {
        match self {
            Self::Times(paper) => (Some(1.0 + (paper - 1.0) * EFFECT_KEPT_MIN), None),
            Self::Change(paper @ ..0.0) => (None, Some(paper * EFFECT_KEPT_MIN)),
            Self::Change(paper) => (Some(paper * EFFECT_KEPT_MIN), None),
            Self::Near { paper, within, .. } => (Some(paper - within), Some(paper + within)),
            Self::Same => (Some(-CHANGE_IGNORED_MAX), Some(CHANGE_IGNORED_MAX)),
            Self::AtLeast { least, .. } => (Some(least), None),
        }
    }

    fn needs(self) -> String {
        let (least, most) = self.bounds();
        match [least, most].map(|bound| bound.map(|bound| self.form().write(bound))) {
            [Some(least), Some(most)] => format!("{least} to {most}"),
            [Some(least), None] => format!("≥ {least}"),
            [None, most] => format!("≤ {}", most.unwrap_or_default()),
        }
    }

    fn judge(self, value: f64) -> Verdict {
        let (least, most) = self.bounds();
        if least.is_none_or(|least| value >= least) && most.is_none_or(|most| value <= most) {
            return Verdict::Holds;
        }
        match self {
            Self::Times(_) if value > 1.0 => Verdict::Smaller,
            Self::Change(paper) if value * paper > 0.0 => Verdict::Smaller,
            _ => Verdict::Fails,
        }
    }
}

/// One row of the closing table.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Claim {
    pub(super) claim: String,
    pub(super) paper: String,
    pub(super) measured: String,
    /// `measured` as a plain number.
    pub(super) value: Option<f64>,
    pub(super) needs: String,
    pub(super) verdict: Verdict,
    /// What stands behind the one figure.
    pub(super) detail: String,
}

impl Claim {
    pub(super) fn new(claim: impl Into<String>, rule: Rule, value: Option<f64>) -> Self {
        let value = value.filter(|value| value.is_finite());
        Self {
            claim: claim.into(),
            paper: rule.paper(),
            measured: rule.form().or_dash(value),
            value,
            needs: rule.needs(),
            verdict: value.map_or(Verdict::NotMeasured, |value| rule.judge(value)),
            detail: String::new(),
        }
    }

    /// A claim about several networks, whose figures `combine` makes into one.
    pub(super) fn across<'a>(
        claim: impl Into<String>,
        rule: Rule,
        values: impl IntoIterator<Item = (&'a str, Option<f64>)>,
        combine: fn(&[f64]) -> Option<f64>,
    ) -> Self {
        let (names, values): (Vec<_>, Vec<_>) = values.into_iter().unzip();
        let part =
            |(name, value): (_, &Option<f64>)| format!("{name} {}", rule.form().or_dash(*value));
        let detail = names.iter().zip(&values).map(part).collect::<Vec<_>>().join(", ");
        let values: Option<Vec<f64>> = values.into_iter().collect();
        Self::new(claim, rule, values.and_then(|values| combine(&values))).with_detail(detail)
    }

    /// Withdraws the verdict if any of the networks that the claim is about was generated.
    pub(super) fn about<'a>(self, sweeps: impl IntoIterator<Item = &'a NetworkSweep<'a>>) -> Self {
        let is_stand_in =
            self.value.is_some() && sweeps.into_iter().any(|s| s.network.is_generated);
        Self { verdict: if is_stand_in { Verdict::NotJudged } else { self.verdict }, ..self }
    }

    pub(super) fn with_detail(self, detail: String) -> Self {
        Self { detail, ..self }
    }
}

pub(super) fn most(values: &[f64]) -> Option<f64> {
    values.iter().copied().reduce(f64::max)
}

pub(super) fn least(values: &[f64]) -> Option<f64> {
    values.iter().copied().reduce(f64::min)
}

/// The one farthest from zero.
pub(super) fn farthest(values: &[f64]) -> Option<f64> {
    values.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()))
}

pub(super) fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::{Verdict::*, *};

    fn verdicts<const N: usize>(rule: Rule, values: [f64; N]) -> [Verdict; N] {
        values.map(|value| Claim::new("", rule, Some(value)).verdict)
    }

    #[test]
    fn a_gain_needs_four_fifths_of_the_papers_effect() {
        let expected = [Holds, Holds, Smaller, Fails, Fails];
        assert_eq!(verdicts(Rule::Times(2.0), [9.0, 1.81, 1.79, 1.0, 0.5]), expected);
        assert_eq!(verdicts(Rule::Change(0.5), [9.0, 0.41, 0.39, 0.0, -0.5]), expected);
        assert_eq!(verdicts(Rule::Change(-0.5), [-0.9, -0.41, -0.39, 0.0, 0.5]), expected);
    }

    #[test]
    fn a_figure_can_miss_on_either_side() {
        let rule = Rule::Near { paper: 10.0, within: 1.0, form: Form::Change };
        assert_eq!(verdicts(rule, [8.9, 9.1, 10.9, 11.1]), [Fails, Holds, Holds, Fails]);
    }

    #[test]
    fn a_missing_figure_never_holds() {
        assert_eq!(verdicts(Rule::Times(2.0), [f64::INFINITY, f64::NAN]), [NotMeasured; 2]);
        let values = [("a", Some(9.0)), ("b", None)];
        assert_eq!(Claim::across("", Rule::Times(2.0), values, most).verdict, NotMeasured);
    }
}
