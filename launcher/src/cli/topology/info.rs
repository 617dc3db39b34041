//! The statistics that `topology info` prints.

use std::fmt;

use flash_proto::{Amount, Policy};
use flash_topologies::{ChannelSpec, Format, Topology, Unit};
use serde::Serialize;

#[derive(Debug, Serialize)]
pub(super) struct Info {
    format: Option<&'static str>,
    unit: Option<&'static str>,
    nodes: usize,
    channels: usize,
    /// The sum over channels.
    capacity: Amount,
    /// Pairs of nodes that share at least one channel.
    pairs: usize,
    aliases: usize,
    nodes_without_channels: usize,
    empty_channels: usize,
    disabled_directions: usize,
    directions_with_fees: usize,
    /// Groups of nodes joined by channels that are neither empty nor disabled both ways.
    components: usize,
    largest_component: usize,
    degree: Spread<usize>,
    channel_capacity: Spread<Amount>,
    /// Over the directions that are enabled, as is `base_fee`.
    fee_ppm: Spread<u64>,
    base_fee: Spread<Amount>,
}

#[derive(Debug, Serialize)]
struct Spread<T> {
    min: T,
    median: T,
    max: T,
}

impl<T: Ord + Copy + Default> Spread<T> {
    fn of(mut values: Vec<T>) -> Self {
        values.sort_unstable();
        let at = |position: usize| values.get(position).copied().unwrap_or_default();
        let last = values.len().saturating_sub(1);
        Self { min: at(0), median: at(last / 2), max: at(last) }
    }
}

impl<T: fmt::Display> fmt::Display for Spread<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}, median {}", self.min, self.max, self.median)
    }
}

impl Info {
    pub(super) fn of(topology: &Topology, format: Option<Format>) -> Self {
        let channels = || topology.channels.iter();
        let directions = |counts: fn(&&Policy) -> bool| {
            channels().flat_map(|channel| &channel.policies).filter(counts).count()
        };
        let mut degrees = vec![0; topology.names.len()];
        channels().flat_map(|channel| channel.ends).for_each(|end| degrees[end.index()] += 1);
        let mut pairs: Vec<_> =
            channels().map(|c| c.ends).map(|[a, b]| (a.min(b), a.max(b))).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let enabled = || channels().flat_map(|channel| &channel.policies).filter(|p| p.enabled);
        let components = topology.components();
        Self {
            format: format.map(Format::name),
            unit: (topology.unit == Unit::Satoshi).then_some("sat"),
            nodes: topology.names.len(),
            channels: topology.channels.len(),
            capacity: topology.capacity(),
            pairs: pairs.len(),
            aliases: topology.aliases.len(),
            nodes_without_channels: degrees.iter().filter(|&&degree| degree == 0).count(),
            empty_channels: channels().filter(|channel| channel.capacity().is_zero()).count(),
            disabled_directions: directions(|policy| !policy.enabled),
            directions_with_fees: directions(|policy| !policy.is_free()),
            components: components.len(),
            largest_component: components.first().map_or(0, Vec::len),
            degree: Spread::of(degrees),
            channel_capacity: Spread::of(channels().map(ChannelSpec::capacity).collect()),
            fee_ppm: Spread::of(enabled().map(|policy| policy.fee_ppm).collect()),
            base_fee: Spread::of(enabled().map(|policy| policy.base_fee).collect()),
        }
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { nodes, aliases, nodes_without_channels: alone, channels, pairs, .. } = self;
        let Self { empty_channels: empty, disabled_directions: disabled, .. } = self;
        let Self { directions_with_fees: charging, components, largest_component, .. } = self;
        let unit = self.unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        let rows = [
            ("format", self.format.unwrap_or_default().into()),
            ("nodes", format!("{nodes} ({aliases} with an alias, {alone} without a channel)")),
            ("channels", format!("{channels} between {pairs} pairs ({empty} empty)")),
            ("capacity", format!("{}{unit}", self.capacity)),
            ("channel size", self.channel_capacity.to_string()),
            ("degree", self.degree.to_string()),
            (
                "directions",
                format!("{} ({disabled} disabled, {charging} with a fee)", 2 * channels),
            ),
            ("fee ppm", self.fee_ppm.to_string()),
            ("base fee", self.base_fee.to_string()),
            ("components", format!("{components} (the largest has {largest_component} nodes)")),
        ];
        f.write_str(&flashd::terminal::table(&rows.map(|(name, text)| vec![name.into(), text]), 2))
    }
}
