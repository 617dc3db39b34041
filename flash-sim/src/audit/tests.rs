use flash_node::{Counters, Status};
use flash_proto::ChannelState;
use flash_routing::{Class, NodeIx};
use flash_topologies::ChannelSpec;
use serde_json::{from_value, json};

use super::{problems::PROBLEMS_MAX, *};

const LATE: ChannelId = ChannelId(1 << 63 | 7);

fn units(count: u64) -> Amount {
    Amount::from_units(count)
}

fn side(id: ChannelId, peer: &str, [capacity, funded, balance]: [u64; 3]) -> ChannelStatus {
    let side = json!({
        "id": id, "peer": peer, "balance": balance, "held": 0, "holds": 0, "capacity": capacity,
        "funded": funded, "state": "open", "online": true, "base_fee": 0, "fee_ppm": 0, "min": 0,
        "enabled": true,
    });
    from_value(side).unwrap()
}

fn node(name: &str, [paid, received, fees_earned]: [u64; 3]) -> NodeStatus {
    let node = json!({
        "name": name, "scheme": "flash", "threshold": 0, "peers": [],
        "counters": Counters::default(),
        "totals": {"paid": paid, "received": received, "fees_earned": fees_earned},
        "payments": 0, "payments_open": 0, "holds": 0, "graph_nodes": 3, "graph_channels": 2,
        "gossip_digest": "",
    });
    from_value(node).unwrap()
}

/// On the line a - b - c, with 100 on every side, a has paid c 10 and b has kept a fee of 1.
struct Case {
    founding: Topology,
    books: Vec<Books>,
    payments: Vec<PaymentRecord>,
}

impl Case {
    fn new() -> Self {
        let mut founding = Topology::default();
        founding.names = ["a", "b", "c"].map(String::from).into();
        founding.channels = [[0, 1], [1, 2]]
            .map(|ends| ChannelSpec::new(ends.map(NodeIx::new), [units(100); 2]))
            .into();
        let (ab, bc) = (ChannelId(0), ChannelId(1));
        let books = vec![
            (node("a", [11, 0, 0]), vec![side(ab, "b", [200, 100, 89])]),
            (
                node("b", [0, 0, 1]),
                vec![side(ab, "a", [200, 100, 111]), side(bc, "c", [200, 100, 90])],
            ),
            (node("c", [0, 10, 0]), vec![side(bc, "b", [200, 100, 110])]),
        ];
        let mut payment = PaymentRecord::pending("#1".into(), "c".into(), units(10), Class::Mouse);
        let part = json!({
            "path": ["a", "b", "c"], "amount": 10, "channels": [0, 1], "hop_amounts": [11, 10],
        });
        (payment.status, payment.fee) = (Status::Succeeded, units(1));
        payment.parts = vec![from_value(part).unwrap()];
        Self { founding, books, payments: vec![payment] }
    }

    fn side(&mut self, node: usize, channel: usize) -> &mut ChannelStatus {
        &mut self.books[node].1[channel]
    }

    fn close_first_channel(&mut self) {
        for (node, peer_final) in [(0, 111), (1, 89)] {
            self.side(node, 0).state = ChannelState::Closed;
            self.side(node, 0).peer_final_balance = Some(units(peer_final));
        }
    }

    /// The newcomer d proposes a channel of 50 to a.
    fn propose(&mut self, state: ChannelState) {
        self.books.push((node("d", [0; 3]), vec![side(LATE, "a", [50, 50, 50])]));
        self.side(3, 0).state = state;
    }

    fn check(&self) -> (Audit, Topology) {
        check(&self.founding, &self.books, Some(&self.payments))
    }

    fn passes(&self) -> Topology {
        let (audit, network) = self.check();
        assert!(audit.ok && audit.problems.is_empty(), "{audit:?}");
        network
    }
}

#[test]
fn sound_books_pass_in_any_order_and_give_the_final_balances() {
    let mut case = Case::new();
    let mut expected = case.founding.clone();
    expected.channels[0].balances = [units(89), units(111)];
    expected.channels[1].balances = [units(90), units(110)];
    assert_eq!(case.passes(), expected);
    case.books.reverse();
    assert_eq!(case.passes(), expected);
}

#[test]
fn a_closed_channel_keeps_its_row_and_is_disabled() {
    let mut case = Case::new();
    case.close_first_channel();
    for state in [ChannelState::Closed, ChannelState::Closing] {
        case.side(1, 0).state = state;
        let closed = &case.passes().channels[0];
        assert_eq!(closed.balances, [units(89), units(111)]);
        assert!(closed.policies.iter().all(|policy| !policy.enabled));
    }
}

#[test]
fn a_newcomers_channel_counts_unless_it_was_declined() {
    let mut declined = Case::new();
    declined.propose(ChannelState::Declined);
    assert_eq!(declined.passes().channels.len(), 2);

    let mut case = Case::new();
    case.propose(ChannelState::Opening);
    assert!(!case.passes().channels[2].policies[0].enabled);
    case.side(3, 0).state = ChannelState::Open;
    case.books[0].1.push(side(LATE, "d", [50, 0, 0]));
    let network = case.passes();
    assert_eq!(network.names[3], "d");
    let opened = ChannelSpec::new([3, 0].map(NodeIx::new), [units(50), Amount::ZERO]);
    assert_eq!(network.channels[2], opened);
}

#[test]
fn each_check_catches_its_fault() {
    type Fault = fn(&mut Case);
    let faults: &[(&str, Fault)] = &[
        ("\"c\" gave no account", |c| c.books.truncate(2)),
        ("call themselves", |c| c.books.push(c.books[0].clone())),
        ("which gave no account", |c| c.side(0, 0).peer = "z".into()),
        ("joins other nodes", |c| c.side(0, 0).peer = "c".into()),
        ("not in the topology", |c| c.side(0, 0).id = ChannelId(9)),
        ("twice", |c| c.books[0].1.push(side(ChannelId(0), "b", [200, 100, 89]))),
        ("an end does not know it", |c| c.books[2].1.clear()),
        ("an end does not know it", |c| c.propose(ChannelState::Open)),
        ("before it was open", |c| {
            c.propose(ChannelState::Opening);
            c.side(3, 0).balance = units(49);
        }),
        ("put its capacity at", |c| c.side(0, 0).capacity = units(201)),
        ("not funded with", |c| c.side(0, 0).funded = units(99)),
        ("not funded with", |c| c.founding.channels[0].balances = [units(99), units(101)]),
        ("miss its capacity", |c| c.side(2, 0).balance = Amount::from_micros(110_000_001)),
        ("still held", |c| (c.side(0, 0).balance, c.side(0, 0).held) = (units(80), units(9))),
        ("still held", |c| c.side(2, 0).holds = 1),
        ("not at rest", |c| c.books[1].0.holds = 1),
        ("not at rest", |c| c.books[1].0.payments_open = 1),
        ("\"b\" owns 201", |c| c.books[1].0.totals.fees_earned = units(2)),
        ("open at the other", |c| {
            c.close_first_channel();
            c.side(1, 0).state = ChannelState::Open;
        }),
        ("without a final balance", |c| {
            c.close_first_channel();
            c.side(1, 0).peer_final_balance = None;
        }),
        ("closed on 90", |c| {
            c.close_first_channel();
            c.side(1, 0).peer_final_balance = Some(units(90));
        }),
        ("still pending", |c| c.payments[0].status = Status::Pending),
        ("failed, yet", |c| c.payments[0].status = Status::Failed),
        ("to its receiver", |c| c.payments[0].receiver = "b".into()),
        ("do not add up", |c| c.payments[0].amount = units(9)),
        ("states a fee", |c| c.payments[0].fee = Amount::ZERO),
        ("do not fit", |c| c.payments[0].parts[0].hop_amounts.clear()),
        ("unknown channel", |c| c.payments[0].parts[0].channels[1] = LATE),
        ("not on its path", |c| c.payments[0].parts[0].channels.reverse()),
        ("grew on its way", |c| c.payments[0].parts[0].hop_amounts[0] = units(9)),
        ("went from 100 to 89", |c| c.payments.clear()),
        ("went from 100 to 89", |c| c.payments.push(c.payments[0].clone())),
        ("by the payments recorded", |c| c.books[1].0 = node("b", [5, 5, 1])),
    ];
    for (expected, fault) in faults {
        let mut case = Case::new();
        fault(&mut case);
        let (audit, _) = case.check();
        let found = audit.problems.iter().any(|problem| problem.contains(expected));
        assert!(!audit.ok && found, "no {expected:?} in {audit:#?}");
    }
}

#[test]
fn forgotten_payments_leave_the_other_checks_standing() {
    let mut case = Case::new();
    assert!(check(&case.founding, &case.books, None).0.ok);
    (case.side(0, 0).balance, case.side(1, 0).balance) = (units(90), units(110));
    assert!(!check(&case.founding, &case.books, None).0.ok);
}

#[test]
fn the_list_of_problems_is_bounded() {
    let mut case = Case::new();
    case.payments[0].status = Status::Pending;
    case.payments = vec![case.payments[0].clone(); 10 * PROBLEMS_MAX];
    assert_eq!(case.check().0.problems.len(), PROBLEMS_MAX + 1);
}
