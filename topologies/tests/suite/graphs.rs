//! NetworkX's formats. The files in `fixtures/networkx` were written by NetworkX 3.6.

use flash_routing::Edge;
use flash_topologies::{ErrorKind, Format, Loaded, Unit, limits};

use crate::{
    assert_fails, assert_noted, capacities, csv, fixture, load, load_as, load_with_balance, network,
};

const ENDINGS: [&str; 5] = ["graphml", "gml", "node-link.json", "adjacency.json", "edgelist"];

/// Checks that one graph gives the expected native rows and notes from each of its files.
#[track_caller]
fn check(graph: &str, endings: &[&str], rows: &[&str], notes: &[&str]) {
    for ending in endings {
        let loaded = load(fixture(&format!("networkx/{graph}.{ending}"))).unwrap();
        assert_eq!(csv(&loaded.topology).lines().collect::<Vec<_>>(), rows, "{ending}");
        notes.iter().for_each(|note| assert_noted(&loaded.notes, note));
    }
}

/// A node-link graph with these edges, each the inside of an object with `'` for `"`.
fn node_link(directed: bool, edges: &[&str]) -> String {
    format!("{{'directed': {directed}, 'links': [\n{{{}}}]}}", edges.join("},\n{"))
        .replace('\'', "\"")
}

fn graphml(keys: &str, body: &str) -> String {
    format!("<graphml>{keys}\n<graph edgedefault='undirected'>\n{body}\n</graph></graphml>")
}

fn rows(loaded: &Loaded) -> Vec<String> {
    csv(&loaded.topology).lines().skip(1).map(String::from).collect()
}

#[test]
fn an_undirected_multigraph_has_one_channel_per_edge_in_every_format() {
    let rows = [
        "a,b,balance_ab,balance_ba,unit",
        "x,Zoë&<y>,250,250,sat",
        "x,Zoë&<y>,25000000000,25000000000,sat",
        "Zoë&<y>,z,0.25,0.25,sat",
    ];
    check("undirected", &ENDINGS, &rows, &["\"colour\"", "to itself", "for satoshis", "evenly"]);
}

#[test]
fn a_directed_graph_has_one_balance_per_edge_in_every_format() {
    let rows = ["a,b,balance_ab,balance_ba,unit", "x,y,500,300,sat", "y,z,800,0,sat"];
    check("directed", &ENDINGS, &rows, &["is directed", "no way back for 1 channel"]);
}

#[test]
fn lnresearch_edges_pair_by_channel_id_and_take_the_larger_maximum() {
    let rows = [
        "a,b,balance_ab,balance_ba,base_fee_ab,fee_ppm_ab,min_ab,max_ab,base_fee_ba,fee_ppm_ba,\
         min_ba,max_ba,enabled_ba,unit,timelock_ab,timelock_ba",
        "x,y,49500,49500,1.5,10,1,99000,1,20,1,50000.5,,sat,40,144",
        "x,y,3000000,3000000,,1,1,5000000,0.001,2,1,6000000,,sat,18,34",
        "y,z,3.5,3.5,,,1,7,,,,,false,sat,80,",
    ];
    check("lnresearch", &ENDINGS, &rows, &["larger maximum", "way back of 1 channel"]);
    let unpriced = fixture("networkx/lnresearch.adjacency.json").replacen("1500", "NaN", 1);
    assert_noted(&load(unpriced).unwrap().notes, "missing fee for zero in 1 direction");
}

#[test]
fn native_column_names_follow_the_end_that_a_names() {
    let rows = [
        "a,b,balance_ab,balance_ba,fee_ppm_ab,base_fee_ba,max_ba,enabled_ba,latency_ms,alias_a,\
         alias_b,unit,timelock_ab",
        "x,,0,0,,,,,,Ex,,sat,",
        "y,x,7,2.5,100,,2,false,12.5,,Ex,sat,40",
        "y,z,1,0,,0.25,,,,,,sat,",
        "alone,,0,0,,,,,,,,sat,",
    ];
    check("columns", &ENDINGS[..4], &rows, &[]);
    let edge = "'source': 'x', 'target': 'y', 'balance_ab': 1, 'balance_ba': 2";
    let unnamed = load(node_link(false, &[edge])).unwrap();
    assert_eq!(unnamed.topology, network("x,y,1,2"));
    assert_noted(&unnamed.notes, "took the source");
    let copy = "'source': 'y', 'target': 'x', 'balance_ab': 1, 'balance_ba': 2, 'a': 'x'";
    assert_eq!(load(node_link(true, &[edge, copy])).unwrap().topology, network("x,y,1,2"));
}

#[test]
fn an_undirected_lightning_edge_gives_its_policy_to_both_directions() {
    let edge = "scid \"1x1x0/1\" htlc_maximum_msat \"9000000000\" fee_base_msat 1000 weight 3 \
                fee_proportional_millionths 5 cltv_expiry_delta 40";
    let loaded = load(format!("graph [ edge [ source 0 target 1 {edge} ] ]")).unwrap();
    assert_eq!(rows(&loaded), ["0,1,4500000,4500000,1,5,9000000,1,5,9000000,sat,40,40"]);
    assert_noted(&loaded.notes, "both directions");
    let graph = loaded.topology.graph();
    assert_eq!([0, 1].map(|side| graph.timelock(Edge::new(0, side))), [40, 40]);
}

#[test]
fn a_capacity_beside_a_channel_id_or_a_balance_is_the_whole_channels() {
    let read = |there: &str, back: &str| {
        let edges = [("'source': 0, 'target': 1", there), ("'source': 1, 'target': 0", back)];
        let [there, back] = edges.map(|(ends, more)| format!("{ends}, {more}"));
        load(node_link(true, &[&there, &back])).unwrap()
    };
    let same = "'capacity': 10, 'scid': 'c'";
    assert_eq!(rows(&read(same, same)), ["0,1,5,5,sat"]);
    let funded = read("'capacity': 10, 'balance': 3", "'capacity': 10, 'balance': 7");
    assert_eq!(rows(&funded), ["0,1,3,7,sat"]);
    let other = read(same, "'capacity': 12, 'scid': 'd'");
    assert_eq!(rows(&other), ["0,1,6,6,sat"]);
    assert_noted(&other.notes, "channel ids differ");
    assert_noted(&other.notes, "disagree");
}

#[test]
fn a_graph_without_capacities_takes_balances_from_the_range() {
    for text in [
        &fixture("cases/no-capacity.edgelist"),
        "0 1 {}\n1 2 {'colour': 'red'}",
        "0,1\n1,2",
        "a b\nc b",
        "source,target\nx,y\ny,z",
        "one;other\n0;1\n1;2",
        "graph [ edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]",
        &graphml("", "<edge source='0' target='1'/><edge source='1' target='2'/>"),
        &node_link(
            true,
            &[
                "'source': [0, 0], 'target': 1",
                "'source': 1, 'target': [0,0]",
                "'source': 1, 'target': 2",
            ],
        ),
    ] {
        assert_fails(load(text), "--balance");
        let drawn = load_with_balance(text, "10", "20", 1).unwrap();
        assert_eq!((drawn.topology.names.len(), &drawn.drawn[..]), (3, &[0, 1][..]), "{text}");
        for balance in drawn.topology.channels.iter().flat_map(|channel| channel.balances) {
            assert!((10..20).any(|units| balance.to_string() == units.to_string()), "{balance}");
        }
        assert_noted(&drawn.notes, "drew the balances of 2 channels");
        assert_ne!(load_with_balance(text, "10", "20", 2).unwrap().topology, drawn.topology);
    }
}

#[test]
fn the_range_fills_only_gaps() {
    let text = "0 1 {}\n1 2 {'capacity': 500}";
    assert_fails(load(text), "line 2: the earlier edge from \"0\" to \"1\" has no 'capacity'");
    assert_eq!(capacities(&load_with_balance(text, "3", "3", 1).unwrap().topology), ["6", "500"]);
    assert_fails(load_with_balance("0 1 500", "1", "2", 1), "gives every capacity");
    assert_fails(load_with_balance("0 1", "2", "1", 1), "ends before it starts");
    assert_fails(load_with_balance("0 1", "1", "1e26", 1), "limit");
}

#[test]
fn labels_name_nodes_only_where_ids_are_counters_and_labels_differ() {
    let names = |[first, second]: [(&str, &str); 2]| {
        let node = |(id, label)| format!("<node id='{id}'><data key='label'>{label}</data></node>");
        let topology = load(graphml("", &(node(first) + &node(second)))).unwrap().topology;
        [topology.names, topology.aliases.into_values().collect()].concat()
    };
    assert_eq!(names([("n0", "x"), ("n1", "y")]), ["x", "y"]);
    assert_eq!(names([("n0", "x"), ("n1", "x")]), ["n0", "n1", "x", "x"]);
    assert_eq!(names([("02ab", "x"), ("03cd", "y")]), ["02ab", "03cd", "x", "y"]);
}

#[test]
fn graphml_has_defaults_cdata_and_declared_encodings() {
    let keys = "<key id='c' for='edge' attr.name='capacity_msat'><default>4000</default></key>";
    let body = "<edge source='é' target='y'/><!-- a remark -->\
                <edge source='y' target='z'><data key='c'> <![CDATA[1]]>&#48;000 </data></edge>";
    let text = format!("<?xml version='1.0' encoding='ISO-8859-5'?>{}", graphml(keys, body));
    let bytes: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let topology = load(bytes).unwrap().topology;
    assert_eq!(capacities(&topology), ["4", "10"]);
    assert_eq!((topology.names[0].as_str(), topology.unit), ("щ", Unit::Satoshi));
}

#[test]
fn gml_may_have_a_creator_comments_nested_lists_and_a_late_direction() {
    let text = "Creator \"a, b, c\"\ngraph\n[\n# a remark\nnode [ id 1 graphics [ x 1 at [ y 2 ] ] ]\n\
                node [ id 2 ] edge [ source 1 target 2 weight 1.E+3 ] directed 1 ]";
    let loaded = load(text).unwrap();
    assert_eq!((loaded.format, &loaded.topology), (Format::Gml, &network("1,2,1000,0")));
    assert_noted(&loaded.notes, "\"graphics\"");
}

#[test]
fn no_xml_entity_is_expanded() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "500").unwrap();
    let outside = format!("SYSTEM 'file://{}'", file.path().display());
    for definition in [outside.as_str(), "'500'"] {
        for edge in [
            "<edge source='x' target='y'><data key='capacity'>&e;</data></edge>",
            "<edge source='&e;' target='y'><data key='capacity'>1</data></edge>",
        ] {
            let text =
                format!("<!DOCTYPE graphml [<!ENTITY e {definition}>]>{}", graphml("", edge));
            assert_fails(load(text), "entity");
        }
    }
}

#[test]
fn a_bad_graph_is_named_with_its_line_cause_and_format() {
    let edge = |more: &str| node_link(false, &[&format!("'source': 0, 'target': 1, {more}")]);
    let xml = |body: &str| graphml("", body);
    let cases: [(Format, &[(&str, &str)]); 4] = [
        (
            Format::GraphMl,
            &[
                (&xml("<edge source='x'/>"), "line 3: <edge> has no target"),
                (&xml("<node id='x'/>\n<node id='x'/>"), "line 4: the node \"x\" is listed twice"),
                (
                    &xml("<edge source='x' target='y'>\n<data key='capacity'>-1</data>\n</edge>"),
                    "line 4: capacity \"-1\"",
                ),
                (&xml("<node id='x'></edge>"), "line 3: bad XML"),
                (&xml("<hyperedge/>"), "line 3: a hyperedge"),
                (&xml("<node id='x'><graph/></node>"), "line 3: a graph inside"),
                (&xml("</graph><graph>"), "line 3: a graph follows"),
                (&xml("").repeat(2), "line 4: a second document"),
                ("<graphml>\n<graph>", "line 2: the XML is cut short"),
                ("<?xml version='1.0'?><gexf/>", "root element is \"gexf\""),
            ],
        ),
        (
            Format::Gml,
            &[
                ("graph [\nedge [\nsource 0\n] ]", "line 2: target is missing"),
                ("graph [ edge [\nsource 0\nsource 1 ] ]", "line 3: source is given twice"),
                ("graph [ edge [ source 0 target 1\ncapacity [ x 1 ] ] ]", "line 2: capacity"),
                ("graph [\nnode [ label \"x ] ]", "line 2: a quote is not closed"),
                ("graph [\nnode [ id ] ]", "line 2: \"id\" has no value"),
                ("graph [\nnode [ id 1 ]", "line 2: the file is cut short"),
                ("graph [ ]\n]", "line 2: expected a key"),
                ("graph [ ]\ngraph [ ]", "line 2: a second graph"),
                ("graph [\ndirected 2 ]", "line 2: directed \"2\""),
                ("graph [\nunit \"msat\" ]", "line 2: unit \"msat\""),
            ],
        ),
        (
            Format::NodeLink,
            &[
                (&edge("'capacity': 'lots'"), "line 2: capacity \"lots\""),
                (&edge("'capacity': -Infinity"), "line 2: capacity \"-Infinity\""),
                (
                    &edge("'capacity': 5, 'capacity_msat': 5"),
                    "line 2: capacity_msat \"5\": another",
                ),
                (&edge("'capacity': 5, 'balance_ab': 6"), "line 2: a balance of 6 is above"),
                (&edge("'balance_ab': 6, 'a': 2"), "line 2: a \"2\": not an end"),
                (&edge("'balance': 6e25"), "line 2: a channel's two balances"),
                (&edge("'capacity': 5, 'fee_ppm': 0.5"), "line 2: fee_ppm \"0.5\": not a whole"),
                (&edge("'capacity': 5, 'timelock': 5e9"), "line 2: more than the limit"),
            ],
        ),
        (
            Format::Adjacency,
            &[
                (r#"{"nodes": [{"id": 0}], "adjacency": [[], []]}"#, "more adjacency lists"),
                (r#"{"nodes": [{"id": 0}], "adjacency": []}"#, "fewer adjacency lists"),
                (r#"{"nodes": [{"id": 0}], "adjacency": [[{}]]}"#, "id is missing"),
            ],
        ),
    ];
    for (format, texts) in cases {
        for (text, cause) in texts {
            assert_fails(load(text), cause);
            assert_fails(load_as(format, text), &format!("(read as {format})"));
        }
    }
}

#[test]
fn graphs_past_a_limit_are_refused() {
    let (deep, long) = (limits::NESTING, "x".repeat(limits::NAME_BYTES + 1));
    let many = |entry: fn(usize) -> String| (0..=limits::COLUMNS).map(entry).collect::<String>();
    for text in [
        graphml("", &"<desc>".repeat(deep)),
        graphml("", &format!("<node id='n0'><data key='label'>{long}</data></node>")),
        graphml(&many(|n| format!("<key id='k{n}'/>")), ""),
        graphml("", &format!("<node {}/>", many(|n| format!("a{n}='' ")))),
        format!("graph [ {}", "x [ ".repeat(deep)),
        format!("graph [ node [ id \"{long}\" ] ]"),
        format!("graph [ node [ {} ] ]", many(|n| format!("k{n} 1 "))),
        format!("graph [ edge [ {} ] ]", many(|n| format!("k{n} 1 "))),
        node_link(false, &[&format!("'source': {}", "[".repeat(deep))]),
    ] {
        assert_eq!(load(&text).unwrap_err().kind(), ErrorKind::Limit, "{text:.60}");
    }
}
