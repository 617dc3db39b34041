//! What is written reads back the same, and users' text stays text.

use std::time::Duration;

use flash_proto::{Amount, Policy};
use flash_routing::NodeIx;
use flash_topologies::{ChannelSpec, Export, ReadOptions, Topology, Unit, cell};
use proptest::prelude::*;

use crate::{csv, fixture, load, network, seeded};

const TEXT: &str = "[=+@#'\",; \t\r\n\\\\<>./{\0\u{A0}\u{FEFF}\u{1A}\u{FFFF}&ab1é😀-]{1,5}";

fn graphml(topology: &Topology) -> String {
    let mut bytes = Vec::new();
    topology.export(&mut bytes, Export::GraphMl).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn money() -> impl Strategy<Value = Amount> {
    let round = (0..5000u128).prop_map(|thousandths| thousandths * 1000);
    prop_oneof![Just(0), round, 0..=Amount::LIMIT.micros() / 2].prop_map(Amount::from_micros)
}

fn policy() -> impl Strategy<Value = Policy> {
    let fields = (money(), any::<u64>(), money(), prop::option::of(money()), any::<bool>());
    let varied = fields.prop_map(|(base_fee, ppm, min, max, enabled)| {
        let mut policy = Policy::default().with_fee(base_fee, ppm);
        (policy.min, policy.max, policy.enabled) = (min, max, enabled);
        policy
    });
    prop_oneof![Just(Policy::default()), varied]
}

prop_compose! {
    fn any_network()(
        nodes in prop::collection::btree_map(TEXT, prop::option::of(TEXT), 2..7),
        channels in prop::collection::vec(
            (
                [0..99usize, 0..99],
                [money(), money()],
                [policy(), policy()],
                prop::option::of(0..3_000_000_000u64),
                prop_oneof![Just([0; 2]), any::<[u32; 2]>()],
            ),
            0..6,
        ),
        in_satoshis in any::<bool>(),
    ) -> Topology {
        let (mut topology, count) = (Topology::default(), nodes.len());
        for (position, (name, alias)) in nodes.into_iter().enumerate() {
            topology.names.push(name);
            topology.aliases.extend(alias.map(|alias| (NodeIx::new(position), alias)));
        }
        for ([a, step], balances, policies, latency, timelocks) in channels {
            let ends = [a, a + 1 + step % (count - 1)].map(|end| NodeIx::new(end % count));
            let mut channel = ChannelSpec::new(ends, balances);
            (channel.policies, channel.latency) = (policies, latency.map(Duration::from_nanos));
            channel.timelocks = timelocks;
            topology.channels.push(channel);
        }
        topology.unit = if in_satoshis { Unit::Satoshi } else { Unit::Plain };
        topology
    }
}

/// Whether reading the network back should note that two parallel channels state different delays.
fn has_disputed_latency(topology: &Topology) -> bool {
    let stated = || topology.channels.iter().filter(|channel| channel.latency.is_some());
    stated().any(|one| {
        let is_parallel =
            |other: &&ChannelSpec| other.ends.iter().all(|end| one.ends.contains(end));
        stated().filter(is_parallel).any(|other| other.latency != one.latency)
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_network_reads_back_equal_with_nothing_else_to_note(topology in any_network()) {
        let loaded = load(csv(&topology)).unwrap();
        prop_assert_eq!(loaded.notes.len(), usize::from(has_disputed_latency(&topology)));
        prop_assert_eq!(loaded.topology, topology);
    }

    #[test]
    fn any_network_reads_back_equal_from_graphml(topology in any_network()) {
        let loaded = load(graphml(&topology)).unwrap();
        prop_assert_eq!(loaded.notes.len(), usize::from(has_disputed_latency(&topology)));
        prop_assert_eq!(loaded.topology, topology);
    }

    #[test]
    fn another_csv_reader_finds_no_formula(topology in any_network()) {
        for record in csv::Reader::from_reader(csv(&topology).as_bytes()).records() {
            for cell in &record.unwrap() {
                prop_assert!(!cell.starts_with(['=', '+', '-', '@', '\t', '\r', ' ']), "{cell:?}");
            }
        }
    }

    #[test]
    fn unescape_undoes_escape(text in TEXT) {
        let escaped = cell::escape(&text);
        prop_assert_eq!(cell::unescape(&escaped), &text);
    }
}

#[test]
fn a_plain_network_is_written_as_four_columns() {
    let rows = "x,y,1,2.5\nz,x,0,0\nx,y,3,4\n";
    assert_eq!(csv(&network(rows)), format!("a,b,balance_ab,balance_ba\n{rows}"));
}

#[test]
fn a_name_ending_in_gz_is_saved_compressed() {
    let (folder, topology) =
        (tempfile::tempdir().unwrap(), load(fixture("lnd.json")).unwrap().topology);
    let path = folder.path().join("network.csv.gz");
    topology.save(&path, Export::for_path(&path)).unwrap();
    assert!(std::fs::read(&path).unwrap().starts_with(b"\x1F\x8B"));
    assert_eq!(Topology::read(&path, &ReadOptions::default()).unwrap().topology, topology);
}

#[test]
fn exports_hold_each_channel_and_keep_names_as_text() {
    let topology = network("<script>&\x01,\"say \"\"hi\"\"\\\",1,2.5");
    let export = |name: &str| {
        let mut bytes = Vec::new();
        topology.export(&mut bytes, Export::for_path(name.as_ref())).unwrap();
        String::from_utf8(bytes).unwrap()
    };
    let (graphml, dot) = (export("x.GraphML.gz"), export("x.gv"));
    assert!(graphml.contains("\"label\">&lt;script&gt;&amp;\u{FFFD}</data>"), "{graphml}");
    assert!(graphml.contains(r#"<data key="balance_ba">2.5</data></edge>"#), "{graphml}");
    assert!(dot.contains(r#"n1 [label="say \"hi\"\\","#), "{dot}");
    assert!(dot.contains(r#"n0 -- n1 [capacity="3.5", balance_ab="1", balance_ba="2.5"];"#));
}

#[test]
fn graphml_spells_out_zeros() {
    let text = graphml(&network("x,y,0,1"));
    for name in ["base_fee", "fee_ppm", "min", "timelock"] {
        for side in ["ab", "ba"] {
            assert!(text.contains(&format!(r#"<data key="{name}_{side}">0</data>"#)), "{text}");
        }
    }
}
