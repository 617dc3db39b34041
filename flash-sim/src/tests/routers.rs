//! `lnd`, `ldk` and `min-cost-flow` against what the sources of their originals do with each reply.

use std::{sync::Arc, time::Duration};

use flash_node::Status;
use flash_proto::{Amount, Cause, ChannelId, Policy, Report, Rules};
use flash_routing::{
    Command, Failure, Graph, NodeIx, Order, Part, Reply, Request, Route, Router, View, Yield,
};

use super::{diamond, line, ms, network, request, routed_by, scripted::under, trial::Trial, units};
use crate::Experiment;

const ROUTERS: [&str; 3] = ["lnd", "ldk", "min-cost-flow"];
const ALL_RULES: [Rules; 3] = [Rules::Flash, Rules::Lightning, Rules::Bolt];
/// More than any one channel of [`prepared`] can send.
const LARGE: u64 = 1_500_000;

/// A million on each side, since the routers' constants are in satoshis.
fn prepared(scheme: &str, rules: Rules, experiment: Experiment) -> Experiment {
    let mut experiment = under(rules, routed_by(scheme, experiment));
    for channel in &mut experiment.topology.channels {
        channel.balances = [units(1_000_000); 2];
    }
    experiment
}

/// Three paths from node 0 to node 4, through nodes 1, 2 and 3.
fn three_paths() -> Experiment {
    network(&[(0, 1), (1, 4), (0, 2), (2, 4), (0, 3), (3, 4)])
}

fn router_of(experiment: &Experiment) -> Router {
    experiment.schemes.build(&experiment.routing).unwrap()
}

/// A payment from the first node to the last, whose replies and clock are in the test's hands.
struct Scenario<'a> {
    experiment: &'a Experiment,
    graph: Arc<Graph>,
    route: Route,
    now: Duration,
    /// The parts that have no reply yet, oldest first, each after its index.
    in_flight: Vec<(u32, Part)>,
    held: Vec<Part>,
    result: Option<Result<(), Failure>>,
}

impl<'a> Scenario<'a> {
    fn start(experiment: &'a Experiment, router: &Router, amount: u64) -> Self {
        Self::start_with(experiment, router, amount, Duration::ZERO, None)
    }

    /// The node accepted the payment at time zero, and starts the scheme at `now`.
    fn start_with(
        experiment: &'a Experiment,
        router: &Router,
        amount: u64,
        now: Duration,
        max_parts: Option<usize>,
    ) -> Self {
        let mut graph = experiment.topology.graph();
        graph.set_rules(experiment.routing.rules);
        let graph = Arc::new(graph);
        let mut order = Order::new(NodeIx::new(graph.node_count() - 1), units(amount));
        order.accepted = Some(Duration::ZERO);
        order.max_parts = max_parts;
        let view = View::new(Arc::clone(&graph), NodeIx::new(0), |_| Amount::ZERO);
        let route = router.begin(view, order, 0, Duration::ZERO);
        let mut scenario =
            Self { experiment, graph, route, now, in_flight: vec![], held: vec![], result: None };
        scenario.run();
        scenario
    }

    fn view(&self) -> View {
        let spendable = |edge: flash_routing::Edge| {
            let parts = self.in_flight.iter().map(|(_, part)| part).chain(&self.held);
            let taken = parts.filter(|part| part.path[0] == edge).map(|part| part.amount).sum();
            let channel = &self.experiment.topology.channels[edge.channel()];
            channel.balances[edge.side()].saturating_sub(taken)
        };
        View::new(Arc::clone(&self.graph), NodeIx::new(0), spendable).at(self.now)
    }

    /// Runs the scheme until it waits for a reply, and returns how much it has sent meanwhile.
    fn run(&mut self) -> Amount {
        let mut sent = Amount::ZERO;
        while self.result.is_none() && self.route.is_ready(self.now) {
            self.route.show(self.view());
            match self.route.step() {
                Yield::Commands(commands) => {
                    for command in commands {
                        let Command::Send(index, Request::Commit { part, .. }) = command else {
                            panic!("a router only sends parts");
                        };
                        sent = sent.saturating_add(part.amount);
                        self.in_flight.push((index, part));
                    }
                }
                Yield::Done(result) => self.result = Some(result),
                Yield::Fault(fault) => panic!("{fault}"),
            }
        }
        sent
    }

    fn oldest(&self) -> Part {
        self.in_flight[0].1.clone()
    }

    /// Refuses the oldest part, and returns how much the scheme sends in response.
    fn refuse(&mut self, hop: usize, cause: Cause) -> Amount {
        let (index, _) = self.in_flight.remove(0);
        self.route.deliver(index, Reply::refused(hop, cause, Vec::new()));
        self.run()
    }

    fn time_out(&mut self) -> Amount {
        self.refuse(self.oldest().path.len(), Cause::MppTimeout)
    }

    fn acknowledge(&mut self) {
        let (index, part) = self.in_flight.remove(0);
        self.route.deliver(index, Reply::ack(part.path.clone(), Report::default()));
        self.held.push(part);
        self.run();
    }

    /// The node that the oldest part goes to first.
    fn first_peer(&self) -> usize {
        self.graph.target(self.oldest().path[0]).index()
    }
}

#[test]
fn the_parts_of_a_split_payment_travel_together() {
    for scheme in ROUTERS {
        for rules in ALL_RULES {
            let experiment = prepared(scheme, rules, diamond());
            let mut trial = Trial::new(&experiment);
            let paid = trial.pay(0, 3, LARGE);
            // Four link delays for each of two hops, as for one part.
            assert_eq!(
                (paid.status, paid.delay_us),
                (Status::Succeeded, 80_000),
                "{scheme} {rules}"
            );
            trial.finish();
        }
    }
}

#[test]
fn a_refused_part_is_replaced_while_the_others_are_in_flight() {
    for scheme in ROUTERS {
        for rules in ALL_RULES {
            let experiment = prepared(scheme, rules, three_paths());
            let mut scenario = Scenario::start(&experiment, &router_of(&experiment), LARGE);
            assert!(scenario.in_flight.len() > 1, "{scheme} {rules}");
            let refused = scenario.oldest().amount;
            assert_eq!(scenario.refuse(1, Cause::Liquidity), refused, "{scheme} {rules}");
            while !scenario.in_flight.is_empty() {
                scenario.acknowledge();
            }
            assert_eq!(scenario.result, Some(Ok(())), "{scheme} {rules}");
        }
    }
}

#[test]
fn the_receivers_timeout_blames_no_channel_and_is_retried_until_the_deadline() {
    for scheme in ROUTERS {
        let experiment = prepared(scheme, Rules::Bolt, line(2));
        let mut scenario = Scenario::start(&experiment, &router_of(&experiment), 500);
        scenario.now = ms(60_000);
        assert_eq!(scenario.time_out(), units(500), "{scheme}");
        scenario.now = ms(60_001);
        assert_eq!(scenario.time_out(), Amount::ZERO, "{scheme}");
        assert_eq!(scenario.result, Some(Err(Failure::Liquidity)), "{scheme}");
    }
}

#[test]
fn a_part_that_was_sent_in_time_may_settle_after_the_deadline() {
    for scheme in ROUTERS {
        let experiment = prepared(scheme, Rules::Lightning, diamond());
        let mut scenario = Scenario::start(&experiment, &router_of(&experiment), LARGE);
        scenario.now = ms(90_000);
        while !scenario.in_flight.is_empty() {
            scenario.acknowledge();
        }
        assert_eq!(scenario.result, Some(Ok(())), "{scheme}");
    }
}

#[test]
fn a_restart_for_a_stale_fee_does_not_reset_the_deadline() {
    for scheme in ROUTERS {
        let experiment = prepared(scheme, Rules::Lightning, line(2));
        let router = router_of(&experiment);
        let result_at = |now| Scenario::start_with(&experiment, &router, 500, now, None).result;
        assert_eq!(result_at(ms(59_000)), None, "{scheme}");
        assert_eq!(result_at(ms(61_000)), Some(Err(Failure::Liquidity)), "{scheme}");
    }
}

#[test]
fn finding_no_route_is_final_even_with_parts_in_flight() {
    for scheme in ROUTERS {
        let experiment = prepared(scheme, Rules::Bolt, diamond());
        let mut scenario = Scenario::start(&experiment, &router_of(&experiment), LARGE);
        scenario.refuse(1, Cause::PeerDown);
        assert!(!scenario.in_flight.is_empty(), "{scheme}");
        while !scenario.in_flight.is_empty() {
            assert_eq!(scenario.result, None, "{scheme} still learns from its parts");
            assert_eq!(scenario.time_out(), Amount::ZERO, "{scheme}");
        }
        assert_eq!(scenario.result, Some(Err(Failure::Liquidity)), "{scheme}");
    }
}

/// xpay has no limit on parts, so ours must not give up for one while it can still be met.
#[test]
fn min_cost_flow_waits_for_room_under_the_part_limit() {
    let mut experiment = prepared("min-cost-flow", Rules::Bolt, three_paths());
    // The third path is too narrow to replace either half of the amount by itself.
    experiment.topology.channels[5].balances = [units(300_000); 2];
    let router = router_of(&experiment);
    let mut scenario = Scenario::start_with(&experiment, &router, LARGE, Duration::ZERO, Some(2));
    assert_eq!(scenario.in_flight.len(), 2);
    assert_eq!(scenario.refuse(1, Cause::PeerDown), Amount::ZERO);
    assert_eq!(scenario.time_out(), units(LARGE));
}

#[test]
fn min_cost_flow_does_not_retry_just_below_a_refused_amount() {
    // The fee on the last channel makes the refused amount a little more than the payment's.
    let with_detour = network(&[(0, 1), (1, 2), (2, 4), (0, 3), (3, 4)]);
    let mut experiment = prepared("min-cost-flow", Rules::Lightning, with_detour);
    experiment.topology.channels[2].policies[0].base_fee = units(1);
    experiment.topology.channels[4].policies[0].base_fee = units(100_000);
    let mut scenario = Scenario::start(&experiment, &router_of(&experiment), 500);
    assert_eq!(scenario.first_peer(), 1);
    assert_eq!(scenario.refuse(1, Cause::Liquidity), units(500));
    let mut on_refused_path = scenario.in_flight.iter().filter(|(_, part)| part.path.len() == 3);
    assert!(on_refused_path.all(|(_, part)| part.amount <= units(475)));
}

#[test]
fn lnd_credits_a_path_only_when_its_part_settles_or_comes_back() {
    // The path through node 1 is the cheapest, but too small for a part of the large payment.
    let is_credited_after = |rules, play: fn(&mut Scenario<'_>)| {
        let mut experiment = prepared("lnd", rules, three_paths());
        experiment.topology.channels[1].balances = [units(10_000); 2];
        for channel in [3, 5] {
            experiment.topology.channels[channel].policies[0].fee_ppm = 1;
        }
        let router = router_of(&experiment);
        let mut large = Scenario::start(&experiment, &router, LARGE);
        assert_eq!(large.in_flight.len(), 2);
        play(&mut large);
        Scenario::start(&experiment, &router, 1000).first_peer() != 1
    };
    for rules in [Rules::Flash, Rules::Lightning] {
        assert!(!is_credited_after(rules, |large| large.acknowledge()));
        assert!(is_credited_after(rules, |large| {
            large.acknowledge();
            large.acknowledge();
        }));
        // The node takes the first part back, which stands for the receiver's timeout.
        assert!(is_credited_after(rules, |large| {
            large.acknowledge();
            large.now = ms(61_000);
            large.refuse(0, Cause::Liquidity);
        }));
    }
    assert!(!is_credited_after(Rules::Bolt, |_| {}));
    assert!(is_credited_after(Rules::Bolt, |large| {
        large.time_out();
    }));
}

#[test]
fn lnd_takes_the_likelier_of_two_paths_that_weigh_the_same() {
    for (narrow_channel, likelier_peer) in [(1, 2), (3, 1)] {
        let mut experiment = prepared("lnd:attempt_cost=0", Rules::Lightning, diamond());
        experiment.topology.channels[narrow_channel].balances = [units(505); 2];
        let scenario = Scenario::start(&experiment, &router_of(&experiment), 1000);
        assert_eq!(scenario.first_peer(), likelier_peer);
    }
}

#[test]
fn under_bolt_a_stale_fee_is_paid_on_the_next_attempt_except_by_ldk() {
    for scheme in ["lnd", "ldk", "min-cost-flow", "shortest-path"] {
        let experiment = prepared(scheme, Rules::Bolt, line(2));
        let mut trial = Trial::new(&experiment);
        let ticket = trial.start(0, 2, request(500));
        assert!(trial.set_fee(1, ChannelId(1), units(3), 0));
        let record = trial.wait_for(ticket);
        // A refusal after one hop takes 6 link delays, and a payment over two takes 8.
        let expected = match scheme {
            "ldk" => (Status::Failed, Amount::ZERO, 60_000),
            _ => (Status::Succeeded, units(3), 140_000),
        };
        assert_eq!((record.status, record.fee, record.delay_us), expected, "{scheme}");
        trial.finish();
    }
}

#[test]
fn a_fee_that_keeps_changing_is_tried_a_bounded_number_of_times() {
    for (scheme, expected) in [("ldk", 1), ("lnd", 2), ("min-cost-flow", 17), ("shortest-path", 17)]
    {
        let experiment = prepared(scheme, Rules::Bolt, line(2));
        let mut scenario = Scenario::start(&experiment, &router_of(&experiment), 500);
        let mut attempts = 0;
        while scenario.result.is_none() && attempts < 100 {
            scenario.refuse(1, Cause::StaleFee(Policy::default()));
            attempts += 1;
        }
        assert_eq!(attempts, expected, "{scheme}");
    }
}

#[test]
fn under_bolt_no_router_tries_a_path_whose_time_locks_are_too_long() {
    for scheme in ["lnd", "ldk", "min-cost-flow", "shortest-path"] {
        let short_and_long = network(&[(0, 1), (1, 4), (0, 2), (2, 3), (3, 4)]);
        let mut experiment = prepared(scheme, Rules::Bolt, short_and_long);
        experiment.topology.channels[1].timelocks = [2017; 2];
        let scenario = Scenario::start(&experiment, &router_of(&experiment), 50_000);
        assert!(!scenario.in_flight.is_empty(), "{scheme}");
        assert!(scenario.in_flight.iter().all(|(_, part)| part.path.len() == 3), "{scheme}");
    }
}
