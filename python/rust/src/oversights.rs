//! Notices what makes a Python scheme's payments fail through no fault of the network.
//!
//! Most raise no exception, so without a warning their failures would pass for a lack of liquidity.

use flash_proto::Cause;
use flash_routing::{self as routing, Failure, Reply};
use pyo3::{exceptions::PyValueError, prelude::*};

use crate::sent::SentParts;

/// Something that the scheme's author should be told once.
#[derive(Clone, Copy)]
pub(crate) enum Oversight {
    ForbiddenProbe,
    RoundingRemainder,
    UnawaitedParts,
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
                 scheme_error. Parts are rounded down: send `payment.unsent` as the last part"
            }
            Self::UnawaitedParts => {
                "dispatched the whole amount and returned without waiting, so the payment failed \
                 as scheme_error. Await `payment.next_reply()` until `payment.remaining` is zero"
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

/// The exception for a rule that the scheme has broken, if it has broken one.
///
/// To go past the fee limit or the part limit raises none. Those depend on the network and on the
/// run's flags, and under all rules they fail only the payment.
pub(crate) fn broken_rule(payment: &routing::Payment) -> Option<PyErr> {
    let fault = payment.fault()?;
    if Failure::from(fault) != Failure::SchemeError {
        return None;
    }
    Some(PyValueError::new_err(fault.to_string()))
}

/// The oversight, if any, of a scheme that has returned without naming a failure.
pub(crate) fn on_return(payment: &routing::Payment, parts: &SentParts) -> Option<Oversight> {
    // A broken rule gives the payment a reason of its own.
    if payment.remaining().is_zero() || payment.fault().is_some() {
        return None;
    }
    if payment.unsent().is_zero() {
        return parts.has_queued_part.then_some(Oversight::UnawaitedParts);
    }
    leaves_only_rounding(payment, parts).then_some(Oversight::RoundingRemainder)
}

/// Whether what is unsent is no more than rounding takes from the parts, which is up to one unit
/// from each, and the network is not at fault.
fn leaves_only_rounding(payment: &routing::Payment, parts: &SentParts) -> bool {
    let unsent = payment.unsent();
    let rounding_max = parts.count() as u128 * payment.graph().rules().unit().micros();
    if unsent.micros() > rounding_max {
        return false;
    }
    let Some(smallest_failed) = parts.smallest_failed else { return true };
    // A scheme that gives up with parts in flight, after refusals, has run out of paths.
    let was_tried = smallest_failed <= unsent;
    !was_tried && payment.in_flight().is_zero()
}
