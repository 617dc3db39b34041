//! Reads a network from a file in any known format.

mod native;
mod testbed;

use std::{fmt, io::Read, path::Path};

use crate::{
    Error, Split, TextOptions, Topology,
    builder::Builder,
    text::{
        decode::Source,
        layout::{Head, has_numbers},
        table::{Rows, no_header},
    },
};

/// A kind of network file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Flash's own CSV, one row a channel.
    Native,
    /// `source,target,balance`, one row a direction.
    Testbed,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Native, Self::Testbed];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Testbed => "testbed",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How to read a network. The default works everything out from the content.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file's format.
    pub format: Option<Format>,
    /// Its encoding and decimal mark.
    pub text: TextOptions,
    /// Shares out every capacity this way, with this seed, whatever balances the file gives.
    pub split: Option<(Split, u64)>,
}

/// A network from a file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loaded {
    /// The network.
    pub topology: Topology,
    /// The format that it was in.
    pub format: Format,
    /// What was skipped or assumed. Show these to the user.
    pub notes: Vec<String>,
}

impl Topology {
    /// Reads a network from a file, which may be compressed with gzip.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Loaded, Error> {
        let source = Source::open(path, &options.text);
        source.and_then(|source| load(source, options)).map_err(|error| error.in_file(path))
    }

    /// The same as [`Topology::read`], from a stream or from bytes in memory.
    pub fn read_from(input: impl Read, options: &ReadOptions) -> Result<Loaded, Error> {
        load(Source::read(input, &options.text)?, options)
    }
}

fn load(Source { text, notes }: Source, options: &ReadOptions) -> Result<Loaded, Error> {
    let mut network = Builder { notes, ..Builder::default() };
    let head = Head::of(&text);
    let rows = |layout| Rows::new(&text, layout, &options.text);
    let format = if let Some(layout) = head.with_header(&native::COLUMNS)? {
        native::read(&rows(layout), &mut network)?;
        Format::Native
    } else {
        let fits = |cells: &[std::borrow::Cow<'_, str>]| cells.len() == 3 && has_numbers(cells, 1);
        let layout = head.without_header(&testbed::COLUMNS, fits);
        let (layout, _) = layout.ok_or_else(|| no_header(&head, &native::COLUMNS))?;
        testbed::read(&rows(layout), &mut network)?;
        Format::Testbed
    };
    let (mut topology, notes) = network.finish();
    if let Some((split, seed)) = options.split {
        topology.split(split, seed);
    }
    Ok(Loaded { topology, format, notes })
}
