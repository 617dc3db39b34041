//! The file beside a gossip map that gives each node's key and alias, in lines of `index:key:alias`.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use crate::{
    Error, ErrorKind,
    builder::Builder,
    error::{counted, quoted},
    limits,
    text::unpack,
};

/// What replaces `.compressed` in the gossip map's name, in order of preference.
const ENDINGS: [&str; 3] = ["-node-map.xz", "-node-map", "-node-map.gz"];
const KEY_DIGITS: usize = 66;
/// BOLT 7's limit.
const ALIAS_BYTES: usize = 32;

pub(super) struct NodeMap {
    pub(super) path: PathBuf,
    nodes: BTreeMap<u64, Node>,
}

struct Node {
    /// Hexadecimal in lower case, which sorts as the key's bytes do.
    key: Vec<u8>,
    alias: Vec<u8>,
}

impl NodeMap {
    /// Finds and reads the node map of the gossip map at `path`.
    pub(super) fn beside(path: Option<&Path>) -> Result<Self, Error> {
        const WHY: &str = "only its keys tell which end of a channel each policy belongs to";
        let Some(mut stem) = path.map(PathBuf::from) else {
            let cause = format!("a gossip map must be a file with its node map beside it: {WHY}");
            return Err(Error::invalid(cause));
        };
        for extension in ["gz", "compressed"] {
            if stem.extension().is_some_and(|found| found == extension) {
                stem.set_extension("");
            }
        }
        let candidates = ENDINGS.map(|ending| {
            let mut name = stem.clone().into_os_string();
            name.push(ending);
            PathBuf::from(name)
        });
        let Some(path) = candidates.iter().find(|path| path.exists()) else {
            let cause = format!("its node map, {}, is missing: {WHY}", candidates[0].display());
            return Err(Error::new(ErrorKind::Io, cause));
        };
        let nodes = unpack::open(path).and_then(|bytes| parse(&bytes));
        let nodes =
            nodes.map_err(|error| error.in_file(path).read_as("a gossip map's node map"))?;
        Ok(Self { path: path.clone(), nodes })
    }

    pub(super) fn key(&self, number: u64) -> Result<&[u8], Error> {
        self.nodes.get(&number).map(|node| &node.key[..]).ok_or_else(|| {
            let path = self.path.display();
            Error::invalid(format!(
                "node {number} is not in {path}: are both files of the same date?"
            ))
        })
    }

    /// Also adds the nodes that have no channel.
    pub(super) fn add_aliases(&self, network: &mut Builder) -> Result<(), Error> {
        let (with_channels, mut alone) = (network.names.len(), 0);
        for (number, node) in &self.nodes {
            let position = network.names.node(&number.to_string())?;
            alone += usize::from(position.index() >= with_channels);
            // An alias may be cut in the middle of a character.
            let alias = String::from_utf8_lossy(&node.alias);
            network
                .alias(position, alias.trim_matches(|c: char| c == '\0' || c.is_whitespace()))?;
        }
        let nodes = counted(alone, "node");
        let note = format!("the node map has {nodes} without a channel: is it of the same date?");
        network.note_if(alone, note);
        Ok(())
    }
}

fn parse(bytes: &[u8]) -> Result<BTreeMap<u64, Node>, Error> {
    let (mut nodes, mut last) = (BTreeMap::<u64, Node>::new(), None);
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    for (line, text) in (1..).zip(bytes.split(|&byte| byte == b'\n')) {
        let mut add = || {
            if let Some((number, node)) = entry(text) {
                limits::check(node.alias.len(), limits::NAME_BYTES, "bytes in an alias")?;
                if nodes.insert(number, node).is_some() {
                    return Err(Error::invalid(format!("node {number} is listed twice")));
                }
                last = Some(number);
                return limits::check(nodes.len(), limits::NODES, "nodes");
            }
            // An alias is written as it is, so it may hold a line break.
            match last.and_then(|number| nodes.get_mut(&number)) {
                _ if text.trim_ascii().is_empty() => {}
                Some(node) if node.alias.len() + text.len() < ALIAS_BYTES => {
                    node.alias.push(b'\n');
                    node.alias.extend(text);
                }
                _ => {
                    let found = quoted(&String::from_utf8_lossy(text));
                    return Err(Error::invalid(format!("expected index:key:alias, found {found}")));
                }
            }
            Ok(())
        };
        add().map_err(|error| error.at(line))?;
    }
    Ok(nodes)
}

fn entry(line: &[u8]) -> Option<(u64, Node)> {
    let mut parts = line.splitn(3, |&byte| byte == b':');
    let number = str::from_utf8(parts.next()?).ok()?.trim().parse().ok()?;
    let key = parts.next()?.trim_ascii();
    let is_key = key.len() == KEY_DIGITS && key.iter().all(u8::is_ascii_hexdigit);
    let alias = parts.next().unwrap_or_default();
    is_key.then(|| (number, Node { key: key.to_ascii_lowercase(), alias: alias.into() }))
}
