//! Finds the node that a person means.

use std::{collections::HashMap, sync::OnceLock};

use flash_routing::NodeIx;
use rustc_hash::FxHashMap;

use crate::error::{listed, quoted};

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
    /// No node matches, but a name or an alias differs only in upper and lower case.
    #[error("unknown node {}: did you mean {}?", quoted(.text), quoted(.suggestion))]
    #[non_exhaustive]
    WrongCase {
        /// What was asked for.
        text: String,
        /// The name or alias as the network spells it.
        suggestion: String,
    },
    /// Several nodes match.
    #[error("{} is ambiguous: it fits {count} nodes ({}); use an id", quoted(.text), listed(.examples))]
    Ambiguous {
        /// What was asked for.
        text: String,
        /// How many nodes match.
        count: usize,
        /// The names of the first few.
        examples: Vec<String>,
    },
}

/// An index of nodes by name, alias and id prefix.
#[derive(Debug, Clone, Default)]
pub struct Resolver<'a> {
    names: FxHashMap<&'a str, NodeIx>,
    aliases: FxHashMap<&'a str, Vec<(NodeIx, &'a str)>>,
    /// In lower case, sorted.
    ids: Vec<(String, (NodeIx, &'a str))>,
    /// Names and aliases by their lower case. Built when the first unknown name is looked up.
    spellings: OnceLock<HashMap<String, String>>,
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
            [] => Err(self.unknown(text)),
            [(node, _)] => Ok(node),
            _ => Err(NameError::Ambiguous {
                text: text.into(),
                count: matches.len(),
                examples: matches.iter().take(CANDIDATES_SHOWN).map(|m| m.1.into()).collect(),
            }),
        }
    }

    fn unknown(&self, text: &str) -> NameError {
        let spellings = self.spellings.get_or_init(|| {
            let names = self.names.keys().map(|&name| (true, name));
            let mut all: Vec<_> = self.aliases.keys().map(|&a| (false, a)).chain(names).collect();
            // The last entry for a key wins, so a name is suggested before an alias.
            all.sort_unstable();
            all.into_iter().map(|(_, known)| (known.to_lowercase(), known.into())).collect()
        });
        match spellings.get(&text.to_lowercase()) {
            Some(known) => NameError::WrongCase { text: text.into(), suggestion: known.clone() },
            None => NameError::Unknown(text.into()),
        }
    }
}
