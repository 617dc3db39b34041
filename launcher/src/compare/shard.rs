//! One machine's share of the runs.

use std::{fmt, str::FromStr};

/// Every `count`th run, from the one at `index`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(super) fn has(self, run: usize) -> bool {
        run % self.count == self.index
    }
}

/// Every run.
impl Default for Shard {
    fn default() -> Self {
        Self { index: 0, count: 1 }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("expected I/N with I from 0 to N-1, such as 0/4")]
pub(crate) struct ParseShardError;

impl FromStr for Shard {
    type Err = ParseShardError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (index, count) = text.split_once('/').ok_or(ParseShardError)?;
        let index = index.parse().map_err(|_| ParseShardError)?;
        let count = count.parse().map_err(|_| ParseShardError)?;
        if index >= count {
            return Err(ParseShardError);
        }
        Ok(Self { index, count })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
