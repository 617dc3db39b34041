//! Agents in the simulator: what they can do, and what a faulty one cannot.

use std::{sync::Arc, time::Duration};

use flash_node::{ActionKind, Status};
use flash_proto::{Amount, ChannelId, ChannelState};
use flash_routing::{Agent, AgentError, AgentNode, NodeIx, PayOrder};
use flash_topologies::{Amounts, Fees, Generator};
use rand::Rng;

use super::{line, ms, network, routed_by, timed, units};
use crate::{Experiment, Outcome};

pub(super) struct Scripted<F>(pub(super) Arc<F>);

impl<F: AsyncFn(&mut AgentNode) -> Result<(), AgentError> + 'static> Agent for Scripted<F> {
    async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
        (self.0)(node).await
    }
}

fn run(mut experiment: Experiment, agents: &[&str]) -> Outcome {
    for agent in agents {
        experiment.add_agent(agent).unwrap();
    }
    let outcome = crate::run(&experiment).unwrap();
    assert!(outcome.audit.ok, "{:?}", outcome.audit.problems);
    outcome
}

/// Runs `script` on the middle node of a line, whose ends pay each other after 0 and 100 seconds.
fn run_script(
    script: impl AsyncFn(&mut AgentNode) -> Result<(), AgentError> + Send + Sync + 'static,
) -> Outcome {
    let payments = [(0, 0, 2, 10), (100_000, 0, 2, 10)];
    let mut experiment = timed(routed_by("shortest-path", line(2)), &payments);
    let script = Arc::new(script);
    experiment.schemes =
        experiment.schemes.with_agent("mine", move |_| Ok(Scripted(Arc::clone(&script))));
    run(experiment, &["mine:on=n1"])
}

fn generated(payments: usize) -> Experiment {
    let mut topology = Generator::new(20).generate(1).unwrap();
    topology.set_fees(Fees::Paper, 1);
    let workload = Amounts::Ripple.draw(&topology, payments, 1).unwrap();
    routed_by("shortest-path", Experiment::new(topology, workload, 1))
}

#[test]
fn an_agent_sets_fees_opens_pays_and_closes_and_each_is_recorded() {
    let outcome = run_script(async |node| {
        node.sleep(ms(1000)).await;
        node.set_fee(ChannelId(1), Some(units(3)), None).await?;
        assert_eq!(node.channel(ChannelId(1)).unwrap().channel.policy.base_fee, units(3));
        let opened = node.open(NodeIx::new(2), units(500)).await?;
        assert!(node.pay(PayOrder::new(NodeIx::new(2), units(400))).await?.succeeded());
        node.close(opened).await?;
        assert_eq!(node.channel(opened).unwrap().channel.state, ChannelState::Closed);
        assert_eq!((node.totals().paid, node.open_channels().len()), (units(400), 2));
        assert!(node.set_fee(opened, None, Some(1)).await.is_err());
        Ok(())
    });
    assert_eq!(outcome.agent_failures, []);
    let actions = outcome.actions.iter();
    let listed: Vec<_> = actions.map(|a| format!("{} {}", a.action, &a.result[..2])).collect();
    assert_eq!(listed, ["set_fee ok", "open ok", "pay su", "close ok", "set_fee re"]);
    assert_eq!((outcome.actions[0].time_us, outcome.actions[0].node.as_str()), (1_000_000, "n1"));
    let fees: Vec<_> = outcome.payments.iter().map(|payment| payment.fee).collect();
    assert_eq!(fees, [Amount::ZERO, units(3)]);
    assert_eq!((outcome.balances.channels.len(), outcome.channel_ids.len()), (3, 3));
}

#[test]
fn a_faulty_agent_is_stopped_and_reported_and_the_run_goes_on() {
    let outcomes = [
        (run_script(async |_| Err("no luck".into())), "no luck"),
        (run_script(async |_| std::panic::resume_unwind(Box::new("a bug"))), "panicked: a bug"),
        (run_script(async |_| std::future::pending().await), "other than its node"),
        (run_script(async |node| Ok(node.close(ChannelId(9)).await?)), "no channel 9"),
    ];
    for (outcome, cause) in outcomes {
        let [failure] = outcome.agent_failures.as_slice() else { panic!("{cause}") };
        assert!(
            failure.to_string().contains("mine on node \"n1\"") && failure.cause.contains(cause)
        );
        assert!(outcome.payments.iter().all(|payment| payment.status == Status::Succeeded));
    }
}

#[test]
fn an_agent_that_never_sleeps_does_not_stop_time() {
    for kind in 0..3 {
        let outcome = run_script(async move |node| {
            loop {
                match kind {
                    0 => node.sleep(Duration::ZERO).await,
                    1 => node.set_fee(ChannelId(0), None, None).await?,
                    // It is too large to leave the node, so it fails in no time.
                    _ => _ = node.pay(PayOrder::new(NodeIx::new(0), units(5000))).await?,
                }
            }
        });
        assert!(outcome.agent_failures[0].cause.contains("without sleeping"));
        assert_eq!(outcome.payments[1].status, Status::Succeeded);
    }
    for time in [Duration::from_nanos(1), Duration::MAX] {
        let outcome = run_script(async move |node| {
            loop {
                node.sleep(time).await;
            }
        });
        assert_eq!(outcome.agent_failures, []);
    }
}

#[test]
fn agents_stop_with_the_workload_and_their_last_payment_is_audited() {
    let outcome = run_script(async |node| {
        loop {
            node.pay(PayOrder::new(NodeIx::new(0), Amount::from_micros(1))).await?;
        }
    });
    // Each takes four link delays, and the workload ends after 100.08 seconds.
    assert!((2502..=2503).contains(&outcome.actions.len()), "{}", outcome.actions.len());
    assert_eq!(outcome.payments.len(), 2);
}

#[test]
fn agents_repeat_by_seed_and_each_has_its_own_random_choices() {
    let rates = |seed| {
        let mut experiment = generated(5);
        experiment.seed = seed;
        let draw = async |node: &mut AgentNode| {
            let ppm = node.rng().random_range(0..1_000_000);
            Ok(node.set_fee(node.channels()[0].channel.id, None, Some(ppm)).await?)
        };
        let draw = Arc::new(draw);
        experiment.schemes =
            experiment.schemes.with_agent("draw", move |_| Ok(Scripted(Arc::clone(&draw))));
        let actions = run(experiment, &["draw", "draw"]).actions;
        actions.iter().map(|action| action.ppm.unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(rates(1), rates(1));
    let distinct: std::collections::BTreeSet<_> =
        [rates(1), rates(2)].concat().into_iter().collect();
    assert_eq!(distinct.len(), 80);
}

#[test]
fn fees_multiplies_once_however_often_its_node_restarts() {
    for chaos in [false, true] {
        let experiment = Experiment { chaos, ..generated(300) };
        let doubled = experiment.topology.select("50%", 1).unwrap();
        let outcome = run(experiment.clone(), &["fees:times=2:on=50%"]);
        assert!(!chaos || outcome.chaos.unwrap().crashes > 3);
        assert_eq!(doubled.len(), 10);
        for (before, after) in experiment.topology.channels.iter().zip(&outcome.balances.channels) {
            for side in 0..2 {
                let times = if doubled.contains(&before.ends[side]) { 2 } else { 1 };
                assert_eq!(after.policies[side].fee_ppm, before.policies[side].fee_ppm * times);
            }
        }
    }
}

#[test]
fn balance_fees_follows_the_balance_and_skips_small_changes() {
    let payments = [(1000, 0, 1, 4), (11_000, 0, 1, 56), (25_000, 0, 1, 1)];
    let experiment = timed(routed_by("shortest-path", line(1)), &payments);
    let outcome = run(experiment, &["balance-fees:min_ppm=100:max_ppm=1100:every=10:on=n0"]);
    let changes: Vec<_> = outcome.actions.iter().map(|a| (a.time_us, a.ppm.unwrap())).collect();
    assert_eq!(changes, [(0, 600), (20_000_000, 900)]);
}

#[test]
fn rebalance_evens_out_a_triangle_that_is_full_in_one_direction() {
    let mut experiment = timed(network(&[(0, 1), (1, 2), (2, 0)]), &[(5000, 1, 0, 80)]);
    for channel in &mut experiment.topology.channels {
        channel.balances = [units(200), Amount::ZERO];
    }
    let outcome = run(routed_by("shortest-path", experiment), &["rebalance:on=n0"]);
    assert_eq!((outcome.actions.len(), outcome.actions[0].amount), (1, Some(units(100))));
    assert_eq!(outcome.payments[0].parts[0].path, ["n1", "n0"]);
}

#[test]
fn payments_of_agents_are_audited_through_crashes() {
    let experiment = Experiment { chaos: true, concurrency: 5, ..generated(400) };
    let outcome = run(experiment, &["rebalance:below=0.5:every=0.5:max_fee=50%"]);
    let paid = outcome.actions.iter().filter(|a| a.action == ActionKind::Pay);
    assert!(paid.clone().any(|action| action.agent == "unknown"));
    assert!(paid.filter(|action| action.result == "succeeded").count() > 20);
}

#[test]
fn an_unknown_agent_node_or_parameter_is_refused() {
    let cases = [
        ("greedy", "choose one of fees, balance-fees, rebalance"),
        ("fees", "as in fees:times=2"),
        ("fees:times=-1", "cannot be negative"),
        ("fees:times=2:factor=3", "fees has no parameter \"factor\""),
        ("fees:times=2:on=nobody", "unknown node \"nobody\""),
        ("fees:times=2:on=120%", "from 0% to 100%"),
        ("fees:times=2:on=top99", "more than the network's 3 nodes"),
        ("balance-fees:every=0", "seconds above 0"),
        ("balance-fees:min_ppm=2000", "above max_ppm"),
        ("rebalance:below=NaN", "from 0 to 0.5"),
    ];
    for (text, cause) in cases {
        let error = line(2).add_agent(text).unwrap_err();
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
}

#[test]
fn sets_of_nodes_may_repeat_be_empty_and_contain_each_other() {
    let nodes_of = |text: &str| {
        let mut experiment = line(9);
        experiment.add_agent(&format!("rebalance{text}")).unwrap();
        experiment.agents[0].nodes().iter().map(|node| node.index()).collect::<Vec<_>>()
    };
    assert_eq!(nodes_of("").len(), 10);
    assert_eq!(nodes_of(":on=0%:on=top0"), [0; 0]);
    assert_eq!(nodes_of(":on=n9:on=top2:on=n1"), [1, 2, 9]);
    assert_eq!(nodes_of(":on=20%").len(), 2);
    assert_eq!(nodes_of(":on=20%:on=70%"), nodes_of(":on=70%"));
}
