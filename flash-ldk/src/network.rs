//! Flash's graph and amounts in LDK's terms. A channel's position is its short channel id.

use std::rc::Rc;

use flash_proto::Amount;
use flash_routing::{Change, Edge, Graph, NodeIx};
use lightning::{
    bitcoin::{self, constants::ChainHash, secp256k1::PublicKey},
    ln::{
        channel_state::{ChannelCounterparty, ChannelDetails},
        msgs::UnsignedChannelUpdate,
        types::ChannelId,
    },
    routing::gossip::{NetworkGraph, NodeId},
    types::features::{ChannelFeatures, InitFeatures},
    util::logger::{Logger, Record},
};

const CHAIN: bitcoin::Network = bitcoin::Network::Regtest;
/// All the bitcoin there will be, which LDK takes as the limit of any amount.
const MSAT_MAX: u64 = 21_000_000 * 100_000_000 * 1000;
/// The bit of a channel update's flags that disables its direction.
const DISABLED: u8 = 2;

/// A logger that discards what LDK says.
pub(crate) struct Silent;

impl Logger for Silent {
    fn log(&self, _: Record<'_>) {}
}

/// Converts amounts to millisatoshis and back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Scale {
    /// Millionths of a satoshi per unit.
    microsats: u128,
}

impl Scale {
    /// A millionth of a unit times a millionth of a satoshi per unit, over a millisatoshi.
    const DIVISOR: u128 = 1_000_000_000;

    pub(crate) fn new(sats_per_unit: f64) -> Self {
        Self { microsats: (sats_per_unit * 1e6).round().max(1.0) as u128 }
    }

    pub(crate) fn msat_down(self, amount: Amount) -> u64 {
        let msat = amount.micros().saturating_mul(self.microsats) / Self::DIVISOR;
        msat.min(MSAT_MAX.into()) as u64
    }

    pub(crate) fn msat_up(self, amount: Amount) -> u64 {
        let msat = amount.micros().saturating_mul(self.microsats).div_ceil(Self::DIVISOR);
        msat.min(MSAT_MAX.into()) as u64
    }

    pub(crate) fn amount(self, msat: u64) -> Amount {
        Amount::from_micros((u128::from(msat) * Self::DIVISOR).div_ceil(self.microsats))
    }
}

/// The public graph as LDK's router reads it. The nodes of one simulation share it.
pub(crate) struct LdkNetwork {
    pub(crate) graph: Rc<NetworkGraph<&'static Silent>>,
    pub(crate) scale: Scale,
    keys: Vec<PublicKey>,
    /// Counts the updates, since LDK takes new terms only with a later timestamp.
    timestamp: u32,
}

impl LdkNetwork {
    pub(crate) fn new(graph: &Graph, scale: Scale) -> Self {
        let network = Self {
            graph: Rc::new(NetworkGraph::new(CHAIN, &Silent)),
            scale,
            keys: graph.nodes().map(key).collect(),
            timestamp: 1,
        };
        // A third of the mainnet's channels are closed both ways, and would only slow each search.
        for channel in 0..graph.channel_count() {
            if is_open(graph, channel) {
                network.add_channel(graph, channel);
            }
        }
        network
    }

    /// Changes LDK's graph in place, so that the scorers which are tied to it stay valid.
    pub(crate) fn update(&mut self, graph: &Graph, changes: &[Change]) {
        self.timestamp += 1;
        let of_one_channel = |a: &Change, b: &Change| a.edge.channel() == b.edge.channel();
        for changed in changes.chunk_by(of_one_channel) {
            let channel = changed[0].edge.channel();
            let is_listed = self.graph.read_only().channel(channel as u64).is_some();
            if is_listed {
                for change in changed {
                    self.set_terms(graph, change.edge);
                }
            } else if is_open(graph, channel) {
                self.add_channel(graph, channel);
            }
        }
    }

    pub(crate) fn key(&self, node: NodeIx) -> &PublicKey {
        &self.keys[node.index()]
    }

    pub(crate) fn id(&self, node: NodeIx) -> NodeId {
        NodeId::from_pubkey(self.key(node))
    }

    fn capacity_sats(&self, graph: &Graph, edge: Edge) -> u64 {
        self.scale.msat_up(graph.capacity(edge)).div_ceil(1000)
    }

    fn add_channel(&self, graph: &Graph, channel: usize) {
        // In gossip, direction 0 leaves the end with the lower key.
        let mut edges = [0, 1].map(|side| Edge::new(channel, side));
        edges.sort_by_key(|&edge| self.id(graph.source(edge)));
        let [one, two] = edges.map(|edge| self.id(graph.source(edge)));
        let capacity_sats = self.capacity_sats(graph, edges[0]);
        let added = self.graph.add_channel_from_partial_announcement(
            channel as u64,
            Some(capacity_sats),
            0,
            ChannelFeatures::empty(),
            one,
            two,
        );
        added.expect("a new channel joins two different nodes");
        // LDK ignores a channel unless both directions have an update, even a disabled one.
        for edge in edges {
            self.set_terms(graph, edge);
        }
    }

    fn set_terms(&self, graph: &Graph, edge: Edge) {
        let direction = u8::from(self.id(graph.source(edge)) > self.id(graph.target(edge)));
        let update = self.channel_update(graph, edge, direction);
        let updated = self.graph.update_channel_unsigned(&update);
        updated.expect("the update is the latest, and its maximum is within the capacity");
    }

    /// The gossip message that states a direction's terms.
    fn channel_update(&self, graph: &Graph, edge: Edge, direction: u8) -> UnsignedChannelUpdate {
        let policy = graph.policy(edge);
        let base_msat = u32::try_from(self.scale.msat_up(policy.base_fee));
        let ppm = u32::try_from(policy.fee_ppm);
        let blocks = u16::try_from(graph.timelock(edge));
        // Terms that a channel update cannot express would never be chosen anyway.
        let is_usable = policy.enabled && base_msat.is_ok() && ppm.is_ok() && blocks.is_ok();
        let most = policy.max.unwrap_or(Amount::LIMIT).min(graph.capacity(edge));
        UnsignedChannelUpdate {
            chain_hash: ChainHash::using_genesis_block(CHAIN),
            short_channel_id: edge.channel() as u64,
            timestamp: self.timestamp,
            message_flags: 1,
            channel_flags: if is_usable { direction } else { direction | DISABLED },
            cltv_expiry_delta: blocks.unwrap_or_default(),
            htlc_minimum_msat: self.scale.msat_up(policy.min),
            htlc_maximum_msat: self.scale.msat_down(most),
            fee_base_msat: base_msat.unwrap_or_default(),
            fee_proportional_millionths: ppm.unwrap_or_default(),
            excess_data: Vec::new(),
        }
    }

    /// One of the sender's own channels, which can send `balance`.
    pub(crate) fn first_hop(&self, graph: &Graph, edge: Edge, balance: Amount) -> ChannelDetails {
        let policy = graph.policy(edge);
        let largest_part = policy.max.map_or(balance, |max| max.min(balance));
        ChannelDetails {
            channel_id: ChannelId::new_zero(),
            counterparty: ChannelCounterparty {
                node_id: *self.key(graph.target(edge)),
                features: InitFeatures::empty(),
                unspendable_punishment_reserve: 0,
                forwarding_info: None,
                outbound_htlc_minimum_msat: None,
                outbound_htlc_maximum_msat: None,
            },
            funding_txo: None,
            channel_type: None,
            short_channel_id: Some(edge.channel() as u64),
            outbound_scid_alias: None,
            inbound_scid_alias: None,
            channel_value_satoshis: self.capacity_sats(graph, edge),
            unspendable_punishment_reserve: None,
            user_channel_id: 0,
            feerate_sat_per_1000_weight: None,
            outbound_capacity_msat: self.scale.msat_down(balance),
            next_outbound_htlc_limit_msat: self.scale.msat_down(largest_part),
            next_outbound_htlc_minimum_msat: self.scale.msat_up(policy.min),
            inbound_capacity_msat: 0,
            confirmations_required: None,
            confirmations: None,
            force_close_spend_delay: None,
            is_outbound: true,
            is_channel_ready: true,
            channel_shutdown_state: None,
            is_usable: true,
            is_announced: true,
            inbound_htlc_minimum_msat: None,
            inbound_htlc_maximum_msat: None,
            config: None,
            pending_inbound_htlcs: Vec::new(),
            pending_outbound_htlcs: Vec::new(),
            funding_redeem_script: None,
        }
    }
}

fn is_open(graph: &Graph, channel: usize) -> bool {
    (0..2).any(|side| graph.policy(Edge::new(channel, side)).enabled)
}

/// A point of the curve that stands for a node. About half of all coordinates are on it.
fn key(node: NodeIx) -> PublicKey {
    let candidate = |attempt: u64| {
        let mut bytes = [2; 33];
        bytes[17..25].copy_from_slice(&(node.index() as u64).to_be_bytes());
        bytes[25..].copy_from_slice(&attempt.to_be_bytes());
        PublicKey::from_slice(&bytes).ok()
    };
    (0..256).find_map(candidate).expect("one of 256 coordinates is on the curve")
}

#[cfg(test)]
mod tests {
    use flash_proto::Policy;

    use super::*;

    /// The fees of each direction that LDK may use.
    fn usable(network: &LdkNetwork, graph: &Graph) -> Vec<String> {
        let listed = network.graph.read_only();
        let mut usable = Vec::new();
        for id in 0..graph.channel_count() as u64 {
            let Some(channel) = listed.channel(id) else { continue };
            for (side, terms) in [&channel.one_to_two, &channel.two_to_one].into_iter().enumerate()
            {
                let terms = terms.as_ref().unwrap();
                if terms.enabled {
                    usable.push(format!("{id} {side} {:?}", terms.fees));
                }
            }
        }
        usable
    }

    #[test]
    fn an_updated_network_equals_one_built_afresh() {
        let scale = Scale::new(1.0);
        let mut graph = Graph::default();
        let nodes = [0, 1, 2].map(|id| graph.add_node(flash_proto::NodeId(id), ""));
        let mut disabled = Policy::default();
        disabled.enabled = false;
        let mut network = LdkNetwork::new(&graph, scale);
        for step in 0..60 {
            let before = graph.clone();
            if step % 10 == 0 {
                let ends = [nodes[step % 3], nodes[(step + 1) % 3]];
                let id = flash_proto::ChannelId(step as u64 / 10);
                graph.add_channel(id, ends, Amount::from_units(100), [disabled; 2]);
            }
            for side in 0..step % 3 {
                let mut policy = Policy::default().with_fee(Amount::ZERO, step as u64);
                policy.enabled = step % 4 != 0;
                graph.set_policy(Edge::new(step % graph.channel_count(), step + side), policy);
            }
            network.update(&graph, &graph.changes_since(&before).unwrap());
            assert_eq!(usable(&network, &graph), usable(&LdkNetwork::new(&graph, scale), &graph));
        }
        assert!(usable(&network, &graph).len() > 3);
    }
}
