//! The split with the lowest fee.

use std::collections::{BTreeMap, VecDeque};

use flash_proto::Amount;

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
    let mut best = Best { graph, split: None };
    best.consider(in_order(graph, offers, amount, &room));
    if offers.len() < 2 || best.split.as_ref().is_some_and(|(fee, _)| fee.is_zero()) {
        return best.into_parts();
    }
    let lanes: Vec<_> =
        offers.iter().filter_map(|offer| Lane::new(graph, &offer.path, amount, &room)).collect();
    for lane in lanes.iter().filter(|lane| lane.most >= 1.0) {
        best.consider(in_order(graph, &[lane.offer(amount, 1.0)], amount, &room));
    }
    let limits = shared_limits(&lanes, amount, &room);
    // Spreading each base fee over a full path picks good paths; the rate alone divides best.
    let mut programs = VecDeque::from([lanes.iter().map(Lane::by_rate).collect::<Vec<_>>()]);
    if lanes.iter().any(|lane| lane.base > 0.0) {
        programs.push_front(lanes.iter().map(Lane::by_rate_and_base).collect());
    }
    for solved in 0..PROGRAMS_MAX {
        let Some(program) = programs.pop_front() else { break };
        let Some(shares) = lp::solve(&program, &limits) else { continue };
        let is_best =
            best.consider(in_order(graph, &round(&lanes, &shares, amount), amount, &room));
        let with = |lane: usize, least, most| {
            let mut program = program.clone();
            program[lane] = Share { least, most, ..program[lane] };
            program
        };
        let used = || (0..lanes.len()).filter(|&lane| shares[lane] > TOLERANCE);
        if let Some(lane) = used().find(|&lane| shares[lane] < lanes[lane].least - TOLERANCE) {
            programs.push_front(with(lane, lanes[lane].least, lanes[lane].most));
            programs.push_front(with(lane, 0.0, 0.0));
        } else if is_best || solved < 2 {
            programs.extend(used().filter(|&l| lanes[l].base > 0.0).map(|l| with(l, 0.0, 0.0)));
        }
    }
    best.into_parts()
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
        let wins =
            self.split.as_ref().is_none_or(|best| (fee, parts.len()) < (best.0, best.1.len()));
        if wins {
            self.split = Some((fee, parts));
        }
        wins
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
        let (mut weights, mut base) = (vec![1.0; path.len()], 0.0);
        for hop in (1..path.len()).rev() {
            let policy = graph.policy(path[hop]);
            let growth = 1.0 + policy.fee_ppm as f64 / 1e6;
            weights[hop - 1] = weights[hop] * growth;
            base = base * growth + policy.base_fee.to_f64();
        }
        let fraction = |size: f64| size / amount.to_f64();
        (!most.is_zero()).then(|| Self {
            path,
            weights,
            base: fraction(base * alone.parts().len() as f64),
            least: fraction(path::least(graph, path).to_f64()),
            most: fraction(most.to_f64()),
        })
    }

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
    (crossings.into_iter())
        .map(|(edge, weights)| Limit { weights, room: room(edge).to_f64() / amount.to_f64() })
        .filter(|limit| limit.weights.len() > 1 && !limit.holds(|lane| lanes[lane].most))
        .filter(|limit| limit.weights.iter().any(|&(_, weight)| weight > limit.room))
        .collect()
}

/// The solver's shares as offers. What rounding leaves over goes to the cheapest path in use.
fn round(lanes: &[Lane], shares: &[f64], amount: Amount) -> Vec<Part> {
    let mut order: Vec<_> = lanes.iter().zip(shares).collect();
    order.sort_by(|(a, x), (b, y)| {
        (**x <= TOLERANCE).cmp(&(**y <= TOLERANCE)).then(a.rate().total_cmp(&b.rate()))
    });
    order.into_iter().map(|(lane, &share)| lane.offer(amount, share)).collect()
}
