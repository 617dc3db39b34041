//! The two-phase commit on a line of four nodes. Channel `i` joins nodes `i` and `i + 1`, has 100
//! on each side, and charges 1 plus 10%.

use flash_proto::*;

struct Line(Vec<Ledger>);

fn units(n: u64) -> Amount {
    Amount::from_units(n)
}

fn message(index: u32, body: Body) -> Message {
    let part = PartId { payment: PaymentId { sender: NodeId(0), number: 1 }, index };
    Message::new(part, (0..3).map(ChannelId).collect(), body)
}

fn commit(amounts: [&str; 3]) -> Body {
    let amounts = amounts.map(|text| text.parse().unwrap()).into();
    Body::Commit { ask: Ask::Nothing, amounts, readings: Vec::new() }
}

/// 10 arrives: node 2 keeps 1 + 1, and node 1 keeps 1 + 1.2.
fn pay_ten() -> Body {
    commit(["14.2", "12", "10"])
}

fn cause(answer: &Body) -> (u8, Cause) {
    match answer {
        Body::CommitNack(refusal) | Body::ProbeNack(refusal) => (refusal.hop, refusal.cause),
        other => panic!("{other:?} is no refusal"),
    }
}

impl Line {
    fn new() -> Self {
        let ledger = |node: u64| {
            let policy = Policy::default().with_fee(units(1), 100_000);
            let sides = [
                node.checked_sub(1).map(|left| (left, left)),
                (node < 3).then_some((node, node + 1)),
            ];
            let channel = |(id, peer)| {
                Channel::new(ChannelId(id), NodeId(peer), units(200), units(100), policy)
            };
            let mut ledger = Ledger::new(NodeId(node), sides.into_iter().flatten().map(channel));
            (0..4).for_each(|peer| ledger.set_online(NodeId(peer), true));
            ledger
        };
        Self((0..4).map(ledger).collect())
    }

    fn round_trip(&mut self, index: u32, body: Body) -> Body {
        let (mut at, mut step) = (NodeId(0), self.0[0].start(message(index, body)).unwrap());
        loop {
            match step {
                Step::Send(to, message) => {
                    (at, step) = (to, self.0[to.0 as usize].relay(at, message).unwrap())
                }
                Step::Answer(message) => return message.body,
            }
        }
    }

    fn balances(&self) -> Vec<String> {
        self.0.iter().flat_map(Ledger::accounts).map(|a| a.channel.balance.to_string()).collect()
    }

    fn holds(&self) -> usize {
        self.0.iter().map(Ledger::open_holds).sum()
    }

    fn assert_untouched(&self) {
        assert_eq!((self.balances(), self.holds()), (Self::new().balances(), 0));
    }
}

#[test]
fn a_confirmed_part_pays_each_hop_its_fee_once() {
    let mut line = Line::new();
    assert!(matches!(line.round_trip(0, pay_ten()), Body::CommitAck(_)));
    assert_eq!(line.balances(), ["85.8", "100", "88", "100", "90", "100"]);
    for _repeat in 0..2 {
        assert_eq!(line.round_trip(0, Body::Confirm), Body::ConfirmAck);
        assert_eq!(line.balances(), ["85.8", "114.2", "88", "112", "90", "110"]);
    }
    assert_eq!((line.holds(), line.0[1].totals().fees_earned.to_string()), (0, "2.2".into()));
}

#[test]
fn a_reversed_part_leaves_no_trace_however_often_it_is_reversed() {
    let mut line = Line::new();
    line.round_trip(0, pay_ten());
    for _repeat in 0..2 {
        assert_eq!(line.round_trip(0, Body::Reverse), Body::ReverseAck);
        line.assert_untouched();
    }
}

#[test]
fn a_refusal_says_where_and_why_and_releases_the_holds_behind_it() {
    type Change = fn(&mut Ledger, &mut Policy);
    let changes: [(Change, Cause); 5] = [
        (|_, policy| policy.min = units(11), Cause::PartSize),
        (|_, policy| policy.max = Some(units(9)), Cause::PartSize),
        (|_, policy| policy.enabled = false, Cause::Disabled),
        (|ledger, _| ledger.set_state(ChannelId(2), ChannelState::Closing), Cause::Disabled),
        (|ledger, _| ledger.set_online(NodeId(3), false), Cause::PeerDown),
    ];
    for (change, expected) in changes {
        let mut line = Line::new();
        let mut policy = line.0[2].accounts()[1].channel.policy;
        change(&mut line.0[2], &mut policy);
        line.0[2].set_policy(ChannelId(2), policy);
        assert_eq!(cause(&line.round_trip(0, pay_ten())), (2, expected));
        line.assert_untouched();
    }
}

#[test]
fn a_fee_that_is_off_by_a_millionth_either_way_is_refused_with_the_true_terms() {
    for first in ["14.199999", "14.200001"] {
        let mut line = Line::new();
        let terms = line.0[1].accounts()[1].channel.policy;
        assert_eq!(
            cause(&line.round_trip(0, commit([first, "12", "10"]))),
            (1, Cause::StaleFee(terms))
        );
        line.assert_untouched();
    }
}

#[test]
fn a_probe_reads_both_directions_and_crosses_a_disabled_one_as_zero() {
    let mut line = Line::new();
    line.round_trip(0, pay_ten());
    line.round_trip(0, Body::Confirm);
    let mut disabled = Policy::default();
    disabled.enabled = false;
    line.0[1].set_policy(ChannelId(1), disabled);
    line.0[3].set_policy(ChannelId(2), disabled);
    let probe = Body::Probe { ask: Ask::BalancesAndInbound, walk: None, readings: Vec::new() };
    let Body::ProbeAck(report) = line.round_trip(1, probe.clone()) else { panic!("refused") };
    let read: Vec<_> =
        report.readings.iter().map(|r| format!("{} {}", r.forward, r.backward)).collect();
    assert_eq!(read, ["85.8 114.2", "0 112", "90 0"]);
    assert_eq!(report.inbound.unwrap().channels, [(ChannelId(2), units(90))]);
    line.0[3].hide_inbound();
    assert!(matches!(line.round_trip(2, probe), Body::ProbeAck(Report { inbound: None, .. })));
}

#[test]
fn a_peer_cannot_commit_more_than_its_side_of_the_channel() {
    let mut line = Line::new();
    let mut forged = message(0, commit(["1", "1", "100.000001"]));
    forged.hop = 2;
    let Ok(Step::Send(_, answer)) = line.0[3].relay(NodeId(2), forged) else { panic!("dropped") };
    assert_eq!(cause(&answer.body), (2, Cause::Liquidity));
    line.assert_untouched();
}

#[test]
fn a_message_out_of_turn_or_off_its_path_moves_nothing() {
    let mut line = Line::new();
    line.round_trip(0, pay_ten());
    let before = line.balances();
    let refusal =
        Box::new(Refusal { hop: 2, crossed: 2, cause: Cause::Liquidity, readings: Vec::new() });
    let mut attempt = |from, hop, path: &[u64], body| {
        let mut forged = message(0, body);
        (forged.hop, forged.path) = (hop, path.iter().copied().map(ChannelId).collect());
        line.0[1].relay(NodeId(from), forged).unwrap_err()
    };
    // The next hop takes the funds early, or takes back its acknowledgement.
    assert_eq!(attempt(2, 1, &[0, 1, 2], Body::ConfirmAck), Violation::Hold);
    assert_eq!(attempt(2, 1, &[0, 1, 2], Body::CommitNack(refusal)), Violation::Hold);
    // The hop is made to look like the receiver, or the next hop plays the previous one.
    assert_eq!(attempt(0, 0, &[0], Body::Confirm), Violation::Hold);
    assert_eq!(attempt(2, 1, &[9, 1, 0], Body::Reverse), Violation::Hold);
    assert_eq!(attempt(2, 0, &[0, 1, 2], Body::Reverse), Violation::Path);
    assert_eq!(attempt(0, 7, &[0, 1, 2], Body::Reverse), Violation::Path);
    assert_eq!(attempt(0, 0, &[0, 1], pay_ten()), Violation::Malformed);
    assert_eq!(attempt(0, 0, &[0; HOPS_MAX + 1], Body::Reverse), Violation::Malformed);
    assert_eq!((line.balances(), line.holds()), (before, 4));
}

#[test]
fn a_channel_takes_no_more_holds_than_its_limit() {
    let mut ledger = Line::new().0.swap_remove(0);
    let mut start = |index| ledger.start(message(index, commit(["0.001"; 3]))).unwrap();
    assert!((0..HOLDS_MAX).all(|index| matches!(start(index), Step::Send(..))));
    let Step::Answer(answer) = start(HOLDS_MAX) else { panic!("one hold too many") };
    assert_eq!(cause(&answer.body), (0, Cause::Busy));
}
