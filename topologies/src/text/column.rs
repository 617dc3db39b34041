//! Matches the headings of a table to the columns that a reader looks for, and finds their units.

/// Units that a heading may end in, each with the power of ten that converts it to the base unit.
pub(crate) type Units = &'static [(&'static str, i32)];

/// The base unit is the satoshi.
pub(crate) const MONEY: Units = &[
    ("sat", 0),
    ("sats", 0),
    ("satoshi", 0),
    ("satoshis", 0),
    ("msat", -3),
    ("msats", -3),
    ("msatoshi", -3),
    ("millisat", -3),
    ("millisats", -3),
    ("millisatoshi", -3),
    ("millisatoshis", -3),
    ("btc", 8),
    ("mbtc", 5),
];

/// The base unit is the second.
pub(crate) const TIME: Units = &[
    ("s", 0),
    ("sec", 0),
    ("seconds", 0),
    ("ms", -3),
    ("milliseconds", -3),
    ("us", -6),
    ("microseconds", -6),
    ("ns", -9),
];

/// A column that a reader looks for. Case, spaces and punctuation in its heading do not matter.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    pub(crate) name: &'static str,
    synonyms: &'static [&'static str],
    units: Units,
    pub(crate) required: bool,
    pub(crate) numeric: bool,
}

impl Column {
    /// A column that the header must have.
    pub const fn required(name: &'static str) -> Self {
        Self { name, synonyms: &[], units: &[], required: true, numeric: false }
    }

    /// A column that reads as empty where the header lacks it.
    pub const fn optional(name: &'static str) -> Self {
        Self { required: false, ..Self::required(name) }
    }

    /// Other headings that mean this column, in a header that lacks its own.
    #[must_use]
    pub const fn or(self, synonyms: &'static [&'static str]) -> Self {
        Self { synonyms, ..self }
    }

    /// Marks a column whose cells show the file's decimal mark.
    pub(crate) const fn numeric(self) -> Self {
        Self { numeric: true, ..self }
    }

    /// Lets the heading end in one of these units.
    pub(crate) const fn units(self, units: Units) -> Self {
        Self { units, ..self }
    }

    /// Marks a column of amounts, whose heading may end in a unit such as `_msat`.
    pub(crate) const fn money(self) -> Self {
        self.numeric().units(MONEY)
    }

    fn names(&self) -> impl Iterator<Item = &'static str> {
        [self.name].into_iter().chain(self.synonyms.iter().copied())
    }

    /// The headings that match best: its own name before a synonym, and each without a unit first.
    pub(crate) fn positions(&self, header: &[impl AsRef<str>]) -> Vec<usize> {
        let matching = |matches: &dyn Fn(&str) -> bool| {
            let found: Vec<_> =
                (0..header.len()).filter(|&at| matches(header[at].as_ref())).collect();
            (!found.is_empty()).then_some(found)
        };
        let named = |name| {
            matching(&|heading| letters(heading).eq(letters(name)))
                .or_else(|| matching(&|heading| unit_after(name, heading, self.units).is_some()))
        };
        self.names().find_map(named).unwrap_or_default()
    }

    pub(crate) fn matches(&self, heading: &str) -> bool {
        !self.positions(&[heading]).is_empty()
    }

    /// The power of ten for the unit in a heading, which need not be one of this column's names.
    pub(crate) fn exponent(&self, heading: &str) -> Option<i32> {
        self.names().find_map(|name| unit_after(name, heading, self.units)).or_else(|| {
            let words = heading.trim_end_matches(|c: char| !c.is_alphanumeric());
            let last = words.rsplit(|c: char| !c.is_alphanumeric()).next()?;
            // In `amtMsat`, a capital starts the last word.
            let from_capital = &last[last.rfind(char::is_uppercase).unwrap_or(0)..];
            [last, from_capital].into_iter().find_map(|word| unit_after("", word, self.units))
        })
    }
}

/// Whether a header has every required column, and at least one column.
pub(crate) fn is_header(header: &[impl AsRef<str>], columns: &[Column]) -> bool {
    let is_there = |column: &Column| !column.positions(header).is_empty();
    columns.iter().filter(|column| column.required).all(is_there) && columns.iter().any(is_there)
}

/// The letters and digits of a heading, in lower case.
pub(crate) fn letters(heading: &str) -> impl Iterator<Item = char> + Clone {
    heading.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase())
}

/// The power of ten of the unit, if `heading` is `name` followed by one of `units`.
pub(crate) fn unit_after(name: &str, heading: &str, units: Units) -> Option<i32> {
    let mut rest = letters(heading);
    if units.is_empty() || !letters(name).all(|letter| rest.next() == Some(letter)) {
        return None;
    }
    units.iter().find(|(unit, _)| rest.clone().eq(unit.chars())).map(|&(_, exponent)| exponent)
}
