//! The rules of Lightning's BOLTs, as the nodes enforce them.

use std::{cell::RefCell, rc::Rc, time::Duration};

use flash_node::{NewPayment, PaymentRecord, Reason, Status};
use flash_proto::{Amount, Ask, Cause, ChannelId, Rules};
use flash_routing::{Failure, Part, Payment, Reply, Request};

use super::{
    diamond, line, ms, request, routed_by,
    scripted::{finish, scripted, under, via},
    trial::Trial,
    units,
};
use crate::Experiment;

const MPP_TIMEOUT: Duration = Duration::from_secs(2);

fn bolt(experiment: Experiment) -> Experiment {
    let mut experiment = under(Rules::Bolt, routed_by("shortest-path", experiment));
    experiment.routing.mpp_timeout_ms = MPP_TIMEOUT.as_millis() as u64;
    experiment
}

fn delay(payment: &PaymentRecord) -> Duration {
    Duration::from_micros(payment.delay_us)
}

/// Pays 10 from node 0 to node 3 of the diamond, and checks every guarantee.
fn pay_over_diamond(
    request: NewPayment,
    script: impl AsyncFn(&mut Payment) -> Result<(), Failure> + 'static,
) -> PaymentRecord {
    let mut experiment = bolt(diamond());
    experiment.topology.channels[1].policies[0].base_fee = units(1);
    let mut trial = scripted(&experiment, script);
    let record = trial.pay_as(0, 3, request);
    trial.finish();
    record
}

#[test]
fn a_payment_takes_four_link_delays_per_hop_and_a_refusal_six() {
    for hops in 1..=6 {
        let experiment = bolt(line(hops));
        let paid = Trial::new(&experiment).pay(0, hops, 1);
        assert_eq!((paid.status, delay(&paid)), (Status::Succeeded, ms(10) * 4 * hops as u32));

        for crossed in 0..hops {
            let mut experiment = experiment.clone();
            experiment.topology.channels[crossed].balances = [Amount::ZERO, units(200)];
            let refused = Trial::new(&experiment).pay(0, hops, 1);
            assert_eq!(refused.reason, Some(Reason::InsufficientLiquidity));
            assert_eq!(delay(&refused), ms(10) * 6 * crossed as u32);
        }
    }
}

#[test]
fn the_slowest_refusal_comes_before_the_reply_timeout() {
    let mut experiment = bolt(line(20));
    experiment.latency = Some(ms(200));
    experiment.topology.channels[19].balances = [Amount::ZERO, units(200)];
    let refused = Trial::new(&experiment).pay(0, 20, 1);
    assert_eq!(refused.reason, Some(Reason::InsufficientLiquidity));
}

/// All that a scheme can read, every 5 ms until its part of an incomplete payment is answered.
fn seen_while_waiting(
    rules: Rules,
    part_arrives: bool,
    cut_after: Option<Duration>,
) -> Vec<String> {
    let experiment = under(rules, bolt(line(3)));
    let seen = Rc::new(RefCell::new(Vec::new()));
    let log = Rc::clone(&seen);
    let mut trial = scripted(&experiment, async move |payment| {
        payment.dispatch(&via(payment, &[1, 2, 3]), units(4));
        loop {
            let reply = payment.next_reply_within(ms(5)).await;
            let amounts =
                [payment.held(), payment.remaining(), payment.in_flight(), payment.unsent()];
            let limits = (payment.fee_left(), payment.parts_left());
            // The payment's own `Debug` has every field that it or its view can give.
            log.borrow_mut().push(format!("{reply:?} {amounts:?} {limits:?} {payment:?}"));
            if reply.is_some() {
                return Err(Failure::Liquidity);
            }
        }
    });
    if !part_arrives {
        trial.world.stall(2, 3, ms(60_000));
    }
    trial.start(0, 3, request(10));
    if let Some(time) = cut_after {
        trial.run_for(time);
        trial.world.cut(0, 1, ms(100), [Duration::ZERO; 2]);
    }
    trial.finish();
    seen.take()
}

#[test]
fn no_value_shows_that_a_part_has_arrived() {
    let first_difference = |rules, cut_after| {
        let arrived = seen_while_waiting(rules, true, cut_after);
        let slow = seen_while_waiting(rules, false, cut_after);
        let position = arrived.iter().zip(&slow).position(|(one, other)| one != other)?;
        Some((ms(5) * (position as u32 + 1), arrived[position].clone()))
    };
    assert_eq!(first_difference(Rules::Lightning, None).unwrap().0, ms(60));

    // Three link delays per hop out, the timeout, and three back.
    let (time, what) = first_difference(Rules::Bolt, None).unwrap();
    assert_eq!(time, ms(90) + MPP_TIMEOUT + ms(90));
    assert!(what.contains("hop: 3, cause: MppTimeout"), "{what}");
    assert_eq!(first_difference(Rules::Bolt, Some(ms(1002))), None);
}

#[test]
fn a_lost_link_loses_its_parts_in_the_order_sent_whichever_have_arrived() {
    for slow_hop in [2, 3] {
        let experiment = bolt(super::network(&[(0, 1), (1, 2), (1, 3), (2, 4), (3, 4)]));
        let mut trial = scripted(&experiment, async |payment| {
            let sent = [2, 3].map(|hop| payment.dispatch(&via(payment, &[1, hop, 4]), units(5)));
            for part in sent {
                let answer = payment.next_reply().await.unwrap();
                assert_eq!((answer.part, answer.reply), (part, Reply::Lost));
            }
            Err(Failure::NoRoute)
        });
        trial.world.stall(slow_hop, 4, ms(1500));
        let ticket = trial.start(0, 4, request(10));
        trial.run_for(ms(500));
        trial.world.cut(0, 1, ms(100), [Duration::ZERO; 2]);
        assert_eq!(trial.wait_for(ticket).reason, Some(Reason::NoRoute));
        trial.finish();
    }
}

#[test]
fn a_round_that_releases_sends_its_commits_only_when_the_old_parts_are_back() {
    let paid = pay_over_diamond(request(10), async |payment| {
        payment.dispatch(&via(payment, &[1, 3]), units(4));
        let part = Part { path: via(payment, &[2, 3]), amount: units(10) };
        payment.exchange([Request::ReleaseAll, Request::Commit { part, ask: Ask::Nothing }]).await;
        Ok(())
    });
    assert_eq!((paid.status, delay(&paid)), (Status::Succeeded, ms(120) + MPP_TIMEOUT + ms(80)));
}

#[test]
fn the_scheme_gets_its_acknowledgements_only_when_the_last_part_has_arrived() {
    let heard = Rc::new(RefCell::new(Vec::new()));
    let log = Rc::clone(&heard);
    let paid = pay_over_diamond(request(10), async move |payment| {
        payment.dispatch(&via(payment, &[1, 3]), units(4));
        payment.sleep(ms(500)).await;
        payment.dispatch(&via(payment, &[2, 3]), units(6));
        while let Some(answer) = payment.next_reply().await {
            log.borrow_mut().push((answer.reply.is_ack(), payment.elapsed()));
        }
        Ok(())
    });
    assert_eq!((paid.status, delay(&paid)), (Status::Succeeded, ms(580)));
    assert_eq!(heard.take(), [(true, ms(560)); 2]);
}

#[test]
fn nothing_that_a_scheme_does_after_the_last_arrival_changes_the_payment() {
    for afterwards in 0..5 {
        let paid = pay_over_diamond(request(10), async move |payment| {
            let path = via(payment, &[1, 3]);
            let part = payment.dispatch(&path, units(10));
            payment.next_reply().await;
            match afterwards {
                0 => return Err(Failure::Liquidity),
                1 => std::panic::resume_unwind(Box::new("a bug in the scheme")),
                2 => payment.release(part).await?,
                3 => payment.sleep(ms(10_000)).await,
                _ => assert!(!payment.commit(&path, units(1)).await.is_ack()),
            }
            Ok(())
        });
        assert_eq!((paid.status, delay(&paid)), (Status::Succeeded, ms(80)));
    }
}

#[test]
fn a_payment_that_gives_up_is_never_confirmed_and_waits_for_the_timeout() {
    for result in [Ok(()), Err(Failure::Liquidity)] {
        let failed = pay_over_diamond(request(10), async move |payment| {
            payment.dispatch(&via(payment, &[1, 3]), units(10));
            payment.sleep(ms(1)).await;
            result
        });
        assert_eq!((failed.status, delay(&failed)), (Status::Failed, ms(120) + MPP_TIMEOUT));
    }
}

#[test]
fn a_released_part_keeps_its_funds_until_the_timeout_and_completes_nothing() {
    let paid = pay_over_diamond(request(10), async |payment| {
        let part = payment.dispatch(&via(payment, &[1, 3]), units(10));
        payment.release(part).await?;
        assert_eq!(payment.elapsed(), ms(120) + MPP_TIMEOUT);
        payment.dispatch(&via(payment, &[2, 3]), units(10));
        finish(payment).await
    });
    assert_eq!(paid.parts[0].path, ["n0", "n2", "n3"]);
}

#[test]
fn a_last_part_that_races_the_timeout_completes_the_payment_or_times_out_too() {
    for gap_ms in (1950..2080).step_by(10) {
        let record = pay_over_diamond(request(10), async move |payment| {
            payment.dispatch(&via(payment, &[1, 3]), units(4));
            payment.sleep(ms(gap_ms)).await;
            payment.dispatch(&via(payment, &[2, 3]), units(6));
            finish(payment).await
        });
        // At exactly the timeout, either may come first.
        if ms(gap_ms) != MPP_TIMEOUT {
            assert_eq!(record.status == Status::Succeeded, ms(gap_ms) < MPP_TIMEOUT, "{gap_ms}");
        }
    }
}

#[test]
fn a_part_past_the_amount_or_a_limit_fails_the_payment_and_is_not_sent() {
    let mut cheap = request(10);
    cheap.max_fee = Some(units(1));
    let mut whole = request(10);
    whole.max_parts = Some(1);
    let cases =
        [(request(9), Reason::SchemeError), (cheap, Reason::FeeLimit), (whole, Reason::PartLimit)];
    for (request, reason) in cases {
        let failed = pay_over_diamond(request, async |payment| {
            for _ in 0..2 {
                payment.dispatch(&via(payment, &[1, 3]), units(5));
            }
            finish(payment).await
        });
        assert_eq!((failed.reason, failed.messages), (Some(reason), 0));
    }
}

#[test]
fn a_hop_takes_a_higher_fee_and_refuses_a_lower_one_without_a_restart() {
    for (new_fee, paid_fee, attempts) in [(0, 1, 1), (2, 2, 2)] {
        let mut experiment = bolt(line(2));
        experiment.topology.channels[1].policies[0].base_fee = units(1);
        let mut trial = scripted(&experiment, async move |payment| {
            let path = via(payment, &[1, 2]);
            for _ in 1..attempts {
                let Reply::Refused(refused) = payment.commit(&path, units(10)).await else {
                    return Err(Failure::SchemeError);
                };
                assert!(matches!(refused.cause, Cause::StaleFee(_)));
            }
            payment.dispatch(&path, units(10));
            finish(payment).await
        });
        let ticket = trial.start(0, 2, request(10));
        assert!(trial.set_fee(1, ChannelId(1), units(new_fee), 0));
        let paid = trial.wait_for(ticket);
        assert_eq!((paid.status, paid.fee), (Status::Succeeded, units(paid_fee)));
    }
}

#[test]
fn each_side_keeps_a_reserve_that_its_balance_still_shows() {
    // The capacity is 200, so the reserve is 2.
    for hops in [1, 2] {
        let mut experiment = bolt(line(hops));
        if hops == 2 {
            experiment.topology.channels[0].balances[0] = units(1000);
        }
        let mut trial = Trial::new(&experiment);
        let mut too_much = request(98);
        too_much.amount = too_much.amount.saturating_add(Rules::Bolt.unit());
        assert_eq!(trial.pay_as(0, hops, too_much).status, Status::Failed);
        assert_eq!(trial.pay(0, hops, 98).status, Status::Succeeded);
        let last = ChannelId(hops as u64 - 1);
        assert_eq!(trial.node(hops - 1).channel(last).unwrap().balance, units(2));
        trial.finish();
    }
    assert_eq!(Rules::Bolt.reserve("123.456".parse().unwrap()), "1.234".parse().unwrap());
}

#[test]
fn the_sender_refuses_a_path_whose_time_locks_are_too_long() {
    for (blocks, status) in [(1008, Status::Succeeded), (1009, Status::Failed)] {
        let mut experiment = bolt(line(3));
        for channel in &mut experiment.topology.channels {
            channel.timelocks = [blocks; 2];
        }
        let mut trial = scripted(&experiment, async |payment| {
            match payment.commit(&via(payment, &[1, 2, 3]), payment.amount()).await {
                Reply::Refused(refused) if (refused.hop, refused.cause) == (2, Cause::Timelock) => {
                    Err(Failure::NoRoute)
                }
                _ => Ok(()),
            }
        });
        let record = trial.pay(0, 3, 1);
        assert_eq!((record.status, record.messages == 0), (status, status == Status::Failed));
    }
}

#[test]
fn a_round_that_can_only_time_out_is_reported() {
    for (amount, is_reported) in [(4, true), (10, false)] {
        let mut experiment = super::timed(bolt(line(1)), &[(0, 0, 1, 10)]);
        experiment.routing.scheme = "one-round".into();
        let script = async move |payment: &mut Payment| {
            payment.commit(&via(payment, &[1]), units(amount)).await;
            finish(payment).await
        };
        let outcome = crate::Simulation::new(&experiment).scheme(super::scripted::routers(script));
        let details = outcome.run().unwrap().details;
        assert_eq!(details[0].effort.awaited_incomplete_round, is_reported);
    }
}
