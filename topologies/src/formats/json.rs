//! What the JSON formats share: values read in place, exactly, with errors that name the line.

use std::{
    borrow::Cow,
    fmt::{self, Display},
};

use flash_proto::Amount;
use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::{
    Error,
    error::quoted,
    limits,
    text::{
        number,
        split::line_at,
        value::{self, BadValue},
    },
};

/// Puts quotes around `NaN` and `Infinity`, which Python writes although JSON does not allow them.
pub(super) fn quote_non_finite(text: &str, start: usize) -> Cow<'_, str> {
    let (mut quoted, mut copied) = (String::new(), 0);
    for (at, _) in outside_strings(&text[start..]).filter(|(_, byte)| b"NI-".contains(byte)) {
        let at = start + at;
        let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|w| text[at..].starts_with(w));
        if let Some(word) = word.filter(|_| at >= copied) {
            quoted.extend([&text[copied..at], "\"", word, "\""]);
            copied = at + word.len();
        }
    }
    if copied == 0 { text.into() } else { (quoted + &text[copied..]).into() }
}

/// The bytes of some JSON that are not in a string, with their offsets.
fn outside_strings(json: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_string, mut is_escaped) = (false, false);
    json.bytes().enumerate().filter(move |&(_, byte)| {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'"' => in_string = !in_string,
            b'\\' => is_escaped = in_string,
            _ => {}
        }
        !in_string
    })
}

/// A value, still as text, and the file that it is part of.
#[derive(Debug, Clone, Copy)]
pub(super) struct Value<'a> {
    file: &'a str,
    pub(super) text: &'a str,
}

impl<'a> Value<'a> {
    /// Checks the syntax of the JSON that starts at byte `start`.
    pub(super) fn root(file: &'a str, start: usize) -> Result<Self, Error> {
        let root = Self { file, text: file[start..].trim() };
        root.check_nesting()?;
        serde_json::from_str::<de::IgnoredAny>(root.text).map_err(|error| root.syntax(&error))?;
        Ok(root)
    }

    fn check_nesting(self) -> Result<(), Error> {
        let mut depth = 0usize;
        for (at, byte) in outside_strings(self.text) {
            match byte {
                b'{' | b'[' => {
                    depth += 1;
                    limits::check_nesting(depth)
                        .map_err(|error| error.at(line_at(self.file, self.offset() + at)))?;
                }
                b'}' | b']' => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        Ok(())
    }

    fn offset(self) -> usize {
        self.text.as_ptr().addr() - self.file.as_ptr().addr()
    }

    /// Adds this value's line to an error. Lines are counted only then.
    pub(super) fn locate(self, error: Error) -> Error {
        error.at(line_at(self.file, self.offset()))
    }

    pub(super) fn error(self, cause: impl Display) -> Error {
        self.locate(Error::invalid(cause))
    }

    /// serde_json counts lines from this value's start, and knows only one line ending.
    fn syntax(self, error: &serde_json::Error) -> Error {
        let above = self.text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = above.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
        let what = if error.is_eof() { "the JSON is cut short" } else { "bad JSON" };
        Error::invalid(format!("{what}: {cause}")).at(line_at(self.file, self.offset() + at))
    }

    pub(super) fn is_list(self) -> bool {
        self.text.starts_with('[')
    }

    pub(super) fn is_object(self) -> bool {
        self.text.starts_with('{')
    }

    pub(super) fn object(self) -> Result<Object<'a>, Error> {
        let mut reader = serde_json::Deserializer::from_str(self.text);
        let fields = reader.deserialize_map(Fields).map_err(|error| self.syntax(&error))?;
        Ok(Object { value: self, fields })
    }

    /// Visits each object of a list, one at a time, so that memory does not grow with the list.
    pub(super) fn for_each(
        self,
        mut visit: impl FnMut(&Object<'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.for_each_value(|item| visit(&item.object()?))
    }

    /// The same for a list of any values.
    pub(super) fn for_each_value(
        self,
        mut visit: impl FnMut(Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut failure = None;
        let items = Items(|text| {
            let item = Self { text, ..self };
            failure = visit(item).err().map(|error| item.locate(error));
            failure.is_none()
        });
        let read = serde_json::Deserializer::from_str(self.text).deserialize_seq(items);
        failure.map_or_else(|| read.map_err(|error| self.syntax(&error)), Err)
    }

    /// The first object of a list.
    pub(super) fn first(self) -> Option<Object<'a>> {
        let mut items = serde_json::Deserializer::from_str(self.text.strip_prefix('[')?);
        Self { text: <&RawValue>::deserialize(&mut items).ok()?.get(), ..self }.object().ok()
    }

    /// A string's content, or else the value as it is written. `null` is empty.
    pub(super) fn to_text(self) -> Cow<'a, str> {
        if self.text == "null" { "".into() } else { self.scalar().unwrap_or(self.text.into()) }
    }

    /// A string's content or a number's digits, trimmed.
    fn scalar(self) -> Option<Cow<'a, str>> {
        let Some(content) = self.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'))
        else {
            return (!self.text.starts_with(['{', '['])).then(|| self.text.into());
        };
        // An alias cut in the middle of an emoji is no valid string, and stays as it is written.
        let unescaped =
            content.contains('\\').then(|| serde_json::from_str::<String>(self.text).ok());
        let padding = |c: char| c == '\0' || c.is_whitespace();
        Some(match unescaped.flatten() {
            Some(text) => text.trim_matches(padding).to_owned().into(),
            None => content.trim_matches(padding).into(),
        })
    }
}

/// An object's fields. Case and underscores in a key do not matter, since gRPC clients write
/// `node1Pub`. A field that is null counts as absent.
#[derive(Debug)]
pub(super) struct Object<'a> {
    pub(super) value: Value<'a>,
    fields: Vec<(Key<'a>, &'a RawValue)>,
}

impl<'a> Object<'a> {
    /// Every key as it is written, with its value.
    pub(super) fn fields(&self) -> impl Iterator<Item = (&str, Value<'a>)> {
        self.fields.iter().map(|(key, raw)| (&*key.0, Value { text: raw.get(), ..self.value }))
    }

    pub(super) fn has(&self, key: &str) -> bool {
        !matches!(self.get(key), Ok(None))
    }

    pub(super) fn get(&self, key: &str) -> Result<Option<Value<'a>>, Error> {
        let letters = |key| str::bytes(key).filter(|&b| b != b'_').map(|b| b.to_ascii_lowercase());
        let mut found = (self.fields.iter().filter(|field| letters(&field.0.0).eq(letters(key))))
            .map(|field| Value { text: field.1.get(), ..self.value });
        match (found.next(), found.next()) {
            (_, Some(second)) => Err(second.error(format!("{key} is given twice"))),
            (value, None) => Ok(value.filter(|value| value.text != "null")),
        }
    }

    /// What `read` finds for a key that must be there.
    pub(super) fn required<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Self, &str) -> Result<Option<T>, Error>,
    ) -> Result<T, Error> {
        read(self, key)?.ok_or_else(|| self.value.error(format!("{key} is missing")))
    }

    /// What `parse` makes of a string or a number. An empty string counts as absent.
    fn parse<T, E: Display>(
        &self,
        key: &str,
        parse: impl FnOnce(Cow<'a, str>) -> Result<T, E>,
    ) -> Result<Option<T>, Error> {
        let Some(value) = self.get(key)? else { return Ok(None) };
        let text = value.scalar().ok_or_else(|| value.error(format!("{key} is not one value")))?;
        let parsed = (!text.is_empty()).then(|| parse(text)).transpose();
        parsed.map_err(|cause| {
            value.error(format!("{key} {}: {cause}", quoted(value.text.trim_matches('"'))))
        })
    }

    pub(super) fn text(&self, key: &str) -> Result<Option<Cow<'a, str>>, Error> {
        self.parse(key, Ok::<_, Error>)
    }

    pub(super) fn flag(&self, key: &str) -> Result<Option<bool>, Error> {
        self.parse(key, |text| value::flag(&text))
    }

    pub(super) fn whole_number(&self, key: &str) -> Result<Option<u64>, Error> {
        self.parse(key, |text| {
            let number = text.parse().ok().and_then(number::whole);
            number.ok_or(BadValue::NotWhole)
        })
    }

    /// A field in satoshis.
    pub(super) fn sat(&self, key: &str) -> Result<Option<Amount>, Error> {
        self.parse(key, |text| with_unit(&text).unwrap_or_else(|| text.parse()))
    }

    /// A field in millisatoshis, as satoshis.
    pub(super) fn msat(&self, key: &str) -> Result<Option<Amount>, Error> {
        self.parse(key, |text| {
            with_unit(&text).unwrap_or_else(|| text.parse().map(super::from_msat))
        })
    }
}

/// Core Lightning wrote amounts as `"280000000msat"` until version 23.
fn with_unit(text: &str) -> Option<Result<Amount, flash_proto::ParseAmountError>> {
    match text.strip_suffix("msat") {
        Some(msat) => Some(msat.parse().map(super::from_msat)),
        None => text.strip_suffix("sat").map(str::parse),
    }
}

#[derive(Debug, Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

struct Fields;

impl<'a> Visitor<'a> for Fields {
    type Value = Vec<(Key<'a>, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Vec::new();
        while let Some(field) = map.next_entry()? {
            fields.push(field);
            limits::check(fields.len(), limits::COLUMNS, "fields").map_err(de::Error::custom)?;
        }
        Ok(fields)
    }
}

/// Hands each item of a list to a function, for as long as that returns true.
struct Items<F>(F);

impl<'a, F: FnMut(&'a str) -> bool> Visitor<'a> for Items<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> Result<(), A::Error> {
        while list.next_element::<&RawValue>()?.is_some_and(|item| (self.0)(item.get())) {}
        Ok(())
    }
}
