//! A node's name is any text, and stays text.

use std::fs;

use flash_tests::Lab;

use crate::column;

const NAMES: [&str; 14] = [
    "../../escape",
    "..",
    "/",
    "--help",
    "Alice",
    "alice",
    "a b,\"c\"",
    "two\nlines",
    "=1+1",
    "$(touch pwned);'",
    "\u{1b}[31mred",
    "<b>bold</b>",
    "节点 🦀",
    "nodes",
];

fn write_ring(lab: &Lab, names: &[&str]) {
    let mut ring = csv::Writer::from_path(lab.path("net.csv")).unwrap();
    ring.write_record(["a", "b", "balance_ab", "balance_ba"]).unwrap();
    for (a, b) in names.iter().zip(names.iter().cycle().skip(1)) {
        ring.write_record([a, b, "100", "100"]).unwrap();
    }
}

#[test]
fn any_name_works_and_none_reaches_a_path_a_shell_or_the_terminal() {
    let (lab, long) = (Lab::default(), "long".repeat(200));
    let names = [&NAMES[..], &[&long]].concat();
    write_ring(&lab, &names);
    let mut shown = lab.launcher("run --topology net.csv --count 50 --out out").ok();
    shown += &lab.launcher("up --topology net.csv").ok();
    assert_eq!(column(&lab.launcher("status").json()["nodes"], "name"), names);
    for pair in names.windows(2) {
        shown += &lab.cli(pair[0], "pay --").arg(pair[1]).arg("1").ok();
    }
    shown += &lab.launcher("join --").arg("../\u{1b}[2J ").ok();
    shown += &lab.launcher("status").ok();
    assert_eq!(lab.launcher("audit").json()["payments"], names.len() - 1);
    lab.launcher("down").ok();

    assert!(!shown.contains('\u{1b}'));
    let entries = |dir| fs::read_dir(lab.path(dir)).unwrap().count();
    assert_eq!(entries("out/logs"), names.len());
    assert_eq!(entries("flash-net/nodes"), names.len() + 1);
    assert_eq!(entries(""), ["net.csv", "out", "flash-net", "tmp"].len());
}

#[test]
fn the_command_that_up_suggests_can_be_pasted_into_a_shell() {
    for names in [["$(touch pwned);'", "a b"], ["--help", "-x"]] {
        let lab = Lab::default();
        write_ring(&lab, &names);
        let shown = lab.launcher("up --topology net.csv --dir").arg("my net").ok();
        let (_, arguments) = shown.lines().find_map(|line| line.split_once("flash-cli")).unwrap();
        let shell = lab.call("sh").arg("-c").arg(format!("\"$0\" {arguments}"));
        shell.arg(flash_tests::binary("flash-cli")).ok();
        assert_eq!(lab.launcher("audit --dir").arg("my net").json()["payments"], 1);
        assert!(!lab.path("pwned").exists());
    }
}
