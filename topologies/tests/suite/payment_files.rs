//! Headers, units and times in files of payments.

use std::collections::BTreeSet;

use flash_topologies::{Error, Pairs, Payments, TextOptions, Trace};

use crate::{assert_fails, assert_noted, fixture, network};

fn payments(text: &str) -> Result<Payments, Error> {
    Payments::read_from(text.as_bytes(), &TextOptions::default())
}

fn trace(text: &str) -> Result<Trace, Error> {
    Trace::read_from(text.as_bytes(), &TextOptions::default())
}

/// Checks that a file gives payments from 0 to 7 and from 5 to 9 with these amounts, both replayed
/// and as a trace, and that both readers make this note.
#[track_caller]
fn check(text: &str, amounts: [&str; 2], note: &str) {
    let (topology, payments, trace) =
        (network("0,7,1,1\n5,9,1,1"), payments(text).unwrap(), trace(text).unwrap());
    let replayed = payments.resolve(&topology).unwrap();
    assert_eq!(trace.rows_on(&topology), replayed);
    let rows =
        replayed.iter().map(|p| (p.sender.index(), p.receiver.index(), p.amount.to_string()));
    assert_eq!(
        rows.collect::<Vec<_>>(),
        [(0, 1, amounts[0].into()), (2, 3, amounts[1].into())],
        "{text}"
    );
    assert_noted(payments.notes(), note);
    assert_noted(trace.notes(), note);
}

fn micros(text: &str) -> Option<Vec<u128>> {
    payments(text).unwrap().times().map(|times| times.iter().map(|t| t.as_micros()).collect())
}

#[test]
fn cloth_payments_are_in_millisatoshis_and_milliseconds() {
    let text = fixture("cases/cloth-payments.csv");
    check(&text, ["1000", "2000"], "to satoshis");
    check(&text.replace("(millisat)", ""), ["1000", "2000"], "read as CLoTH's payments");
    check(
        &text.replace("(millisat),start_time", "_sat,start_time,mpp"),
        ["1000000", "2000000"],
        "\"mpp\"",
    );
    assert_eq!(micros(&text), Some(vec![0, 1_200_000]));
    assert_fails(payments(&text.replace("2000000", "?")), "(read as CLoTH's payments)");
}

#[test]
fn simln_results_count_from_the_earliest_dispatch() {
    let text = fixture("cases/simln-results.csv");
    check(&text, ["2000", "140"], "\"payment_outcome\"");
    assert_eq!(micros(&text), Some(vec![0, 1_000_000]));
    assert_eq!(micros(&text.replace("1700000000000", "1700000001001")), Some(vec![1000, 0]));
    assert_fails(payments(&fixture("simln.json")), "activity list");
}

#[test]
fn a_unit_in_the_amounts_heading_is_honoured() {
    for (heading, amounts) in [
        ("amount_msat", ["0.003", "1.5"]),
        ("Value (BTC)", ["300000000", "150000000000"]),
        ("amt_msat", ["0.003", "1.5"]),
    ] {
        check(&format!("from,to,{heading}\n0,7,3\n5,9,1500"), amounts, "to satoshis");
    }
}

#[test]
fn a_row_of_words_is_a_header_and_never_a_bad_row() {
    for text in ["who,whom,sum\n0,7,3\n5,9,4", "sender receiver sum\n0 7 3\n5 9 4"] {
        check(text, ["3", "4"], "read its columns as sender,receiver,amount");
    }
    for (text, cause) in [
        ("no,who,whom,sum\n1,0,7,3", "line 1: cannot tell the columns"),
        ("no who whom sum\n1 0 7 3", "line 1: cannot tell the columns"),
        (",who,whom,sum\n1,0,7,3", "line 1: cannot tell the columns"),
        ("no,who,whom,sum\n1,0,x,3\n2,0,7,3", "line 1: cannot tell the columns"),
        ("who,whom,sum,when\n0,7,3", "line 1: cannot tell the columns"),
        ("receiver,who,sum\n0,7,3", "line 1: cannot tell the columns"),
        ("sender,receiver,max_fee\n0,7,3", "line 1: the header lacks amount"),
        ("sender,receiver,time\n0,7,3", "line 1: the header lacks amount"),
    ] {
        assert_fails(payments(text), cause);
        assert_fails(trace(text), cause);
    }
    assert_noted(trace("x,y,NaN,memo\n0,7,3,memo").unwrap().notes(), "unreadable amount");
}

#[test]
fn every_unused_column_is_noted() {
    check("max_fee,sender,receiver,amount\n1,0,7,3\n1,5,9,4", ["3", "4"], "\"max_fee\"");
    assert_noted(trace("sender,receiver,amount,time\n0,7,3,1").unwrap().notes(), "\"time\"");
}

#[test]
fn times_are_in_seconds_unless_their_heading_says_otherwise() {
    let file = |heading, [first, second]: [&str; 2]| {
        format!("sender,receiver,amount,{heading}\n0,7,3,{first}\n5,9,4,{second}")
    };
    for (heading, cells) in [
        ("time", ["2.5", "0.000001"]),
        ("Time (ms)", ["2500", "0.001"]),
        ("start_us", ["2500000", "1"]),
    ] {
        assert_eq!(micros(&file(heading, cells)), Some(vec![2_500_000, 1]), "{heading}");
    }
    let dates = file("time", ["1700000000", "1700000002"]);
    assert_eq!(micros(&dates), Some(vec![0, 2_000_000]));
    assert_noted(payments(&dates).unwrap().notes(), "look like dates");
    for cell in ["", "-1", "12:30", "1e20"] {
        let text = file("time", ["1", cell]);
        check(&text, ["3", "4"], "ignored the times");
        assert_noted(payments(&text).unwrap().notes(), "line 3: time");
        assert_eq!(micros(&text), None);
    }
    assert_eq!(micros("0,7,3,1"), None);
}

#[test]
fn a_trace_may_be_a_column_of_amounts() {
    let topology = network("x,y,1,1");
    let drawn = |text: &str| {
        let payments = trace(text).unwrap().draw(&topology, 100, Pairs::Uniform, 1).unwrap();
        payments.iter().map(|payment| payment.amount.to_string()).collect::<BTreeSet<_>>()
    };
    let plain = fixture("cases/amounts.txt");
    for text in [
        plain.clone(),
        format!("amount\n{plain}"),
        format!("Sizes of payments\n\nsize\n{plain}"),
        plain.replace('.', ","),
        plain.replace('\n', ",,\r\n"),
        "Amount (msat)\n12500\n3000\n480,250.0".into(),
        "amount_msat\nn/a\n12500\n3000\n480250".into(),
        ",amount\n0,12.5\n1,3\n2,480.25".into(),
        "id,time,value\n0,1,12.5\n1,2,3\n2,3,480.25".into(),
    ] {
        assert_eq!(drawn(&text), ["12.5", "3", "480.25"].map(String::from).into(), "{text}");
        assert_fails(payments(&text), "--trace");
        assert_fails(trace(&text).unwrap().draw(&topology, 1, Pairs::Trace, 1), "--pairs trace");
    }
    assert_noted(trace("1\n2\n0\n3\nx").unwrap().notes(), "unreadable amount (line 5)");
    assert_fails(trace("time\n1\n2"), "cannot tell the columns");

    // A line with two commas is a payment, unless the header or another line shows otherwise.
    assert_eq!(drawn("1,200,300"), ["300".into()].into());
    assert_eq!(drawn("amount\n1,200,300"), ["1200300".into()].into());
    assert_eq!(drawn("1,200,300\n7"), ["1200300".into(), "7".into()].into());
}

#[test]
fn times_may_be_iso_8601_dates() {
    assert_eq!(micros(&fixture("cases/dates.csv")), Some(vec![0, 2_000_000]));
    let file = |[first, second]: [&str; 2]| {
        format!("sender;receiver;amount;timestamp\n0;7;3;{first}\n5;9;4;{second}")
    };
    for (cells, gap_us) in [
        (["2026-03-04T10:00:00Z", "2026-03-04T11:00:00.25+01:00"], 250_000),
        (["2026-03-04 10:00:00 UTC", "20260304T100001Z"], 1_000_000),
        (["1969-12-31 23:59", "1970-01-01 00:00:00,5"], 60_500_000),
        (["2024-02-28", "2024-03-01"], 2 * 86_400_000_000),
    ] {
        assert_eq!(micros(&file(cells)), Some(vec![0, gap_us]), "{cells:?}");
    }
    for (second, cause) in [
        ("2026-02-30T10:00:00Z", "nor an ISO 8601 date"),
        ("04/03/2026 10:00", "nor an ISO 8601 date"),
        ("2026-03-04T10:00:02", "a date without a UTC offset, but the first row has"),
        ("2", "a number, but the first row has"),
    ] {
        let read = payments(&file(["2026-03-04T10:00:00Z", second])).unwrap();
        assert_noted(read.notes(), cause);
        assert_fails(read.into_timed(), "every row needs one");
    }
}
