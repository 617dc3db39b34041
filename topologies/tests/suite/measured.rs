//! Balances and latencies that follow measurements of Lightning.

use std::{collections::BTreeSet, time::Duration};

use flash_proto::Amount;
use flash_topologies::{Generator, Latencies, Split, Topology, Unit};

use crate::{amount, assert_noted, load, network};

const DRAWS: usize = 40_000;

/// Checks a count among [`DRAWS`] against its chance, within four standard deviations.
#[track_caller]
fn assert_share(count: usize, chance: f64) {
    let share = count as f64 / DRAWS as f64;
    let deviation = (chance * (1.0 - chance) / DRAWS as f64).sqrt();
    assert!((share - chance).abs() <= 4.0 * deviation, "{share} is not {chance}");
}

/// The delay in milliseconds of each link of a star.
fn drawn_ms(latencies: &str) -> Vec<f64> {
    let rows: String = (0..DRAWS).map(|leaf| format!("hub,{leaf},1,1\n")).collect();
    let mut star = network(&rows);
    star.draw_latencies(latencies.parse().unwrap(), 1);
    star.channels.iter().map(|channel| channel.latency.unwrap().as_micros() as f64 / 1e3).collect()
}

#[test]
fn a_measured_split_has_the_density_that_was_fitted_to_probes() {
    let mut topology = network(&"x,y,1000,0\n".repeat(DRAWS));
    topology.unit = Unit::Satoshi;
    topology.split(Split::Measured, 1);
    for channel in &topology.channels {
        assert_eq!(channel.capacity(), amount("1000"));
        assert!(channel.balances[0].micros().is_multiple_of(1000));
    }
    let first_share = |balances: [Amount; 2]| balances[0].to_f64() / 1000.0;
    let shares: Vec<_> = topology.channels.iter().map(|c| first_share(c.balances)).collect();

    // The integral from 0 to x of 128 × (1/256 + 9 × (x − 0.5)⁸).
    let chance_below = |x: f64| x / 2.0 + 128.0 * ((x - 0.5).powi(9) + 0.5f64.powi(9));
    for x in [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99] {
        assert_share(shares.iter().filter(|&&share| share < x).count(), chance_below(x));
    }
    assert_share(shares.iter().filter(|&share| !(0.05..=0.95).contains(share)).count(), 0.356);
}

#[test]
fn measured_latencies_are_half_of_the_measured_round_trips() {
    let delays = drawn_ms("measured");
    let percentiles = [0.0, 5.0, 10.0, 25.0, 50.0, 75.0, 90.0, 95.0, 99.0, 100.0];
    let round_trips_ms = [0.4, 9.0, 13.0, 36.0, 90.0, 107.0, 138.0, 222.0, 276.0, 846.001];
    for (percentile, round_trip_ms) in percentiles.into_iter().zip(round_trips_ms) {
        let faster = delays.iter().filter(|&&delay| 2.0 * delay < round_trip_ms).count();
        assert_share(faster, percentile / 100.0);
    }
    // Between two percentiles the delays are spread evenly.
    assert_share(delays.iter().filter(|&&delay| 2.0 * delay < 63.0).count(), 0.375);
}

#[test]
fn a_range_of_latencies_is_drawn_uniformly() {
    let delays = drawn_ms("10..50");
    for (limit_ms, chance) in [(10.0, 0.0), (20.0, 0.25), (40.0, 0.75), (50.001, 1.0)] {
        assert_share(delays.iter().filter(|&&delay| delay < limit_ms).count(), chance);
    }
    assert!(drawn_ms("7.5..7.5").iter().all(|&delay| delay == 7.5));
}

#[test]
fn parallel_channels_share_a_drawn_latency() {
    let mut topology = network("x,y,1,1\ny,z,1,1\ny,x,1,1\nx,y,1,1\n");
    topology.draw_latencies(Latencies::Measured, 1);
    let delays: Vec<_> = topology.channels.iter().map(|channel| channel.latency).collect();
    assert_eq!([delays[2], delays[3]], [delays[0]; 2]);
    assert_ne!(delays[1], delays[0]);
}

#[test]
fn latencies_follow_from_the_seed_and_change_nothing_else() {
    let plain = Generator::new(20).generate(1).unwrap();
    let delays = |seed| {
        let mut drawn: Topology = plain.clone();
        drawn.draw_latencies(Latencies::Measured, seed);
        let taken: Option<Vec<Duration>> =
            drawn.channels.iter_mut().map(|channel| channel.latency.take()).collect();
        assert_eq!(drawn, plain);
        taken.unwrap()
    };
    assert_eq!(BTreeSet::from([delays(1), delays(1), delays(2)]).len(), 2);
}

#[test]
fn latencies_are_written_as_they_are_read() {
    for text in ["measured", "0..0", "0.25..3600000"] {
        assert_eq!(text.parse::<Latencies>().unwrap().to_string(), text);
    }
    for text in ["", "..", "5..", "-1..5", "9..5", "0..3600001", "1..2..3", "nan..1", "typical"] {
        assert!(text.parse::<Latencies>().is_err(), "{text}");
    }
}

#[test]
fn parallel_channels_with_different_latencies_get_a_note() {
    let notes = |rows| load(format!("a,b,balance_ab,balance_ba,latency_ms\n{rows}")).unwrap().notes;
    assert_noted(&notes("x,y,1,1,5\ny,x,1,1,6\nx,y,1,1,7\n"), "differ in latency_ms on 1 link");
    assert_eq!(notes("x,y,1,1,5\ny,x,1,1,5\nx,y,1,1,\ny,z,1,1,6\n"), [""; 0]);
}
