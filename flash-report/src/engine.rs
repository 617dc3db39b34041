//! The two ways to run an experiment.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What ran an experiment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// One process per node, over TCP
    Testbed,
    /// The simulator, in virtual time
    Sim,
}

impl Engine {
    /// Says which clock its delays and rates are on.
    pub(crate) fn clock_note(self) -> &'static str {
        match self {
            Self::Testbed => "Delays and rates are in wall time.",
            Self::Sim => "Delays and rates are in virtual time.",
        }
    }

    /// The command that makes one run on it.
    pub(crate) fn command(self) -> &'static str {
        match self {
            Self::Testbed => "run",
            Self::Sim => "sim",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Testbed => "testbed",
            Self::Sim => "simulator",
        })
    }
}
