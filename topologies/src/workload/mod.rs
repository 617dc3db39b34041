//! The payments that an experiment sends.

mod amounts;
mod columns;
mod payments;
mod times;
mod trace;

use std::collections::BTreeSet;

pub use amounts::Amounts;
use flash_proto::Amount;
use flash_routing::NodeIx;
pub use payments::Payments;
use rand::Rng;
pub use times::poisson_times;
pub use trace::{Pairs, Trace};

use crate::{Error, Topology, limits, seed::Stream};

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

/// Which nodes may send and receive the payments that are drawn. By default, all may.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Participants {
    /// The nodes that neither send nor receive.
    pub excluded: BTreeSet<NodeIx>,
}

impl Participants {
    fn includes(&self, node: NodeIx) -> bool {
        !self.excluded.contains(&node)
    }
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

/// Draws `count` payments, each between any ordered pair of connected nodes with equal chance.
fn between_uniform_pairs(
    topology: &Topology,
    participants: &Participants,
    count: usize,
    seed: u64,
    mut amount: impl FnMut() -> Amount,
) -> Result<Vec<Transfer>, Error> {
    limits::check(count, limits::PAYMENTS, "payments")?;
    let mut components = topology.components();
    if components.is_empty() {
        return Err(Error::invalid("cannot draw payments: every channel is empty or disabled"));
    }
    components.iter_mut().for_each(|nodes| nodes.retain(|&node| participants.includes(node)));
    components.retain(|nodes| nodes.len() > 1);
    let running_total = |pairs: &mut u64, nodes: &Vec<NodeIx>| {
        *pairs += nodes.len() as u64 * (nodes.len() as u64 - 1);
        Some(*pairs)
    };
    let pairs_up_to: Vec<u64> = components.iter().scan(0, running_total).collect();
    let &pairs = pairs_up_to.last().ok_or_else(|| {
        Error::invalid("cannot draw payments: no two connected nodes are left to take part")
    })?;
    let mut rng = Stream::Pairs.rng(seed);
    let draw = |_| {
        let pair = rng.random_range(0..pairs);
        let nodes = &components[pairs_up_to.partition_point(|&total| total <= pair)];
        let sender = rng.random_range(0..nodes.len());
        let receiver = (sender + rng.random_range(1..nodes.len())) % nodes.len();
        Transfer { sender: nodes[sender], receiver: nodes[receiver], amount: amount() }
    };
    Ok((0..count).map(draw).collect())
}
