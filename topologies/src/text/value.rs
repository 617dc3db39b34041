//! Values other than amounts, which several formats write in the same way.

use std::time::Duration;

use flash_proto::Amount;

use crate::limits;

/// Why a value cannot be used. The caller knows where it stands, and quotes it.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub(crate) enum BadValue {
    #[error("neither true nor false")]
    NotAFlag,
    #[error("not a whole number from 0 to 2^64")]
    NotWhole,
    #[error("above the limit of {limit}")]
    AboveLimit { limit: u64 },
}

pub(crate) fn flag(text: &str) -> Result<bool, BadValue> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" | "1.0" => Ok(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "0.0" => Ok(false),
        _ => Err(BadValue::NotAFlag),
    }
}

pub(crate) fn latency(milliseconds: Amount) -> Result<Duration, BadValue> {
    if milliseconds > Amount::from_units(limits::LATENCY_MS) {
        return Err(BadValue::AboveLimit { limit: limits::LATENCY_MS });
    }
    // A millionth of a millisecond is a nanosecond.
    Ok(Duration::from_nanos(milliseconds.micros() as u64))
}
