//! The three sets of rules that a network can run under. Each tells a sender less than the last.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Amount, Body, HOPS_MAX, PeerMessage, Policy};

const MICROS_PER_MILLISATOSHI: u128 = 1000;

/// What every node of a network enforces, whatever its scheme asks for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rules {
    /// The paper's: probes and commits may read balances, and amounts go down to a millionth.
    #[default]
    Flash,
    /// No balances can be read: a sender learns only which hop refused a part and why, or that it
    /// arrived. A unit is a satoshi, and amounts are whole millisatoshis.
    Lightning,
    /// Today's Lightning network, as its BOLTs specify it. Beyond [`Rules::Lightning`], a sender
    /// hears that a part has arrived only when the whole amount has, and cannot take it back.
    Bolt,
}

/// Why some text names no [`Rules`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("expected flash, lightning or bolt")]
#[non_exhaustive]
pub struct ParseRulesError;

impl Rules {
    /// Whether a reply may carry a balance. Where none may, every probe is refused.
    pub fn allows_probes(self) -> bool {
        self == Self::Flash
    }

    /// Whether a scheme hears of each part's arrival, and can take the part back.
    pub fn acknowledges_parts(self) -> bool {
        self != Self::Bolt
    }

    /// What neither side of a channel can spend.
    #[inline]
    pub fn reserve(self, capacity: Amount) -> Amount {
        match self {
            Self::Flash | Self::Lightning => Amount::ZERO,
            Self::Bolt => self.round_down(capacity.divided_by(100)),
        }
    }

    /// The most that the time-lock deltas of a path add up to, in blocks, if there is a limit.
    pub fn timelock_max(self) -> Option<u32> {
        match self {
            Self::Flash | Self::Lightning => None,
            Self::Bolt => Some(2016),
        }
    }

    /// How many times a link's delay a message takes to cross it.
    ///
    /// A Lightning node passes a part or a failure on only once the change is irrevocable, which
    /// takes three trips over the link. A settlement takes one. Lightning has no messages for the
    /// sender's decision, so those take no time.
    pub fn link_delays(self, message: &PeerMessage) -> u32 {
        let (Self::Bolt, PeerMessage::Payment(message)) = (self, message) else { return 1 };
        match message.body {
            Body::Commit { .. } | Body::CommitNack(_) | Body::ReverseAck => 3,
            Body::ConfirmAck => 1,
            _ => 0,
        }
    }

    /// Whether a hop that gets `incoming` has been paid to forward `outgoing`.
    #[inline]
    pub(crate) fn accepts_fee(self, policy: &Policy, incoming: Amount, outgoing: Amount) -> bool {
        let Some(asked) = self.gross(policy, outgoing) else { return false };
        incoming == asked || (self == Self::Bolt && incoming > asked)
    }

    /// The most channels in the path of a part.
    pub fn hops_max(self) -> usize {
        match self {
            Self::Flash => HOPS_MAX,
            Self::Lightning | Self::Bolt => 20,
        }
    }

    /// The most parts held on one direction of a channel, within [`crate::HOLDS_MAX`] for both.
    pub fn holds_per_direction_max(self) -> u32 {
        match self {
            Self::Flash => crate::HOLDS_MAX,
            Self::Lightning | Self::Bolt => 483,
        }
    }

    /// The smallest amount. Every part and every fee is a multiple of it.
    pub fn unit(self) -> Amount {
        Amount::from_micros(if self == Self::Flash { 1 } else { MICROS_PER_MILLISATOSHI })
    }

    /// The nearest multiple of [`Rules::unit`] that is no larger.
    #[inline]
    pub fn round_down(self, amount: Amount) -> Amount {
        let micros = amount.micros();
        // Dividing 64 bits is one instruction; dividing 128 is a library call.
        let rest = match (self, u64::try_from(micros)) {
            (Self::Flash, _) => 0,
            (_, Ok(small)) => u128::from(small % MICROS_PER_MILLISATOSHI as u64),
            _ => micros % MICROS_PER_MILLISATOSHI,
        };
        Amount::from_micros(micros - rest)
    }

    /// The nearest multiple of [`Rules::unit`] that is no smaller, unless that overflows.
    pub fn round_up(self, amount: Amount) -> Amount {
        self.round_down(amount.saturating_add(Amount::from_micros(self.unit().micros() - 1)))
    }

    /// Whether an amount is a multiple of [`Rules::unit`].
    pub fn is_whole(self, amount: Amount) -> bool {
        self.round_down(amount) == amount
    }

    /// [`Policy::gross`], with the fee rounded down to [`Rules::unit`] as in BOLT 7.
    #[inline]
    pub fn gross(self, policy: &Policy, amount: Amount) -> Option<Amount> {
        self.round_down(policy.fee(amount)?).checked_add(amount)
    }
}

impl FromStr for Rules {
    type Err = ParseRulesError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut all = [Self::Flash, Self::Lightning, Self::Bolt].into_iter();
        all.find(|rules| rules.to_string() == text).ok_or(ParseRulesError)
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Flash => "flash",
            Self::Lightning => "lightning",
            Self::Bolt => "bolt",
        })
    }
}
