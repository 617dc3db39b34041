//! What comes back to a scheme.

use flash_proto::{Cause, PartId, Reading, Report};

use crate::{Edge, Part};

/// The answer to a probe or a commit.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// It reached the receiver. A commit is now held on every channel.
    #[non_exhaustive]
    Ack {
        /// The path that it took, which for a walk is news to the sender.
        path: Vec<Edge>,
        /// What it saw.
        report: Report,
    },
    /// A hop refused it. Nothing is held.
    Refused(Refused),
    /// No answer came in time. The node reverses a lost commit.
    Lost,
}

/// Where and why a probe or commit stopped.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refused {
    /// The position in the path of the channel at fault. All before it carried the part. With
    /// [`Cause::MppTimeout`] none is at fault, and this is the length of the path.
    pub hop: usize,
    /// What was wrong.
    pub cause: Cause,
    /// What it saw up to there, as in [`flash_proto::Refusal::readings`].
    pub readings: Vec<Reading>,
}

impl Reply {
    /// A reply from the receiver.
    pub fn ack(path: Vec<Edge>, report: Report) -> Self {
        Self::Ack { path, report }
    }

    /// A reply from a hop that refuses.
    pub fn refused(hop: usize, cause: Cause, readings: Vec<Reading>) -> Self {
        Self::Refused(Refused { hop, cause, readings })
    }

    /// Whether it reached the receiver.
    pub fn is_ack(&self) -> bool {
        matches!(self, Self::Ack { .. })
    }

    /// What it saw of the path's first channels, or of all of them.
    pub fn readings(&self) -> &[Reading] {
        match self {
            Self::Ack { report, .. } => &report.readings,
            Self::Refused(refused) => &refused.readings,
            Self::Lost => &[],
        }
    }
}

/// The answer to a part that was [dispatched](crate::Payment::dispatch).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartReply {
    /// What `dispatch` returned.
    pub part: PartId,
    /// Its path and its amount.
    pub sent: Part,
    /// What became of it.
    pub reply: Reply,
}
