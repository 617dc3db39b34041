//! The part of a run's page that is about its agents.

use crate::{
    AgentFigures, NodeGroup, Summary,
    chart::{Axis, Chart, Plot, Series, Unit, theme},
    page::{Block, Table},
};

/// Nothing for a run without agents.
pub(super) fn blocks(summary: &Summary) -> Vec<Block> {
    let (Some(agents), Some(rows)) = (&summary.agents, summary.rows_by_agent()) else {
        return Vec::new();
    };
    let income = Axis::new("net income per node", Unit::Number).counting(summary.money_unit());
    let success = Axis::new("success ratio", Unit::Share);
    let charts = vec![
        Chart {
            name: "net-income-by-agent".into(),
            title: "Net income per node".into(),
            caption: "Fees earned, less the fees of the payments that a node's agents sent. The \
                      groups may differ in more than their agents, such as in their nodes' size."
                .into(),
            plot: bars(agents, income, NodeGroup::net_income_per_node),
        },
        Chart {
            name: "success-by-agent".into(),
            title: "Success as senders".into(),
            caption: "The payments of the workload that each group sent. Those of agents are in \
                      actions.csv."
                .into(),
            plot: bars(agents, success, NodeGroup::success_ratio),
        },
    ];
    vec![
        Block::Heading("Nodes with an agent and without".into()),
        Block::Table(Table::of_numbers(rows)),
        Block::Charts(charts),
    ]
}

fn bars(agents: &AgentFigures, value: Axis, figure: fn(&NodeGroup) -> Option<f64>) -> Plot {
    let groups = agents.groups().into_iter().zip([theme::GREEN, theme::GREY]);
    let series = groups
        .filter_map(|((name, group), look)| Some(Series::new(name, look, [(0.0, figure(group)?)])));
    Plot::Bars { value, series: series.collect() }
}
