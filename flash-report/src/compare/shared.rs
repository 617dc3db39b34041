//! Fees on the payments that two schemes both deliver.
//!
//! A scheme that delivers more takes on the hard payments, which cost more. Only on the same
//! payments do two schemes' fees say which routes more cheaply.

use flash_node::{PaymentRecord, Status};
use flash_proto::Amount;
use flash_topologies::Transfer;
use serde::{Deserialize, Serialize};

/// The fee of each payment of a run, if it succeeded.
#[derive(Debug, Serialize, Deserialize)]
pub struct Fees(Vec<Option<Amount>>);

impl Fees {
    pub fn of(payments: &[PaymentRecord]) -> Self {
        Self(payments.iter().map(|p| (p.status == Status::Succeeded).then_some(p.fee)).collect())
    }
}

/// One scheme's totals over the payments that another delivered too.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Shared {
    pub(super) payments: usize,
    volume: Amount,
    fees: Amount,
}

impl Shared {
    pub(super) fn of(workload: &[Transfer], own: &Fees, other: &Fees) -> Self {
        let mut sum = Self::default();
        for (transfer, fees) in workload.iter().zip(own.0.iter().zip(&other.0)) {
            if let (Some(fee), Some(_)) = fees {
                sum.payments += 1;
                sum.volume = sum.volume.saturating_add(transfer.amount);
                sum.fees = sum.fees.saturating_add(*fee);
            }
        }
        sum
    }

    /// The fee for each unit delivered, if any was.
    pub(super) fn fee_rate(self) -> Option<f64> {
        (self.payments > 0).then(|| self.fees.to_f64() / self.volume.to_f64())
    }
}
