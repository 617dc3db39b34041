//! The bounds and defaults that a node's callers need to know.

use std::time::Duration;

use flash_proto::{HOLDS_MAX, HOPS_MAX, Rules};

/// A node with this many channels, closed ones included, opens and accepts no more.
pub const CHANNELS_MAX: usize = 16_384;

/// The most bytes in a payment id that a client chooses.
pub const ID_BYTES_MAX: usize = 128;

/// The most payments that a sender works on at once. Those that are decided, and only wait for a
/// silent node, count against [`STALLED_PER_RECEIVER_MAX`] instead.
pub const PAYMENTS_OPEN_MAX: usize = 8192;

/// While this many decided payments to one receiver wait for a silent node, further payments to it
/// fail at once as unreachable.
pub const STALLED_PER_RECEIVER_MAX: usize = 4096;

/// How many payments, and their ids, a node keeps in memory: the last to have ended. With storage on, the rest
/// are on disk; with storage off they are forgotten.
pub const RECENT_PAYMENTS_MAX: usize = 1024;

/// The most parts that a node's agents keep waiting, unless it is set otherwise: what four channels
/// can hold.
pub const WAITING_PARTS_MAX: usize = 4 * HOLDS_MAX as usize;

/// The part limit, under Lightning's rules, of a payment that gives none.
pub(crate) const LIGHTNING_PARTS_DEFAULT: usize = 16;

/// The most requests that wait for one payment.
pub(crate) const WAITERS_MAX: usize = 64;

/// The most bytes in a newcomer's name or address.
pub(crate) const TEXT_BYTES_MAX: usize = 256;

/// How long a sender waits for an answer over links without delay, unless it is set otherwise.
pub const REPLY_TIMEOUT_DEFAULT: Duration = Duration::from_secs(5);

/// The longest that a client's request waits.
pub const WAIT_MAX: Duration = Duration::from_secs(86_400);

/// How long a client's request waits: 30 seconds unless it says, and at most [`WAIT_MAX`].
pub fn wait_or_default(timeout_ms: Option<u64>) -> Duration {
    Duration::from_millis(timeout_ms.unwrap_or(30_000)).min(WAIT_MAX)
}

/// How long a sender should wait for an answer: `slack`, beyond the longest round trip over the
/// slowest links.
pub fn reply_timeout(slack: Duration, slowest_link: Duration, nodes: usize) -> Duration {
    slack.saturating_add(slowest_link.saturating_mul(2 * nodes.min(HOPS_MAX) as u32))
}

/// [`reply_timeout`] for a network under these rules. Under `bolt` a refusal takes six link delays
/// per hop, on paths of at most 20.
pub fn reply_timeout_under(
    rules: Rules,
    slack: Duration,
    slowest_link: Duration,
    nodes: usize,
) -> Duration {
    if rules != Rules::Bolt {
        return reply_timeout(slack, slowest_link, nodes);
    }
    let hops = nodes.min(rules.hops_max()) as u32;
    slack.saturating_add(slowest_link.saturating_mul(6 * hops))
}
