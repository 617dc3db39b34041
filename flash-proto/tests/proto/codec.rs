use flash_proto::{
    codec::{DecodeError, FRAME_BYTES_MAX, decode_frame, encode_frame},
    gossip::{Gossip, News, Signed},
    *,
};
use proptest::{collection::vec, option, prelude::*};

fn amount() -> impl Strategy<Value = Amount> {
    (any::<u128>(), 0..128u32).prop_map(|(n, shift)| Amount::from_micros(n >> shift))
}

fn channel() -> impl Strategy<Value = ChannelId> {
    (any::<u64>(), 0..64u32).prop_map(|(n, shift)| ChannelId(n >> shift))
}

fn policy() -> impl Strategy<Value = Policy> {
    (amount(), any::<u64>(), amount(), option::of(amount()), any::<(bool, u32)>()).prop_map(
        |(base, ppm, min, max, (enabled, version))| {
            let mut policy = Policy::default().with_fee(base, ppm);
            (policy.min, policy.max, policy.enabled, policy.version) = (min, max, enabled, version);
            policy
        },
    )
}

fn readings() -> impl Strategy<Value = Vec<Reading>> {
    let reading = (amount(), amount(), policy());
    vec(reading.prop_map(|(forward, backward, policy)| Reading { forward, backward, policy }), 0..4)
}

fn body() -> impl Strategy<Value = Body> {
    let ask = || prop::sample::select(vec![Ask::Nothing, Ask::Balances, Ask::BalancesAndInbound]);
    let walk = (any::<(u64, u32)>(), amount())
        .prop_map(|((target, tag), amount)| Box::new(Walk { target: NodeId(target), amount, tag }));
    let report = || {
        let inbound = (amount(), vec((channel(), amount()), 0..4))
            .prop_map(|(total, channels)| Box::new(Inbound { total, channels }));
        (readings(), option::of(inbound))
            .prop_map(|(readings, inbound)| Report { readings, inbound })
    };
    let refusal = || {
        let cause = prop_oneof![
            Just(Cause::Liquidity),
            Just(Cause::DeadEnd),
            policy().prop_map(Cause::StaleFee)
        ];
        (any::<(u8, u8)>(), cause, readings()).prop_map(|((hop, crossed), cause, readings)| {
            Box::new(Refusal { hop, crossed, cause, readings })
        })
    };
    prop_oneof![
        (ask(), option::of(walk), readings()).prop_map(|(ask, walk, readings)| Body::Probe {
            ask,
            walk,
            readings
        }),
        (ask(), vec(amount(), 0..4), readings())
            .prop_map(|(ask, amounts, readings)| Body::Commit { ask, amounts, readings }),
        report().prop_map(Body::ProbeAck),
        report().prop_map(Body::CommitAck),
        refusal().prop_map(Body::ProbeNack),
        refusal().prop_map(Body::CommitNack),
        prop::sample::select(vec![
            Body::Confirm,
            Body::ConfirmAck,
            Body::Reverse,
            Body::ReverseAck
        ]),
    ]
}

fn news(channel: ChannelId, capacity: Amount, policy: Policy) -> News {
    News::Channel { channel, peer: NodeId(2), capacity, policy, closed: false }
}

fn message() -> impl Strategy<Value = PeerMessage> {
    let payment = (any::<(u64, u64, u32, u8)>(), vec(channel(), 0..6), body()).prop_map(
        |((sender, number, index, hop), path, body)| {
            let payment = PaymentId { sender: NodeId(sender), number };
            let mut message = Message::new(PartId { payment, index }, path, body);
            message.hop = hop;
            PeerMessage::Payment(message)
        },
    );
    let close =
        (channel(), option::of(amount()), any::<bool>()).prop_map(|(channel, balance, done)| {
            PeerMessage::Channel(ChannelMessage::Close { channel, balance, done })
        });
    let gossip = (channel(), amount(), policy()).prop_map(|(channel, capacity, policy)| {
        let item =
            Signed::new(NodeId(1), news(channel, capacity, policy), &Identity::from_seed([1; 32]));
        PeerMessage::Gossip(Box::new(Gossip::News(Box::new(item))))
    });
    prop_oneof![8 => payment, 1 => close, 1 => gossip]
}

fn frame(message: &PeerMessage) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_frame(message, &mut bytes);
    bytes
}

fn framed(content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32).to_le_bytes(), content].concat()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn messages_survive_encoding_back_to_back(first in message(), second in message()) {
        let bytes = [frame(&first), frame(&second)].concat();
        let (decoded, used) = decode_frame(&bytes).unwrap().unwrap();
        prop_assert_eq!(decoded, first);
        prop_assert_eq!(decode_frame(&bytes[used..]), Ok(Some((second, bytes.len() - used))));
    }

    #[test]
    fn part_of_a_frame_waits_for_the_rest(message in message(), cut: prop::sample::Index) {
        let bytes = frame(&message);
        prop_assert_eq!(decode_frame(&bytes[..cut.index(bytes.len())]), Ok(None));
    }

    #[test]
    fn a_frame_with_its_content_cut_or_padded_is_refused(message in message(), cut: prop::sample::Index) {
        let content = &frame(&message)[4..];
        prop_assert!(decode_frame(&framed(&content[..cut.index(content.len())])).is_err());
        prop_assert!(decode_frame(&framed(&[content, &[0]].concat())).is_err());
    }

    #[test]
    fn arbitrary_and_mutated_bytes_are_refused_or_are_a_message(
        message in message(),
        edits in vec(any::<(prop::sample::Index, u8)>(), 1..6),
        noise in vec(any::<u8>(), 0..200),
    ) {
        let mut mutated = frame(&message);
        for (place, byte) in edits {
            *place.get_mut(&mut mutated) = byte;
        }
        for bytes in [mutated, framed(&noise), noise] {
            if let Ok(Some((decoded, used))) = decode_frame(&bytes) {
                prop_assert!(used <= bytes.len() && frame(&decoded).len() <= used);
            }
        }
    }
}

#[test]
fn an_oversized_frame_is_refused_from_its_length_alone() {
    let length = FRAME_BYTES_MAX + 1;
    assert_eq!(decode_frame(&(length as u32).to_le_bytes()), Err(DecodeError::Oversized(length)));
}

#[test]
fn a_list_that_claims_to_be_huge_is_refused_without_room_being_made_for_it() {
    // A payment message, its part id, and then a path of 2^62 channels.
    let content = [&[0, 0, 0, 0, 253][..], &(1u64 << 62).to_le_bytes()].concat();
    assert!(matches!(decode_frame(&framed(&content)), Err(DecodeError::Malformed(_))));
}

#[test]
fn the_largest_lawful_message_fits_in_a_frame() {
    let (most, far) = (Amount::from_micros(u128::MAX), ChannelId(u64::MAX));
    let mut policy = Policy::default().with_fee(most, u64::MAX);
    (policy.min, policy.max, policy.version) = (most, Some(most), u32::MAX);
    let report = Report {
        readings: vec![Reading { forward: most, backward: most, policy }; HOPS_MAX],
        inbound: Some(Box::new(Inbound {
            total: most,
            channels: vec![(far, most); INBOUND_LISTED_MAX],
        })),
    };
    let part = PartId {
        payment: PaymentId { sender: NodeId(u64::MAX), number: u64::MAX },
        index: u32::MAX,
    };
    let message =
        PeerMessage::Payment(Message::new(part, vec![far; HOPS_MAX], Body::ProbeAck(report)));
    assert_eq!(decode_frame(&frame(&message)).unwrap().unwrap().0, message);
}

#[test]
fn a_signature_covers_the_author_the_news_and_the_key() {
    let (identity, other) = (Identity::from_seed([1; 32]), Identity::from_seed([2; 32]));
    let item =
        Signed::new(NodeId(1), news(ChannelId(1), Amount::LIMIT, Policy::default()), &identity);
    assert!(item.is_by(&identity.public_key()) && !item.is_by(&other.public_key()));
    let (mut renamed, mut altered) = (item.clone(), item);
    renamed.author = NodeId(3);
    altered.news = news(ChannelId(2), Amount::LIMIT, Policy::default());
    assert!(!renamed.is_by(&identity.public_key()) && !altered.is_by(&identity.public_key()));
}
