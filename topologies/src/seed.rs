//! Independent random streams from one seed.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// What a stream is for. Each has its own, so that adding fees, say, changes no payment.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Links = 1,
    Balances,
    Split,
    Fees,
    Sample,
    Pairs,
    Amounts,
    Arrivals,
    Offline,
    Mix,
    Senders,
    Latencies,
    NodeSets = 32,
    Receivers,
    Recurring,
    Removed,
}

impl Stream {
    pub(crate) fn rng(self, seed: u64) -> ChaCha8Rng {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(self as u64);
        rng
    }
}
