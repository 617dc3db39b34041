//! What the attributes of an edge mean, under Flash's names and those of Lightning's data sets.

use std::{fmt::Display, time::Duration};

use flash_proto::{Amount, Policy};

use crate::{
    Error, builder,
    error::quoted,
    text::{column, number, value},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    Capacity,
    Weight,
    Balance,
    BaseFee,
    FeePpm,
    Min,
    Max,
    Enabled,
    Disabled,
    Timelock,
    Latency,
    /// Which end is `a`.
    A,
    Alias(usize),
    Unit,
    ChannelId,
    /// Repeats what the edge itself says, so it is not reported as ignored.
    Redundant,
}

/// Flash's names, in lower case and without underscores.
const OURS: [(&str, Field); 20] = [
    ("capacity", Field::Capacity),
    ("weight", Field::Weight),
    ("balance", Field::Balance),
    ("basefee", Field::BaseFee),
    ("feeppm", Field::FeePpm),
    ("min", Field::Min),
    ("max", Field::Max),
    ("enabled", Field::Enabled),
    ("disabled", Field::Disabled),
    ("timelock", Field::Timelock),
    ("latencyms", Field::Latency),
    ("a", Field::A),
    ("aliasa", Field::Alias(0)),
    ("aliasb", Field::Alias(1)),
    ("unit", Field::Unit),
    ("b", Field::Redundant),
    ("id", Field::Redundant),
    ("key", Field::Redundant),
    ("source", Field::Redundant),
    ("destination", Field::Redundant),
];

/// The names of lnresearch, Core Lightning and lnd. An amount must say its unit, since those
/// programs mix satoshis and millisatoshis.
const LIGHTNING: [(&str, Field); 14] = [
    ("scid", Field::ChannelId),
    ("shortchannelid", Field::ChannelId),
    ("channelid", Field::ChannelId),
    ("feebase", Field::BaseFee),
    ("feeproportionalmillionths", Field::FeePpm),
    ("feepermillionth", Field::FeePpm),
    ("feeratemillimsat", Field::FeePpm),
    ("htlcminimim", Field::Min),
    ("htlcminimum", Field::Min),
    ("minhtlc", Field::Min),
    ("htlcmaximum", Field::Max),
    ("maxhtlc", Field::Max),
    ("cltvexpirydelta", Field::Timelock),
    ("timelockdelta", Field::Timelock),
];

impl Field {
    fn is_money(self) -> bool {
        matches!(self, Self::Capacity | Self::Balance | Self::BaseFee | Self::Min | Self::Max)
    }

    fn is_per_direction(self) -> bool {
        let is_term =
            matches!(self, Self::FeePpm | Self::Enabled | Self::Disabled | Self::Timelock);
        is_term || self.is_money() && self != Self::Capacity
    }
}

/// What an attribute's name says.
#[derive(Debug, Clone, Copy)]
pub(super) struct Meaning {
    pub(super) field: Field,
    /// 0 for `_ab` and 1 for `_ba`.
    pub(super) side: Option<usize>,
    /// The power of ten that converts it to satoshis, if the name has a unit.
    pub(super) exponent: Option<i32>,
    is_lightning: bool,
}

impl Meaning {
    /// A name is a field, then perhaps a direction, then perhaps a unit: `base_fee_ab_msat`.
    pub(super) fn of(name: &str) -> Option<Self> {
        let letters: String = column::letters(name).collect();
        let ours = OURS.iter().map(|entry| (entry, false));
        let mut known = ours.chain(LIGHTNING.iter().map(|entry| (entry, true)));
        known.find_map(|(&(stem, field), is_lightning)| {
            let rest = letters.strip_prefix(stem)?;
            let side = ["ab", "ba"].iter().position(|side| rest.starts_with(side));
            let side = side.filter(|_| field.is_per_direction());
            let unit = if side.is_some() { &rest[2..] } else { rest };
            let exponent = column::unit_after("", unit, column::MONEY).filter(|_| field.is_money());
            let needs_unit = is_lightning && field.is_money();
            let fits = exponent.is_some() || unit.is_empty() && !needs_unit;
            fits.then_some(Self { field, side, exponent, is_lightning })
        })
    }
}

/// Whether a name means something as an attribute of an edge.
pub(in crate::formats) fn is_attribute(name: &str) -> bool {
    Meaning::of(name).is_some()
}

/// Whether a name is one that Lightning's data sets use.
pub(in crate::formats) fn is_gossip(name: &str) -> bool {
    Meaning::of(name).is_some_and(|meaning| meaning.is_lightning)
}

/// Whether an attribute's value is a quantity, and not a name, an id or a flag.
pub(in crate::formats) fn is_quantity(name: &str) -> bool {
    Meaning::of(name).is_some_and(|Meaning { field, .. }| {
        field.is_money()
            || matches!(field, Field::Weight | Field::FeePpm | Field::Timelock | Field::Latency)
    })
}

pub(in crate::formats) fn is_channel_id(name: &str) -> bool {
    Meaning::of(name).is_some_and(|meaning| meaning.field == Field::ChannelId)
}

/// A channel's id without the direction that lnresearch appends.
pub(in crate::formats) fn channel_id(text: &str) -> &str {
    text.strip_suffix("/0").or(text.strip_suffix("/1")).unwrap_or(text)
}

pub(in crate::formats) fn is_timelock(name: &str) -> bool {
    Meaning::of(name).is_some_and(|meaning| meaning.field == Field::Timelock)
}

/// Whether a value is absent, as pandas, igraph and Python write that.
pub(super) fn is_absent(text: &str) -> bool {
    ["", "nan", "none", "null"].iter().any(|word| text.trim().eq_ignore_ascii_case(word))
}

/// What a file says about one direction of a channel.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Terms {
    pub(super) balance: Option<Amount>,
    base_fee: Option<Amount>,
    fee_ppm: Option<u64>,
    min: Option<Amount>,
    max: Option<Amount>,
    enabled: Option<bool>,
    pub(super) timelock: Option<u32>,
}

impl Terms {
    pub(super) fn disabled() -> Self {
        Self { enabled: Some(false), ..Self::default() }
    }

    /// These terms, with what they lack taken from `other`.
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            balance: self.balance.or(other.balance),
            base_fee: self.base_fee.or(other.base_fee),
            fee_ppm: self.fee_ppm.or(other.fee_ppm),
            min: self.min.or(other.min),
            max: self.max.or(other.max),
            enabled: self.enabled.or(other.enabled),
            timelock: self.timelock.or(other.timelock),
        }
    }

    pub(super) fn has_fees(&self) -> bool {
        self.base_fee.is_some() && self.fee_ppm.is_some()
    }

    pub(super) fn policy(&self) -> Policy {
        let mut policy = Policy::default()
            .with_fee(self.base_fee.unwrap_or_default(), self.fee_ppm.unwrap_or_default());
        (policy.min, policy.max) = (self.min.unwrap_or_default(), self.max);
        policy.enabled = self.enabled.unwrap_or(true);
        policy
    }
}

/// What a file says about one edge.
#[derive(Debug, Default)]
pub(in crate::formats) struct Edge {
    pub(in crate::formats) capacity: Option<Amount>,
    /// Kept as text, since it is an amount only where it stands in for the capacity.
    pub(super) weight: Option<String>,
    /// The terms whose names have no direction.
    pub(super) terms: Option<Terms>,
    /// The terms whose names end in `_ab` and in `_ba`.
    pub(super) sides: Option<[Terms; 2]>,
    pub(super) latency: Option<Duration>,
    pub(super) a: Option<String>,
    pub(super) aliases: [Option<String>; 2],
    pub(super) channel_id: Option<Box<str>>,
    /// Whether any attribute has a name from Lightning's data sets.
    pub(super) is_lightning: bool,
}

impl Edge {
    /// Records an attribute whose value is not [absent](is_absent).
    pub(super) fn set(&mut self, name: &str, meaning: Meaning, text: &str) -> Result<(), Error> {
        let (digits, exponent) = (text.trim(), meaning.exponent.unwrap_or(0));
        let bad = |cause: &dyn Display| Error::invalid(format!("{name} {}: {cause}", quoted(text)));
        let amount = || {
            let number = number::times_power_of_ten(digits.into(), exponent);
            number.parse::<Amount>().map_err(|cause| bad(&cause))
        };
        let whole =
            || number::whole(amount()?).ok_or_else(|| bad(&"not a whole number below 2^64"));
        let flag = || value::flag(digits).map_err(|cause| bad(&cause));
        self.is_lightning |= meaning.is_lightning;
        let agrees = match meaning.field {
            Field::Capacity => put(&mut self.capacity, amount()?),
            Field::Weight => put(&mut self.weight, digits.into()),
            Field::Balance => put(&mut self.terms(meaning).balance, amount()?),
            Field::BaseFee => put(&mut self.terms(meaning).base_fee, amount()?),
            Field::FeePpm => put(&mut self.terms(meaning).fee_ppm, whole()?),
            Field::Min => put(&mut self.terms(meaning).min, amount()?),
            Field::Max if is_infinity(digits) => true,
            // Lightning's gossip has 0 for a maximum that is not set.
            Field::Max if meaning.is_lightning && amount()?.is_zero() => true,
            Field::Max => put(&mut self.terms(meaning).max, amount()?),
            Field::Enabled => put(&mut self.terms(meaning).enabled, flag()?),
            Field::Disabled => put(&mut self.terms(meaning).enabled, !flag()?),
            Field::Timelock => put(&mut self.terms(meaning).timelock, builder::timelock(whole()?)?),
            Field::Latency => {
                put(&mut self.latency, value::latency(amount()?).map_err(|cause| bad(&cause))?)
            }
            Field::A => put(&mut self.a, text.into()),
            Field::Alias(side) => put(&mut self.aliases[side], text.into()),
            Field::ChannelId => {
                self.channel_id.get_or_insert_with(|| channel_id(digits).into());
                true
            }
            Field::Unit | Field::Redundant => true,
        };
        if agrees {
            Ok(())
        } else {
            Err(bad(&"another attribute gives a different value for this"))
        }
    }

    fn terms(&mut self, meaning: Meaning) -> &mut Terms {
        match meaning.side {
            Some(side) => &mut self.sides.get_or_insert_default()[side],
            None => self.terms.get_or_insert_default(),
        }
    }

    /// Whether it gives a capacity or a balance.
    pub(super) fn has_funds(&self) -> bool {
        let mut terms = self.terms.iter().chain(self.sides.iter().flatten());
        self.capacity.is_some() || terms.any(|terms| terms.balance.is_some())
    }
}

/// Fills a slot, and returns false if it held another value.
fn put<T: PartialEq>(slot: &mut Option<T>, value: T) -> bool {
    let agrees = slot.as_ref().is_none_or(|known| *known == value);
    *slot = Some(value);
    agrees
}

fn is_infinity(text: &str) -> bool {
    ["inf", "infinity"].iter().any(|word| text.trim_start_matches('+').eq_ignore_ascii_case(word))
}
