//! The ledger's own checks, reached by skipping those that every message goes through.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::*;
use crate::PaymentId;

const PART: PartId = PartId { payment: PaymentId { sender: NodeId(9), number: 1 }, index: 0 };

fn leg(channel: u64, units: u64) -> Option<Leg> {
    Some(Leg { channel: ChannelId(channel), amount: Amount::from_units(units) })
}

/// Two channels of 10, with 4 on this side of each.
fn channels() -> [Channel; 2] {
    let [capacity, funded] = [10, 4].map(Amount::from_units);
    [0, 1].map(|id| Channel::new(ChannelId(id), NodeId(id), capacity, funded, Policy::default()))
}

#[test]
fn a_change_that_would_create_or_lose_money_panics() {
    let bugs: [fn(&mut Ledger); 5] = [
        |ledger| ledger.open_hold(PART, None, leg(0, 5)),
        |ledger| ledger.open_hold(PART, leg(0, 7), None),
        |ledger| ledger.credit(leg(0, 7).unwrap()),
        |ledger| (0..2).for_each(|_| ledger.open_hold(PART, None, leg(0, 1))),
        |ledger| {
            ledger.open_hold(PART, leg(0, 1), leg(1, 2));
            ledger.settle(PART);
        },
    ];
    for (position, bug) in bugs.into_iter().enumerate() {
        let mut ledger = Ledger::new(NodeId(2), channels());
        assert!(catch_unwind(AssertUnwindSafe(|| bug(&mut ledger))).is_err(), "bug {position}");
    }
}

#[test]
fn damaged_records_are_found_without_a_panic() {
    let unsound = |incoming, outgoing| {
        let holds = [(PART, Hold { incoming, outgoing, phase: Phase::Committed })];
        Ledger::restore(NodeId(2), channels(), holds, Totals::default()).unsound_channel()
    };
    assert_eq!(unsound(leg(0, 6), leg(1, 6)), None);
    assert_eq!(unsound(leg(0, 7), None), Some(ChannelId(0)));
    assert_eq!(unsound(leg(0, 1), leg(1, 2)), Some(ChannelId(0)));
    assert_eq!(unsound(None, leg(5, 1)), Some(ChannelId(5)));
    let most = Leg { channel: ChannelId(1), amount: Amount::from_micros(u128::MAX) };
    assert_eq!(unsound(None, Some(most)), Some(ChannelId(1)));
}
