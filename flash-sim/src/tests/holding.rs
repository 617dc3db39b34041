//! The parts that an agent holds along a route, under every set of rules.

use std::{sync::Arc, time::Duration};

use flash_node::{Reason, Status};
use flash_proto::{Amount, Cause, ChannelId, Rules};
use flash_routing::{AgentError, AgentNode, HeldPart, Itinerary, NodeIx};

use super::{HOUR, agents::Scripted, line, ms, routed_by, trial::Trial, units};
use crate::Experiment;

const RULES: [Rules; 3] = [Rules::Flash, Rules::Lightning, Rules::Bolt];

/// A line of three nodes, whose first runs `script`.
fn scripted(
    rules: Rules,
    script: impl AsyncFn(&mut AgentNode) -> Result<(), AgentError> + Send + Sync + 'static,
) -> Experiment {
    let mut experiment = routed_by("shortest-path", line(2));
    experiment.routing.rules = rules;
    let script = Arc::new(script);
    experiment.schemes =
        experiment.schemes.with_agent("mine", move |_| Ok(Scripted(Arc::clone(&script))));
    experiment.add_agent("mine:on=n0").unwrap();
    experiment
}

async fn hold(node: &mut AgentNode, amount: u64) -> HeldPart {
    let route = Itinerary::Via(vec![NodeIx::new(1)]);
    node.hold(NodeIx::new(2), units(amount), route).await.unwrap()
}

/// What the middle node has set aside.
fn held(trial: &Trial<'_>) -> Amount {
    trial.node(1).ledger().account(ChannelId(1)).unwrap().held
}

#[test]
fn a_part_stays_held_until_it_is_released_and_is_never_confirmed() {
    for rules in RULES {
        let experiment = scripted(rules, async |node| {
            let part = hold(node, 60).await;
            assert!(part.is_held());
            node.sleep(HOUR).await;
            part.release().await;
            assert_eq!(node.channels()[0].channel.balance, units(100));
            Ok(())
        });
        let mut trial = Trial::new(&experiment);
        trial.world.start_agents();
        trial.run_for(HOUR);
        assert_eq!(held(&trial), units(60), "{rules}");
        assert_eq!(trial.pay(1, 2, 50).status, Status::Failed);
        trial.run_for(ms(1000));
        assert_eq!(held(&trial), Amount::ZERO, "{rules}");
        assert_eq!(trial.records(0)[0].reason, Some(Reason::Released));
        assert_eq!(trial.node(2).ledger().totals().received, Amount::ZERO);
        assert_eq!(trial.world.agent_log.failures, []);
        trial.finish();
    }
}

#[test]
fn a_refused_part_says_where_and_why() {
    for rules in RULES {
        let experiment = scripted(rules, async |node| {
            node.sleep(ms(1000)).await;
            let part = hold(node, 60).await;
            assert_eq!(part.refusal, Some((1, Cause::Liquidity)));
            assert_eq!(part.failure, Some("insufficient_liquidity"));
            part.release().await;
            Err("it got to its end".into())
        });
        let mut trial = Trial::new(&experiment);
        trial.world.start_agents();
        trial.pay(1, 2, 50);
        trial.run_for(ms(2000));
        assert_eq!(trial.world.agent_log.failures[0].cause, "it got to its end");
        trial.finish();
    }
}

#[test]
fn a_restart_a_failure_a_pause_or_the_end_of_the_run_releases_it() {
    let endings: [fn(&mut Trial<'_>); 4] = [
        |trial| trial.kill(0, ms(100)),
        |trial| trial.run_for(HOUR),
        |trial| _ = trial.world.feed(0, |node, now| node.pause_agents(now, now + HOUR)),
        |trial| trial.world.stop_agents(),
    ];
    for rules in RULES {
        let experiment = scripted(rules, async |node| {
            if !node.has_restarted() {
                hold(node, 60).await;
            }
            node.sleep(HOUR).await;
            Err("it breaks".into())
        });
        for end in endings {
            let mut trial = Trial::new(&experiment);
            trial.world.start_agents();
            trial.run_for(Duration::from_secs(100));
            assert_eq!(held(&trial), units(60));
            end(&mut trial);
            trial.run_for(Duration::from_secs(10));
            assert_eq!(held(&trial), Amount::ZERO, "{rules}");
            trial.finish();
        }
    }
}
