//! Small networks with known answers, from `tests/cases`.

use flash_proto::Amount;
use flash_tests::Lab;

/// How far rounding may move a fee.
const FEE_TOLERANCE_MICROS: u128 = 100;

fn every_case_has_its_known_answer(scheme: &str) {
    let lab = Lab::default();
    lab.write("net.csv", include_str!("../../cases/topology.csv"));
    lab.write("pay.csv", include_str!("../../cases/payments.csv"));
    let run = "run --topology net.csv --payments pay.csv --threshold 0 --out out --scheme";
    assert_eq!(lab.launcher(run).arg(scheme).json()["audit"]["ok"], true);

    let (cases, results) = (lab.table("pay.csv"), lab.table("out/payments.csv"));
    assert_eq!(results.len(), cases.len());
    for (case, result) in cases.iter().zip(&results) {
        let [expected, fee] =
            [&case["expected_fee"], &result["fee"]].map(|fee| fee.parse::<Amount>().unwrap());
        assert_eq!(result["amount"], case["amount"]);
        assert_eq!(result["status"], case["expected_status"], "{case:?}");
        assert!(fee.micros().abs_diff(expected.micros()) <= FEE_TOLERANCE_MICROS, "{fee} {case:?}");
    }
    assert_eq!(results[1]["reason"], "insufficient_liquidity");
    assert_eq!(results[12]["reason"], "no_route");
}

#[test]
fn flash_gives_every_case_its_known_answer() {
    every_case_has_its_known_answer("flash");
}

#[test]
fn flash_plus_gives_every_case_its_known_answer() {
    every_case_has_its_known_answer("flash-plus");
}
