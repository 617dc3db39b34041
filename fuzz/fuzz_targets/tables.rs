//! Edge lists, the other tables, payments and traces. Seed it with `topologies/tests/fixtures`.
#![no_main]

use flash_topologies::{Format, Payments, TextOptions, Trace};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let formats = [Format::EdgeList, Format::DirectedEdgeList, Format::Ripple, Format::Native];
    flash_fuzz::read_network(bytes, &formats);
    let _ = Payments::read_from(bytes, &TextOptions::default());
    if let Ok(trace) = Trace::read_from(bytes, &TextOptions::default()) {
        assert!(trace.rows().iter().all(|row| row.sender != row.receiver && !row.amount.is_zero()));
    }
});
