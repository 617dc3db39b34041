//! What scripts written against the first release rely on: its flags, and its results for a seed.

use flash_tests::{Lab, binary};

#[test]
fn every_released_flag_is_still_accepted() {
    let lab = Lab::default();
    for line in include_str!("../../fixtures/released-flags.txt").lines() {
        let (command, flags) = line.split_once(':').unwrap();
        let (program, words) = command.split_once(' ').unwrap_or((command, ""));
        let call = || lab.call(binary(program)).words(words);
        call().arg("--help").ok();
        // The flag that follows is unknown, so that nothing runs and no error names the first.
        for flag in flags.split_whitespace().filter(|&flag| flag != "--version") {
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

#[test]
fn the_guide_shows_the_example_crate_as_it_is() {
    let guide = include_str!("../../../docs/new-scheme.md");
    assert!(guide.contains(include_str!("../../../examples/widest/Cargo.toml")));
    assert!(guide.contains(include_str!("../../../examples/widest/src/main.rs")));
}
