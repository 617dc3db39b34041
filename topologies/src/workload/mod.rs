//! The payments that an experiment sends.

mod amounts;
mod columns;
mod participants;
mod payments;
mod recurring;
mod times;
mod trace;

pub use amounts::Amounts;
use flash_proto::Amount;
use flash_routing::NodeIx;
pub use participants::Participants;
pub use payments::Payments;
pub use recurring::recurring_share;
pub use times::poisson_times;
pub use trace::{Pairs, Trace};

/// One payment of a workload.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Transfer {
    /// Who pays.
    pub sender: NodeIx,
    /// Who is paid.
    pub receiver: NodeIx,
    /// What the receiver gets.
    pub amount: Amount,
}

/// The smallest amount that at least `mice_share` of the payments do not exceed: a percentile by
/// nearest rank. A share of 0 makes every payment an elephant. `None` if there is no payment.
pub fn threshold(workload: &[Transfer], mice_share: f64) -> Option<Amount> {
    // Taken in integers: as floats, 0.07 × 100 is just above 7.
    let billionths = (mice_share.clamp(0.0, 1.0) * 1e9).round() as u128;
    let mice = (workload.len() as u128 * billionths).div_ceil(1_000_000_000) as usize;
    let mut amounts: Vec<Amount> = workload.iter().map(|transfer| transfer.amount).collect();
    match mice.checked_sub(1) {
        Some(rank) => Some(*amounts.select_nth_unstable(rank).1),
        None => (!workload.is_empty()).then_some(Amount::ZERO),
    }
}
