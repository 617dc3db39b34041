//! `--rules lightning` and the workloads for real snapshots, as a user meets them.

use std::collections::BTreeSet;

use flash_proto::{Amount, Rules};
use flash_tests::Lab;

#[test]
fn each_router_splits_payments_on_real_processes_under_both_sets_of_rules() {
    let lab = Lab::default();
    for rules in ["flash", "lightning"] {
        lab.launcher(
            "run --mix lnd,ldk,min-cost-flow --nodes 12 --balance 500000..900000 --count 90",
        )
        .words("--amounts 100000..1500000 --concurrency 4 --out out --rules")
        .arg(rules)
        .ok();
        let rows = lab.table("out/payments.csv");
        for scheme in ["lnd", "ldk", "min-cost-flow"] {
            let mut own = rows.iter().filter(|row| row["scheme"] == scheme);
            assert!(own.any(|row| row["parts"].parse::<u32>().unwrap() > 1), "{scheme}, {rules}");
        }
    }
}

#[test]
fn what_lightnings_rules_do_not_allow_is_refused_with_the_cause() {
    let lab = Lab::default();
    for scheme in ["flash", "spider", "speedy-murmurs", "flare", "silent-whispers"] {
        lab.launcher("sim --rules lightning --scheme").arg(scheme).fails(2, &[scheme, "probes"]);
    }
    lab.write("net.csv", "a,b,balance_ab,balance_ba\na,b,9,9\n");
    lab.write("fine.csv", "a,b,balance_ab,balance_ba\na,b,9,9\nb,c,9.0001,9\n");
    lab.write("pay.csv", "sender,receiver,amount\na,b,1\na,b,0.0005\n");
    for (flags, file) in [("fine.csv", "fine.csv"), ("net.csv --payments pay.csv", "pay.csv")] {
        let call = |rules| lab.launcher(&format!("sim --rules {rules} --topology {flags}"));
        call("lightning").fails(2, &[file, "3", "millisatoshi"]);
        call("flash").ok();
    }
}

#[test]
fn compare_leaves_out_the_schemes_that_need_probes_and_says_so() {
    let lab = Lab::default();
    let call = lab.launcher("compare --rules lightning --nodes 10 --count 30 --runs 1");
    let (table, notes) = call.exits(0);
    assert!(table.contains("lnd") && table.contains("ttempts") && !table.contains("spider"));
    assert!(notes.contains("spider"), "{notes}");
}

#[test]
fn a_workload_keeps_to_its_senders_channel_counts_and_amounts() {
    let lab = Lab::default();
    // Five hubs with 5 channels each, and a leaf on each. The leaves of hubs 0 and 1 have 2.
    let hubs = (0..5).flat_map(|a| (0..a).map(move |b| format!("h{a},h{b},900,900\n")));
    let leaves = (0..5).map(|n| format!("h{n},l{n},900,900\n"));
    let rows: String = hubs.chain(leaves).collect();
    lab.write("net.csv", &format!("a,b,balance_ab,balance_ba\n{rows}l0,l1,900,900\n"));
    let flags = "sim --topology net.csv --rules lightning --amounts 1..100 --count 2000 --out out";
    lab.launcher(flags).words("--senders 3 --min-channels 5,2").ok();
    let rows = lab.table("out/payments.csv");
    let names = |column| BTreeSet::from_iter(rows.iter().map(|row| row[column].as_str()));
    assert!(names("sender").len() == 3 && names("sender").iter().all(|n| n.starts_with('h')));
    assert_eq!(names("receiver"), ["h0", "h1", "h2", "h3", "h4", "l0", "l1"].into());
    let amounts: Vec<Amount> = rows.iter().map(|row| row["amount"].parse().unwrap()).collect();
    assert!(
        amounts
            .iter()
            .all(|&a| Rules::Lightning.is_whole(a) && (1.0..=100.0).contains(&a.to_f64()))
    );
    // The median of a log-uniform range is its geometric middle.
    assert!((900..1100).contains(&amounts.iter().filter(|a| a.to_f64() < 10.0).count()));
    lab.launcher(flags).words("--senders 6 --min-channels 5,2").fails(2, &["5 nodes qualify"]);
}
