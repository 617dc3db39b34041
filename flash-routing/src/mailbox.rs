//! All that passes between a scheme and its node.
//!
//! The scheme queues [`Command`]s, says what it [`Wait`]s for, and yields. The node carries the
//! commands out, adds each reply as it comes, and runs the scheme again once its wait is over.
//! Rounds and single parts both work this way.

use std::{collections::VecDeque, ops::Range, time::Duration};

use crate::{Reply, Request, SchemeFault, View};

/// What a scheme tells its node to do. Each probe and commit of a payment has an *index* of its own.
#[derive(Debug)]
#[doc(hidden)]
pub enum Command {
    /// Send a probe, a walk or a commit under this index.
    Send(u32, Request),
    /// Take these parts back. The scheme does not run again until they are gone.
    Release {
        indexes: Vec<u32>,
        /// Whether it is a [`Request::ReleaseAll`].
        is_all: bool,
    },
}

/// When a scheme that has yielded can go on.
#[derive(Debug)]
pub(crate) enum Wait {
    /// Once each of these indexes has a reply.
    Round(Range<u32>),
    /// With any reply, or else at this time.
    AnyReply(Option<Duration>),
    /// At this time.
    Until(Duration),
}

#[derive(Debug)]
pub(crate) struct Mailbox {
    pub(crate) view: View,
    pub(crate) commands: Vec<Command>,
    /// The replies that the scheme has not read, each after its index, in the order of arrival.
    pub(crate) replies: VecDeque<(u32, Reply)>,
    /// `None` while the scheme runs.
    pub(crate) wait: Option<Wait>,
    /// The first rule that the scheme broke. The node then sends nothing more for it.
    pub(crate) fault: Option<SchemeFault>,
    /// Whether it has awaited a round that the receiver could not complete.
    pub(crate) awaited_incomplete_round: bool,
    /// How long it has slept for this payment.
    pub(crate) slept: Duration,
}

impl Mailbox {
    pub(crate) fn new(view: View, slept: Duration) -> Self {
        Self {
            view,
            slept,
            commands: Vec::new(),
            replies: VecDeque::new(),
            wait: None,
            fault: None,
            awaited_incomplete_round: false,
        }
    }

    pub(crate) fn is_wait_over(&self, now: Duration) -> bool {
        match &self.wait {
            None => true,
            Some(Wait::Round(indexes)) => {
                let answered = self.replies.iter().filter(|(index, _)| indexes.contains(index));
                answered.count() == indexes.len()
            }
            Some(Wait::AnyReply(limit)) => {
                !self.replies.is_empty() || limit.is_some_and(|limit| limit <= now)
            }
            Some(Wait::Until(time)) => *time <= now,
        }
    }

    /// When the wait ends even if no reply comes.
    pub(crate) fn wake_time(&self) -> Option<Duration> {
        match self.wait {
            Some(Wait::AnyReply(limit)) => limit,
            Some(Wait::Until(time)) => Some(time),
            Some(Wait::Round(_)) | None => None,
        }
    }

    pub(crate) fn take_reply(&mut self, index: u32) -> Option<Reply> {
        let position = self.replies.iter().position(|&(answered, _)| answered == index)?;
        self.replies.remove(position).map(|(_, reply)| reply)
    }
}
