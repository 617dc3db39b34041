//! Users' text in a CSV cell.
//!
//! A spreadsheet runs a cell that starts like a formula, and readers trim spaces. An apostrophe
//! guards against both. Quoting commas and line breaks is still the CSV writer's job.
//!
//! ```
//! use flash_topologies::cell;
//!
//! assert_eq!(cell::escape("alice"), "alice");
//! assert_eq!(cell::escape("=1+1"), "'=1+1");
//! assert_eq!(cell::unescape("'=1+1"), "=1+1");
//! assert_eq!(cell::unescape("'tis"), "'tis");
//! ```

use std::borrow::Cow;

use super::split::is_padding;

/// Text that looks guarded already is guarded again, which makes the inverse exact.
fn start_needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(|c| "=+-@#＝＋－＠".contains(c) || is_padding(c))
}

fn end_needs_guard(text: &str) -> bool {
    text.trim_end_matches('\'').ends_with(is_padding)
}

/// The cell to write for `text`.
pub fn escape(text: &str) -> Cow<'_, str> {
    let guard = |needed| if needed { "'" } else { "" };
    match (guard(start_needs_guard(text)), guard(end_needs_guard(text))) {
        ("", "") => text.into(),
        (start, end) => format!("{start}{text}{end}").into(),
    }
}

/// The text that [`escape`] was given. Every reader in this crate applies it.
pub fn unescape(cell: &str) -> &str {
    let cell = cell.strip_prefix('\'').filter(|rest| start_needs_guard(rest)).unwrap_or(cell);
    cell.strip_suffix('\'').filter(|rest| end_needs_guard(rest)).unwrap_or(cell)
}
