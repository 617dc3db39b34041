//! An agent for the fault simulation that does everything that an agent can, at random.

use flash_proto::Amount;
use flash_routing::{Agent, AgentError, AgentNode, Itinerary, NodeIx, PayOrder};
use rand::{Rng, seq::IndexedRandom};

use super::{ms, note, random};

/// After this many actions it rests, until a restart starts it afresh.
const ACTIONS: usize = 8;

pub(super) struct Fidget;

impl Agent for Fidget {
    async fn run(&self, node: &mut AgentNode) -> Result<(), AgentError> {
        for _ in 0..ACTIONS {
            let pause = ms(node.rng().random_range(0..2000));
            node.sleep(pause).await;
            act(node).await;
        }
        Ok(())
    }
}

/// Many of these are refused, as a route that is not connected is.
async fn act(node: &mut AgentNode) {
    let graph = node.graph();
    let nodes: Vec<NodeIx> = graph.nodes().collect();
    let channels: Vec<_> = node.channels().iter().map(|account| account.channel.id).collect();
    let Some(&channel) = channels.choose(node.rng()) else { return };
    let other_channel = *channels.choose(node.rng()).unwrap();
    let other_node = *nodes.choose(node.rng()).unwrap();
    let amount = random::payment_amount(node.rng(), graph.rules());
    let mut order = PayOrder::new(other_node, amount);
    match node.rng().random_range(0..15) {
        0 => _ = node.open(other_node, amount).await,
        1 => _ = node.close(channel).await,
        2 | 3 => {
            let ppm = node.rng().random_range(0..50_000);
            _ = node.set_fee(channel, None, Some(ppm)).await;
        }
        4 | 5 => _ = node.pay(order).await,
        6 | 7 => {
            let count = node.rng().random_range(0..3);
            let via = nodes.choose_multiple(node.rng(), count).copied().collect();
            order.itinerary = Some(Itinerary::Via(via));
            _ = node.pay(order).await;
        }
        8..=10 => {
            let count = node.rng().random_range(0..2);
            let via = nodes.choose_multiple(node.rng(), count).copied().collect();
            hold(node, other_node, amount, Itinerary::Via(via)).await;
        }
        _ => _ = node.rebalance(amount, channel, other_channel, None).await,
    }
}

/// Half of the parts are left for a crash, or the end of the run, to release.
async fn hold(node: &mut AgentNode, receiver: NodeIx, amount: Amount, itinerary: Itinerary) {
    let Ok(part) = node.hold(receiver, amount, itinerary).await else { return };
    if !part.is_held() {
        return;
    }
    note("parts held by agents");
    if node.rng().random() {
        let pause = ms(node.rng().random_range(0..8000));
        node.sleep(pause).await;
        part.release().await;
    }
}
