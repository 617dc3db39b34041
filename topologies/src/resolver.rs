//! Finds the node that a person means.

use flash_routing::NodeIx;
use rustc_hash::FxHashMap;

use crate::error::quoted;

/// Only a name of this many hexadecimal digits is an id that a prefix may stand for. Shorter names
/// are too alike: a mistyped `5` must not pay `50`.
const ID_DIGITS_MIN: usize = 32;
const PREFIX_DIGITS_MIN: usize = 4;
const CANDIDATES_SHOWN: usize = 3;

/// Why some text names no single node.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NameError {
    /// No node matches.
    #[error("unknown node {}", quoted(.0))]
    Unknown(String),
    /// Several nodes match.
    #[error("{} is ambiguous: it fits {count} nodes ({}); use an id", quoted(.text), list(.examples))]
    Ambiguous {
        /// What was asked for.
        text: String,
        /// How many nodes match.
        count: usize,
        /// The names of the first few.
        examples: Vec<String>,
    },
}

fn list(names: &[String]) -> String {
    names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
}

/// An index of nodes by name, alias and id prefix.
#[derive(Debug, Clone, Default)]
pub struct Resolver<'a> {
    names: FxHashMap<&'a str, NodeIx>,
    aliases: FxHashMap<&'a str, Vec<(NodeIx, &'a str)>>,
    /// In lower case, sorted.
    ids: Vec<(String, (NodeIx, &'a str))>,
}

impl<'a> Resolver<'a> {
    /// Indexes nodes, each given with its name and any alias.
    pub fn new(nodes: impl IntoIterator<Item = (NodeIx, &'a str, Option<&'a str>)>) -> Self {
        let mut index = Self::default();
        for (node, name, alias) in nodes {
            index.names.insert(name, node);
            if let Some(alias) = alias.filter(|alias| !alias.is_empty()) {
                index.aliases.entry(alias).or_default().push((node, name));
            }
            if name.len() >= ID_DIGITS_MIN && name.bytes().all(|b| b.is_ascii_hexdigit()) {
                index.ids.push((name.to_ascii_lowercase(), (node, name)));
            }
        }
        index.ids.sort_unstable();
        index
    }

    /// The node with this name, or else the only one with this alias or id prefix. A prefix is
    /// four or more digits of a long hexadecimal name, such as a public key.
    ///
    /// An alias does not outrank a prefix, since anyone can take another's prefix as an alias.
    pub fn resolve(&self, text: &str) -> Result<NodeIx, NameError> {
        if let Some(&node) = self.names.get(text) {
            return Ok(node);
        }
        let mut matches = self.aliases.get(text).cloned().unwrap_or_default();
        if text.len() >= PREFIX_DIGITS_MIN {
            let prefix = text.to_ascii_lowercase();
            let from = self.ids.partition_point(|(id, _)| *id < prefix);
            let ids = self.ids[from..].iter().take_while(|(id, _)| id.starts_with(&prefix));
            matches.extend(ids.map(|&(_, node)| node));
        }
        matches.sort_unstable();
        matches.dedup();
        match matches[..] {
            [] => Err(NameError::Unknown(text.into())),
            [(node, _)] => Ok(node),
            _ => Err(NameError::Ambiguous {
                text: text.into(),
                count: matches.len(),
                examples: matches.iter().take(CANDIDATES_SHOWN).map(|m| m.1.into()).collect(),
            }),
        }
    }
}
