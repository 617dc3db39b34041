//! Results of simulated runs in which nodes act, against answers from the nodes themselves.

use std::{collections::BTreeMap, path::Path, time::Duration};

use flash_node::{ActionKind, ActionRecord, AgentFailure, NewPayment};
use flash_proto::{Amount, ChannelId};
use flash_routing::{Itinerary, NodeIx};
use flash_sim::{Experiment, Outcome, Simulation};
use flash_topologies::{Amounts, ChannelSpec, Fees, Generator, Topology, Transfer};
use serde_json::{Value, json};

use super::tests::{chart, read, written};
use crate::Summary;

type Row = BTreeMap<String, String>;

fn table(dir: &Path, name: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_path(dir.join(name)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn micros(row: &Row, column: &str) -> i128 {
    row[column].parse::<Amount>().unwrap().micros() as i128
}

/// One payment per second, the first after one second.
fn timed(topology: Topology, workload: Vec<Transfer>) -> Experiment {
    let mut experiment = Experiment::new(topology, workload, 1);
    experiment.routing.scheme = "shortest-path".into();
    let seconds = 1..=experiment.workload.len() as u64;
    experiment.start_times = Some(seconds.map(Duration::from_secs).collect());
    experiment
}

fn busy_network(payments: usize) -> Experiment {
    let mut topology = Generator::new(20).generate(1).unwrap();
    topology.set_fees(Fees::Paper, 1);
    let workload = Amounts::Ripple.draw(&topology, payments, 1).unwrap();
    timed(topology, workload)
}

/// How many usable channels there are, and how many have 95% or more on one side.
fn depletion(network: &Topology) -> (usize, usize) {
    let usable = || network.channels.iter().filter(|channel| channel.is_usable());
    let is_depleted = |channel: &&ChannelSpec| {
        channel.balances.iter().any(|side| side.micros() * 100 >= channel.capacity().micros() * 95)
    };
    (usable().count(), usable().filter(is_depleted).count())
}

fn summary_of(json: Value) -> Summary {
    serde_json::from_value(json).unwrap()
}

/// In a triangle whose hops each charge 1, `=a` pays `b` 1 every second. After 5 seconds `=a` pays
/// itself in a circle, after 15 it opens a channel to `c`, and after 25 it closes its first to `c`.
fn scripted_triangle(warmup: usize) -> (Experiment, Outcome) {
    let units = Amount::from_units;
    let [a, b, c] = [0, 1, 2].map(NodeIx::new);
    let mut topology = Topology::default();
    topology.names = ["=a", "b", "c"].map(String::from).into();
    for ends in [[a, b], [b, c], [c, a]] {
        let mut channel = ChannelSpec::new(ends, [units(100); 2]);
        channel.policies.iter_mut().for_each(|policy| policy.base_fee = units(1));
        topology.channels.push(channel);
    }
    let mut experiment =
        timed(topology, vec![Transfer { sender: a, receiver: b, amount: units(1) }; 40]);
    experiment.warmup = warmup;

    let mut simulation = Simulation::new(&experiment).start().unwrap();
    simulation.run_until(Duration::from_millis(5500)).unwrap();
    let mut circle = NewPayment::new(a, units(95));
    circle.itinerary = Some(Itinerary::Via(vec![c, b]));
    simulation.node(a).unwrap().pay(circle).unwrap();
    simulation.run_until(Duration::from_millis(15_500)).unwrap();
    let mut node = simulation.node(a).unwrap();
    node.open(c, units(500), None).unwrap();
    node.pay(NewPayment::new(c, units(200))).unwrap();
    node.set_fee(ChannelId(0), None, Some(7)).unwrap();
    simulation.run_until(Duration::from_millis(25_500)).unwrap();
    simulation.node(a).unwrap().close(ChannelId(2), None).unwrap();
    let outcome = simulation.finish().unwrap();
    assert!(outcome.audit.ok);
    (experiment, outcome)
}

#[test]
fn a_circle_an_opening_and_a_closing_are_in_the_files_and_not_in_the_workloads_figures() {
    let (experiment, outcome) = scripted_triangle(0);
    let (dir, summary, _) = written(&experiment, &outcome);
    assert_eq!([&summary["success_volume"], &summary["fees"]], ["40", "0"]);

    let actions = read(dir.path(), "actions.csv");
    let lines: Vec<_> = actions.lines().collect();
    assert_eq!(lines[0], "time_us,node,agent,action,channel,amount,fee,result,ppm");
    assert_eq!(lines[1], "5500000,'=a,script,pay,2,95,2,succeeded,");
    assert!(lines[4].ends_with(",'=a,script,set_fee,0,,1,ok,7"), "{actions}");
    assert_eq!(lines[5..], ["25500000,'=a,script,close,2,,,ok,"]);

    let nodes = read(dir.path(), "nodes.csv");
    let expected = [
        "node,scheme,offline,paid,received,forwarded,fees_earned,agents,agent_fees_paid,net_income",
        "'=a,shortest-path,false,337,95,0,0,script,2,-2",
        "b,shortest-path,false,0,40,95,1,,0,1",
        "c,shortest-path,false,0,200,96,1,,0,1",
    ];
    assert_eq!(nodes.lines().collect::<Vec<_>>(), expected);
    assert_eq!(table(dir.path(), "channels.csv")[3]["carried_ab"], "200");
    let with_agent = json!({
        "nodes": 1, "fees_earned": "0", "agent_fees_paid": "2", "net_income": "-2",
        "payments": 40, "succeeded": 40,
    });
    assert_eq!(summary["agents"]["with_agent"], with_agent);

    // The circle leaves the three channels at 190:10, 196:4 and 197:3, and the workload then moves
    // the first one back. The channel that was opened stays at 300:200.
    let summary = summary_of(summary);
    let counts: Vec<_> = summary.timeline.iter().map(|at| (at.depleted, at.channels)).collect();
    assert_eq!(counts, [(0, 3), (2, 3), (2, 4), (1, 3), (1, 3)]);
    assert_eq!(summary.agents.unwrap().with_agent.net_income_per_node(), Some(-2.0));
    assert_eq!(chart(&dir, "network").len(), 3);
}

#[test]
fn what_agents_paid_during_the_warm_up_moves_balances_and_is_not_counted() {
    let (experiment, outcome) = scripted_triangle(10);
    let (dir, summary, _) = written(&experiment, &outcome);
    assert_eq!(summary["agents"]["with_agent"]["net_income"], "0");
    assert_eq!(summary["agents"]["without_agent"]["fees_earned"], "0");
    assert_eq!(summary["timeline"][0]["depleted"], 2);
    assert_eq!(table(dir.path(), "actions.csv").len(), 5);
}

#[test]
fn files_and_the_replay_agree_with_the_final_balances_when_agents_rebalance() {
    let mut experiment = busy_network(600);
    experiment.add_agent("rebalance:every=20:max_fee=20%:on=50%").unwrap();
    let outcome = flash_sim::run(&experiment).unwrap();
    let (dir, summary, _) = written(&experiment, &outcome);

    let mut gains = vec![0; experiment.topology.names.len()];
    let channels = experiment.topology.channels.iter().zip(&outcome.balances.channels);
    for ((before, after), row) in channels.zip(table(dir.path(), "channels.csv")) {
        let gain = after.balances[0].micros() as i128 - before.balances[0].micros() as i128;
        assert_eq!(gain, micros(&row, "carried_ba") - micros(&row, "carried_ab"));
        gains[before.ends[0].index()] += gain;
        gains[before.ends[1].index()] -= gain;
    }
    let nodes = table(dir.path(), "nodes.csv");
    for (gain, row) in gains.into_iter().zip(&nodes) {
        assert_eq!(
            gain,
            micros(row, "received") + micros(row, "fees_earned") - micros(row, "paid")
        );
    }

    let summary = summary_of(summary);
    let agents = summary.agents.unwrap();
    let paid: Amount = outcome.actions.iter().filter_map(|action| action.fee).sum();
    assert!(!paid.is_zero());
    assert_eq!((agents.with_agent.nodes, agents.with_agent.agent_fees_paid), (10, paid));
    let earned = agents.with_agent.fees_earned.saturating_add(agents.without_agent.fees_earned);
    assert_eq!(earned, summary.all.fees.saturating_add(paid));
    let last = summary.timeline.last().unwrap();
    assert_eq!((last.channels, last.depleted), depletion(&outcome.balances));
}

#[test]
fn each_checkpoint_is_the_end_of_a_run_that_stops_there() {
    let experiment = busy_network(400);
    let (_, summary, _) = written(&experiment, &flash_sim::run(&experiment).unwrap());
    let timeline = summary_of(summary).timeline;
    assert!(timeline[0].depleted < timeline[timeline.len() - 1].depleted);
    for checkpoint in timeline.iter().skip(1).step_by(3) {
        let workload = experiment.workload[..checkpoint.payments].to_vec();
        let shorter = flash_sim::run(&timed(experiment.topology.clone(), workload)).unwrap();
        assert_eq!((checkpoint.channels, checkpoint.depleted), depletion(&shorter.balances));
        assert_eq!(checkpoint.succeeded, crate::Figures::of(&shorter.payments).succeeded);
    }
}

#[test]
fn a_stopped_agent_is_reported_and_its_text_stays_text() {
    let mut experiment = busy_network(5);
    experiment.add_agent("fees:times=2:on=0%").unwrap();
    let mut outcome = flash_sim::run(&experiment).unwrap();
    let (dir, ..) = written(&experiment, &outcome);
    assert_eq!(read(dir.path(), "actions.csv").lines().count(), 1);

    let mut action = ActionRecord::new(Duration::ZERO, "0", "=cmd", ActionKind::Close);
    action.result = "refused: a,\n\"b\"".into();
    outcome.actions.push(action.clone());
    outcome.agent_failures.push(AgentFailure::new("0", "mine", "<script>\u{1b}".into()));
    let (dir, summary, printed) = written(&experiment, &outcome);
    let row = &table(dir.path(), "actions.csv")[0];
    assert_eq!([&row["agent"], &row["result"]], ["'=cmd", &action.result]);
    assert_eq!(summary["agent_failures"][0]["agent"], "mine");
    assert!(printed.contains("was stopped: <script>") && !printed.contains('\u{1b}'));
    let page = read(dir.path(), "report.html");
    assert!(page.contains("was stopped: &lt;script&gt;") && !page.contains("<script"));
}

#[test]
fn channels_tell_refusals_by_agents_from_those_for_funds_and_give_the_waits() {
    let units = Amount::from_units;
    let [a, b, c, d] = [0, 1, 2, 3].map(NodeIx::new);
    let mut topology = Topology::default();
    topology.names = ["a", "b", "c", "d"].map(String::from).into();
    let balances = [[units(100); 2], [units(5), units(100)], [units(100); 2]];
    let channels = [[a, b], [b, c], [c, d]].into_iter().zip(balances);
    topology.channels = channels.map(|(ends, sides)| ChannelSpec::new(ends, sides)).collect();
    let transfer = |sender, receiver| Transfer { sender, receiver, amount: units(10) };
    let mut experiment = timed(topology, vec![transfer(a, c), transfer(d, b)]);
    experiment.add_agent("queue:wait=0.25:on=b").unwrap();
    experiment.add_agent("faulty:refuse=1:on=c").unwrap();
    let outcome = flash_sim::run(&experiment).unwrap();
    let (dir, ..) = written(&experiment, &outcome);

    let row = &table(dir.path(), "channels.csv")[1];
    let both = |name: &str| ["ab", "ba"].map(|way| row[&format!("{name}_{way}")].as_str());
    assert_eq!(both("refusals"), ["1", "1"]);
    assert_eq!(both("liquidity_refusals"), ["1", "0"]);
    assert_eq!(both("agent_refusals"), ["0", "1"]);
    assert_eq!(both("parts_waited"), ["1", "0"]);
    assert_eq!(both("wait_us"), ["250000", "0"]);
    assert!(read(dir.path(), "report.html").contains("refused by an agent"));
    assert!(read(dir.path(), "charts/top-waits.csv").contains("b → c"));
    assert!(read(dir.path(), "charts/top-agent-refusals.csv").contains("c → b"));
}
