//! Notices what makes a Python scheme's payments fail through no fault of the network.
//!
//! These raise no exception, so without a warning their failures would pass for a lack of liquidity.

use flash_proto::{Amount, Cause};
use flash_routing::{self as routing, Reply, Request};

/// Something that the scheme's author should be told once.
#[derive(Clone, Copy)]
pub(crate) enum Oversight {
    ForbiddenProbe,
    RoundingRemainder,
}

impl Oversight {
    /// It follows the scheme's name. It has no figures, so that repeats can be told by their text.
    pub(crate) fn warning(self) -> &'static str {
        match self {
            Self::ForbiddenProbe => {
                "probes, but these rules refuse every probe and walk, so it learns no balances. \
                 Check `payment.graph.rules`, or set `needs_probes = True` to refuse such runs"
            }
            Self::RoundingRemainder => {
                "returned with only a rounding remainder unsent, so the payment failed as \
                 scheme_error. Parts are rounded down: send `payment.remaining` as the last part"
            }
        }
    }
}

/// Whether the rules refused any of these replies' requests for being a probe.
pub(crate) fn has_forbidden_probe(replies: &[Reply]) -> bool {
    replies.iter().any(|reply| match reply {
        Reply::Refused(refused) => refused.cause == Cause::NoProbes,
        _ => false,
    })
}

/// What became of one payment's commits.
#[derive(Default)]
pub(crate) struct Commits {
    held: u128,
    smallest_failed: Option<Amount>,
}

impl Commits {
    pub(crate) fn record(&mut self, requests: &[Request], replies: &[Reply]) {
        let mut replies = replies.iter();
        for request in requests {
            match request {
                Request::Commit { part, .. } => {
                    if replies.next().is_some_and(Reply::is_ack) {
                        self.held += 1;
                    } else if self.smallest_failed.is_none_or(|failed| part.amount < failed) {
                        self.smallest_failed = Some(part.amount);
                    }
                }
                Request::ReleaseAll => self.held = 0,
                _ => {
                    replies.next();
                }
            }
        }
    }

    /// Whether what remains is no more than rounding takes from the parts held, which is up to one
    /// unit from each. If the scheme did try to send that little, the network is at fault after all.
    pub(crate) fn leave_only_rounding(&self, payment: &routing::Payment) -> bool {
        let remaining = payment.remaining();
        let rounding_max = self.held * payment.graph().rules().unit().micros();
        let was_tried = self.smallest_failed.is_some_and(|failed| failed <= remaining);
        remaining.micros() <= rounding_max && !was_tried
    }
}
