//! The least that a search charges for the risk of a channel that the sender knows nothing about.
//!
//! Nearly all of a hub's channels are such. Their risk depends only on how much wider than the part
//! they are, so a small table rules out most of them without pricing each.

use std::hint::select_unpredictable;

/// How many classes of size there are per doubling.
const CLASSES_PER_DOUBLING: f64 = 8.0;

/// For a channel that is this many classes wider than a part, the floor is zero.
const GAP_MAX: usize = 96;

/// Keeps each floor below the exact risk, in spite of rounding.
const MARGIN: f64 = 0.999;

/// An amount's logarithm, rounded to a whole number of classes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct SizeClass(i16);

impl SizeClass {
    pub(super) fn at_least(amount: f64) -> Self {
        Self((amount.log2() * CLASSES_PER_DOUBLING).ceil() as i16)
    }

    pub(super) fn at_most(amount: f64) -> Self {
        Self((amount.log2() * CLASSES_PER_DOUBLING).floor() as i16)
    }
}

/// The floor for each gap between the class of a channel and that of a part.
pub(super) struct RiskFloor([f32; GAP_MAX + 1]);

impl RiskFloor {
    /// `risk` is given the share of its channel that a part takes, and must not fall as that grows.
    pub(super) fn new(risk: impl Fn(f64) -> f64) -> Self {
        let mut share = MARGIN;
        let ratio = (-1.0 / CLASSES_PER_DOUBLING).exp2();
        let mut floors = [0.0; GAP_MAX + 1];
        for floor in &mut floors[..GAP_MAX] {
            *floor = (risk(share) * MARGIN) as f32;
            share *= ratio;
        }
        Self(floors)
    }

    /// For a channel whose class is rounded up, and a part whose class is rounded down. It is zero
    /// if something `is_known` of the channel.
    #[inline]
    pub(super) fn get(&self, channel: SizeClass, part: SizeClass, is_known: bool) -> f32 {
        let gap = i32::from(channel.0) - i32::from(part.0);
        let gap = gap.clamp(0, GAP_MAX as i32) as usize;
        self.0[select_unpredictable(is_known, GAP_MAX, gap)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_floor_is_never_above_the_risk_and_seldom_far_below() {
        let floor = RiskFloor::new(|share| share);
        let sizes = || (0..300).map(|step| 1e-6 * 1.23_f64.powi(step)).chain([1.0, 2.0, 1024.0]);
        for capacity in sizes().chain([0.0]) {
            for part in sizes() {
                let share = (part / capacity).min(1.0);
                let found =
                    floor.get(SizeClass::at_least(capacity), SizeClass::at_most(part), false);
                assert!(f64::from(found) <= share, "{part} of {capacity}");
                assert!(f64::from(found) > 0.8 * share || share < 1e-3, "{part} of {capacity}");
            }
        }
    }
}
