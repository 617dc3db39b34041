//! Values other than amounts, which several formats write in the same way.

use std::time::Duration;

use flash_proto::Amount;

use crate::limits;

pub(crate) fn flag(text: &str) -> Result<bool, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" | "1.0" => Ok(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "0.0" => Ok(false),
        _ => Err("neither true nor false"),
    }
}

pub(crate) fn latency(milliseconds: Amount) -> Result<Duration, String> {
    if milliseconds > Amount::from_units(limits::LATENCY_MS) {
        return Err(format!("above the limit of {}", limits::LATENCY_MS));
    }
    // A millionth of a millisecond is a nanosecond.
    Ok(Duration::from_nanos(milliseconds.micros() as u64))
}
