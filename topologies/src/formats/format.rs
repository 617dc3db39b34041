//! The formats that a network is read from, and their names.

use std::fmt;

use crate::Error;

/// A kind of network file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Flash's own CSV, one row per channel.
    Native,
    /// `source,target,balance`, one row per direction, as the paper's released testbed has it.
    Testbed,
    /// The output of `lncli describegraph`.
    Lnd,
    /// The output of `lightning-cli listchannels`.
    CoreLightning,
    /// A SimLN file with a `sim_network`.
    SimLn,
    /// The edges file, or the channels file, of the CLoTH simulator.
    Cloth,
    /// A NetworkX edge list, or any table of two nodes and a capacity, one row per channel.
    EdgeList,
    /// Ripple credit links: `a b low current high`.
    Ripple,
    /// The edge list of a directed NetworkX graph, one row per direction.
    DirectedEdgeList,
    /// GraphML, from NetworkX, igraph or Flash itself.
    GraphMl,
    /// GML, the Graph Modelling Language.
    Gml,
    /// The JSON of NetworkX's `node_link_data`.
    NodeLink,
    /// The JSON of NetworkX's `adjacency_data`.
    Adjacency,
    /// Core Lightning's compressed gossip map, with its node map beside it.
    GossipMap,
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
        Self::DirectedEdgeList,
        Self::GraphMl,
        Self::Gml,
        Self::NodeLink,
        Self::Adjacency,
        Self::GossipMap,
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
            Self::DirectedEdgeList => "directed-edge-list",
            Self::GraphMl => "graphml",
            Self::Gml => "gml",
            Self::NodeLink => "node-link",
            Self::Adjacency => "adjacency",
            Self::GossipMap => "gossip-map",
        }
    }

    /// This format if its reader succeeded, or else the reader's error with this format named.
    pub(super) fn context(self, read: Result<(), Error>) -> Result<Self, Error> {
        read.map(|()| self).map_err(|error| error.read_as(self.name()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
