//! Bad files get an error that names the line and the cause, and nothing panics.

use std::io::Read;

use flash_topologies::{
    ErrorKind, Format, Pairs, Payments, ReadOptions, TextOptions, Topology, Trace, limits,
};
use proptest::{prelude::*, sample::Index};

use crate::{FIXTURES, assert_fails, csv, fixture, load, network, seeded};

#[test]
fn a_bad_native_row_is_named_with_its_cause() {
    let header = "a,b,balance_ab,balance_ba,fee_ppm_ab,enabled_ab,latency_ms,alias_a,unit";
    for (row, cause) in [
        ("x,x,1,1", "a channel joins \"x\" to itself"),
        ("x,y,-1,1", "balance_ab \"-1\": an amount cannot be negative"),
        ("x,y,1,NaN", "balance_ba \"NaN\": not a decimal number"),
        ("x,y,\"1,2,3\",1", "balance_ab \"1,2,3\": not a decimal number"),
        ("x,y,1", "balance_ba is missing"),
        ("Total,,1,1", "b is missing"),
        ("x,y,1e27,0", "balance_ab \"1e27\": above the limit"),
        ("x,y,6e25,6e25", "a channel's two balances together are above"),
        ("x,y,1,1,0.5", "fee_ppm_ab \"0.5\": not a whole number"),
        ("x,y,1,1,,maybe", "enabled_ab \"maybe\": neither"),
        ("x,y,1,1,,,1e20", "latency_ms \"1e20\": above the limit"),
        ("p,y,1,1,,,,other", "one node has two aliases"),
        ("x,y,1,1,,,,,btc", "unit \"btc\""),
        ("x,y,1,1,,,,,,extra", "10 cells where the table has 9"),
        ("\"x,y,1,1", "a quote is not closed"),
    ] {
        for end in ["\n", "\r\n", "\r"] {
            let text = [header, "p,q,1,1,,,,first", "", row, "q,r,1,1"].join(end);
            assert_fails(load(text), &format!("line 4: {cause}"));
        }
    }
}

#[test]
fn a_bad_file_is_named_with_its_cause() {
    let [lnd, cln, cloth] = ["lnd.json", "cln.json", "cloth.csv"].map(fixture);
    for (text, cause) in [
        (" \n", "empty"),
        ("a,b,balance_ab,balance_ba\n", "no channels"),
        ("a,b,balance_ab\nx,y,1", "line 1: the header lacks balance_ba"),
        ("a,b,balance_ab,balance_ba,A\nx,y,1,1,z", "line 1: the header has the column a twice"),
        ("x,y,1,1\na,b,balance_ab,balance_ba\ny,z,1,1", "line 1: this row is above the header"),
        ("a,b,1\nb,a,oops", "line 2: balance \"oops\""),
        ("0,1,oops\n2,3,1", "line 1: balance \"oops\""),
        ("0,1\n2,3,1", "line 1: balance is missing"),
        ("0,1,6e25\n1,0,6e25", "line 2: a channel's two balances"),
        ("0 1 oops\n2 3 1", "line 1: "),
        ("0 1 {'capacity': 5}\n1 2 {}", "line 2: the edge has no 'capacity'"),
        ("0 1 {'capacity': 5}\n1 2 {'capacity': 5", "line 2: \"{'capacity': 5\" is not a"),
        ("1 2 0 0 5\n2 3 5 0 -5", "line 2: high \"-5\": below low"),
        ("hello\nworld", "not a network in a known format: it starts \"hello\""),
        ("PK\x03\x04", "save it as CSV"),
        ("\0\0\0\0\0", "not a text file"),
        ("{\"name\": 1}", "no list of channels"),
        ("{\"edges\": 1}", "expected a list"),
        (&lnd[..lnd.len() / 2], "cut short"),
        (&lnd.replace("\"100001\"", "\"-1\""), "line 25: capacity \"-1\""),
        (&lnd.replace("\"100001\"", "1, \"capacity\": 2"), "capacity is given twice"),
        (&lnd.replace("\"100001\"", "x").replace('\n', "\r"), "line 25: bad JSON"),
        (&cln.replacen("100001000", "7", 1), "one way and"),
        (&cln.replace("2x1x0", "1x1x0"), "joins two pairs"),
        (&format!("{cloth}4,1,1,8,7,1,0,0,0,40"), "line 6: channel \"1\" has this direction twice"),
    ] {
        assert_fails(load(text), cause);
    }
    assert_fails(load(b"\x1F\x8B\x08\0\0\0"), "gzip");
    assert_fails(load(["é,è,1\nè,é,1\n".as_bytes(), b"\xFF,x,1"].concat()), "line 3: this is not");
    assert_fails(Topology::read("absent.csv".as_ref(), &ReadOptions::default()), "absent.csv: ");
}

#[test]
fn inputs_past_a_limit_are_refused() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    for text in [
        format!("{{\"edges\": [], \"x\": {}}}", nested(100_000)),
        format!("0 1 {{'x': {}}}", nested(limits::NESTING)),
        format!("{},y,1", "x".repeat(limits::NAME_BYTES + 1)),
        format!("x,y,1\n{}", ",".repeat(limits::COLUMNS)),
    ] {
        assert_eq!(load(text).unwrap_err().kind(), ErrorKind::Limit);
    }
    let sparse = tempfile::NamedTempFile::new().unwrap();
    sparse.as_file().set_len(limits::FILE_BYTES + 1).unwrap();
    assert_fails(Topology::read(sparse.path(), &ReadOptions::default()), "limit of 1024 MiB");
    let endless = Topology::read_from(std::io::repeat(0).take(u64::MAX), &ReadOptions::default());
    assert_fails(endless, "not a text file");
}

/// Gives bytes to every reader. Whatever is accepted must be a sound network or workload.
fn read_every_way(bytes: &[u8], format: Format) {
    let mut named = ReadOptions::default();
    named.format = Some(format);
    for Topology { names, channels, .. } in
        [load(bytes), Topology::read_from(bytes, &named)].into_iter().flatten().map(|loaded| {
            assert_eq!(load(csv(&loaded.topology)).unwrap().topology, loaded.topology);
            loaded.topology
        })
    {
        for channel in channels {
            assert!(channel.ends[0] != channel.ends[1]);
            assert!(channel.ends.iter().all(|end| end.index() < names.len()));
            assert!(channel.capacity() <= flash_proto::Amount::LIMIT);
        }
    }
    let (topology, text) = (network("alice,bob,1,1\nbob,carol,1,1"), TextOptions::default());
    let replayed = Payments::read_from(bytes, &text).and_then(|file| file.resolve(&topology));
    let drawn = Trace::read_from(bytes, &text).and_then(|t| t.draw(&topology, 3, Pairs::Trace, 1));
    for payment in [replayed, drawn].into_iter().flatten().flatten() {
        assert!(payment.sender != payment.receiver && !payment.amount.is_zero());
    }
}

/// Pieces that mean something to some reader.
fn token() -> impl Strategy<Value = Vec<u8>> {
    let tokens = ", ; \t \n \r \" \"\" ' # { } [ ] : \\ - − . e 0 1 1,000 1.000 1e26 1e-2147483648 \
                  9e2147483647 null msat é \u{FEFF} \u{A0} \0 a b balance_ab amount 'capacity'";
    let tokens: Vec<&str> = tokens.split(' ').chain([" ", ""]).collect();
    prop_oneof![
        8 => prop::sample::select(tokens).prop_map(|token| token.as_bytes().to_vec()),
        1 => prop::collection::vec(any::<u8>(), 1..4),
    ]
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn no_damage_to_a_file_panics_a_reader(
        name in prop::sample::select([&FIXTURES[..], &["payments.csv"]].concat()),
        edits in prop::collection::vec((any::<Index>(), 0..6usize, token()), 1..4),
        format in prop::sample::select(Format::ALL),
    ) {
        let mut bytes = fixture(name).into_bytes();
        for (at, removed, inserted) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted);
        }
        read_every_way(&bytes, format);
    }

    #[test]
    fn no_soup_of_tokens_panics_a_reader(
        tokens in prop::collection::vec(token(), 0..30),
        format in prop::sample::select(Format::ALL),
    ) {
        read_every_way(&tokens.concat(), format);
    }
}
