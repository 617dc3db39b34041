//! `bench` runs to its end. What it measures is no test's business.

use flash_tests::Lab;

use crate::column;

#[test]
fn each_row_has_a_measurement_a_baseline_and_a_verdict_that_follows_from_them() {
    let lab = Lab::default();
    let report = lab.launcher("bench --quick --repeats 1 --only flood,durable,searches").json();
    let works = column(&report["rows"], "work");
    assert!(works[0].starts_with("50 nodes") && works[1].starts_with("2 durable nodes"));
    for row in report["rows"].as_array().unwrap() {
        let [ours, theirs, ratio] =
            ["measured", "baseline", "ratio"].map(|f| row[f].as_f64().unwrap());
        assert!(ours > 0.0 && (ours / theirs / ratio - 1.0).abs() < 1e-9, "{row}");
        let limit = |kind: &str| row["target"][kind].as_f64();
        let met = limit("at_most")
            .map(|most| ratio <= most)
            .or(limit("at_least").map(|least| ratio >= least));
        assert_eq!(row["met"].as_bool(), met, "{row}");
    }
}
