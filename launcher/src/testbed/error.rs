//! Why a testbed cannot go on.

use std::{fmt::Display, io, path::Path};

use flashd::data_dir::FileError;

/// The most nodes that the launcher starts on one host.
pub const NODES_MAX: usize = 1000;

/// Why a testbed could not start or finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What was asked for cannot be done as it stands. Nothing has moved.
    #[error("{0}")]
    Invalid(String),
    /// The network has more nodes than [`NODES_MAX`].
    #[error(
        "the testbed runs a process for each node, up to {NODES_MAX}, and this network has {0} \
         nodes: use `sim`, or take a part of it with --sample"
    )]
    TooLarge(usize),
    /// A file of the network cannot be read or written.
    #[error("{0}")]
    File(String),
    /// A node could not start, stopped, or cannot be reached.
    #[error("node {name:?} {problem}")]
    #[non_exhaustive]
    Node {
        /// Its name.
        name: String,
        /// What happened, in the node's own words where it left any.
        problem: String,
    },
    /// The system refused something that the launcher needs.
    #[error("cannot {0}")]
    System(&'static str, #[source] io::Error),
    /// Ctrl-C came before the first payment.
    #[error("interrupted before the nodes were ready")]
    Interrupted,
}

impl Error {
    /// Whether the fault lies in the input, and not in a node or the system.
    pub fn is_input(&self) -> bool {
        matches!(self, Self::Invalid(_) | Self::TooLarge(_) | Self::File(_))
    }

    pub(super) fn file(path: &Path, cause: impl Display) -> Self {
        Self::File(format!("{}: {cause}", path.display()))
    }

    pub(super) fn node(name: &str, problem: impl Display) -> Self {
        Self::Node { name: name.into(), problem: problem.to_string() }
    }
}

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self::File(error.to_string())
    }
}

impl From<flash_topologies::Error> for Error {
    fn from(error: flash_topologies::Error) -> Self {
        Self::File(error.to_string())
    }
}
