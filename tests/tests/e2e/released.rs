//! What scripts written against a release rely on: its flags, and its results for a seed.

use std::collections::{BTreeMap, BTreeSet};

use flash_tests::{Lab, binary};
use sha2::{Digest, Sha256};

const FLAGS: [&str; 2] = [
    include_str!("../../fixtures/released-flags.txt"),
    include_str!("../../fixtures/d3e75b7/flags.txt"),
];

/// How many columns `payments.csv` had in release d3e75b7. Later ones come after them.
const RELEASED_COLUMNS: usize = 16;

#[test]
fn every_released_flag_is_still_accepted() {
    let lab = Lab::default();
    let mut flags_by_command: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for line in FLAGS.into_iter().flat_map(str::lines) {
        let (command, flags) = line.split_once(':').unwrap();
        flags_by_command.entry(command).or_default().extend(flags.split_whitespace());
    }
    for (command, flags) in flags_by_command {
        let (program, words) = command.split_once(' ').unwrap_or((command, ""));
        let call = || lab.call(binary(program)).words(words);
        call().arg("--help").ok();
        // The flag that follows is unknown, so that nothing runs and no error names the first.
        for flag in flags.iter().filter(|&&flag| flag != "--version") {
            let error = call().arg(flag).arg("--no-such-flag").exits(2).1;
            assert!(!error.contains(&format!("unexpected argument '{flag}'")), "{command} {flag}");
        }
        if flags.contains("--version") {
            call().arg("--version").ok();
        }
    }
    let error = lab.launcher("run --gone --no-such-flag").exits(2).1;
    assert!(error.contains("unexpected argument '--gone'"), "{error}");
}

/// `flash-plus` is left out: it is this project's own scheme, and goes on being improved.
#[test]
fn a_seed_gives_the_results_that_the_release_gave() {
    let lab = Lab::default();
    lab.write("released.csv", include_str!("../../fixtures/released-results.csv"));
    let flags = "--nodes 20 --degree 4 --fees paper --count 300 --mice-share 0.7 --seed 3";
    for mut row in lab.table("released.csv") {
        let scheme = row.remove("scheme").unwrap();
        let summary = lab.launcher(&format!("sim {flags} --scheme {scheme}")).json();
        for (field, released) in row {
            let now = summary.pointer(&format!("/{field}")).unwrap().to_string();
            assert_eq!(now.trim_matches('"'), released, "{field} under {scheme}");
        }
    }
}

/// Release d3e75b7 gave each digest, by `cut -d, -f1-16 payments.csv | sha256sum | cut -c1-32`.
/// When a scheme is changed on purpose, remove its rows. Never compute them again.
#[test]
fn a_seed_gives_every_payment_the_outcome_that_the_release_gave() {
    let lab = Lab::default();
    lab.write("digests.csv", include_str!("../../fixtures/d3e75b7/payment-digests.csv"));
    let mut changed = Vec::new();
    for row in lab.table("digests.csv") {
        let command = format!("sim --scheme {} {}", row["scheme"], row["flags"]);
        lab.launcher(&command).words("--out out").ok();
        if digest_of_released_columns(&lab.read("out/payments.csv")) != row["sha256"] {
            changed.push(command);
        }
    }
    assert!(changed.is_empty(), "these give another payments.csv: {changed:#?}");
}

/// Generated nodes have numbers for names, so no cell holds a comma.
fn digest_of_released_columns(payments: &str) -> String {
    let mut digest = Sha256::new();
    for line in payments.lines() {
        let cells: Vec<&str> = line.split(',').take(RELEASED_COLUMNS).collect();
        digest.update(cells.join(","));
        digest.update("\n");
    }
    hex::encode(&digest.finalize()[..16])
}
