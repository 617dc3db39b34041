//! Dividing an amount among paths.
//!
//! Both ways of dividing take *offers*: different paths, each with the share that the caller would
//! send over it, which may be zero. The parts that they return add up to the amount exactly, and
//! fit every channel's room and part limits with fees included. A path whose maximum is below its
//! share gets several parts.

mod cheapest;
mod few;
mod load;
mod lp;
mod rescue;

pub use cheapest::cheapest;
pub(crate) use few::{add_widest, equal_share};
use flash_proto::Amount;
pub(crate) use load::Load;
pub(crate) use rescue::rescue;

use crate::{Edge, Failure, Graph, Part, Payment, path};

/// The most parts in a split, which is within what a node will hold for one payment.
const PARTS_MAX: usize = 1000;

/// How many times [`in_order`] starts again to make room for a path's minimum.
const RESTARTS_MAX: usize = 32;

/// Fills the paths in order up to their shares, and then in order again as far as they go.
/// `None` if that does not cover `amount`.
pub fn in_order(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    room: impl Fn(Edge) -> Amount,
) -> Option<Vec<Part>> {
    // Parts of the smallest size, laid first because what the others left was below their minimum.
    let mut pinned = Load::default();
    for _ in 0..RESTARTS_MAX {
        let load = fill(graph, offers, amount, &pinned, &room)?;
        if load.total() >= amount {
            return Some(load.into_parts());
        }
        // Starting again only makes use of room that a minimum has left unused.
        if load.total().saturating_add(unused(graph, offers, &load, &room)) < amount {
            return None;
        }
        pinned = pin_more(graph, offers, amount, &pinned, &load, &room)?;
    }
    None
}

/// What one more part on each path could deliver beside `load`, were it not for the minimums.
fn unused(graph: &Graph, offers: &[Part], load: &Load, room: &impl Fn(Edge) -> Amount) -> Amount {
    let left = |edge| load.left(edge, room(edge));
    offers.iter().map(|offer| path::most(graph, &offer.path, left)).sum()
}

/// Lays as much of `amount` as fits beside `pinned`. `None` if that takes too many parts.
fn fill(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    pinned: &Load,
    room: &impl Fn(Edge) -> Amount,
) -> Option<Load> {
    let mut load = pinned.clone();
    let mut rest = amount.saturating_sub(load.total());
    for keeps_to_shares in [true, false] {
        for offer in offers {
            if rest.is_zero() {
                break;
            }
            let share = offer.amount.saturating_sub(pinned.on(&offer.path).sum());
            let want = if keeps_to_shares { share.min(rest) } else { rest };
            let poured = load.pour(graph, &offer.path, want, room);
            rest = rest.saturating_sub(poured);
            if load.parts().len() > PARTS_MAX {
                return None;
            }
        }
    }
    Some(load)
}

/// Adds to `pinned` parts of the smallest size, on the first path with a minimum that has room for
/// one part more than it got in `load`.
fn pin_more(
    graph: &Graph,
    offers: &[Part],
    amount: Amount,
    pinned: &Load,
    load: &Load,
    room: &impl Fn(Edge) -> Amount,
) -> Option<Load> {
    for Part { path, .. } in offers {
        let least = path::least(graph, path);
        let has_minimum = least != graph.rules().unit();
        if !has_minimum {
            continue;
        }
        let mut more = pinned.clone();
        let mut missing = load.on(path).count() + 1 - pinned.on(path).count();
        while missing > 0 && more.add(graph, path, least, room) == least {
            missing -= 1;
        }
        if missing == 0 && more.total() <= amount {
            return Some(more);
        }
    }
    None
}

/// Makes offers of parts that may share paths, by keeping the first on each. They are sorted by path.
pub(crate) fn one_per_path(mut parts: Vec<Part>) -> Vec<Part> {
    parts.sort_by(|a, b| a.path.cmp(&b.path));
    parts.dedup_by(|a, b| a.path == b.path);
    parts
}

/// What the sender pays on top of these parts. It saturates.
pub fn fee(graph: &Graph, parts: &[Part]) -> Amount {
    let fee = |part: &Part| path::fee(graph, &part.path, part.amount).unwrap_or(Amount::LIMIT);
    parts.iter().map(fee).sum()
}

/// The parts of a split if they keep within the limits on `payment`'s fee and parts, or else why
/// the payment fails.
pub fn afford(payment: &Payment, split: Option<Vec<Part>>) -> Result<Vec<Part>, Failure> {
    let parts = split.ok_or_else(|| payment.shortfall())?;
    if !payment.affords(fee(&payment.graph(), &parts)) {
        return Err(Failure::FeeLimit);
    }
    if parts.len() > payment.parts_left() { Err(Failure::PartLimit) } else { Ok(parts) }
}

/// The rest of `payment` split for the lowest fee, within the limits on its fee and parts.
pub fn cheapest_within_limits(
    payment: &Payment,
    offers: &[Part],
    room: impl Fn(Edge) -> Amount,
) -> Result<Vec<Part>, Failure> {
    let graph = payment.graph();
    let amount = payment.unsent();
    match afford(payment, cheapest(&graph, offers, amount, &room)) {
        Err(Failure::PartLimit) => {
            let parts = few::split(&graph, offers, amount, payment.parts_left(), &room);
            let parts = parts.ok_or(Failure::PartLimit)?;
            afford(payment, Some(parts))
        }
        result => result,
    }
}

/// The rest of `payment` split [`in_order`], or as in [`cheapest_within_limits`] if that fails or
/// breaks a limit.
pub fn in_order_within_limits(
    payment: &Payment,
    offers: &[Part],
    room: impl Fn(Edge) -> Amount,
) -> Result<Vec<Part>, Failure> {
    if let Some(parts) = in_order(&payment.graph(), offers, payment.unsent(), &room)
        && let Ok(parts) = afford(payment, Some(parts))
    {
        return Ok(parts);
    }
    cheapest_within_limits(payment, offers, &room)
}

/// What `split` makes of `offers`, to which wider paths are added if it needs too many parts.
pub(crate) fn widening(
    payment: &Payment,
    mut offers: Vec<Part>,
    room: impl Fn(Edge) -> Amount,
    split: impl Fn(&[Part]) -> Result<Vec<Part>, Failure>,
) -> Result<Vec<Part>, Failure> {
    match split(&offers) {
        Err(Failure::PartLimit) => {
            add_widest(&mut offers, payment, room);
            split(&offers)
        }
        result => result,
    }
}
