//! Start times and outages.

use std::time::Duration;

use flash_routing::NodeIx;
use flash_topologies::{
    Amounts, Generator, Outage, Outages, Participants, Payments, TextOptions, poisson_times,
};

use crate::network;

#[test]
fn gaps_between_arrivals_are_exponential() {
    let times = poisson_times(250.0, 40_000, 1);
    let gaps: Vec<_> = times.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    for mean_gaps in [0.25, 1.0, 3.0] {
        let longer = gaps.iter().filter(|&&gap| gap > mean_gaps / 250.0).count() as f64;
        assert!((longer / gaps.len() as f64 - (-mean_gaps).exp()).abs() < 0.01, "{mean_gaps}");
    }
}

#[test]
fn offline_nodes_are_nested_and_drawn_payments_leave_them_out() {
    let topology = Generator::new(40).generate(1).unwrap();
    let [few, many] = [0.1, 0.95].map(|share| Outage::of_share(&topology, share, 3));
    assert_eq!((few.len(), many.len(), &many[..4]), (4, 38, &few[..]));
    let mut participants = Participants::default();
    participants.excluded.extend(many.iter().map(|outage| outage.node));
    let drawn = Amounts::Ripple.draw_among(&topology, &participants, 50, 1).unwrap();
    assert!(
        drawn
            .iter()
            .flat_map(|t| [t.sender, t.receiver])
            .all(|n| !participants.excluded.contains(&n))
    );
    participants.excluded.insert(drawn[0].sender);
    assert!(Amounts::Ripple.draw_among(&topology, &participants, 1, 1).is_err());
}

fn outages(text: &str) -> Result<Vec<Outage>, String> {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("down.csv");
    std::fs::write(&path, text).unwrap();
    let read = Outages::read(&path, &TextOptions::default());
    read.and_then(|outages| outages.resolve(&network("a,b,1,1\n"))).map_err(|e| e.to_string())
}

#[test]
fn outages_are_read_in_any_layout_and_a_bad_row_is_named() {
    let ms = Duration::from_millis;
    let expected = [
        Outage::new(NodeIx::new(1), ms(1500), Some(ms(2000))),
        Outage::new(NodeIx::new(0), ms(0), None),
    ];
    for text in [
        "node,from,until\nb,1.5,2\na,0,\n",
        "Until;Node;From\r\n2;b;1,5\r\n;a;0",
        "node,from_ms,until_ms\nb,1500,2000\na,0\n",
    ] {
        assert_eq!(outages(text).unwrap(), expected, "{text}");
    }
    for (row, cause) in [
        ("c,0,1", "\"c\""),
        ("a,2,2", "end after"),
        ("a,-1,", "negative"),
        ("a,,1", "missing"),
        ("a,1,1e30", "too large"),
    ] {
        let error = outages(&format!("node,from,until\na,0,1\n{row}\n")).unwrap_err();
        assert!(["down.csv", "3", cause].iter().all(|word| error.contains(word)), "{error}");
    }
}

#[test]
fn times_may_run_backward_only_in_the_results_of_simln() {
    let timed = |text: &str| {
        Payments::read_from(text.as_bytes(), &TextOptions::default()).unwrap().into_timed()
    };
    let error =
        timed("sender,receiver,amount,time\na,b,1,2\na,b,2,2\na,b,3,1\n").unwrap_err().to_string();
    assert!(error.contains("line 4") && error.contains("backward"), "{error}");
    assert!(timed("a,b,1\n").is_err());
    let sorted =
        timed("source,destination,amount_msat,dispatch_time\na,b,1000,9000\nb,a,2000,7000\n")
            .unwrap();
    assert_eq!(sorted.times().unwrap(), [0, 2].map(Duration::from_secs));
    assert_eq!(sorted.resolve(&network("a,b,1,1\n")).unwrap()[0].amount.to_string(), "2");
}
