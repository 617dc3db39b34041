//! Lightning's rules as the nodes enforce them, and the routers that run there.

use std::{cell::RefCell, rc::Rc};

use flash_node::{Error, Reason, Status};
use flash_proto::{Amount, Ask, Cause, Report, Rules, Walk};
use flash_routing::{Edge, Failure, Part, Payment, Reply, Router, Scheme, search};
use flash_topologies::{Amounts, Generator};

use super::{
    diamond, line, named, network, payment_of, request, routed_by, schemes_under, trial::Trial,
    units, without_storage,
};
use crate::Experiment;

const ROUTERS: [&str; 4] = ["lnd", "lnd:estimator=bimodal", "ldk", "min-cost-flow"];

fn lightning(scheme: &str, experiment: Experiment) -> Experiment {
    let mut experiment = routed_by(scheme, without_storage(experiment));
    experiment.routing.rules = Rules::Lightning;
    experiment
}

/// Multiplies every balance, since the routers' constants are in satoshis.
fn in_millions(mut experiment: Experiment) -> Experiment {
    experiment.topology.channels.iter_mut().for_each(|c| c.balances = [units(1_000_000); 2]);
    experiment
}

/// Asks for balances in every way that there is, and keeps the replies.
struct Curious(Rc<RefCell<Vec<Reply>>>);

impl Scheme for Curious {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let graph = payment.graph();
        let path =
            search::shortest(&graph, payment.sender(), payment.receiver(), |_| true).unwrap();
        let mut replies = Vec::new();
        for ask in [Ask::Nothing, Ask::Balances, Ask::BalancesAndInbound] {
            replies.extend(payment.probe_all((1..=3).map(|hops| path[..hops].to_vec()), ask).await);
            let part = |amount| Part { path: path.clone(), amount: units(amount) };
            replies.extend(payment.commit_all([1, 60, 500].map(part), ask).await);
            payment.release_all().await;
        }
        let walk = Walk { target: graph.id(payment.receiver()), amount: units(1), tag: 0 };
        replies.extend(payment.walk_all([(path[0], walk)]).await);
        assert!(path[1..].iter().all(|&edge| payment.balance(edge).is_none()));
        assert!(payment.balance(path[0].reverse()).is_none());
        self.0.replace(replies);
        Err(Failure::Liquidity)
    }
}

#[test]
fn a_scheme_that_asks_for_balances_in_every_way_gets_none() {
    let replies_under = |rules| {
        let (mut experiment, replies) = (lightning("lnd", line(3)), Rc::<RefCell<_>>::default());
        experiment.routing.rules = rules;
        experiment.topology.channels[2].balances[0] = units(50);
        let mut trial = Trial::with_scheme(&experiment, || Router::new(Curious(replies.clone())));
        let mut asked = request(1);
        asked.explain = true;
        assert_eq!(trial.pay_as(0, 3, asked).reason, Some(Reason::InsufficientLiquidity));
        trial.finish();
        replies.take()
    };
    let shows = |reply: &Reply| match reply {
        Reply::Ack { report, .. } => *report != Report::default(),
        _ => !reply.readings().is_empty(),
    };
    assert!(replies_under(Rules::Flash).iter().filter(|reply| shows(reply)).count() > 10);
    let replies = replies_under(Rules::Lightning);
    assert!(!replies.iter().any(shows), "{replies:?}");
    let count = |reply: Reply| replies.iter().filter(|&other| *other == reply).count();
    assert_eq!(count(Reply::refused(0, Cause::NoProbes, Vec::new())), 10);
    assert_eq!(count(Reply::refused(2, Cause::Liquidity, Vec::new())), 3);
}

/// "Routing Example" in BOLT 7: B charges 200 msat and 2,000 ppm, and D 400 msat and 4,000 ppm.
#[test]
fn the_fees_of_bolt_7_come_out_to_the_millisatoshi() {
    for scheme in schemes_under(Rules::Lightning) {
        for (base, ppm, sent) in [("0.2", 2000, "5010.198"), ("0.4", 4000, "5020.398")] {
            let mut experiment = lightning(scheme, in_millions(line(2)));
            let policy = &mut experiment.topology.channels[1].policies[0];
            *policy = policy.with_fee(base.parse().unwrap(), ppm);
            let mut trial = Trial::new(&experiment);
            let record = trial.pay_as(0, 2, payment_of("4999.999".parse().unwrap()));
            assert_eq!(record.amount.saturating_add(record.fee).to_string(), sent, "{scheme}");
            trial.finish();
        }
    }
}

#[test]
fn a_path_has_at_most_20_channels() {
    // LDK stops at 19 by itself, and lnd drops a path whose chance is below 1%.
    for scheme in schemes_under(Rules::Lightning) {
        let experiment = lightning(scheme, in_millions(line(21)));
        let mut trial = Trial::new(&experiment);
        let longest = match scheme {
            "ldk" => 19,
            "lnd" => 9,
            _ => 20,
        };
        assert_eq!(trial.pay(0, longest, 1).reason, None, "{scheme}");
        let reason = trial.pay(0, 21, 1).reason;
        assert!(reason.is_some_and(|reason| reason != Reason::SchemeError), "{scheme}");
        trial.finish();
    }
}

/// Sends the payment over the first channels of a line, in parts of this size.
struct Even(usize, Amount);

impl Scheme for Even {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let path: Vec<_> = (0..self.0).map(|channel| Edge::new(channel, 0)).collect();
        let count = (payment.amount().micros() / self.1.micros()) as usize;
        let replies = payment.commit_all(vec![Part { path, amount: self.1 }; count], Ask::Nothing);
        replies.await.iter().all(Reply::is_ack).then_some(()).ok_or(Failure::Liquidity)
    }
}

#[test]
fn a_node_keeps_the_limits_whatever_its_scheme_asks_for() {
    let reason = |hops, size: &str, amount: &str, parts| {
        let experiment = lightning("lnd", in_millions(line(hops)));
        let scheme = || Router::new(Even(hops, size.parse().unwrap()));
        let (mut trial, mut asked) = (Trial::with_scheme(&experiment, scheme), request(1));
        (asked.amount, asked.max_parts) = (amount.parse().unwrap(), parts);
        let reason = trial.pay_as(0, hops, asked).reason;
        trial.finish();
        reason
    };
    assert_eq!(reason(21, "1", "1", None), Some(Reason::SchemeError));
    assert_eq!(reason(2, "0.0005", "0.001", None), Some(Reason::SchemeError));
    assert_eq!([16, 17].map(|n| reason(2, "1", &n.to_string(), None).is_none()), [true, false]);
    let is_paid = |count: usize| reason(2, "1", &count.to_string(), Some(1000)).is_none();
    assert_eq!([483, 484].map(is_paid), [true, false]);
}

#[test]
fn an_amount_finer_than_a_millisatoshi_is_refused() {
    let (experiment, fine) = (lightning("lnd", line(2)), "1.0001".parse().unwrap());
    let mut trial = Trial::new(&experiment);
    assert!(matches!(trial.ask(0, 2, payment_of(fine)), Some(Err(Error::AmountTooFine))));
    assert_eq!(trial.open(0, 2, fine), None);
    assert!(!trial.set_fee(0, flash_proto::ChannelId(0), fine, 0));
    trial.finish();
}

#[test]
fn the_default_fee_limit_is_one_percent_and_fifty() {
    for scheme in schemes_under(Rules::Lightning) {
        let reasons = [150, 151].map(|fee| {
            let mut experiment = lightning(scheme, in_millions(line(2)));
            experiment.topology.channels[1].policies[0].base_fee = units(fee);
            Trial::new(&experiment).pay(0, 2, 10_000).reason
        });
        assert_eq!(reasons, [None, Some(Reason::FeeLimit)], "{scheme}");
    }
}

#[test]
fn each_router_splits_within_its_part_limit_and_remembers_a_refusal() {
    for (scheme, rules) in ROUTERS.iter().flat_map(|s| [(s, Rules::Flash), (s, Rules::Lightning)]) {
        let mut experiment = lightning(scheme, in_millions(diamond()));
        experiment.routing.rules = rules;
        let mut trial = Trial::new(&experiment);
        let mut asked = named("one", 1_500_000);
        asked.max_parts = Some(1);
        assert_eq!(trial.pay_as(0, 3, asked).reason, Some(Reason::PartLimit), "{scheme}");
        assert!(trial.pay(0, 3, 1_500_000).parts.len() > 1, "{scheme}");
        trial.finish();

        // The short way is free and empty.
        let mut experiment = experiment.clone();
        experiment.topology =
            in_millions(network(&[(0, 1), (1, 4), (0, 2), (2, 3), (3, 4)])).topology;
        experiment.topology.channels[1].balances = [0, 2_000_000].map(units);
        experiment.topology.channels[3].policies[0].fee_ppm = 10;
        let mut trial = Trial::new(&experiment);
        let [first, second] = [0; 2].map(|_| trial.pay(0, 4, 900));
        assert_eq!([first.status, second.status], [Status::Succeeded; 2], "{scheme}");
        // Three hops take 12 messages, and a refusal after one hop 2 more.
        assert_eq!([first.messages, second.messages], [14, 12], "{scheme}");
        trial.finish();
    }
}

#[test]
fn each_router_repeats_by_seed() {
    let mut topology = Generator::new(30).generate(3).unwrap();
    topology.round(Rules::Lightning);
    let mut workload = Amounts::LogUniform(units(10), units(2000)).draw(&topology, 80, 3).unwrap();
    workload.iter_mut().for_each(|p| p.amount = Rules::Lightning.round_up(p.amount));
    for scheme in ROUTERS {
        let mut experiment =
            lightning(scheme, Experiment::new(topology.clone(), workload.clone(), 3));
        experiment.concurrency = 5;
        let [first, second] = [0; 2].map(|_| crate::run(&experiment).unwrap());
        assert!(first.details.iter().any(|details| details.effort.attempts > 2), "{scheme}");
        assert_eq!(first.payments, second.payments, "{scheme}");
    }
}
