//! The part of a run's page that is about the parts which agents refused or kept waiting.

use super::network_charts::direction_ranking;
use crate::{
    chart::{Axis, Chart, Unit, theme},
    human,
    page::{Block, Table},
    traffic::{ChannelTraffic, Traffic},
};

/// Nothing if no agent has done either.
pub(super) fn blocks(traffic: &Traffic<'_>) -> Vec<Block> {
    let total = |counts: fn(&ChannelTraffic) -> [u64; 2]| {
        traffic.channels.iter().flat_map(counts).fold(0, u64::saturating_add)
    };
    let by_agents = total(|own| own.agent_refusals);
    let waited = total(|own| own.parts_waited);
    if by_agents == 0 && waited == 0 {
        return Vec::new();
    }
    let for_funds = total(|own| own.liquidity_refusals);
    let others = total(|own| own.refusals) - by_agents - for_funds;
    let mut figures = vec![
        ("refused by an agent", human::count(by_agents)),
        ("refused for lack of funds", human::count(for_funds)),
        ("refused for another cause", human::count(others)),
        ("waits", human::count(waited)),
    ];

    let mut charts = Vec::new();
    if by_agents > 0 {
        charts.push(agent_refusals(traffic));
    }
    if waited > 0 {
        let mean_us = total(|own| own.wait_us) as f64 / waited as f64;
        figures.push(("mean wait", human::micros(mean_us)));
        charts.push(waits(traffic));
    }
    let header = figures.iter().map(|&(label, _)| label.to_owned()).collect();
    let values = figures.into_iter().map(|(_, value)| value).collect();
    vec![
        Block::Heading("What the hops decided".into()),
        Block::Table(Table::of_numbers(vec![header, values])),
        Block::Charts(charts),
    ]
}

fn agent_refusals(traffic: &Traffic<'_>) -> Chart {
    let value = Axis::new("refusals", Unit::Number);
    Chart {
        name: "top-agent-refusals".into(),
        title: "Where agents refuse the most".into(),
        caption: "The workload's parts that an agent refused, whatever cause it gave the sender."
            .into(),
        plot: direction_ranking(traffic, value, theme::VERMILION, |own| own.agent_refusals),
    }
}

fn waits(traffic: &Traffic<'_>) -> Chart {
    let value = Axis::new("time waited, all parts together", Unit::Micros);
    Chart {
        name: "top-waits".into(),
        title: "Where parts wait the longest".into(),
        caption: "The time that agents kept parts before each direction, in the whole run. \
                  channels.csv has them all."
            .into(),
        plot: direction_ranking(traffic, value, theme::BLUE, |own| own.wait_us),
    }
}
