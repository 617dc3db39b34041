//! Replayed and drawn payments.

use std::collections::BTreeMap;

use flash_proto::Amount;
use flash_topologies::{
    Amounts, Error, Pairs, Payments, TextOptions, Topology, Trace, Transfer, Unit, threshold,
};

use crate::{amount, assert_fails, assert_noted, fixture, load, network};

fn replay(topology: &Topology, text: &str) -> Result<Vec<String>, Error> {
    let payments = Payments::read_from(text.as_bytes(), &TextOptions::default())?;
    Ok(payments.resolve(topology)?.iter().map(|payment| show(topology, payment)).collect())
}

fn trace(text: &str) -> Result<Trace, Error> {
    Trace::read_from(text.as_bytes(), &TextOptions::default())
}

fn show(topology: &Topology, payment: &Transfer) -> String {
    let [from, to] = [payment.sender, payment.receiver].map(|node| &topology.names[node.index()]);
    format!("{from}>{to} {}", payment.amount)
}

#[test]
fn payments_replay_in_order_whatever_else_the_file_holds() {
    let topology = network("x,y,1,1\n'=z,y,1,1");
    for text in [
        "x,y,5\n'=z,x,0.5",
        "x,y,5,\n=z,x,0.5,rent, for May",
        "Amount;Memo;To;From\n5;;y;x\n0,5;rent;x;'=z",
        "index,sender,receiver,amount,class\n0,x,y,5,mouse\n1,'=z,x,0.5,mouse",
    ] {
        assert_eq!(replay(&topology, text).unwrap(), ["x>y 5", "=z>x 0.5"], "{text}");
    }
}

#[test]
fn a_bad_payment_is_an_error_on_any_line() {
    let topology = network("x,y,1,1");
    for (row, cause) in [
        ("x,nobody,1", "unknown node \"nobody\""),
        ("x,x,1", "\"x\" cannot pay itself"),
        ("x,y,0", "amount \"0\": a payment is at least"),
        ("x,y,1e-9", "amount \"1e-9\": a payment is at least"),
        ("x,y,-1", "amount \"-1\": an amount cannot be negative"),
        ("x,y,ten", "amount \"ten\": not a decimal number"),
        ("x,y", "amount is missing"),
        (",y,1", "sender is missing"),
    ] {
        for (text, line) in
            [(row.into(), 1), (format!("{row}\nx,y,1"), 1), (format!("x,y,1\n\n{row}"), 3)]
        {
            assert_fails(replay(&topology, &text), &format!("line {line}: {cause}"));
        }
    }
    assert_fails(replay(&topology, "x,y,1\nx,y,1,000"), "line 2: 4 cells");
    assert_fails(replay(&topology, "sender,receiver,amount,memo\nx,y,1,000,rent"), "5 cells");
    assert_fails(replay(&topology, "sender,receiver,amount\n"), "no payments");
}

#[test]
fn payments_may_name_nodes_by_alias_or_prefix() {
    let topology = load(fixture("lnd.json")).unwrap().topology;
    let in_full = format!("{},{},1", topology.names[0], topology.names[2]);
    assert_eq!(replay(&topology, "alice,02c3,1").unwrap(), replay(&topology, &in_full).unwrap());
    assert_fails(replay(&topology, "alice,02a1,1"), "cannot pay itself");
}

#[test]
fn a_trace_skips_unusable_rows_and_says_why() {
    let text = "1,2,0\n1,2,1.5E3\n1,2,-4\n1,2,1e-9\n1,2,1e30\n1,2,?\n1,2\n3,3,1\n1,\"2,1\n2,4,7";
    let read = trace(text).unwrap();
    let amounts: Vec<_> = read.rows().iter().map(|row| row.amount).collect();
    assert_eq!(amounts, ["1500", "7"].map(amount));
    assert_eq!(read.names(), ["1", "2", "4"]);
    for wanted in [
        "2 rows with a zero or negative amount (first on line 1)",
        "1 row with an amount that rounds to zero",
        "1 row with an amount above",
        "1 row with an unreadable amount (line 6)",
        "2 rows with a missing or extra cell",
        "1 row with the sender as receiver",
    ] {
        assert_noted(read.notes(), wanted);
    }
    assert_fails(trace("1,2,0"), "no usable row");
    assert_fails(trace("1;2;7\n1;2;1,500"), "ambiguous");
}

#[test]
fn trace_pairs_map_by_name_then_modulo_and_stay_connected() {
    let read = trace("0,1,1\n6,7,2\n5,10,3\n1,3,4\n0,stranger,5").unwrap();
    let shown = |topology: &Topology| {
        let drawn = read.draw(topology, 200, Pairs::Trace, 1).unwrap();
        let mut shown: Vec<_> = drawn.iter().map(|payment| show(topology, payment)).collect();
        shown.sort();
        shown.dedup();
        shown
    };
    assert_eq!(shown(&network("2,1,1,1\n1,0,1,1\n4,3,1,1")), ["0>1 1", "1>2 2"]);
    assert_eq!(shown(&network("x,y,1,1\ny,z,1,1\nv,w,1,1")), ["x>y 1", "y>z 2"]);
    assert_eq!(shown(&network("90,80,1,1\n80,7,1,1\n400,300,1,1")), ["7>80 1", "80>7 2"]);
}

#[test]
fn uniform_pairs_are_all_the_connected_ones_equally_often() {
    let topology = network("a,b,1,1\nb,c,1,1\nx,y,0,1\nc,x,0,0\nalone,,0,0");
    let mut counts = BTreeMap::new();
    for payment in trace("1,2,3").unwrap().draw(&topology, 8000, Pairs::Uniform, 1).unwrap() {
        *counts.entry(show(&topology, &payment)).or_insert(0) += 1;
    }
    let pairs = ["a>b", "a>c", "b>a", "b>c", "c>a", "c>b", "x>y", "y>x"].map(|p| format!("{p} 3"));
    assert!(counts.keys().eq(&pairs));
    assert!(counts.values().all(|count| (900..1100).contains(count)), "{counts:?}");
    assert_fails(Amounts::Ripple.draw(&network("x,y,0,0"), 1, 1), "empty or disabled");
}

#[test]
fn built_in_amounts_have_their_published_percentiles() {
    let topology = network("x,y,1,1");
    for (amounts, median, p90) in [
        (Amounts::Ripple, "3", "1794"),
        (Amounts::Bitcoin, "1.293e6", "8.9e7"),
        (Unit::Satoshi.amounts(), "12930", &Unit::Satoshi.threshold().to_string()),
    ] {
        let drawn = amounts.draw(&topology, 20_000, 1).unwrap();
        let below = |limit| drawn.iter().filter(|p| p.amount <= amount(limit)).count();
        assert!((9_750..10_250).contains(&below(median)), "{amounts:?}");
        assert!((17_850..18_150).contains(&below(p90)), "{amounts:?}");
        assert_eq!(below("0"), 0);
        assert_eq!(amounts.draw(&topology, 9, 1).unwrap(), drawn[..9]);
        assert_ne!(amounts.draw(&topology, 9, 2).unwrap(), drawn[..9]);
    }
}

#[test]
fn the_threshold_leaves_exactly_the_share_of_mice() {
    let template = Amounts::Ripple.draw(&network("x,y,1,1"), 1, 1).unwrap()[0];
    let payment = |units| Transfer { amount: Amount::from_units(units), ..template };
    let workload: Vec<_> = (1..=100).rev().map(payment).collect();
    for percent in 0..=100 {
        assert_eq!(threshold(&workload, percent as f64 / 100.0), Some(Amount::from_units(percent)));
    }
    assert_eq!(threshold(&[], 0.9), None);
}
