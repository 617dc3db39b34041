//! Comparisons in which some nodes have an agent.

use serde_json::Value;

use crate::{Desk, assert_close, number};

const INPUTS: &str = "--nodes 20 --degree 4 --count 200 --fees paper --agent fees:times=2:on=20%";

/// The rows of a CSV file that has no quoted cell, without its header.
fn rows(desk: &Desk, name: &str) -> Vec<Vec<String>> {
    let text = desk.read(name);
    text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

/// The mean net income in `nodes.csv` of the nodes with an agent, or of those without.
fn net_income_per_node(desk: &Desk, folder: &str, has_agent: bool) -> f64 {
    let mut nodes = rows(desk, &format!("{folder}/nodes.csv"));
    nodes.retain(|node| node[7].is_empty() != has_agent);
    nodes.iter().map(|node| node[9].parse::<f64>().unwrap()).sum::<f64>() / nodes.len() as f64
}

#[test]
fn each_groups_income_and_the_curves_are_the_means_of_the_same_runs_made_one_by_one() {
    let desk = Desk::new();
    let compared =
        desk.json(&format!("compare {INPUTS} --schemes flash --runs 2 --seed 1 --out o"));
    let runs = [1, 2].map(|seed| {
        desk.json(&format!("sim {INPUTS} --scheme flash --seed {seed} --out run{seed}"))
    });
    let [with, without] = [true, false].map(|has_agent| {
        let each = ["run1", "run2"].map(|folder| net_income_per_node(&desk, folder, has_agent));
        (each[0] + each[1]) / 2.0
    });
    let flash = &compared["schemes"][0];
    assert_close(&flash["nodes_with_agent"]["mean"], 4.0);
    assert_close(&flash["net_income_with_agent"]["mean"], with);
    assert_close(&flash["net_income_without_agent"]["mean"], without);
    assert_close(&flash["net_income_gap"]["mean"], with - without);
    assert!(number(&flash["net_income_gap"]["ci_low"]) < with - without);

    let depleted_at_end = |run: &Value| {
        let last = run["timeline"].as_array().unwrap().last().unwrap();
        number(&last["depleted"]) / number(&last["channels"])
    };
    let last = rows(&desk, "o/charts/depleted-over-time.csv").pop().unwrap();
    assert_eq!(last[..2], ["flash", "200"]);
    assert_close(&last[2].as_str().into(), runs.iter().map(depleted_at_end).sum::<f64>() / 2.0);
    assert!(desk.read("o/report.html").contains("Nodes with an agent and without"));
}

#[test]
fn runs_of_different_lengths_are_charted_where_they_have_checkpoints_in_common() {
    let desk = Desk::new();
    desk.write("net.csv", "a,b,balance_ab,balance_ba\ns,t,30,30\n");
    desk.write("short.csv", &"s,t,1\n".repeat(45));
    desk.write("long.csv", &"s,t,1\n".repeat(300));
    let inputs = "--topology net.csv --payments short.csv --payments long.csv";
    let table = desk.text(&format!("compare {inputs} --schemes shortest-path --out o"));
    let success = rows(&desk, "o/charts/success-over-time.csv");
    assert_eq!(success, [["shortest-path", "20", "1"], ["shortest-path", "40", "0.5"]]);
    assert!(!(table + &desk.read("o/report.html")).contains("an agent"));
}
