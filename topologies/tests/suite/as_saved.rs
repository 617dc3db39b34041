//! Files as editors and spreadsheets save them give the same result as the clean file.

use std::io::Write;

use flash_topologies::{
    Column, DecimalMark, ErrorKind, Payments, ReadOptions, Table, TextOptions, Topology, Trace,
};
use flate2::{Compression, write::GzEncoder};

use crate::{FIXTURES, amount, assert_fails, assert_noted, fixture, load, network};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The same text in every container, encoding and line ending.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{FEFF}{text}");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    };
    let (front, back) = text.as_bytes().split_at(text.len() / 2);
    vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        gzip(text.as_bytes()),
        [gzip(front), gzip(back)].concat(),
        marked.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\r\r\n").into(),
        text.replace('\n', " \n\n").into(),
        text.trim_end().into(),
        format!("My \"best\" network, saved today\n\n{text}").into(),
        format!("```\n{text}```\n").into(),
        format!("{text}\x1A").into(),
    ]
}

#[test]
fn every_network_format_survives_every_way_of_saving() {
    for name in FIXTURES {
        let clean = load(fixture(name)).unwrap().topology;
        for (way, bytes) in savings(&fixture(name)).iter().enumerate() {
            assert_eq!(load(bytes).map(|l| l.topology).as_ref(), Ok(&clean), "{name}, way {way}");
        }
    }
}

#[test]
fn payments_and_traces_survive_every_way_of_saving() {
    let topology = load(fixture("native.csv")).unwrap().topology;
    let (text, options) = (fixture("payments.csv"), TextOptions::default());
    let clean = Payments::read_from(text.as_bytes(), &options).unwrap().resolve(&topology).unwrap();
    assert_eq!(clean.len(), 3);
    for bytes in [savings(&text), savings(text.split_once('\n').unwrap().1)].concat() {
        let payments = Payments::read_from(&bytes[..], &options).unwrap();
        assert_eq!(payments.resolve(&topology).unwrap(), clean);
        assert_eq!(Trace::read_from(&bytes[..], &options).unwrap().rows_on(&topology), clean);
    }
}

#[test]
fn delimiters_headings_and_number_styles_do_not_matter() {
    let clean = network("x,y,1234.5,2000\ny,z,0.25,1000000");
    for text in [
        "a;b;balance_ab;balance_ba\nx;y;1234,5;2000\ny;z;0,25;1000000",
        "sep=;\nA;B;Balance AB;Balance BA\nx;y;1.234,5;2.000\n;;;\ny;z;0,25;1.000.000;",
        "a\tb\tbalance_ab\tbalance_ba\nx\ty\t1 234,5\t2\u{A0}000\ny\tz\t,25\t1E+06",
        "a,b,balance_ab,balance_ba\nx,y,\"1,234.5\",\"2,000\"\ny,z,.25,\"10,00,000\"",
        "a,b,balance_ab,balance_ba\nx,y,\"1234,5\",2000\ny,z,\"0,25\",1'000'000",
        "balance_ba , b, \"a\", BALANCE-AB\n2000, y , \"x\" ,1234.5\n1e6,z,y,+0.25",
        "Report\nDate,2024\n# a,b,balance_ab,balance_ba\nx,y,1234.5,2000\n# later\ny,z,0.25,1e6",
        "a b balance_ab balance_ba\nx  y  1234.5  2000\ny  z  0.25  1e6",
        "a,b,balance_ab,balance_ba\nx,y,1234.5,2000\n\u{FEFF}a,b,balance_ab,balance_ba\ny,z,0.25,1e6",
        "x;y;1234,5\ny;x;2000\ny;z;0,25\nz;y;1000000",
    ] {
        assert_eq!(load(text).map(|loaded| loaded.topology).as_ref(), Ok(&clean), "{text}");
    }
}

#[test]
fn a_number_with_two_meanings_is_settled_by_the_file_or_by_an_option() {
    for (number, point, comma) in [("1,500", "1500", "1.5"), ("1.500", "1.5", "1500")] {
        let text = format!("a;b;balance_ab;balance_ba\nx;y;{number};7\n");
        let error = load(&text).unwrap_err();
        assert_eq!((error.kind(), error.line()), (ErrorKind::Ambiguous, Some(2)));
        for (mark, proof, meaning) in
            [(DecimalMark::Point, "0.5", point), (DecimalMark::Comma, "0,5", comma)]
        {
            let mut options = ReadOptions::default();
            options.text.decimal_mark = Some(mark);
            let chosen = Topology::read_from(text.as_bytes(), &options);
            for loaded in [chosen, load(format!("{text}y;z;1;{proof}"))] {
                assert_eq!(loaded.unwrap().topology.channels[0].balances[0], amount(meaning));
            }
        }
        assert_fails(load(format!("{text}y;z;0.5;0,5")), "ambiguous");
    }
    let quoted = load("a,b,balance_ab,balance_ba\nx,y,\"1,500\",7").unwrap();
    assert_eq!(quoted.topology, network("x,y,1500,7"));
    assert_noted(&quoted.notes, "as thousands");
}

#[test]
fn a_legacy_code_page_is_detected_and_noted_or_can_be_named() {
    let western = ["Zoë", "José", "Müller", "Café", "Søren", "François", "Iñaki", "Åsa", "€uro"];
    let others = [("windows-1251", "Москва"), ("shift_jis", "東京のノード"), ("gbk", "北京的节点")];
    for (label, name) in western.map(|name| ("windows-1252", name)).into_iter().chain(others) {
        let text = format!("a,b,balance_ab,balance_ba\n{name},y,1,1\n");
        let bytes = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(&text).0;
        let guessed = load(&bytes).unwrap();
        assert_eq!(guessed.topology.names[0], name);
        assert_noted(&guessed.notes, "--encoding");
    }
    let mut options = ReadOptions::default();
    options.text.encoding = Some("koi8-r".parse().unwrap());
    let named = Topology::read_from(&b"Zo\xEB,y,1\ny,Zo\xEB,1"[..], &options).unwrap();
    assert_eq!((named.topology.names[0].as_str(), named.notes.len()), ("ZoК", 0));
}

#[test]
fn whatever_is_skipped_is_noted() {
    let text = "Title\na,b,balance_ab,balance_ba,colour\n# x,z,1,1\n#1,y,1,1,red\n";
    let loaded = load(text).unwrap();
    assert_eq!(loaded.topology.names, ["#1", "y"]);
    for wanted in ["\"Title\"", "\"colour\"", "1 line of comment (line 3)"] {
        assert_noted(&loaded.notes, wanted);
    }
}

#[test]
fn a_general_table_finds_its_columns_and_numbers_its_lines() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, gzip(b"Peers\r\rAddress;Name\r\"two\rlines\";'=x\r:1;y")).unwrap();
    let columns = [Column::required("name"), Column::required("address"), Column::optional("key")];
    let table = Table::read(file.path(), &columns, &TextOptions::default()).unwrap();
    let mut rows = Vec::new();
    let result = table.for_each(|row| {
        rows.push(format!("{} {}|{}|{}", row.line(), row.text(0), row.text(1), row.text(2)));
        if row.text(0) == "y" { Err(row.error("no good")) } else { Ok(()) }
    });
    assert_eq!(rows, ["4 =x|two\rlines|", "6 y|:1|"]);
    assert_fails(result, &format!("{}, line 6: no good", file.path().display()));
}
