//! The plan for a payment that has little room to spare, or that its limits hem in.
//!
//! Each balance that is in doubt is given a guessed value, and a flow is planned on the guesses as if
//! they were true. The guesses are the most cautious that still leave a split within the limits. So a
//! refusal always rules out a good share of what was thought possible, as in a bisection.

use flash_proto::Amount;

use super::plan::Planner;
use crate::{Edge, Failure, Part, flow::Flow, search, split};

/// The most paths in a flow, which bounds the time that one takes. A payment between two hubs can
/// need hundreds.
const PATHS_MAX: usize = 512;

/// A cautious flow stops at this many paths per part that the payment may still have.
const PATHS_PER_PART: usize = 4;

/// A guess is below a range's top by the range halved this many times at most.
const HALVINGS_MAX: i32 = 32;

impl Planner<'_> {
    /// It fails only if the parts cannot be found even with every balance at its ceiling.
    pub(super) fn cover(self) -> Result<Vec<Part>, Failure> {
        let belief = self.belief;
        let ceiling = |edge| belief.ceiling(edge);
        // A probe gives the exact balance, however bold the plan that it checks.
        if belief.graph.rules().allows_probes() {
            return self.as_flow(ceiling, PATHS_MAX);
        }
        self.most_cautious(|edge| belief.likely_ceiling(edge))
            .or_else(|_| self.most_cautious(ceiling))
    }

    /// The split on the lowest guesses that leave one, where no balance is above its `top`.
    fn most_cautious(self, top: impl Fn(Edge) -> Amount + Copy) -> Result<Vec<Part>, Failure> {
        let belief = self.belief;
        let mut parts = self.as_flow(top, PATHS_MAX)?;
        let paths_max = belief.payment.parts_left().saturating_mul(PATHS_PER_PART).min(PATHS_MAX);
        let mut too_few = 0;
        let mut enough = HALVINGS_MAX + 1;
        while too_few + 1 < enough {
            // Few halvings are usually enough, so the search doubles up from one before it bisects.
            let halvings = (2 * too_few).clamp(1, too_few.midpoint(enough));
            let caution = 0.5_f64.powi(halvings);
            match self.as_flow(|edge| belief.guess(edge, top(edge), caution), paths_max) {
                Ok(cautious) => {
                    parts = cautious;
                    enough = halvings;
                }
                Err(_) => too_few = halvings,
            }
        }
        Ok(parts)
    }

    /// Adds cheapest residual paths until they cover the amount. Unlike parts chosen one by one, a
    /// flow can undo an early choice, so it finds a way wherever `room` leaves one.
    fn as_flow(
        self,
        room: impl Fn(Edge) -> Amount + Copy,
        paths_max: usize,
    ) -> Result<Vec<Part>, Failure> {
        let payment = self.belief.payment;
        let graph = self.belief.graph;
        if !self.ends_could_cover(room) {
            return Err(payment.shortfall());
        }
        let mut flow = Flow::new(payment);
        for _ in 0..paths_max {
            // Minimums can leave a payment uncovered by a flow that is large enough.
            let missing = if flow.missing().is_zero() { payment.unsent() } else { flow.missing() };
            let surcharge = |edge, left| self.flow_surcharge(edge, left, missing);
            let wanted = self.wanted(missing);
            let per_ln = 1.0 / self.prices.per_hop;
            let steps =
                |node, side, max| self.outline.steps_of_flow(node, side, wanted, max, per_ln);
            let Some(path) = flow.cheapest_residual_path(graph, room, steps, surcharge) else {
                if flow.is_out_of_reach(graph, room) {
                    return Err(payment.shortfall());
                }
                break;
            };
            flow.augment(graph, &path, room);
            if flow.covers(graph, room, |_| true) {
                break;
            }
        }
        let offers = flow.offers();
        match split::cheapest_within_limits(payment, &offers, room) {
            Err(_) if self.has_path_for_largest_part(room) => split::rescue(payment, offers, room),
            result => result,
        }
    }

    /// Some part of any split is at least an equal share. If no path is that wide, one search shows
    /// what a rescue would take hundreds to find.
    fn has_path_for_largest_part(self, room: impl Fn(Edge) -> Amount) -> bool {
        let payment = self.belief.payment;
        let graph = self.belief.graph;
        let share = split::equal_share(payment.unsent(), payment.parts_left().max(1));
        let is_wide = |edge| {
            let policy = graph.policy(edge);
            let least = share.max(policy.min);
            policy.admits(least) && room(edge) >= least
        };
        search::breadth_first(graph, payment.sender(), payment.receiver(), is_wide).is_some()
    }

    /// What a direction with `left` of its room costs a flow that lacks `missing`, in hops. A
    /// narrow one costs more, since the flow then needs more paths.
    fn flow_surcharge(self, edge: Edge, left: Amount, missing: Amount) -> f64 {
        let belief = self.belief;
        let largest_part = belief.graph.policy(edge).max.unwrap_or(missing);
        let size = missing.min(left).min(largest_part);
        // A flow can use a direction that has only some of that, so the risk is judged at half.
        let half = Amount::from_micros(size.micros() / 2);
        let chance = belief.chance(edge, belief.range(edge), half);
        let narrowness = (missing.to_f64() / size.to_f64()).ln() / self.prices.per_hop;
        self.surcharge(edge, missing, chance) + narrowness
    }
}
