//! A name reaches the node that was meant, or nobody.

use flash_routing::NodeIx;
use flash_topologies::{NameError, Resolver};

#[test]
fn only_a_name_a_unique_alias_or_a_unique_id_prefix_resolves() {
    let keys = ["02abcd", "02abef", "03ffff", "031234"].map(|start| format!("{start:0<66}"));
    let nodes = [
        ("50", None),
        ("123456", Some("50")),
        (&keys[0], Some("shop")),
        (&keys[1], Some("twin")),
        (&keys[2], Some("twin")),
        (&keys[3], Some("03ff")),
    ];
    let resolver =
        Resolver::new(nodes.iter().enumerate().map(|(at, node)| (NodeIx::new(at), node.0, node.1)));
    for (text, position) in [("50", 0), ("shop", 2), (&keys[1], 3), ("02abc", 2), ("02ABE", 3)] {
        assert_eq!(resolver.resolve(text), Ok(NodeIx::new(position)), "{text}");
    }
    for text in ["", "5", "1234", "sho", "031", "04ab", &format!("{}0", keys[0])] {
        assert_eq!(resolver.resolve(text), Err(NameError::Unknown(text.into())));
    }
    for text in ["twin", "02ab", "03ff"] {
        let found = resolver.resolve(text);
        assert!(matches!(found, Err(NameError::Ambiguous { count: 2, .. })), "{text}: {found:?}");
    }
}

#[test]
fn a_name_in_the_wrong_case_is_refused_with_a_suggestion() {
    let nodes = [("alice", Some("Alice")), ("Zoë", None), ("7", Some("ACINQ"))];
    let resolver =
        Resolver::new(nodes.iter().enumerate().map(|(at, node)| (NodeIx::new(at), node.0, node.1)));
    for (text, meant) in [("ALICE", "alice"), ("ZOË", "Zoë"), ("acinq", "ACINQ")] {
        let message = resolver.resolve(text).unwrap_err().to_string();
        assert_eq!(message, format!("unknown node \"{text}\": did you mean \"{meant}\"?"));
    }
}
