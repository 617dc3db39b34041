//! When a payment stops trying. A try is a probe or a refused commit.

use std::time::Duration;

use super::{belief::Belief, ingredients::Ingredient, plan::Plan};

/// The most that a user may ask for.
pub(super) const TRIES_MAX: usize = 10_000;

/// With probes: the tries that any payment is allowed, and how many more for each path of its first
/// plan.
const TRIES: usize = 7;
const TRIES_PER_PATH: usize = 7;

/// Without probes: the most tries, counting those that the plan is expected to take, and how many
/// a payment gets however poor its plan looks.
const TRIES_WITHOUT_PROBES: f64 = 60.0;
const TRIES_MIN: usize = 8;
/// After those, a payment also stops if the receiver is less likely than this to have room.
const CHANCE_OF_ROOM_MIN: f64 = 0.1;

/// Under `bolt`, no part is sent after this, as in other wallets.
const DEADLINE: Duration = Duration::from_secs(60);

pub(super) struct Budget {
    spent: usize,
    /// The user's own limit, which replaces every rule above.
    given: Option<usize>,
    paths_at_first: Option<usize>,
}

impl Budget {
    pub(super) fn new(given: Option<usize>) -> Self {
        Self { spent: 0, given, paths_at_first: None }
    }

    pub(super) fn spend(&mut self, tries: usize) {
        self.spent += tries;
    }

    /// Whether the payment may try `plan`. The first plan asked about sets the allowance.
    pub(super) fn allows(&mut self, belief: &Belief, plan: &Plan) -> bool {
        let paths_at_first = *self.paths_at_first.get_or_insert(plan.parts.len());
        if let Some(tries) = self.given {
            return self.spent < tries;
        }
        if self.spent == 0 || !belief.ingredients.has(Ingredient::Budget) {
            return true;
        }
        if belief.graph.rules().allows_probes() {
            return self.spent < TRIES + TRIES_PER_PATH * paths_at_first;
        }
        if !belief.graph.rules().acknowledges_parts() && belief.payment.elapsed() >= DEADLINE {
            return false;
        }
        if self.spent < TRIES_MIN {
            return true;
        }
        let expected: f64 = plan.chances.iter().map(|chance| 1.0 / chance).sum();
        let has_tries_left = self.spent as f64 + expected <= TRIES_WITHOUT_PROBES;
        has_tries_left && belief.chance_of_room() >= CHANCE_OF_ROOM_MIN
    }
}
