//! A limit on a payment's fee that may grow with its amount.

use std::{fmt, str::FromStr};

use flash_proto::Amount;

/// A fixed amount, a percentage of the payment, or their sum.
///
/// ```
/// use flash_proto::Amount;
/// use flash_routing::FeeLimit;
///
/// let limit: FeeLimit = "1%+50".parse()?;
/// assert_eq!(limit.of(Amount::from_units(2000)), Amount::from_units(70));
/// # Ok::<(), flash_routing::ParseFeeLimitError>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct FeeLimit {
    /// Exact to six decimals, as amounts are.
    percent: Amount,
    fixed: Amount,
}

/// Why some text is not a [`FeeLimit`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("expected an amount, a percentage or their sum, such as 50, 1% or 1%+50")]
#[non_exhaustive]
pub struct ParseFeeLimitError;

impl FeeLimit {
    /// `1%+50`: the limit, under Lightning's rules, of a payment that gives none.
    pub const LIGHTNING: Self =
        Self { percent: Amount::from_units(1), fixed: Amount::from_units(50) };

    /// `percent` of the amount, plus `fixed`.
    pub(crate) const fn new(percent: Amount, fixed: Amount) -> Self {
        Self { percent, fixed }
    }

    /// The proportional term as a fraction of the amount, for a search that needs no rounding.
    pub(crate) fn fraction(self) -> f64 {
        self.percent.micros() as f64 / 1e8
    }

    /// The term that does not depend on the amount.
    pub(crate) fn fixed(self) -> Amount {
        self.fixed
    }

    /// The most that a payment of `amount` may cost, rounded down.
    pub fn of(self, amount: Amount) -> Amount {
        let hundredfold = amount.mul_millionths(self.percent.micros());
        let share = hundredfold.map_or(Amount::LIMIT, |x| Amount::from_micros(x.micros() / 100));
        share.saturating_add(self.fixed).min(Amount::LIMIT)
    }
}

impl FromStr for FeeLimit {
    type Err = ParseFeeLimitError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // The terms may come in either order: `50`, `50+1%`, `1%` or `1%+50`.
        let (percent, fixed) = match text.trim().split_once('%') {
            None => ("0", text),
            Some((first, "")) => match first.split_once('+') {
                Some((fixed, percent)) => (percent, fixed),
                None => (first, "0"),
            },
            Some((percent, rest)) => {
                let fixed = rest.trim_start().strip_prefix('+').ok_or(ParseFeeLimitError)?;
                (percent, fixed)
            }
        };
        let parse = |text: &str| text.parse().map_err(|_| ParseFeeLimitError);
        Ok(Self { percent: parse(percent)?, fixed: parse(fixed)? })
    }
}

impl fmt::Display for FeeLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.percent.is_zero(), self.fixed.is_zero()) {
            (true, _) => write!(f, "{}", self.fixed),
            (false, true) => write!(f, "{}%", self.percent),
            (false, false) => write!(f, "{}%+{}", self.percent, self.fixed),
        }
    }
}
