//! The ideas that make up `flash-plus`, each of which can be switched off to measure it.

#[derive(Debug, Clone, Copy)]
pub(super) enum Ingredient {
    /// Refuses, with no further message, what cannot fit the channels' public sizes.
    Refusal,
    /// Commits read the balances that they pass, and so double as probes.
    Readings,
    /// The first probe asks for the receiver's inbound balances.
    Inbound,
    /// Balances are remembered from one payment to the next.
    Memory,
    /// A plan counts the risk of a refusal as a cost.
    Cost,
    /// The search weighs fees.
    Fees,
    /// A plan that will probably work is committed without probing.
    Blind,
    /// All of a plan's paths are probed at once.
    Parallel,
    /// A probe stops at the last channel that is unknown.
    Trim,
    /// A payment stops exploring after a number of tries that grows with its size.
    Budget,
    /// The node learns how the network's channels divide their funds.
    Shape,
    /// Under `bolt`, the node learns from the times of its replies which links are slow.
    Timing,
}

/// What [`crate::Settings::without`] can name: the ingredients of `flash-plus`.
pub const INGREDIENTS: &[&str] = &[
    "refusal", "readings", "inbound", "memory", "cost", "fees", "blind", "parallel", "trim",
    "budget", "shape", "timing",
];

/// The ingredients in use.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ingredients {
    /// A bit for each that is left out, by its position in both lists above.
    missing: u16,
}

impl Ingredients {
    pub(super) fn without(names: &[String]) -> Self {
        let mut missing = 0;
        for (position, ingredient) in INGREDIENTS.iter().enumerate() {
            if names.iter().any(|name| name == ingredient) {
                missing |= 1 << position;
            }
        }
        Self { missing }
    }

    pub(super) fn has(self, ingredient: Ingredient) -> bool {
        let bit = 1 << (ingredient as u16);
        self.missing & bit == 0
    }
}
