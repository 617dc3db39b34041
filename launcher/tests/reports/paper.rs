use std::fmt::Write;

use serde_json::Value;

use crate::{Desk, assert_close, number};

const SMALL: &str = "--ripple network.csv --lightning network.csv --quick --runs 1";

fn claims(results: &Value) -> &[Value] {
    results["claims"].as_array().unwrap()
}

/// A ring of `nodes` with a chord from every third.
fn ring(nodes: usize, balance: &str) -> String {
    let mut csv = String::from("a,b,balance_ab,balance_ba\n");
    for (a, step) in (0..nodes).map(|a| (a, 1)).chain((0..nodes).step_by(3).map(|a| (a, 2))) {
        writeln!(csv, "{a},{},{balance},{balance}", (a + step) % nodes).unwrap();
    }
    csv
}

#[test]
fn the_trace_study_matches_closed_forms() {
    // In each 2,000 rows, one sender pays ten receivers 100 times each, and 1,000 others pay once.
    // One payment in ten is of 91, and the rest are of 1.
    let mut trace = String::new();
    for row in 0..4000 {
        let (sender, receiver) = if row % 2 == 0 { (0, 1 + row / 2 % 10) } else { (100 + row, 1) };
        writeln!(trace, "{sender},{receiver},{}", if row % 10 == 0 { 91 } else { 1 }).unwrap();
    }
    let desk = Desk::new();
    desk.write("trace.csv", &trace);
    let results = desk.json("paper trace --trace trace.csv");
    let expected = [(0.91, true), (1.0, false), (1.0, false), (0.5, false), (0.75, true)];
    assert_eq!(claims(&results).len(), expected.len());
    for (claim, (value, holds)) in claims(&results).iter().zip(expected) {
        assert_close(&claim["value"], value);
        assert_eq!(claim["holds"], holds, "{claim}");
    }
    desk.write("trace.csv", &(trace + "1,2,7e17\n"));
    assert_close(&claims(&desk.json("paper trace --trace trace.csv"))[0]["value"], 0.91);
}

#[test]
fn without_the_files_it_says_so_and_passes_no_verdict_on_the_trace() {
    let desk = Desk::new();
    let table = desk.text("paper trace");
    assert_eq!(table.matches("generated, scale-free").count(), 2, "{table}");
    assert!(table.contains("0 of 0 claims with a verdict hold"), "{table}");
    let results = desk.json("paper trace");
    assert_eq!(claims(&results).len(), 5);
    assert!(claims(&results).iter().all(|claim| claim["holds"].is_null()), "{results}");
}

#[test]
fn only_a_claim_about_a_real_network_gets_a_verdict_and_all_outputs_count_alike() {
    let desk = Desk::new();
    desk.write("network.csv", &ring(9, "2000"));
    let line = "paper probes,trace --ripple network.csv --quick --runs 1 --out o";
    let table = desk.text(line);
    assert!(table.lines().all(|line| line.chars().count() <= 100), "{table}");
    let results: Value = serde_json::from_str(&desk.read("o/paper.json")).unwrap();
    let [.., ripple, lightning] = claims(&results) else { panic!("{results}") };
    assert!(
        ripple["holds"].is_boolean()
            && lightning["holds"].is_null()
            && lightning["value"].is_number()
    );
    let tally = format!("{} of 1 claims with a verdict hold", u8::from(ripple["holds"] == true));
    assert!(table.contains(&tally) && desk.read("o/report.html").contains(&tally), "{table}");
    assert_eq!(desk.json("paper --config o/experiment.toml --out o")["claims"], results["claims"]);
}

#[test]
fn no_lead_in_volume_is_found_where_every_scheme_delivers_everything() {
    let desk = Desk::new();
    desk.write("network.csv", &ring(4, "1e20"));
    let results = desk.json(&format!("paper capacity {SMALL} --out o"));
    for claim in &claims(&results)[..3] {
        assert_close(&claim["value"], 1.0);
        assert_eq!(claim["verdict"], "fails");
    }
    assert_eq!(desk.read("o/claims.csv").lines().count(), 1 + claims(&results).len());
    assert_eq!(desk.read("o/report.html").matches("<svg").count(), 4);
}

#[test]
fn probe_hops_match_closed_forms_on_a_square() {
    // 1,000 equal payments cross a square whose sides never run dry. Spider probes both ways
    // round, an elephant only one, and a mouse neither.
    let desk = Desk::new();
    let sides = ["0,1", "1,2", "2,3", "3,0"].map(|side| format!("{side},1e20,1e20\n"));
    desk.write("network.csv", &format!("a,b,balance_ab,balance_ba\n{}", sides.concat()));
    desk.write("trace.csv", "0,2,1\n");
    let results =
        desk.json(&format!("paper probes,threshold,mice-paths {SMALL} --trace trace.csv --out o"));
    assert_close(&claims(&results)[0]["value"], -1.0);
    let chart = |name: &str| desk.read(&format!("o/charts/{name}-probe-hops.csv"));
    assert!(chart("probes-ripple").ends_with("\nflash,0\nspider,4000\n"));
    assert!(chart("threshold-ripple").contains("\nflash,0,2000\nflash,50,0\n"));
    assert!(chart("mice-paths-ripple-mice").contains("\nflash,0,2000\nflash,4,0\n"));
}

#[test]
fn a_raw_network_gives_what_its_pruned_form_does() {
    let desk = Desk::new();
    let trace: String =
        (0..50).map(|row| format!("{},{},{}\n", row * 7, row * 3 + 1, row + 1)).collect();
    desk.write("trace.csv", &trace);
    let pruned = ring(9, "20");
    let renamed = pruned.lines().skip(1).map(|row| format!("n{}\n", row.replacen(',', ",n", 1)));
    let raw = format!(
        "a,b,balance_ab,balance_ba\nn5,n1,0,0\nleaf,n0,5,5\n{}",
        renamed.collect::<String>()
    );
    let [pruned, raw] = [pruned, raw].map(|network| {
        desk.write("network.csv", &network);
        desk.json(&format!("paper probes {SMALL} --trace trace.csv"))
    });
    assert_eq!(pruned["inputs"], raw["inputs"]);
    assert_eq!(pruned["claims"], raw["claims"]);
    assert!(number(&claims(&raw)[0]["value"]) != 0.0);
}

#[test]
fn inputs_that_cannot_be_used_are_refused() {
    let desk = Desk::new();
    desk.write("tree.csv", "a,b,balance_ab,balance_ba\nx,y,1,1\n");
    desk.refuses("paper --ripple tree.csv", "tree.csv: no node is left");
    desk.refuses("paper --trace missing.csv", "missing.csv");
    desk.refuses("paper nonesuch", "elephant-paths");
    desk.refuses("paper --with oracle", "only in the simulator");
}

/// The figures come from a separate script over the same file.
#[test]
#[ignore = "needs ../shared/data"]
fn the_ripple_trace_has_the_figures_that_a_separate_count_gives() {
    let desk = Desk::new();
    let trace = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data/ripple/trace.csv");
    std::fs::copy(trace, desk.0.path().join("trace.csv")).unwrap();
    let results = desk.json("paper trace --trace trace.csv");
    let expected = [0.93607, 3.0, 1793.6, 0.6075, 0.938];
    assert_eq!(claims(&results).len(), expected.len());
    for (claim, expected) in claims(&results).iter().zip(expected) {
        assert!((number(&claim["value"]) / expected - 1.0).abs() < 1e-3, "{claim}");
    }
}
