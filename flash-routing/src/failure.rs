//! How a scheme fails.

use std::time::Duration;

use flash_proto::Amount;

/// The longest that a scheme sleeps for one payment, in all.
pub(crate) const SLEEP_MAX: Duration = Duration::from_secs(3600);

/// Why a scheme gave up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// No enabled path leads to the receiver.
    NoRoute,
    /// The paths tried cannot carry the amount.
    Liquidity,
    /// They can, but only for more than the payment's fee limit.
    FeeLimit,
    /// The scheme has a fault of its own. A panic is reported as this.
    SchemeError,
    /// The paths can carry it, but only in more parts than the payment may have.
    PartLimit,
}

/// A rule that a scheme broke.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SchemeFault {
    /// It released a part for the second time.
    #[error("this part has been released already")]
    ReleasedTwice,
    /// It released a part that it had not dispatched.
    #[error("this part belongs to another payment")]
    ForeignPart,
    /// Its sleeps add up to more than an hour.
    #[error("a scheme may sleep for at most {} seconds per payment", SLEEP_MAX.as_secs())]
    SleptTooLong,
    /// Under `bolt`, it dispatched a spare part. The receiver could then take too much.
    #[error("a part of {amount} is more than the {unsent} that is unsent, which bolt forbids")]
    #[non_exhaustive]
    MoreThanUnsent {
        /// What the part would deliver.
        amount: Amount,
        /// [`crate::Payment::unsent`] before it.
        unsent: Amount,
    },
    /// Under `bolt`, it dispatched a part that the fee limit does not allow.
    #[error("this part would take the payment past its fee limit")]
    OverFeeLimit,
    /// Under `bolt`, it dispatched a part that the part limit does not allow.
    #[error("this part would take the payment past its part limit")]
    OverPartLimit,
}

impl From<SchemeFault> for Failure {
    fn from(fault: SchemeFault) -> Self {
        match fault {
            SchemeFault::OverFeeLimit => Self::FeeLimit,
            SchemeFault::OverPartLimit => Self::PartLimit,
            _ => Self::SchemeError,
        }
    }
}
