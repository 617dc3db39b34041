//! Reads a network from a file in any known format.

mod cln;
mod cloth;
mod directions;
mod edge_list;
mod json;
mod lnd;
pub(crate) mod native;
mod ripple;
mod simln;
mod snapshot;
mod tabular;
mod testbed;

use std::{fmt, io::Read, path::Path};

use flash_proto::Amount;

use crate::{
    Error, Split, TextOptions, Topology, Unit,
    builder::Builder,
    error::counted,
    text::{decode::Source, split::lines},
};

/// A kind of network file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Flash's own CSV, one row a channel.
    Native,
    /// `source,target,balance`, one row a direction, as the paper's released testbed has it.
    Testbed,
    /// The output of `lncli describegraph`.
    Lnd,
    /// The output of `lightning-cli listchannels`.
    CoreLightning,
    /// A SimLN file with a `sim_network`.
    SimLn,
    /// The edges file of the CLoTH simulator.
    Cloth,
    /// A NetworkX edge list, or any table of two nodes and a capacity.
    EdgeList,
    /// Ripple credit links: `a b low current high`.
    Ripple,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Native,
        Self::Testbed,
        Self::Lnd,
        Self::CoreLightning,
        Self::SimLn,
        Self::Cloth,
        Self::EdgeList,
        Self::Ripple,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Testbed => "testbed",
            Self::Lnd => "lnd",
            Self::CoreLightning => "cln",
            Self::SimLn => "simln",
            Self::Cloth => "cloth",
            Self::EdgeList => "edge-list",
            Self::Ripple => "ripple",
        }
    }

    /// Whether each side's balance is read, and not only a capacity.
    fn has_balances(self) -> bool {
        matches!(self, Self::Native | Self::Testbed | Self::Cloth)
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
    let mut network = Builder::with_notes(notes);
    let format = match (json::start(&text), options.format.map(snapshot::is_snapshot)) {
        (Some(start), None | Some(true)) => {
            let above = lines(&text[..start]).filter(|line| !line.text.trim().is_empty()).count();
            network.note_if(above, format!("skipped {} above the JSON", counted(above, "line")));
            snapshot::read(json::Value::root(&text, start)?, options.format, &mut network)?
        }
        (None, Some(true)) => return Err(Error::invalid("that format is JSON, and this is not")),
        _ => tabular::read(&text, options.format, &options.text, &mut network)?,
    };
    let (mut topology, mut notes) = network.finish();
    if topology.channels.is_empty() && topology.names.is_empty() {
        return Err(Error::invalid("the file has no channels"));
    }
    if snapshot::is_snapshot(format) || format == Format::Cloth {
        topology.unit = Unit::Satoshi;
    }
    if let Some((split, seed)) = options.split {
        topology.split(split, seed);
    }
    notes.extend(split_note(format, options.split.map(|(split, _)| split)));
    Ok(Loaded { topology, format, notes })
}

fn split_note(format: Format, split: Option<Split>) -> Option<String> {
    let how = if split == Some(Split::Random) { "at random" } else { "evenly" };
    Some(match (format.has_balances(), split) {
        (true, None) => return None,
        (true, Some(_)) => format!("replaced the file's balances: split each capacity {how}"),
        (false, None) if format == Format::Ripple => {
            "split each link's capacity evenly, as the paper does; see --split".into()
        }
        (false, None) => "the file has no balances: split each capacity evenly; see --split".into(),
        (false, Some(_)) => format!("split each capacity {how}"),
    })
}

/// Millisatoshis as satoshis.
fn from_msat(msat: Amount) -> Amount {
    Amount::from_micros(msat.micros() / 1000)
}
