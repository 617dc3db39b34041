//! What sets each scheme apart: Flash's two classes and its table, and the baselines' rules.

use flash_routing::{Order, Settings, schemes, schemes::SettingsError};

use crate::{
    inputs::{RECEIVER, SENDER, elephants, pay, scheme, topology, units},
    network::LedgerNetwork,
};

const THREE_WAYS: &[&str] =
    &["s a 99 0", "a t 10 0", "s b 99 0", "b t 30 0", "s c 99 0", "c t 60 0"];

#[test]
fn a_mouse_that_fits_is_never_probed() {
    let outcome = pay(&topology(THREE_WAYS), &scheme("flash"), units(5));
    assert_eq!((outcome.probes, outcome.messages), (0, 8));
}

#[test]
fn a_mouse_takes_what_each_of_its_m_paths_can_carry() {
    let mut settings = scheme("flash");
    assert_eq!(pay(&topology(THREE_WAYS), &settings, units(100)).parts.len(), 3);
    settings.mice_paths = 2;
    assert!(!pay(&topology(THREE_WAYS), &settings, units(100)).is_paid());
    settings.mice_paths = 0;
    assert_eq!(pay(&topology(THREE_WAYS), &settings, units(100)).probes, 3);
}

#[test]
fn mice_spread_over_the_table() {
    let mut network = LedgerNetwork::new(&topology(THREE_WAYS), &scheme("flash"));
    let outcomes = network.run(&[(SENDER, Order::new(RECEIVER, "0.1".parse().unwrap())); 30], 1);
    let mut paths: Vec<_> = outcomes.iter().map(|outcome| &outcome.parts[0].path).collect();
    paths.sort();
    paths.dedup();
    assert_eq!(paths.len(), 3);
}

fn one_path_table() -> LedgerNetwork {
    let mut settings = scheme("flash");
    settings.mice_paths = 1;
    let rows = ["s a 99 0", "a t 0 99", "s b 99 0", "b c 99 0", "c t 99 0", "s u 9999 0"];
    LedgerNetwork::new(&topology(&rows), &settings)
}

fn pays_one(network: &mut LedgerNetwork) -> bool {
    network.pay(SENDER, Order::new(RECEIVER, units(1))).is_paid()
}

#[test]
fn an_empty_path_is_replaced_by_the_next_shortest() {
    let mut network = one_path_table();
    assert_eq!([(); 3].map(|()| pays_one(&mut network)), [false, true, true]);
}

#[test]
fn an_idle_entry_expires() {
    let mut network = one_path_table();
    assert_eq!([(); 2].map(|()| pays_one(&mut network)), [false, true]);
    network.run(&vec![(SENDER, Order::new(network.node("u"), units(1))); 2100], 1);
    assert!(!pays_one(&mut network), "the table starts from the shortest path again");
}

#[test]
fn the_table_outlasts_a_new_fee_but_not_a_disabled_direction() {
    let mut network = one_path_table();
    assert_eq!([(); 2].map(|()| pays_one(&mut network)), [false, true]);
    let edge = flash_routing::Edge::new(5, 0);
    let mut policy = network.graph.policy(edge).with_fee(units(1), 1);
    std::sync::Arc::make_mut(&mut network.graph).set_policy(edge, policy);
    assert!(pays_one(&mut network), "the table keeps the path that worked");
    policy.enabled = false;
    std::sync::Arc::make_mut(&mut network.graph).set_policy(edge, policy);
    assert!(!pays_one(&mut network), "the table starts from the shortest path again");
}

#[test]
fn a_full_table_drops_its_oldest_entry() {
    let mut settings = scheme("flash");
    settings.mice_paths = 1;
    let leaves: Vec<_> = (0..512).map(|leaf| format!("s {leaf} 1 0")).collect();
    let mut rows = vec!["s a 99 0", "a t 0 99", "s b 99 0", "b c 99 0", "c t 99 0"];
    rows.extend(leaves.iter().map(String::as_str));
    let mut network = LedgerNetwork::new(&topology(&rows), &settings);
    assert_eq!([(); 2].map(|()| pays_one(&mut network)), [false, true]);
    let to_leaf = |leaf: usize| (SENDER, Order::new(network.node(&leaf.to_string()), units(1)));
    network.run(&(0..512).map(to_leaf).collect::<Vec<_>>(), 1);
    assert!(!pays_one(&mut network), "the table starts from the shortest path again");
}

#[test]
fn an_elephant_probes_at_most_k_paths_and_stops_at_a_free_split() {
    let mut settings = elephants();
    assert_eq!(pay(&topology(THREE_WAYS), &settings, units(40)).probes, 2);
    settings.elephant_paths = 2;
    let outcome = pay(&topology(THREE_WAYS), &settings, units(100));
    assert_eq!((outcome.is_paid(), outcome.probes), (false, 2));
}

#[test]
fn spider_draws_from_the_widest_paths_until_they_are_level() {
    let shares = |amount| {
        let outcome = pay(&topology(THREE_WAYS), &scheme("spider"), units(amount));
        assert_eq!(outcome.probes, 3);
        outcome.parts.iter().map(|part| part.amount).collect::<Vec<_>>()
    };
    assert_eq!(shares(20), [20].map(units));
    assert_eq!(shares(50), [40, 10].map(units));
    assert_eq!(shares(85), [55, 25, 5].map(units));
}

#[test]
fn shortest_path_never_goes_round_a_low_balance() {
    let network = topology(&["s a 99 0", "a t 1 99", "s b 99 0", "b c 99 0", "c t 99 0"]);
    assert!(!pay(&network, &scheme("shortest-path"), units(5)).is_paid());
}

#[test]
fn speedy_murmurs_sends_three_shares_by_hops_that_have_the_funds() {
    let rows = ["s a 99 0", "a t 0 99", "a t 0 99", "a t 99 0"];
    let outcome = pay(&topology(&rows), &scheme("speedy-murmurs"), units(50));
    assert_eq!(outcome.parts.len(), 3);
    assert!(outcome.parts.iter().all(|part| part.path[1].channel() == 3));
}

#[test]
fn speedy_murmurs_takes_shortcuts_that_are_not_in_its_trees() {
    // The three landmarks reach `s` and `t` directly, so no tree holds the channel between them.
    let mut rows = vec!["s t 99 0".to_owned()];
    for hub in ["x", "y", "z"] {
        rows.extend(["s", "t", "a", "b", "c"].map(|leaf| format!("{hub} {leaf} 99 99")));
    }
    let rows: Vec<_> = rows.iter().map(String::as_str).collect();
    let outcome = pay(&topology(&rows), &scheme("speedy-murmurs"), units(50));
    assert_eq!(outcome.parts.iter().map(|part| part.path.len()).collect::<Vec<_>>(), [1, 1, 1]);
}

#[test]
fn settings_that_describe_no_scheme_are_refused() {
    let error = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        schemes::build(&settings).unwrap_err()
    };
    assert_eq!(
        error(|s| s.scheme = "oracle".into()),
        SettingsError::UnknownScheme("oracle".into())
    );
    let unknown = SettingsError::UnknownIngredient("salt".into());
    assert_eq!(error(|s| s.without = vec!["memory".into(), "salt".into()]), unknown);
    assert_eq!(error(|s| s.elephant_paths = 0), SettingsError::NoElephantPaths);
    assert_eq!(error(|s| s.mice_paths = usize::MAX), SettingsError::TooManyMicePaths(usize::MAX));
}
