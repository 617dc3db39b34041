use std::fs;

use serde_json::Value;

use crate::Desk;

#[test]
fn the_file_in_a_results_folder_repeats_the_run_and_flags_override_it() {
    let desk = Desk::new();
    desk.write("down.csv", "node,from,until\n3,0.5,1\n");
    let flags = "--nodes 12 --degree 4 --count 80 --fees paper --scale 0.50 --mix flash:k=3,spider \
                 --rate 40 --offline 0.1 --outages down.csv --max-fee 2%+1 --max-parts 3 --warmup 5 \
                 --attempts --no-fee-lp --seed 18446744073709551615";
    desk.text(&format!("sim {flags} --out a"));
    desk.text("sim --config a/experiment.toml --out b");
    desk.text("sim --config b/experiment.toml --scheme spider --concurrency 2 --seed 4 --out c");
    let direct =
        flags.replace("--mix flash:k=3,", "--scheme ").replace("--rate 40", "--concurrency 2");
    desk.text(&format!("sim {} --out d", direct.replace("18446744073709551615", "4")));
    for file in ["payments.csv", "attempts.csv", "experiment.toml"] {
        let [a, b, c, d] =
            ["a", "b", "c", "d"].map(|folder| desk.read(&format!("{folder}/{file}")));
        assert!(a == b && c == d && a != c, "{file}");
    }
}

#[test]
fn an_input_that_has_changed_gets_a_warning() {
    let desk = Desk::new();
    let name = "n\"e't\\#=.csv";
    desk.write(name, "a,b,balance_ab,balance_ba\nx,y,5,5\n");
    desk.text(&format!("compare --topology {name} --count 5 --runs 1 --schemes flash --out a"));
    let warns = || {
        let output = desk.launch("compare --config a/experiment.toml");
        assert!(output.status.success());
        String::from_utf8(output.stderr).unwrap().contains(&format!("{name} has changed"))
    };
    assert!(!warns());
    desk.write(name, "a,b,balance_ab,balance_ba\nx,y,5,6\n");
    assert!(warns());
}

#[test]
fn a_users_own_file_has_paths_from_its_folder_and_is_never_replaced() {
    let desk = Desk::new();
    fs::create_dir(desk.0.path().join("study")).unwrap();
    desk.write("study/pay.csv", "0,1,0.1\n");
    let text = "\u{feff}nodes = 1_0\r\npayments = ['pay.csv']\nmice-share = 0.5\ndurable = false\n";
    desk.write("study/experiment.toml", text);
    let summary = desk.json("sim --config study/experiment.toml");
    assert_eq!(
        (summary["nodes"].as_u64(), summary["success_volume"].as_str()),
        (Some(10), Some("0.1"))
    );
    assert_eq!(
        desk.launch("sim --config study/experiment.toml --out study").status.code(),
        Some(2)
    );
    assert_eq!(desk.read("study/experiment.toml"), text);
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    let desk = Desk::new();
    for (line, cause) in [
        ("node = 5", "line 2: \"node\" is not a flag"),
        ("schemes = 'flash'", "line 2: \"schemes\" is not a flag"),
        ("config = 'c.toml'", "line 2: \"config\" is not a flag"),
        ("rate = 0", "line 2: invalid value '0'"),
        ("rate = [1, 2]", "line 2: the argument"),
        ("chaos = 1", "line 2: chaos is a switch"),
        ("count = { a = 1 }", "line 2: expected text or a number"),
        ("count =", "line 2"),
        ("version = 2", "line 2: version 2 needs another"),
        ("rate = 1\nconcurrency = 2", "c.toml: the argument"),
    ] {
        desk.write("c.toml", &format!("seed = 1\n{line}\n"));
        desk.refuses("sim --config c.toml", cause);
    }
    desk.refuses("sim --config missing.toml", "missing.toml");
}

/// The expected settings are those that release d3e75b7 wrote for the same commands.
#[test]
fn settings_are_recorded_in_their_released_form() {
    let desk = Desk::new();
    desk.write("net.csv", "a,b,balance_ab,balance_ba\nx,y,5,5\ny,z,5,5\nz,x,5,5\n");
    desk.write("pay.csv", "sender,receiver,amount,time\nx,y,1,0\nx,z,2,1\n");
    desk.write("down.csv", "node,from,until\nz,5,6\n");
    for line in include_str!("recorded_settings.txt").lines() {
        let (command, settings) = line.split_once(" => ").unwrap();
        let expected: Value = serde_json::from_str(settings).unwrap();
        assert_eq!(desk.json(command)["settings"], expected, "{command}");
    }
}

#[test]
fn a_key_that_is_unset_is_not_recorded_and_neither_is_the_unsetting() {
    let desk = Desk::new();
    desk.write("c.toml", "nodes = 10\ncount = 5\nfees = 'paper'\n");
    let summary = desk.json("sim --config c.toml --unset fees --out o");
    for recorded in [summary["settings"].to_string(), desk.read("o/experiment.toml")] {
        assert!(recorded.contains("count"), "{recorded}");
        assert!(!recorded.contains("fees") && !recorded.contains("unset"), "{recorded}");
    }
}
