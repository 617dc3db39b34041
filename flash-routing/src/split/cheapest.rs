//! The split with the lowest fee.

use std::collections::{BTreeMap, VecDeque};

use flash_proto::Amount;
use rustc_hash::FxHashMap;

use super::{
    Load, fee, in_order,
    lp::{self, Limit, Share, TOLERANCE},
};
use crate::{Edge, Graph, Part, path};

/// The most linear programs solved for one split.
const PROGRAMS_MAX: usize = 24;

/// Splits `amount` for the lowest fee that it can find, and never for more than [`in_order`].
///
/// With proportional fees alone, one linear program gives the optimum. Base fees and minimums are
/// not linear, so the program is solved again with paths dropped or pinned, and every candidate,
/// each single path among them, is priced exactly.
pub fn cheapest(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    room: impl Fn(Edge) -> Amount,
) -> Option<Vec<Part>> {
    // Each candidate asks for the same few rooms, which may take long to work out.
    let edges = offers.iter().flat_map(|offer| &offer.path);
    let rooms = edges.map(|&edge| (edge, room(edge))).collect();
    cheapest_in_rooms(graph, offers, amount, &rooms)
}

fn cheapest_in_rooms(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    rooms: &FxHashMap<Edge, Amount>,
) -> Option<Vec<Part>> {
    let room = |edge| rooms[&edge];
    let mut best = Best { graph, split: None };
    best.consider(in_order(graph, offers, amount, room));
    if offers.len() < 2 || best.is_free() {
        return best.into_parts();
    }
    let lanes: Vec<_> =
        offers.iter().filter_map(|offer| Lane::new(graph, &offer.path, amount, &room)).collect();
    for lane in lanes.iter().filter(|lane| lane.most >= 1.0) {
        best.consider(in_order(graph, &[lane.offer(amount, 1.0)], amount, room));
    }
    solve_programs(&mut best, &lanes, amount, &room);
    best.into_parts()
}

/// Solves a series of linear programs, and shows `best` the split that each gives.
fn solve_programs(best: &mut Best, lanes: &[Lane], amount: Amount, room: &impl Fn(Edge) -> Amount) {
    let limits = shared_limits(lanes, amount, room);
    // Spreading each base fee over a full path picks good paths; the rate alone divides best.
    let mut programs = VecDeque::<Vec<Share>>::new();
    if lanes.iter().any(|lane| lane.base > 0.0) {
        programs.push_back(lanes.iter().map(Lane::by_rate_and_base).collect());
    }
    programs.push_back(lanes.iter().map(Lane::by_rate).collect());

    for solved in 0..PROGRAMS_MAX {
        let Some(program) = programs.pop_front() else { break };
        let Some(shares) = lp::solve(&program, &limits) else { continue };
        let offers = round(lanes, &shares, amount);
        let is_best = best.consider(in_order(best.graph, &offers, amount, room));

        let with_bounds = |lane: usize, least, most| {
            let mut program = program.clone();
            program[lane] = Share { least, most, ..program[lane] };
            program
        };
        let without = |lane| with_bounds(lane, 0.0, 0.0);
        let used = || (0..lanes.len()).filter(|&lane| shares[lane] > TOLERANCE);
        let below_minimum = used().find(|&lane| shares[lane] < lanes[lane].least - TOLERANCE);
        if let Some(lane) = below_minimum {
            // That path must carry either nothing or its minimum. Both are tried next.
            programs.push_front(with_bounds(lane, lanes[lane].least, lanes[lane].most));
            programs.push_front(without(lane));
        } else if is_best || solved < 2 {
            // Dropping a path saves its base fees, which the program cannot see.
            programs.extend(used().filter(|&lane| lanes[lane].base > 0.0).map(without));
        }
    }
}

/// The cheapest split so far, with its fee.
struct Best<'a> {
    graph: &'a Graph,
    split: Option<(Amount, Vec<Part>)>,
}

impl Best<'_> {
    /// Keeps `parts` if they are cheaper, or as cheap and fewer, and says whether it did.
    fn consider(&mut self, parts: Option<Vec<Part>>) -> bool {
        let Some(parts) = parts else { return false };
        let fee = fee(self.graph, &parts);
        let wins = match &self.split {
            Some((best_fee, best_parts)) => (fee, parts.len()) < (*best_fee, best_parts.len()),
            None => true,
        };
        if wins {
            self.split = Some((fee, parts));
        }
        wins
    }

    fn is_free(&self) -> bool {
        self.split.as_ref().is_some_and(|(fee, _)| fee.is_zero())
    }

    fn into_parts(self) -> Option<Vec<Part>> {
        self.split.map(|(_, parts)| parts)
    }
}

/// A path as the linear program sees it. Sizes are fractions of the amount.
struct Lane<'a> {
    path: &'a [Edge],
    /// What each channel carries for each unit delivered.
    weights: Vec<f64>,
    /// The base fees of carrying `most`.
    base: f64,
    least: f64,
    most: f64,
}

impl<'a> Lane<'a> {
    /// `None` if the path can carry no part of the amount.
    fn new(
        graph: &Graph,
        path: &'a [Edge],
        amount: Amount,
        room: &impl Fn(Edge) -> Amount,
    ) -> Option<Self> {
        let mut alone = Load::default();
        let most = alone.pour(graph, path, amount, room);
        if most.is_zero() {
            return None;
        }
        // From the receiver backward, since each hop charges on the later hops' fees too.
        let mut weights = vec![1.0; path.len()];
        let mut base = 0.0;
        for hop in (1..path.len()).rev() {
            let policy = graph.policy(path[hop]);
            let growth = 1.0 + policy.fee_ppm as f64 / 1e6;
            weights[hop - 1] = weights[hop] * growth;
            base = base * growth + policy.base_fee.to_f64();
        }
        let fraction = |size: f64| size / amount.to_f64();
        Some(Self {
            path,
            weights,
            base: fraction(base * alone.parts().len() as f64),
            least: fraction(path::least(graph, path).to_f64()),
            most: fraction(most.to_f64()),
        })
    }

    /// The proportional fee of the whole path.
    fn rate(&self) -> f64 {
        self.weights[0] - 1.0
    }

    fn by_rate(&self) -> Share {
        Share { cost: self.rate(), least: 0.0, most: self.most }
    }

    fn by_rate_and_base(&self) -> Share {
        Share { cost: self.rate() + self.base / self.most, ..self.by_rate() }
    }

    fn offer(&self, amount: Amount, share: f64) -> Part {
        let share = if share > TOLERANCE { share } else { 0.0 };
        let micros = (amount.micros() as f64 * share).round() as u128;
        Part { path: self.path.to_vec(), amount: Amount::from_micros(micros) }
    }
}

/// A limit for each channel that the paths across it could overfill together.
fn shared_limits(lanes: &[Lane], amount: Amount, room: impl Fn(Edge) -> Amount) -> Vec<Limit> {
    let mut crossings = BTreeMap::<Edge, Vec<_>>::new();
    for (position, lane) in lanes.iter().enumerate() {
        for (&edge, &weight) in lane.path.iter().zip(&lane.weights) {
            crossings.entry(edge).or_default().push((position, weight));
        }
    }
    let mut limits = Vec::new();
    for (edge, weights) in crossings {
        let limit = Limit { weights, room: room(edge).to_f64() / amount.to_f64() };
        let is_shared = limit.weights.len() > 1;
        let fits_full_paths = limit.holds(|lane| lanes[lane].most);
        // The shares add up to 1, so the channel never carries more than the largest weight.
        let may_overfill = limit.weights.iter().any(|&(_, weight)| weight > limit.room);
        if is_shared && !fits_full_paths && may_overfill {
            limits.push(limit);
        }
    }
    limits
}

/// The solver's shares as offers. What rounding leaves over goes to the cheapest path in use.
fn round(lanes: &[Lane], shares: &[f64], amount: Amount) -> Vec<Part> {
    let is_unused = |lane: usize| shares[lane] <= TOLERANCE;
    let mut order: Vec<_> = (0..lanes.len()).collect();
    order.sort_by(|&a, &b| {
        let by_rate = lanes[a].rate().total_cmp(&lanes[b].rate());
        is_unused(a).cmp(&is_unused(b)).then(by_rate)
    });
    order.into_iter().map(|lane| lanes[lane].offer(amount, shares[lane])).collect()
}
