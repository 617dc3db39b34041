//! Encoding and decoding the messages of a three-hop payment.

use std::hint::black_box;

use criterion::Criterion;
use flash_proto::{
    Amount, Ask, Body, ChannelId, Message, NodeId, PartId, PaymentId, PeerMessage, Policy, Reading,
    Report, codec,
};

fn main() {
    let amount = Amount::from_units(1250);
    let readings =
        vec![Reading { forward: amount, backward: amount, policy: Policy::default() }; 3];
    let part = PartId { payment: PaymentId { sender: NodeId(17), number: 4321 }, index: 2 };
    let mut criterion = Criterion::default().configure_from_args();
    for body in [
        Body::ProbeAck(Report { readings, inbound: None }),
        Body::Commit { ask: Ask::Nothing, amounts: vec![amount; 3], readings: Vec::new() },
        Body::Confirm,
    ] {
        let mut group = criterion.benchmark_group(body.name());
        let message =
            PeerMessage::Payment(Message::new(part, [3, 141, 59].map(ChannelId).into(), body));
        let mut frame = Vec::new();
        group.bench_function("encode", |bencher| {
            bencher.iter(|| {
                frame.clear();
                codec::encode_frame(black_box(&message), &mut frame);
            });
        });
        frame.clear();
        codec::encode_frame(&message, &mut frame);
        group.bench_function("decode", |bencher| {
            bencher.iter(|| codec::decode_frame(black_box(&frame)))
        });
        group.finish();
    }
    criterion.final_summary();
}
