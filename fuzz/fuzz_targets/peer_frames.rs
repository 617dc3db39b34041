//! Frames from its peers, fed to a durable node that has payments of its own under way. It must not
//! panic, and what it has stored must open again.
#![no_main]

use std::{
    cell::RefCell,
    rc::Rc,
    sync::{Arc, LazyLock},
    time::Duration,
};

use flash_node::{
    NewPayment, Node, Output, Setup, Ticket,
    store::{MemoryStore, Store},
};
use flash_proto::{
    Amount, ChannelId, Identity, NodeId, PeerMessage, Policy, codec,
    gossip::{Gossip, Signed},
};
use flash_routing::{Graph, NodeIx, Settings, schemes};

fn identity(node: u64) -> Identity {
    Identity::from_seed([node as u8; 32])
}

/// Node 0 of a diamond with a diagonal. The balances are small enough for one byte to exceed.
static SETUP: LazyLock<Setup> = LazyLock::new(|| {
    let mut graph = Graph::default();
    let nodes = [0, 1, 2, 3].map(|id| graph.add_node(NodeId(id), id.to_string()));
    let policy = Policy::default().with_fee(Amount::from_micros(1), 10_000);
    for (id, ends) in (0..).zip([[0, 1], [0, 2], [1, 3], [2, 3], [1, 2]]) {
        let capacity = Amount::from_micros(200);
        graph.add_channel(ChannelId(id), ends.map(|end| nodes[end]), capacity, [policy; 2]);
    }
    let balance = |_| Amount::from_micros(100);
    let mut setup = Setup::founder(Arc::new(graph), nodes[0], balance, identity(0));
    setup.founder_keys = (0..4).map(|node| identity(node).public_key()).collect();
    setup
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, amount, rest @ ..] = input else { return };
    let mut settings = Settings::default();
    settings.scheme = schemes::NAMES[usize::from(*choice) % schemes::NAMES.len()].into();
    settings.threshold = Amount::from_micros(50);
    let store = Rc::new(RefCell::new(MemoryStore::default()));
    let start = |now| {
        let router = schemes::build(&settings).expect("a built-in scheme builds");
        let mut node = Node::restore(SETUP.clone(), router, &store, now).expect("the store opens");
        [1, 2].into_iter().for_each(|peer| node.link_up(now, NodeId(peer)));
        node
    };
    let (mut now, mut rest) = (Duration::ZERO, rest);
    let mut node = start(now);
    let _ = codec::decode_frame(rest);
    let amount = Amount::from_micros(u128::from(*amount));
    let _ = node.pay(now, Ticket(0), NewPayment::new(NodeIx::new(3), amount));

    // Each step is a byte that says what happens, a length, and the content of a frame.
    while let [action, length, after @ ..] = rest {
        let content;
        (content, rest) = after.split_at(after.len().min(usize::from(*length)));
        let from = NodeId(u64::from(action & 1) + 1);
        let frame = [&(content.len() as u32).to_le_bytes(), content].concat();
        match (action >> 1, codec::decode_frame(&frame)) {
            (0, _) => node = start(now),
            (1, _) => {
                now += Duration::from_secs(6);
                node.handle_timeout(now);
            }
            (2, _) => {
                node.link_down(now, from);
                node.link_up(now, from);
            }
            // No fuzzer finds a signature, so the peer signs what it is given.
            (3, _) => {
                let Ok(news) = codec::from_bytes(content) else { continue };
                let item = Gossip::News(Signed::new(from, news, &identity(from.0)).into());
                node.receive(now, from, PeerMessage::Gossip(item.into()));
            }
            (_, Ok(Some((message, _)))) => node.receive(now, from, message),
            _ => {}
        }
        if let Some(batch) = node.take_changes() {
            store.borrow_mut().write(&batch).expect("memory takes any batch");
            node.flushed();
        }
        while let Some(output) = node.poll_output() {
            if let Output::Send(_, message) = output {
                assert!(codec::to_bytes(&message).len() <= codec::FRAME_BYTES_MAX);
            }
        }
    }
    start(now);
});
