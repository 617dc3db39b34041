//! The charts of what the nodes and channels did.

use std::borrow::Cow;

use flash_routing::NodeIx;
use flash_topologies::Topology;

use crate::{
    Summary,
    chart::{
        Axis, Chart, Group, Plot, Series, Unit,
        network::{self, NetworkDrawing},
        theme::{self, Look},
    },
    traffic::{ChannelTraffic, NodeTraffic, Traffic},
};

/// How many nodes or channels a ranking shows.
const RANKS: usize = 10;

pub(super) fn all(before: &Topology, traffic: &Traffic<'_>, summary: &Summary) -> Vec<Chart> {
    let money = |label| Axis::new(label, Unit::Number).counting(summary.money_unit());
    let nodes = |value, look, of: fn(&NodeTraffic) -> f64| {
        let values = traffic.nodes.iter().map(of).zip((0..).map(NodeIx::new));
        ranking(value, look, values, |node| name(traffic.network, node).into())
    };
    let at_end = without_closed(traffic);
    let mut charts = vec![
        Chart {
            name: "top-earners".into(),
            title: "Nodes that earn the most".into(),
            caption: "The nodes that kept the most fees. nodes.csv has them all.".into(),
            plot: nodes(money("fees earned"), theme::GREEN, |node| node.fees_earned.to_f64()),
        },
        refusals(traffic),
        Chart {
            name: "top-forwarders".into(),
            title: "Nodes that forward the most".into(),
            caption: "The amount that each node forwarded in payments that settled.".into(),
            plot: nodes(money("forwarded"), theme::BLUE, |node| node.forwarded.to_f64()),
        },
        imbalance(before, &at_end),
    ];
    charts.extend(NetworkDrawing::new(&at_end).map(|network| {
        Chart {
            name: "network".into(),
            title: "The network at the end".into(),
            caption:
                "One line per channel. A channel with its funds on one side carries payments one \
                  way only."
                    .into(),
            plot: Plot::Network(network),
        }
    }));
    charts
}

/// The network at the end, less the channels that were closed.
fn without_closed<'a>(traffic: &Traffic<'a>) -> Cow<'a, Topology> {
    let mut network = Cow::Borrowed(traffic.network);
    if traffic.channels.iter().any(|channel| channel.was_closed) {
        let channels = traffic.network.channels.iter().zip(&traffic.channels);
        let open = channels.filter(|(_, own)| !own.was_closed).map(|(spec, _)| spec.clone());
        network.to_mut().channels = open.collect();
    }
    network
}

fn name(network: &Topology, node: NodeIx) -> &str {
    network.alias(node).unwrap_or(&network.names[node.index()])
}

/// Bars for the things with the highest values above zero.
fn ranking<T>(
    value: Axis,
    look: Look,
    values: impl Iterator<Item = (f64, T)>,
    label: impl Fn(T) -> String,
) -> Plot {
    let mut values: Vec<_> = values.filter(|(value, _)| *value > 0.0).collect();
    values.sort_by(|a, b| b.0.total_cmp(&a.0));
    let bar = |(value, thing)| Series::new(label(thing), look, [(0.0, value)]);
    Plot::Bars { value, series: values.into_iter().take(RANKS).map(bar).collect() }
}

/// Bars for the directions with the highest counts.
pub(super) fn direction_ranking(
    traffic: &Traffic<'_>,
    value: Axis,
    look: Look,
    counts: fn(&ChannelTraffic) -> [u64; 2],
) -> Plot {
    let directions =
        traffic.network.channels.iter().zip(&traffic.channels).flat_map(|(spec, own)| {
            [0, 1].map(|end| (counts(own)[end] as f64, [spec.ends[end], spec.ends[1 - end]]))
        });
    let label = |ends: [NodeIx; 2]| ends.map(|end| name(traffic.network, end)).join(" → ");
    ranking(value, look, directions, label)
}

fn refusals(traffic: &Traffic<'_>) -> Chart {
    let value = Axis::new("refusals", Unit::Number);
    Chart {
        name: "top-refusals".into(),
        title: "Channels that refuse the most".into(),
        caption: "Probes and commits refused in each direction; channels.csv has them all. A \
                  scheme that probes first sees a low balance without being refused."
            .into(),
        plot: direction_ranking(traffic, value, theme::VERMILION, |own| own.refusals),
    }
}

fn imbalance(before: &Topology, after: &Topology) -> Chart {
    const GROUPS: usize = 5;
    let series = [("before", theme::GREY, before), ("after", theme::BLUE, after)];
    let series = series.map(|(name, look, topology)| {
        let mut counts = [0.0; GROUPS];
        for imbalance in topology.channels.iter().filter_map(network::imbalance) {
            counts[((imbalance * GROUPS as f64) as usize).min(GROUPS - 1)] += 1.0;
        }
        let total: f64 = counts.iter().sum();
        let shares = (0u32..).zip(counts).map(|(x, count)| (f64::from(x), count / total));
        Series::new(name, look, shares.filter(|_| total > 0.0))
    });
    let label = |group| format!("{}–{}%", 50 + group * 50 / GROUPS, 50 + (group + 1) * 50 / GROUPS);
    Chart {
        name: "imbalance".into(),
        title: "Channel imbalance, before and after".into(),
        caption: "At 50% a channel's two sides are equal; at 100% one side has it all. Empty \
                  channels are left out."
            .into(),
        plot: Plot::Columns {
            x: Axis::new("funds on the fuller side", Unit::Share),
            groups: (0..GROUPS)
                .map(|group| Group { label: label(group), payments: None })
                .collect(),
            y: Axis::new("share of channels", Unit::Share),
            series: series.into(),
        },
    }
}
