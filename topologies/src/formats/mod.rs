//! Reads a network from a file in any known format.

mod cln;
mod cloth;
mod directions;
mod edge_list;
mod foreign;
mod format;
mod gossip_map;
mod gossip_table;
mod graph;
mod json;
mod lnd;
pub(crate) mod native;
mod ripple;
mod shape;
mod simln;
mod snapshot;
mod syntax;
mod tabular;
mod testbed;

use std::{io::Read, mem, path::Path};

use flash_proto::{Amount, Rules};
pub use format::Format;
use syntax::Syntax;

use crate::{
    Error, Split, TextOptions, Topology,
    builder::{Builder, Release, check_unit},
    error::{counted, quoted},
    text::{
        binary,
        decode::{Source, decode},
        split::lines,
        unpack,
    },
};

/// How to read a network. The default works everything out from the content.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file's format.
    pub format: Option<Format>,
    /// Its encoding and decimal mark.
    pub text: TextOptions,
    /// Divides every capacity this way, with this seed, whatever balances the file gives.
    pub split: Option<(Split, u64)>,
    /// Draws each direction's balance from this range, with this seed, for the channels whose
    /// capacity the file does not give. It is an error if there is no such channel.
    pub balance: Option<((Amount, Amount), u64)>,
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
    /// The positions of the channels whose balances come from [`ReadOptions::balance`].
    /// [`Topology::draw_balances`] draws them again for another seed.
    pub drawn: Vec<usize>,
    /// The files that were read beside the one that was named, such as a gossip map's node map.
    pub other_files: Vec<std::path::PathBuf>,
}

impl Topology {
    /// Reads a network from a file, which may be compressed with gzip or xz.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Loaded, Error> {
        read_file(path, options, Builder::new(Release::Current, options.balance.is_some()))
    }

    /// The same as [`Topology::read`], from a stream or from bytes in memory. It cannot read a
    /// [`Format::GossipMap`], which needs a second file.
    pub fn read_from(input: impl Read, options: &ReadOptions) -> Result<Loaded, Error> {
        load(
            unpack::read(input)?,
            None,
            options,
            Builder::new(Release::Current, options.balance.is_some()),
        )
    }

    /// The names, channel order, ends and balances that each earlier release read from a file,
    /// oldest first, even where it misread the file. A node's store may have been created from
    /// those. A release that refused the file, or lacked these rules, is left out.
    #[doc(hidden)]
    pub fn earlier_readings(path: &Path, rules: Rules) -> Vec<Topology> {
        let releases: &[Release] = match rules {
            Rules::Flash => &[Release::First, Release::Second],
            _ => &[Release::Second],
        };
        let mut options = ReadOptions::default();
        options.text.rules = rules;
        let read = |&release| read_file(path, &options, Builder::new(release, false)).ok();
        releases.iter().filter_map(read).map(|loaded| loaded.topology).collect()
    }
}

fn read_file(path: &Path, options: &ReadOptions, network: Builder) -> Result<Loaded, Error> {
    let loaded = unpack::open(path).and_then(|bytes| load(bytes, Some(path), options, network));
    loaded.map_err(|error| error.in_file(path))
}

fn load(
    bytes: Vec<u8>,
    path: Option<&Path>,
    options: &ReadOptions,
    mut network: Builder,
) -> Result<Loaded, Error> {
    network.rules = options.text.rules;
    let is_gossip_map = match options.format {
        Some(format) => format == Format::GossipMap,
        None => binary::is_gossip_map(&bytes),
    };
    let format = if is_gossip_map {
        Format::GossipMap.context(gossip_map::read(&bytes, path, &mut network))?
    } else {
        let Source { text, notes } = decode(bytes, &options.text)?;
        network.notes = notes;
        read_text(&text, options, &mut network)?
    };
    finish(network, format, options).map_err(|error| error.read_as(format.name()))
}

fn read_text(text: &str, options: &ReadOptions, network: &mut Builder) -> Result<Format, Error> {
    let (syntax, start) = Syntax::find(text, options.format, network.is_first_release())?;
    let above = lines(&text[..start]).filter(|line| !line.text.trim().is_empty()).count();
    network.note_if(above, format!("skipped {} above the {syntax}", counted(above, "line")));
    match syntax {
        Syntax::Table => tabular::read(text, options.format, &options.text, network),
        Syntax::Json => snapshot::read(text, start, options.format, network),
        Syntax::Xml => Format::GraphMl.context(graph::graphml::read(text, start, network)),
        Syntax::Gml => Format::Gml.context(graph::gml::read(text, start, network)),
    }
}

/// Checks the whole network, and gives it the balances that the file lacks or the user replaces.
fn finish(mut network: Builder, format: Format, options: &ReadOptions) -> Result<Loaded, Error> {
    let (mut drawn, is_split) = (mem::take(&mut network.without_capacity), network.is_split);
    let other_files = mem::take(&mut network.other_files);
    let (mut topology, mut notes) = network.finish();
    if topology.channels.is_empty() && topology.names.is_empty() {
        return Err(Error::invalid("the file has no channels"));
    }
    // Some formats complete a channel only with a later row.
    for channel in &topology.channels {
        check_unit(channel, options.text.rules, is_split).map_err(|cause| {
            let [a, b] = channel.ends.map(|end| quoted(&topology.names[end.index()]));
            Error::invalid(format!("between {a} and {b}: {cause}"))
        })?;
    }
    let disputed_links = crate::latency::count_disputed_links(&topology);
    if disputed_links > 0 {
        notes.push(format!(
            "parallel channels differ in latency_ms on {}: they share one link, which takes the \
             first of their delays",
            counted(disputed_links, "link")
        ));
    }
    let channels = counted(drawn.len(), "channel");
    match options.balance {
        None if drawn.is_empty() => {}
        None if drawn.len() == topology.channels.len() => {
            let cause = "the file gives no capacities: name a column or an attribute capacity, or \
                         give --balance LOW..HIGH to draw balances";
            return Err(Error::invalid(cause));
        }
        None => {
            notes.push(format!("left {channels} of unknown capacity empty; see --balance"));
            drawn.clear();
        }
        Some(_) if drawn.is_empty() => {
            return Err(Error::invalid(
                "--balance cannot be used with a file that gives every capacity; see --scale",
            ));
        }
        Some(((low, high), seed)) => {
            topology.draw_balances(&drawn, (low, high), seed)?;
            notes.push(format!("drew the balances of {channels} from {low}..{high}"));
        }
    }
    if let Some((split, seed)) = options.split {
        topology.split(split, seed);
    }
    topology.round(options.text.rules);
    let has_balances = !is_split && drawn.is_empty();
    notes.extend(match options.split.map(|(split, _)| describe(split)) {
        None if !is_split => None,
        None if format == Format::Ripple => {
            Some("split each link's capacity evenly, as the paper does; see --split".into())
        }
        None => Some("the file has no balances: split each capacity evenly; see --split".into()),
        Some(how) if has_balances => {
            Some(format!("replaced the file's balances: split each capacity {how}"))
        }
        Some(how) => Some(format!("split each capacity {how}")),
    });
    Ok(Loaded { topology, format, notes, drawn, other_files })
}

fn describe(split: Split) -> &'static str {
    match split {
        Split::Even => "evenly",
        Split::Random => "at random",
        Split::Bimodal => "at random, with nearly all of it on one side",
        Split::Measured => "at random, as balances were measured on Lightning",
    }
}

/// Millisatoshis as satoshis.
fn from_msat(msat: Amount) -> Amount {
    Amount::from_micros(msat.micros() / 1000)
}
