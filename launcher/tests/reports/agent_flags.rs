//! `--agent` and `--gossip-delay` in the simulator.

use serde_json::json;

use crate::{Desk, number};

const SMALL: &str = "--nodes 12 --count 40 --fees paper";

fn fees(desk: &Desk, line: &str) -> f64 {
    number(&desk.json(line)["fees"])
}

#[test]
fn agents_are_recorded_and_repeated() {
    let desk = Desk::new();
    let plain = fees(&desk, &format!("sim {SMALL}"));
    let agents = "--agent fees:times=2:on=50% --agent fees:times=3:on=top2:on=5 --gossip-delay 0.5";
    let first = desk.json(&format!("sim {SMALL} {agents} --out first"));
    assert!(number(&first["fees"]) > plain);
    assert_eq!(first["settings"]["agent"][1], "fees:times=3:on=top2:on=5");
    assert_eq!(first["settings"]["gossip_delay"], 0.5);

    desk.text("sim --config first/experiment.toml --out second");
    assert_eq!(desk.read("first/payments.csv"), desk.read("second/payments.csv"));
    assert_eq!(fees(&desk, "sim --config first/experiment.toml --unset agent"), plain);
}

#[test]
fn a_bad_agent_is_refused_before_anything_runs() {
    let desk = Desk::new();
    assert!(desk.text("sim --help").contains("balance-fees"));
    for command in ["sim", "compare"] {
        desk.refuses(&format!("{command} --agent greedy"), "balance-fees");
        desk.refuses(&format!("{command} --agent fees:tmes=2"), "tmes");
        desk.refuses(&format!("{command} --agent fees:times=2:on=nobody"), "nobody");
        desk.refuses(&format!("{command} --gossip-delay -1"), "expected seconds");
    }
    desk.refuses("run --gossip-delay 5", "only in the simulator");
}

#[test]
fn a_comparison_reuses_only_runs_with_the_same_agents_and_knows_which_are_drawn() {
    let desk = Desk::new();
    desk.text("topology generate --nodes 12 --fees paper --out network.csv");
    desk.write("in.csv", "0,6,5\n3,9,5\n");
    let inputs = "--topology network.csv --payments in.csv --schemes flash --runs 3 --out o";
    let compare = |agent: &str| desk.json(&format!("compare {inputs} --agent {agent}"));
    let stored = || std::fs::read_dir(desk.0.path().join("o/runs")).unwrap().count();

    assert_eq!(compare("fees:times=2:on=top6")["varied"], json!([]));
    compare("fees:times=2:on=top6");
    assert_eq!(stored(), 3);
    compare("fees:times=3:on=top6");
    assert_eq!(stored(), 6);
    assert_eq!(compare("fees:times=2:on=50%")["varied"], json!(["agents"]));
}
