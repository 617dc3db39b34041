//! A network that changes under modelled gossip.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use flash_node::{Error, Status};
use flash_proto::{Amount, ChannelId, Policy, Rules};
use flash_routing::{Edge, Graph, NodeIx};
use flash_topologies::Transfer;

use super::{line, ms, routed_by, schemes_under, trial::Trial, units, without_storage};
use crate::{Experiment, blueprint::identity, feasible};

const DELAY: Duration = Duration::from_secs(600);

/// Four nodes in a line, with no storage.
fn delayed() -> Experiment {
    Experiment { gossip_delay: DELAY, ..without_storage(line(3)) }
}

fn graph_of(trial: &Trial, node: usize) -> Arc<Graph> {
    Arc::clone(trial.node(node).graph())
}

/// The terms of `owner`'s end of a channel, as `node` knows them.
fn terms(trial: &Trial, node: usize, channel: ChannelId, owner: usize) -> Policy {
    let graph = graph_of(trial, node);
    *graph.policy(graph.edge(channel, NodeIx::new(owner)).unwrap())
}

fn all_share_one_graph(trial: &Trial) -> bool {
    let published = trial.world.blueprint.published.graph();
    (0..trial.world.node_count()).all(|node| Arc::ptr_eq(&graph_of(trial, node), &published))
}

#[test]
fn every_scheme_pays_the_old_fee_before_the_delay_and_the_new_one_after() {
    for scheme in schemes_under(Rules::Bolt) {
        let mut experiment = routed_by(scheme, delayed());
        experiment.routing.rules = Rules::Bolt;
        let policy = &mut experiment.topology.channels[1].policies[0];
        *policy = policy.with_fee(units(2), 0);
        let mut trial = Trial::modelled(&experiment);
        assert!(trial.set_fee(1, ChannelId(1), units(1), 0));

        // Under `bolt` a hop takes a fee that is too high.
        trial.run_for(DELAY - ms(1));
        assert_eq!(trial.pay(0, 2, 10).fee, units(2), "{scheme}");
        assert_eq!(trial.pay(0, 2, 10).fee, units(1), "{scheme}");
        assert_eq!(trial.node(1).counters().gossip_sent, 0);
        trial.finish();
    }
}

#[test]
fn only_its_owner_knows_a_new_fee_until_the_delay_has_passed() {
    let experiment = delayed();
    let mut trial = Trial::modelled(&experiment);
    let known_fees = |trial: &Trial| [0, 1, 2, 3].map(|n| terms(trial, n, ChannelId(1), 1).fee_ppm);
    trial.set_fee(1, ChannelId(1), Amount::ZERO, 7);
    trial.run_for(ms(5));
    trial.set_fee(1, ChannelId(1), Amount::ZERO, 9);
    trial.run_for(DELAY - ms(6));
    assert_eq!(known_fees(&trial), [0, 9, 0, 0]);
    trial.run_for(ms(1));
    assert_eq!(known_fees(&trial), [7, 9, 7, 7]);
    trial.run_for(ms(5));
    assert_eq!(known_fees(&trial), [9; 4]);
    assert!(all_share_one_graph(&trial));
}

#[test]
fn with_no_delay_a_change_is_known_before_the_next_input() {
    let experiment = without_storage(line(3));
    let mut trial = Trial::modelled(&experiment);
    assert!(all_share_one_graph(&trial));
    trial.set_fee(1, ChannelId(1), Amount::ZERO, 7);
    assert_eq!(terms(&trial, 3, ChannelId(1), 1).fee_ppm, 7);
    assert!(all_share_one_graph(&trial));
}

#[test]
fn a_refusal_teaches_only_its_sender_and_the_lesson_outlasts_other_news() {
    let experiment = delayed();
    let mut trial = Trial::modelled(&experiment);
    trial.set_fee(3, ChannelId(2), units(5), 0);
    trial.run_for(DELAY / 2);
    trial.set_fee(1, ChannelId(1), units(1), 0);
    assert_eq!(trial.pay(0, 2, 10).fee, units(1));

    trial.run_for(DELAY / 2);
    assert_eq!(terms(&trial, 0, ChannelId(2), 3).base_fee, units(5));
    assert_eq!(terms(&trial, 0, ChannelId(1), 1).base_fee, units(1));
    assert_eq!(terms(&trial, 3, ChannelId(1), 1).base_fee, Amount::ZERO);
    trial.finish();
}

#[test]
fn each_graph_that_a_node_sees_has_a_higher_revision_than_the_last() {
    let experiment = delayed();
    let mut trial = Trial::modelled(&experiment);
    let mut seen = vec![graph_of(&trial, 1)];
    for step in 1..=12 {
        let owner = if step % 3 == 0 { 2 } else { 1 };
        trial.set_fee(owner, ChannelId(1), Amount::ZERO, step);
        seen.push(graph_of(&trial, 1));
        trial.run_for(DELAY * (step as u32 % 4) / 3);
        seen.push(graph_of(&trial, 1));
    }
    for (earlier, later) in seen.iter().zip(&seen[1..]) {
        let has_changed = !later.changes_since(earlier).unwrap().is_empty();
        assert!(later.revision() >= earlier.revision() + u64::from(has_changed));
    }
    assert!(seen.iter().map(|graph| graph.revision()).collect::<BTreeSet<_>>().len() > 12);
}

#[test]
fn idle_nodes_and_their_schemes_keep_no_old_version_alive() {
    for scheme in schemes_under(Rules::Flash) {
        let experiment = routed_by(scheme, without_storage(line(4)));
        let mut trial = Trial::modelled(&experiment);
        let mut versions = Vec::new();
        for sender in 0..4 {
            trial.set_fee(1, ChannelId(1), Amount::ZERO, 1 + sender as u64);
            assert_eq!(trial.pay(sender, 4, 1).status, Status::Succeeded, "{scheme}");
            trial.settle();
            versions.push(Arc::downgrade(&graph_of(&trial, sender)));
        }
        let alive: Vec<_> = versions.iter().map(|version| version.strong_count() > 0).collect();
        assert_eq!(alive, [false, false, false, true], "{scheme}");
    }
}

#[test]
fn every_scheme_uses_a_channel_once_it_is_published_and_until_it_closes() {
    for scheme in schemes_under(Rules::Flash) {
        let mut experiment = routed_by(scheme, delayed());
        experiment.topology.channels[0].balances = [units(1000); 2];
        let mut trial = Trial::modelled(&experiment);
        let channel = trial.open(1, 3, units(900)).unwrap();
        trial.run_for(ms(100));
        assert!(terms(&trial, 1, channel, 1).enabled);
        assert!(!terms(&trial, 0, channel, 1).enabled);
        // A walk is steered by each hop, and the hop knows its own channel.
        let is_paid = trial.pay(0, 3, 300).status == Status::Succeeded;
        assert_eq!(is_paid, scheme == "speedy-murmurs", "{scheme}");

        // Long enough for a scheme to forget that failure, too.
        trial.run_for(100 * DELAY);
        assert_eq!(trial.pay(0, 3, 300).status, Status::Succeeded, "{scheme}");
        assert!(trial.close(3, channel));
        trial.settle();
        assert_eq!(trial.pay(0, 3, 300).status, Status::Failed, "{scheme}");
        // Backward, since the payment that succeeded may have drained the line.
        assert_eq!(trial.pay(3, 0, 1).status, Status::Succeeded, "{scheme}");
        trial.finish();
    }
}

#[test]
fn a_fee_that_crosses_a_close_does_not_reopen_the_channel() {
    let experiment = delayed();
    let mut trial = Trial::modelled(&experiment);
    trial.close(1, ChannelId(1));
    trial.run_for(ms(1));
    assert!(trial.set_fee(2, ChannelId(1), units(1), 0));
    trial.run_for(DELAY);
    assert!(!terms(&trial, 0, ChannelId(1), 2).enabled);
    trial.finish();
}

#[test]
fn feasibility_follows_the_true_channels_with_no_delay() {
    let experiment = delayed();
    let mut trial = Trial::modelled(&experiment);
    let is_feasible = |trial: &Trial| {
        let transfer =
            Transfer { sender: NodeIx::new(0), receiver: NodeIx::new(3), amount: units(150) };
        let graph = trial.world.blueprint.published.graph();
        feasible::flow_exists(&graph, transfer, |edge| trial.world.spendable(&graph, edge))
    };
    assert!(!is_feasible(&trial));
    let channel = trial.open(0, 3, units(50)).unwrap();
    trial.run_for(ms(100));
    assert!(is_feasible(&trial));
    assert_eq!(graph_of(&trial, 2).edge(channel, NodeIx::new(3)), Some(Edge::new(3, 0)));
    trial.close(0, channel);
    assert!(!is_feasible(&trial));
}

#[test]
fn a_change_is_published_after_a_crash_only_if_it_reached_the_disk() {
    for (is_stored, fee_ppm) in [(false, 0), (true, 7)] {
        let experiment = line(3);
        let mut trial = Trial::modelled(&experiment);
        trial.set_fee(1, ChannelId(1), Amount::ZERO, 7);
        assert_eq!(terms(&trial, 0, ChannelId(1), 1).fee_ppm, 0);
        assert!(trial.world.crash(1, is_stored, ms(10), || Duration::ZERO));
        trial.settle();
        assert_eq!(terms(&trial, 0, ChannelId(1), 1).fee_ppm, fee_ppm);
        trial.finish();
    }
}

#[test]
fn no_node_can_join() {
    let experiment = delayed();
    let mut trial = Trial::modelled(&experiment);
    let key = identity(9).public_key();
    let admitted = trial.world.feed(0, |node, now| node.admit(now, "new", "here", key));
    assert!(matches!(admitted, Some(Err(Error::FixedMembers))));
}
