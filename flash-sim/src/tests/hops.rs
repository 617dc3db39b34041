//! Agents that decide about parts: what they see, and what becomes of a part that waits.

use std::{
    cell::RefCell,
    future::pending,
    sync::{Arc, Mutex},
    time::Duration,
};

use flash_node::{Reason, RefusalKind, Status};
use flash_proto::{
    Amount, Body, ChannelId, Excuse, Message, PartId, PaymentId, PeerMessage, Rules,
};
use flash_routing::{Agent, AgentError, HopPart, Verdict};

use super::{
    HOUR, diamond, line, ms, request, routed_by, schemes_under, timed, trial::Trial, units,
};
use crate::{Experiment, Outcome, blueprint::Blueprint};

const RULES: [Rules; 3] = [Rules::Flash, Rules::Lightning, Rules::Bolt];

struct Deciding<F>(Arc<F>);

impl<F: AsyncFn(&mut HopPart) -> Verdict + 'static> Agent for Deciding<F> {
    async fn forward(&self, part: &mut HopPart) -> Result<Verdict, AgentError> {
        Ok((self.0)(part).await)
    }
}

/// Lets `decide` be the `forward` of an agent on these nodes.
fn deciding(
    mut experiment: Experiment,
    nodes: &str,
    decide: impl AsyncFn(&mut HopPart) -> Verdict + Send + Sync + 'static,
) -> Experiment {
    let decide = Arc::new(decide);
    experiment.schemes =
        experiment.schemes.with_agent("mine", move |_| Ok(Deciding(Arc::clone(&decide))));
    with(experiment, &format!("mine:on={nodes}"))
}

fn with(mut experiment: Experiment, agent: &str) -> Experiment {
    experiment.add_agent(agent).unwrap();
    experiment
}

fn short_line(rules: Rules) -> Experiment {
    let mut experiment = routed_by("shortest-path", line(2));
    experiment.routing.rules = rules;
    experiment
}

fn started(experiment: &Experiment) -> Trial<'_> {
    let mut trial = Trial::new(experiment);
    trial.world.start_agents();
    trial
}

fn run(experiment: &Experiment) -> Outcome {
    let outcome = crate::run(experiment).unwrap();
    assert!(outcome.audit.ok, "{:?}", outcome.audit.problems);
    outcome
}

fn statuses(outcome: &Outcome) -> Vec<Status> {
    outcome.payments.iter().map(|payment| payment.status).collect()
}

/// Passes every part, and writes down all that it is told.
struct Witness(Arc<Mutex<Vec<String>>>);

impl Agent for Witness {
    async fn forward(&self, part: &mut HopPart) -> Result<Verdict, AgentError> {
        let HopPart { incoming_peer, outgoing_peer, amount, fee, .. } = part;
        let next = outgoing_peer.as_deref().unwrap_or("nobody");
        self.0.lock().unwrap().push(format!("{amount} for {fee} from {incoming_peer} to {next}"));
        Ok(Verdict::Pass)
    }

    fn resolved(&self, part: &HopPart, settled: bool) -> Result<(), AgentError> {
        self.0
            .lock()
            .unwrap()
            .push(format!("{} from {}: {settled}", part.amount, part.incoming_peer));
        Ok(())
    }
}

fn witnessed(mut experiment: Experiment, nodes: &str) -> (Experiment, Arc<Mutex<Vec<String>>>) {
    let log = Arc::default();
    let shared = Arc::clone(&log);
    experiment.schemes =
        experiment.schemes.with_agent("witness", move |_| Ok(Witness(Arc::clone(&shared))));
    (with(experiment, &format!("witness:on={nodes}")), log)
}

#[test]
fn each_hop_and_the_receiver_see_their_own_legs_and_hear_how_the_part_ended() {
    for rules in RULES {
        let mut experiment = short_line(rules);
        experiment.topology.channels[1].policies[0].base_fee = units(2);
        let (experiment, log) = witnessed(experiment, "100%");
        let mut trial = started(&experiment);
        assert_eq!(trial.pay(0, 2, 10).status, Status::Succeeded);
        let expected = [
            "10 for 2 from n0 to n2",
            "10 for 0 from n1 to nobody",
            "10 from n1: true",
            "10 from n0: true",
        ];
        assert_eq!(*log.lock().unwrap(), expected, "{rules}");
        trial.finish();
    }
}

#[test]
fn agents_are_asked_in_order_and_one_that_passed_hears_of_a_later_refusal() {
    let (first, log) = witnessed(short_line(Rules::Flash), "n1");
    let first = with(first, "faulty:refuse=1");
    assert_eq!(started(&first).pay(0, 2, 10).reason, Some(Reason::Declined));
    assert_eq!(*log.lock().unwrap(), ["10 for 0 from n0 to n2", "10 from n0: false"]);

    let (second, log) = witnessed(with(short_line(Rules::Flash), "faulty:refuse=1"), "n1");
    assert_eq!(started(&second).pay(0, 2, 10).reason, Some(Reason::Declined));
    assert!(log.lock().unwrap().is_empty());
}

#[test]
fn an_agent_that_passes_every_part_changes_no_result() {
    let payments = [(0, 0, 3, 150), (5, 3, 0, 40), (9, 1, 2, 120), (500, 0, 3, 90)];
    for rules in RULES {
        for scheme in schemes_under(rules) {
            let mut plain = timed(routed_by(scheme, diamond()), &payments);
            plain.routing.rules = rules;
            let expected = run(&plain);
            let outcome = run(&with(plain, "faulty"));
            assert_eq!(outcome.payments, expected.payments, "{scheme} under {rules}");
            assert_eq!(outcome.waits, []);
        }
    }
}

#[test]
fn a_queue_releases_a_part_at_the_moment_that_funds_arrive() {
    // The first payment empties n1's side, and the third puts 50 back.
    let payments = [(0, 1, 2, 100), (1000, 0, 2, 30), (1300, 2, 1, 50)];
    let plain = timed(short_line(Rules::Flash), &payments);
    assert_eq!(run(&plain).payments[1].status, Status::Failed);

    let outcome = run(&with(plain.clone(), "queue"));
    assert_eq!(statuses(&outcome), [Status::Succeeded; 3]);
    // With links of 10 ms the part reaches n1 at 1,010 ms, and the CONFIRM that funds it at 1,330.
    let [waits] = outcome.waits.as_slice() else { panic!("{:?}", outcome.waits) };
    assert_eq!((waits.channel, waits.node.as_str()), (ChannelId(1), "n1"));
    assert_eq!((waits.parts, waits.total_us), (1, 320_000));
    assert_eq!(outcome.payments[1].delay_us, 80_000 + 320_000);

    let outcome = run(&with(plain, "queue:wait=0.3"));
    assert_eq!(outcome.payments[1].reason, Some(Reason::InsufficientLiquidity));
    assert_eq!(outcome.details[1].effort.refusals[0].kind, RefusalKind::Funds);
    assert_eq!(outcome.waits[0].total_us, 300_000);
}

#[test]
fn a_queue_serves_the_earliest_parts_that_fit() {
    let payments =
        [(0, 1, 2, 100), (1000, 0, 2, 60), (1001, 0, 2, 20), (1002, 0, 2, 15), (1003, 0, 2, 5)];
    let payments = [payments.as_slice(), &[(1300, 2, 1, 30)]].concat();
    let outcome = run(&with(timed(short_line(Rules::Flash), &payments), "queue"));
    use Status::{Failed, Succeeded};
    assert_eq!(statuses(&outcome)[1..5], [Failed, Succeeded, Failed, Succeeded]);
}

#[test]
fn a_queue_keeps_no_part_that_funds_could_not_help() {
    let mut experiment = with(short_line(Rules::Flash), "queue");
    experiment.topology.channels[0].balances[0] = units(1000);
    let mut trial = started(&experiment);
    // Channel 1 has 200 in all.
    assert_eq!(trial.pay(0, 2, 201).status, Status::Failed);
    trial.kill(2, HOUR);
    assert_eq!(trial.pay(0, 2, 150).reason, Some(Reason::Unreachable));
    assert_eq!(trial.node(1).status().waits, []);
    trial.finish();
}

#[test]
fn faulty_refuses_its_share_and_delays_the_rest() {
    let back_and_forth =
        |turn: u64| (turn * 1000, turn as usize % 2 * 2, (1 - turn as usize % 2) * 2, 1);
    let payments: Vec<_> = (0..1000).map(back_and_forth).collect();
    let experiment = timed(short_line(Rules::Flash), &payments);
    let outcome = run(&with(experiment, "faulty:refuse=0.3:delay_ms=25"));
    let (paid, refused): (Vec<_>, Vec<_>) =
        outcome.payments.iter().partition(|payment| payment.status == Status::Succeeded);
    // The standard deviation is 14.5.
    assert!((250..350).contains(&refused.len()), "{}", refused.len());
    assert!(paid.iter().all(|payment| payment.delay_us == 80_000 + 25_000));
    assert!(refused.iter().all(|payment| payment.reason == Some(Reason::Declined)));
}

#[test]
fn no_scheme_retries_a_refusal_without_end_whatever_its_cause() {
    let excuses = Excuse::ALL.iter().map(|&excuse| Verdict::RefuseAs(excuse));
    for verdict in excuses.chain([Verdict::Refuse]) {
        for (rules, refuser) in RULES.into_iter().flat_map(|rules| [(rules, "n1"), (rules, "n2")]) {
            for scheme in schemes_under(rules) {
                let mut experiment = timed(routed_by(scheme, line(2)), &[(0, 0, 2, 50)]);
                experiment.routing.rules = rules;
                let outcome = run(&deciding(experiment, refuser, async move |_| verdict));
                let case = format!("{scheme} under {rules}, with {verdict:?} at {refuser}");
                let reason = outcome.payments[0].reason;
                assert!(reason.is_some_and(|reason| reason != Reason::SchemeError), "{case}");
                let effort = &outcome.details[0].effort;
                // A scheme that is told of a low balance may rightly try ever smaller parts.
                let most = if verdict == Verdict::RefuseAs(Excuse::Liquidity) { 200 } else { 16 };
                assert!((1..=most).contains(&effort.attempts), "{case}: {}", effort.attempts);
                assert!(effort.refusals.iter().any(|refusal| refusal.kind == RefusalKind::Agent));
            }
        }
    }
}

#[test]
fn schemes_go_round_a_hop_that_declines_or_never_answers() {
    for rules in RULES {
        for scheme in schemes_under(rules) {
            // Their trees fix the paths.
            if ["speedy-murmurs", "silent-whispers"].contains(&scheme) {
                continue;
            }
            for fault in ["refuse=1", "delay_ms=1e9"] {
                for hop in ["n1", "n2"] {
                    let mut experiment = timed(routed_by(scheme, diamond()), &[(0, 0, 3, 50)]);
                    experiment.routing.rules = rules;
                    let outcome = run(&with(experiment, &format!("faulty:{fault}:on={hop}")));
                    let case = format!("{scheme} under {rules}, with {fault} at {hop}");
                    assert_eq!(statuses(&outcome), [Status::Succeeded], "{case}");
                }
            }
        }
    }
}

#[test]
fn every_scheme_waits_for_slow_hops() {
    for rules in RULES {
        for scheme in schemes_under(rules) {
            let mut experiment = timed(routed_by(scheme, line(3)), &[(0, 0, 3, 50)]);
            experiment.routing.rules = rules;
            let outcome = run(&with(experiment, "faulty:delay_ms=2000"));
            assert_eq!(statuses(&outcome), [Status::Succeeded], "{scheme} under {rules}");
        }
    }
}

#[test]
fn a_reverse_ends_a_wait_that_outlasts_the_reply_timeout() {
    for rules in RULES {
        let (experiment, log) = witnessed(short_line(rules), "n1");
        let experiment = with(experiment, "faulty:delay_ms=7000");
        let mut trial = started(&experiment);
        assert_eq!(trial.pay(0, 2, 10).reason, Some(Reason::Unreachable));
        trial.run_for(ms(100));
        assert!((0..3).all(|node| trial.node(node).is_idle()), "{rules}");
        trial.run_for(HOUR);
        assert_eq!(trial.node(2).counters().messages_received, 0);
        assert_eq!(log.lock().unwrap().last().unwrap(), "10 from n0: false");
        trial.finish();
    }
}

/// The `REVERSE` is then lost at the node that is down, so only the refusal can end the part.
#[test]
fn a_refusal_that_comes_after_the_reply_timeout_frees_the_sender() {
    let experiment = routed_by("shortest-path", line(3));
    let reply_timeout = Blueprint::new(&experiment, None).unwrap().reply_timeout;
    let delay_ms = reply_timeout.as_millis() - 15;
    let experiment = with(experiment, &format!("faulty:delay_ms={delay_ms}:on=n1"));
    let mut trial = started(&experiment);
    trial.kill(3, HOUR);
    assert_eq!(trial.pay(0, 3, 10).reason, Some(Reason::Unreachable));
    trial.run_for(ms(100));
    assert!(trial.node(0).is_idle());
    trial.finish();
}

#[test]
fn a_crash_a_lost_link_or_a_closing_channel_strands_no_waiting_part() {
    let faults: [fn(&mut Trial<'_>); 7] = [
        |trial| trial.kill(0, ms(200)),
        |trial| trial.kill(1, ms(200)),
        |trial| trial.kill(2, ms(2000)),
        |trial| assert!(trial.world.cut(0, 1, ms(200), [ms(50), ms(5)])),
        |trial| assert!(trial.close(0, ChannelId(0))),
        |trial| assert!(trial.close(1, ChannelId(0))),
        |trial| assert!(trial.close(2, ChannelId(1))),
    ];
    for rules in RULES {
        let experiment = with(short_line(rules), "faulty:delay_ms=1000");
        for fault in faults {
            let mut trial = started(&experiment);
            trial.start(0, 2, request(10));
            trial.run_until(|trial| trial.node(1).parts_waiting() == 1);
            fault(&mut trial);
            trial.run_for(HOUR);
            assert_eq!(trial.records(0)[0].status, Status::Failed);
            assert!((0..3).all(|node| trial.node(node).is_idle()));
            trial.finish();
        }
    }
}

#[test]
fn a_full_queue_refuses_only_the_parts_that_would_wait() {
    let experiment = deciding(short_line(Rules::Flash), "n1", async |part| {
        if part.amount > units(1) {
            part.sleep(ms(1000)).await;
        }
        Verdict::Pass
    });
    let mut blueprint = Blueprint::new(&experiment, None).unwrap();
    blueprint.waiting_parts_max = 2;
    let mut trial = Trial::of(blueprint);
    trial.world.start_agents();
    let tickets = [2, 2, 2, 1].map(|amount| trial.start(0, 2, request(amount)));
    let reasons = tickets.map(|ticket| trial.wait_for(ticket).reason);
    assert_eq!(reasons, [None, None, Some(Reason::Congested), None]);
    trial.finish();
}

#[test]
fn an_agent_that_breaks_is_stopped_and_the_parts_that_it_kept_are_refused() {
    for cause in ["it panicked: broken", "it awaited something other than its part"] {
        let payments = [(0, 0, 2, 1), (100, 0, 2, 2), (200, 0, 2, 3)];
        let experiment = timed(short_line(Rules::Flash), &payments);
        let outcome = run(&deciding(experiment, "n1", async move |part| {
            if part.amount == units(1) {
                part.sleep(HOUR).await;
            }
            assert!(!cause.contains("broken"), "broken");
            pending().await
        }));
        let reasons: Vec<_> = outcome.payments.iter().map(|payment| payment.reason).collect();
        assert_eq!(reasons, [Some(Reason::Declined), Some(Reason::Declined), None]);
        let causes: Vec<_> = outcome.agent_failures.iter().map(|failure| &failure.cause).collect();
        assert_eq!(causes, [cause]);
    }
}

#[test]
fn a_part_whose_sender_is_gone_waits_no_longer_than_two_reply_timeouts() {
    thread_local!(static LAST_SEEN: RefCell<Duration> = RefCell::default());
    // No single wait takes any time.
    let experiment = deciding(short_line(Rules::Flash), "n1", async |part| {
        loop {
            part.wait_for_funds(HOUR).await;
            LAST_SEEN.set(part.now() - part.arrived);
        }
    });
    let mut trial = started(&experiment);
    let commit = |number| {
        let part = PartId { payment: PaymentId { sender: trial.world.id(0), number }, index: 0 };
        let amounts = vec![Amount::from_units(1); 2];
        let body = Body::Commit { ask: Default::default(), amounts, readings: Vec::new() };
        PeerMessage::Payment(Message::new(part, vec![ChannelId(0), ChannelId(1)], body))
    };
    // The repeat of a waiting part is turned back.
    for message in [commit(77), commit(77)] {
        assert!(!trial.is_refused(0, 1, message));
    }
    assert_eq!(trial.node(1).parts_waiting(), 1);
    trial.run_until(|trial| trial.node(1).parts_waiting() == 0);
    assert_eq!(LAST_SEEN.take() + ms(1), 2 * trial.world.reply_timeout());
    trial.finish();
}

#[test]
fn senseless_parameters_are_refused() {
    let texts = ["queue:wait=-1", "queue:wait=nan", "faulty:refuse=2", "faulty:delay_ms=-5"];
    for text in texts {
        let error = short_line(Rules::Flash).add_agent(text).unwrap_err().to_string();
        let (_, parameter) = text.split_once(':').unwrap();
        assert!(error.to_lowercase().contains(parameter), "{error}");
    }
}
