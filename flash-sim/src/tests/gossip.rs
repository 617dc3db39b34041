//! How news of the graph spreads, and what is not believed.

use flash_proto::{
    Amount, ChannelId, NodeId, PeerMessage, Policy,
    gossip::{Gossip, News, Signed},
};
use flash_routing::NodeIx;

use super::{HOUR, diamond, line, ms, network, trial::Trial, units};
use crate::blueprint::identity;

/// News in the name of `author`, signed by `signer`.
pub(super) fn signed(author: NodeId, signer: usize, news: News) -> PeerMessage {
    let item = Signed::new(author, news, &identity(signer));
    PeerMessage::Gossip(Box::new(Gossip::News(Box::new(item))))
}

/// A base fee of `version` units for a founding channel.
fn fee_news(channel: u64, peer: u64, version: u32) -> News {
    let mut policy = Policy::default().with_fee(units(version.into()), 0);
    policy.version = version;
    let (channel, peer) = (ChannelId(channel), NodeId(peer));
    News::Channel { channel, peer, capacity: units(200), policy, closed: false }
}

/// What `viewer` takes to be the base fee of `owner` on a founding channel.
fn fee_seen(trial: &Trial, viewer: usize, channel: u64, owner: usize) -> Amount {
    let node = trial.node(viewer);
    let edge = node.graph().edge(ChannelId(channel), NodeIx::new(owner)).unwrap();
    node.graph().policy(edge).base_fee
}

fn gossip_sent(trial: &Trial) -> u64 {
    (0..trial.world.node_count()).map(|node| trial.node(node).counters().gossip_sent).sum()
}

#[test]
fn a_change_reaches_everyone_and_leaves_each_node_once_for_each_other_peer() {
    let pairs: Vec<_> = (0..6).flat_map(|a| (0..a).map(move |b| (b, a))).collect();
    let experiment = network(&pairs);
    let mut trial = Trial::new(&experiment);
    assert_eq!(gossip_sent(&trial), 0);
    assert!(trial.set_fee(0, ChannelId(0), units(3), 0));
    trial.settle();
    assert!((0..6).all(|viewer| fee_seen(&trial, viewer, 0, 0) == units(3)));
    assert_eq!(gossip_sent(&trial), 5 + 5 * 4);
    trial.finish();
}

#[test]
fn a_burst_of_changes_to_one_channel_leaves_as_few_items_and_ends_on_the_last() {
    let experiment = line(1);
    let mut trial = Trial::new(&experiment);
    (1..=500).for_each(|fee| assert!(trial.set_fee(0, ChannelId(0), units(fee), 0)));
    trial.settle();
    assert_eq!(gossip_sent(&trial), 64 + 1);
    assert_eq!(fee_seen(&trial, 1, 0, 0), units(500));
    trial.finish();
}

#[test]
fn many_changes_leave_at_a_bounded_rate_and_none_is_lost() {
    let experiment = network(&[(0, 1); 200]);
    let mut trial = Trial::new(&experiment);
    (0..200).for_each(|id| assert!(trial.set_fee(0, ChannelId(id), units(1), 0)));
    for windows in 1..=3 {
        trial.run_for(ms(if windows == 1 { 49 } else { 50 }));
        assert_eq!(gossip_sent(&trial), 64 * windows);
    }
    trial.finish();
}

#[test]
fn a_peer_that_floods_is_refused_until_it_slows_down() {
    let experiment = line(1);
    let mut trial = Trial::new(&experiment);
    let item = signed(NodeId(0), 0, fee_news(0, 1, 1));
    let taken = (0..30_000).filter(|_| !trial.is_refused(0, 1, item.clone())).count();
    assert!((20_000..30_000).contains(&taken), "{taken} were taken");
    trial.run_for(ms(1000));
    assert!(!trial.is_refused(0, 1, item));
}

#[test]
fn forged_news_is_refused_and_goes_no_further() {
    let experiment = line(3);
    let mut trial = Trial::with_newcomers(&experiment, 2);
    assert!(trial.admit(1, 4));
    trial.settle();
    let sent = gossip_sent(&trial);
    let member =
        News::Member { name: "n5".into(), address: "here".into(), key: identity(5).public_key() };
    let forgeries = [
        ("in another's name", signed(NodeId(2), 0, fee_news(2, 3, 9))),
        ("of another's channel", signed(NodeId(0), 0, fee_news(2, 3, 9))),
        ("of a founding channel that never was", signed(NodeId(0), 0, fee_news(77, 3, 9))),
        ("by a stranger", signed(trial.world.id(5), 5, fee_news(1 << 63, 3, 9))),
        ("of a member, by a newcomer", signed(trial.world.id(4), 4, member)),
    ];
    for (what, message) in forgeries {
        assert!(trial.is_refused(0, 1, message), "news {what} was taken");
    }
    let PeerMessage::Gossip(mut gossip) = signed(NodeId(2), 2, fee_news(2, 3, 1)) else { panic!() };
    let Gossip::News(item) = &mut *gossip else { panic!() };
    item.news = fee_news(2, 3, 9);
    assert!(trial.is_refused(0, 1, PeerMessage::Gossip(gossip)), "altered news was taken");
    trial.settle();
    assert_eq!(gossip_sent(&trial), sent);
    trial.finish();
}

#[test]
fn replayed_news_changes_nothing() {
    let experiment = line(2);
    let mut trial = Trial::new(&experiment);
    (1..=2).for_each(|fee| assert!(trial.set_fee(0, ChannelId(0), units(fee), 0)));
    trial.settle();
    let sent = gossip_sent(&trial);
    for version in 1..=2 {
        assert!(!trial.is_refused(0, 1, signed(NodeId(0), 0, fee_news(0, 1, version))));
    }
    trial.settle();
    assert_eq!((fee_seen(&trial, 1, 0, 0), gossip_sent(&trial)), (units(2), sent));
}

#[test]
fn a_node_that_was_away_catches_up() {
    let experiment = diamond();
    let mut trial = Trial::with_newcomers(&experiment, 1);
    trial.kill(3, HOUR);
    assert!(trial.admit(0, 4) && trial.set_fee(0, ChannelId(0), units(3), 0));
    trial.run_for(ms(1000));
    trial.open(4, 1, units(9)).unwrap();
    assert!(trial.close(2, ChannelId(2)));
    trial.run_for(HOUR);
    assert_eq!(fee_seen(&trial, 3, 0, 0), units(3));
    assert_eq!(trial.node(3).status().graph_channels, 5);
    trial.finish();
}

#[test]
fn both_sides_of_a_partition_learn_what_the_other_did() {
    let experiment = line(3);
    let mut trial = Trial::new(&experiment);
    assert!(trial.world.cut(1, 2, ms(60_000), [ms(0), ms(90_000)]));
    assert!(trial.set_fee(0, ChannelId(0), units(3), 0));
    assert!(trial.set_fee(3, ChannelId(2), units(4), 0));
    trial.run_for(ms(59_000));
    assert_eq!([fee_seen(&trial, 3, 0, 0), fee_seen(&trial, 0, 2, 3)], [Amount::ZERO; 2]);
    trial.run_for(ms(2000));
    assert_eq!([fee_seen(&trial, 3, 0, 0), fee_seen(&trial, 0, 2, 3)], [units(3), units(4)]);
    trial.finish();
}
