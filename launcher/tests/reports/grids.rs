//! Sweeps of categories, placeholders and files, alone and as a grid.

use std::{collections::BTreeMap, fs};

use serde_json::json;

use crate::{Desk, assert_close, number};

const INPUTS: &str = "--nodes 12 --degree 4 --count 60";

/// Each row of a CSV file, by the names of its columns.
fn table(desk: &Desk, name: &str) -> Vec<BTreeMap<String, String>> {
    let text = desk.read(name);
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn column(desk: &Desk, name: &str, column: &str) -> Vec<String> {
    table(desk, name).iter().map(|row| row[column].clone()).collect()
}

#[test]
fn each_point_of_a_grid_is_the_run_with_its_values_and_is_paired_along_both_sweeps() {
    let desk = Desk::new();
    let sweeps = "--sweep split=even,bimodal --sweep m=1,4";
    let line = format!("compare {INPUTS} --schemes spider,flash:m={{m}} {sweeps} --runs 2");
    let swept = desk.json(&format!("{line} --out o"));
    let messages = |split: &str, m: &str, seed: &str| {
        let flags = format!("--scheme flash --mice-paths {m} --split {split} --seed {seed}");
        number(&desk.json(&format!("sim {INPUTS} {flags}"))["messages"]) / 60.0
    };
    let mut alone = BTreeMap::new();
    let runs = table(&desk, "o/runs.csv");
    for run in runs.iter().filter(|run| run["scheme"] == "flash:m={m}") {
        let key = ["split", "m", "seed"].map(|name| run[name].as_str());
        alone.insert(key, messages(key[0], key[1], key[2]));
        assert_close(&run["messages_per_payment"].as_str().into(), alone[&key]);
    }
    assert_eq!((runs.len(), alone.len()), (16, 8));

    let last = &swept["points"][3];
    assert_eq!(last["values"], json!({ "split": "bimodal", "m": "4" }));
    let figures = &last["schemes"][1]["messages_per_payment"];
    for (key, split, m) in [("change", "even", "4"), ("second_change", "bimodal", "1")] {
        let [a, b] =
            ["1", "2"].map(|seed| alone[&["bimodal", "4", seed]] - alone[&[split, m, seed]]);
        // Student's t for one degree of freedom, in closed form.
        let margin = (0.95 * std::f64::consts::FRAC_PI_2).tan() * (a - b).abs() / 2.0;
        assert_close(&figures[key], (a + b) / 2.0);
        assert_close(&figures[format!("{key}_ci_high")], (a + b) / 2.0 + margin);
    }

    // The numbers run across, and each category has a chart.
    let chart = table(&desk, "o/charts/messages-per-payment-2.csv").pop().unwrap();
    assert_eq!(chart["m"], "4");
    assert_close(&figures["mean"], chart["messages_a_payment"].parse().unwrap());
    desk.text("compare --config o/experiment.toml --out again");
    assert_eq!(desk.read("o/compare.csv"), desk.read("again/compare.csv"));
}

#[test]
fn any_flag_is_swept_or_filled_in_as_if_it_had_been_typed() {
    let desk = Desk::new();
    for (swept, typed) in [
        ("--sweep amounts=ripple,50..900", ["--amounts ripple", "--amounts 50..900"]),
        ("--sweep rules=flash,bolt", ["", "--rules bolt"]),
        ("--sweep min-channels=\"5,1\",\"1,5\"", ["--min-channels 5,1", "--min-channels 1,5"]),
        ("--sweep max-parts=default,1", ["", "--max-parts 1"]),
        ("--sweep max-fee=0.1%,5", ["--max-fee 0.1%", "--max-fee 5"]),
        ("--sweep agent=none,fees:times=3", ["", "--agent fees:times=3"]),
        ("--balance {b}..{b}0 --sweep b=2,30", ["--balance 2..20", "--balance 30..300"]),
        ("--split {how} --sweep how=even,random", ["--split even", "--split random"]),
    ] {
        let inputs = format!("{INPUTS} --fees paper --scheme flash-plus");
        desk.text(&format!("compare {inputs} {swept} --runs 1 --out o"));
        let alone = typed.map(|flags| desk.json(&format!("sim {inputs} {flags}"))["fees"].clone());
        assert_eq!(json!(column(&desk, "o/runs.csv", "fees")), json!(alone), "{swept}");
        assert_ne!(alone[0], alone[1], "{swept}");
    }
}

#[test]
fn schemes_and_mixes_are_swept_too() {
    let desk = Desk::new();
    let schemes = |flags: &str| {
        desk.text(&format!("compare {INPUTS} {flags} --runs 1 --out o"));
        column(&desk, "o/runs.csv", "scheme")
    };
    assert_eq!(schemes("--sweep scheme=flash,spider"), ["flash", "spider"]);
    assert_eq!(schemes("--sweep mix=\"flash,spider\",\"flash,lnd\""), ["all", "all"]);
    assert_eq!(schemes("--mix flash:m={m},spider --sweep m=1"), ["flash:m={m}", "spider", "all"]);
    let alone = desk.json(&format!("sim {INPUTS} --mix flash:m=1,spider"));
    let volume = &column(&desk, "o/runs.csv", "success_volume")[0];
    assert_eq!(alone["by_scheme"]["flash:m=1"]["success_volume"], **volume);
}

#[test]
fn the_same_nodes_are_set_against_themselves_without_their_change_of_fees() {
    // Every payment passes x, which keeps 1% of it.
    let desk = Desk::new();
    desk.write("net.csv", "a,b,balance_ab,balance_ba,fee_ppm_ab\ns,x,999,0,0\nx,t,999,0,10000\n");
    desk.write("in.csv", "s,t,100\ns,t,200\n");
    let line = "compare --topology net.csv --payments in.csv --schemes flash --runs 1 \
                --agent fees:times={times}:on=x --sweep times=1,3 --out o";
    let income = &desk.json(line)["points"][1]["schemes"][0]["net_income_with_agent"];
    assert_close(&income["mean"], 9.0);
    assert_close(&income["change"], 6.0);
    let warns = |line: &str| desk.text(line).replace('\n', " ").contains("not that of the same");
    assert!(!warns(line));
    assert!(warns(&line.replace("times={times}:on=x", "times=2:on=top{times}")));
}

#[test]
fn a_swept_name_that_is_also_a_metric_gets_a_column_of_its_own() {
    let desk = Desk::new();
    desk.text(&format!(
        "compare {INPUTS} --schemes flash --runs 1 --sweep fees=none,paper --out o"
    ));
    assert_eq!(column(&desk, "o/runs.csv", "swept_fees"), ["none", "paper"]);
    assert_eq!(column(&desk, "o/runs.csv", "fees")[0], "0");
}

#[test]
fn swept_files_count_from_their_folder_and_are_checked_when_repeated() {
    let desk = Desk::new();
    fs::create_dir(desk.0.path().join("study")).unwrap();
    let network = |balance| format!("a,b,balance_ab,balance_ba\ns,t,{balance},0\n");
    desk.write("study/small.csv", &network(1));
    desk.write("large.csv", &network(9));
    desk.write("in.csv", "s,t,5\n");
    let large = desk.0.path().join("large.csv");
    desk.write("study/own.toml", &format!("sweep = 'topology=small.csv,{}'", large.display()));
    let flags = "--payments in.csv --schemes flash --runs 1";
    desk.text(&format!("compare --config study/own.toml {flags} --out a"));
    desk.text(&format!("compare --sweep topology=study/small.csv,large.csv {flags} --out b"));
    for folder in ["a", "b"] {
        desk.text(&format!("compare --config {folder}/experiment.toml --out again"));
        assert_eq!(column(&desk, "again/runs.csv", "success_volume"), ["0", "5"]);
        assert_eq!(desk.read("again/runs.csv"), desk.read(&format!("{folder}/runs.csv")));
        let labels = column(&desk, "again/charts/success-ratio.csv", "topology");
        assert_eq!(labels, ["small.csv", "large.csv"]);
    }
    desk.write("large.csv", &network(8));
    let warning = desk.launch("compare --config b/experiment.toml").stderr;
    assert!(String::from_utf8(warning).unwrap().contains("large.csv has changed"));
}

#[test]
fn a_swept_value_stays_text_in_every_file_and_names_none() {
    let desk = Desk::new();
    let names = ["=1+1", "<i>&", "../../up"];
    let channels = names.map(|name| format!("{name},hub,50,50\n")).concat();
    desk.write("net.csv", &format!("a,b,balance_ab,balance_ba\n{channels}"));
    let list = names.join(",");
    desk.text(&format!(
        "compare --topology net.csv --count 9 --runs 1 --schemes flash,spider --attempts --out o \
         --agent fees:times=2:on={{a}}:on={{b}} --sweep a={list} --sweep b={list}"
    ));
    for file in ["runs.csv", "compare.csv", "charts/success-ratio-1.csv"] {
        let cells = column(&desk, &format!("o/{file}"), "a");
        assert_eq!(cells[0], "'=1+1", "{file}");
    }
    let page = desk.read("o/report.html");
    assert!(page.contains("b=&lt;i&gt;&amp;") && !page.contains("<i>"));
    for folder in ["o/charts", "o/runs"] {
        for entry in fs::read_dir(desk.0.path().join(folder)).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            assert!(name.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c)), "{name}");
        }
    }
}

#[test]
fn a_sweep_of_removed_nodes_tells_lost_routes_from_lost_receivers() {
    let desk = Desk::new();
    desk.write("net.csv", "a,b,balance_ab,balance_ba\n1,2,99,99\n2,3,99,99\n1,4,99,99\n");
    desk.write("in.csv", "1,2,1\n1,3,1\n1,3,1\n1,4,1\n");
    let inputs = "--topology net.csv --payments in.csv --schemes flash --runs 1";
    desk.text(&format!("compare {inputs} --sweep remove=none,2,4 --out o"));
    assert_eq!(column(&desk, "o/runs.csv", "success_ratio"), ["1", "0.25", "0.75"]);
    assert_eq!(column(&desk, "o/runs.csv", "removed_end_share"), ["0", "0.25", "0.25"]);
}
