//! What a node asks of its driver, held back until the changes behind it are on disk.

use std::collections::VecDeque;

use flash_proto::{NodeId, PeerMessage, gossip::News};

use crate::{ActionRecord, AgentFailure, PayAnswer};

/// The driver's own mark on a request, which comes back with the answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket(pub u64);

/// Something for the driver to do.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// Send this to a peer, or drop it if the link is down.
    Send(NodeId, PeerMessage),
    /// Answer a [`super::Node::pay`].
    Answer(Ticket, Box<PayAnswer>),
    /// Record what an agent has done.
    Action(Box<ActionRecord>),
    /// Tell the user that an agent has been stopped.
    AgentFailed(Box<AgentFailure>),
    /// Keep a link to this node from now on.
    Connect(NodeId),
    /// Make this known to every node. It comes only where gossip is modelled.
    #[doc(hidden)]
    Publish(Box<News>),
}

#[derive(Debug, Default)]
pub(super) struct Outputs {
    queue: VecDeque<Output>,
    /// How many at the front depend on nothing that is unflushed.
    released: usize,
    /// While a batch is being flushed, how many at the front depend on nothing later.
    flushing: Option<usize>,
}

impl Outputs {
    pub(super) fn push(&mut self, output: Output) {
        self.queue.push_back(output);
    }

    /// `false` if a flush is under way already.
    pub(super) fn begin_flush(&mut self) -> bool {
        if self.flushing.is_some() {
            return false;
        }
        self.flushing = Some(self.queue.len());
        true
    }

    pub(super) fn end_flush(&mut self) {
        if let Some(count) = self.flushing.take() {
            self.released = count;
        }
    }

    /// The next output, unless it came after a change that is not on disk yet.
    pub(super) fn pop(&mut self, has_changes: bool) -> Option<Output> {
        if self.released == 0 && (has_changes || self.flushing.is_some()) {
            return None;
        }
        self.released = self.released.saturating_sub(1);
        self.flushing = self.flushing.map(|count| count - 1);
        self.queue.pop_front()
    }
}
