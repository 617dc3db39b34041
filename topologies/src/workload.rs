//! The payments that an experiment sends.

use flash_proto::Amount;
use flash_routing::NodeIx;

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
