//! The built-in agents. Each uses only the public API, so it can be copied and changed.

mod balance_fees;
mod faulty;
mod fees;
mod queue;
mod rebalance;

use crate::Registry;

pub(crate) fn register(registry: Registry) -> Registry {
    registry
        .with_agent("fees", fees::Fees::new)
        .with_agent("balance-fees", balance_fees::BalanceFees::new)
        .with_agent("rebalance", rebalance::Rebalance::new)
        .with_agent("queue", queue::Queue::new)
        .with_agent("faulty", faulty::Faulty::new)
}
