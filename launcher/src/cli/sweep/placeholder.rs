//! Finds and replaces `{NAME}` in the value of a flag.

use std::{ffi::OsStr, ops::Range};

const NAME_BYTES_MAX: usize = 40;

/// Whether it can name a sweep. Such a name is safe as the title of a column or an axis.
pub(super) fn is_name(text: &str) -> bool {
    let is_allowed = |sign: char| sign.is_alphanumeric() || sign == '_' || sign == '-';
    text.starts_with(char::is_alphabetic)
        && text.len() <= NAME_BYTES_MAX
        && text.chars().all(is_allowed)
}

/// As in the names of flags, `_` and `-` are the same.
pub(super) fn is_same(name: &str, other: &str) -> bool {
    name.replace('-', "_") == other.replace('-', "_")
}

/// The place and the name of each placeholder. Any other braces are plain text.
fn find(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    text.match_indices('{').filter_map(|(start, _)| {
        let rest = &text[start + 1..];
        let length = rest.bytes().take(NAME_BYTES_MAX + 1).position(|byte| byte == b'}')?;
        let name = &rest[..length];
        is_name(name).then_some((start..start + length + 2, name))
    })
}

/// The name of each placeholder in a value.
pub(super) fn names(value: &OsStr) -> Vec<String> {
    find(&value.to_string_lossy()).map(|(_, name)| name.into()).collect()
}

/// Whether a value has a placeholder, and so cannot be parsed before that is replaced.
pub(in crate::cli) fn has_placeholder(value: &OsStr) -> bool {
    !names(value).is_empty()
}

/// Replaces each placeholder that has a value. What is put in is not searched again.
pub(super) fn fill<'a>(text: &str, value_of: impl Fn(&str) -> Option<&'a str>) -> String {
    let mut filled = String::new();
    let mut copied = 0;
    for (place, name) in find(text) {
        let Some(value) = value_of(name) else { continue };
        filled += &text[copied..place.start];
        filled += value;
        copied = place.end;
    }
    filled + &text[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_names_are_replaced_and_only_once() {
        let value_of = |name: &str| match name {
            "a" => Some("{b}"),
            "b" => Some("é"),
            _ => None,
        };
        assert_eq!(fill("{a}{b}:{{b}}{c}{}{b", value_of), "{b}é:{é}{c}{}{b");
    }
}
