//! The CSV files of one run.

use std::{
    collections::BTreeSet,
    fmt::{Display, Write as _},
    io::{self, Write},
};

use flash_node::Reason;
use flash_sim::{Experiment, Outcome};
use flash_topologies::cell;

use crate::{Error, Folder, agents, sent, traffic::Traffic};

/// A file's name, its first header, and the columns that later releases added.
pub(crate) struct Layout {
    pub(crate) name: &'static str,
    pub(crate) header: &'static str,
    added: &'static str,
}

const PAYMENTS: Layout = Layout {
    name: "payments.csv",
    header: "index,sender,receiver,amount,class,status,reason,fee,parts,probe_hops,messages,delay_us",
    added: ",scheme,attempts,start_us,wait_us,timed_out,feasible",
};
const PARTS: Layout = Layout { name: "parts.csv", header: "index,path,amount,fee", added: "" };
const ATTEMPTS: Layout = Layout {
    name: "attempts.csv",
    header: "index,kind,path,amount,result,refused_at,start_us,end_us",
    added: "",
};
const NODES: Layout = Layout {
    name: "nodes.csv",
    header: "node,scheme,offline,paid,received,forwarded,fees_earned",
    added: ",agents,agent_fees_paid,net_income",
};
const CHANNELS: Layout = Layout {
    name: "channels.csv",
    header: "channel,a,b,carried_ab,carried_ba,refusals_ab,refusals_ba",
    added: ",liquidity_refusals_ab,liquidity_refusals_ba,agent_refusals_ab,agent_refusals_ba,\
            parts_waited_ab,parts_waited_ba,wait_us_ab,wait_us_ba",
};
const ACTIONS: Layout = Layout {
    name: "actions.csv",
    header: "time_us,node,agent,action,channel,amount,fee,result,ppm",
    added: "",
};
pub(crate) const LAYOUTS: [Layout; 6] = [PAYMENTS, PARTS, ATTEMPTS, NODES, CHANNELS, ACTIONS];

struct Rows<'a> {
    csv: csv::Writer<&'a mut dyn Write>,
    text: String,
}

impl Rows<'_> {
    fn add(&mut self, cells: &[&dyn Display]) -> io::Result<()> {
        for cell in cells {
            self.text.clear();
            write!(self.text, "{cell}").map_err(io::Error::other)?;
            self.csv.write_field(&self.text)?;
        }
        Ok(self.csv.write_record(None::<&[u8]>)?)
    }
}

impl Layout {
    fn write(
        &self,
        folder: &Folder,
        content: impl FnOnce(&mut Rows<'_>) -> io::Result<()>,
    ) -> Result<(), Error> {
        folder.write(self.name, |out| {
            writeln!(out, "{}{}", self.header, self.added)?;
            let mut rows = Rows { csv: csv::Writer::from_writer(out), text: String::new() };
            content(&mut rows)?;
            rows.csv.flush()
        })
    }
}

pub(super) fn write(
    folder: &Folder,
    experiment: &Experiment,
    outcome: &Outcome,
    traffic: &Traffic<'_>,
) -> Result<(), Error> {
    PAYMENTS.write(folder, |rows| payments(rows, experiment, outcome))?;
    PARTS.write(folder, |rows| parts(rows, outcome))?;
    NODES.write(folder, |rows| nodes(rows, experiment, outcome, traffic))?;
    CHANNELS.write(folder, |rows| channels(rows, outcome, traffic))?;
    // An optional file that is left from an earlier run would pass for this run's.
    if agents::are_involved(experiment, outcome) {
        ACTIONS.write(folder, |rows| actions(rows, outcome))?;
    } else {
        folder.remove(ACTIONS.name)?;
    }
    if experiment.keeps_steps {
        ATTEMPTS.write(folder, |rows| attempts(rows, outcome))
    } else {
        folder.remove(ATTEMPTS.name)
    }
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn payments(rows: &mut Rows<'_>, experiment: &Experiment, outcome: &Outcome) -> io::Result<()> {
    let names: Vec<_> = experiment.topology.names.iter().map(|name| cell::escape(name)).collect();
    sent::all(experiment, outcome).try_for_each(|sent| {
        let result = sent.result;
        let record = result.record;
        rows.add(&[
            &sent.index,
            &names[sent.transfer.sender.index()],
            &names[sent.transfer.receiver.index()],
            &record.amount,
            &record.class,
            &record.status,
            &record.reason.map_or("", Reason::code),
            &record.fee,
            &record.parts.len(),
            &record.probe_hops,
            &record.messages,
            &result.delay_us(),
            &cell::escape(sent.scheme),
            &result.attempts(),
            &result.details.map_or(0, |details| details.start_us),
            &result.wait_us(),
            &result.timed_out(),
            &or_empty(result.feasible()),
        ])
    })
}

fn parts(rows: &mut Rows<'_>, outcome: &Outcome) -> io::Result<()> {
    for (index, payment) in outcome.payments.iter().enumerate() {
        for part in &payment.parts {
            let fee = part.hop_amounts.first().map(|sent| sent.saturating_sub(part.amount));
            let path = serde_json::to_string(&part.path)?;
            rows.add(&[&index, &path, &part.amount, &fee.unwrap_or_default()])?;
        }
    }
    Ok(())
}

fn attempts(rows: &mut Rows<'_>, outcome: &Outcome) -> io::Result<()> {
    for (index, details) in outcome.details.iter().enumerate() {
        let accepted_us = details.start_us + details.wait_us;
        for step in details.steps.iter().filter(|s| matches!(&*s.message, "PROBE" | "COMMIT")) {
            rows.add(&[
                &index,
                &step.message.to_lowercase(),
                &serde_json::to_string(&step.path)?,
                &or_empty(step.amount),
                &cell::escape(&step.result),
                &or_empty(step.refused_at.as_deref().map(cell::escape)),
                &(accepted_us + step.sent_us),
                &or_empty(step.answered_us.map(|us| accepted_us + us)),
            ])?;
        }
    }
    Ok(())
}

fn actions(rows: &mut Rows<'_>, outcome: &Outcome) -> io::Result<()> {
    for action in &outcome.actions {
        rows.add(&[
            &action.time_us,
            &cell::escape(&action.node),
            &cell::escape(&action.agent),
            &action.action,
            &or_empty(action.channel),
            &or_empty(action.amount),
            &or_empty(action.fee),
            &cell::escape(&action.result),
            &or_empty(action.ppm),
        ])?;
    }
    Ok(())
}

fn nodes(
    rows: &mut Rows<'_>,
    experiment: &Experiment,
    outcome: &Outcome,
    traffic: &Traffic<'_>,
) -> io::Result<()> {
    let in_outage = experiment.outages.iter().map(|outage| &outage.node);
    let offline: BTreeSet<_> = in_outage.chain(&experiment.removed).map(|n| n.index()).collect();
    let agents = agents::by_node(experiment, outcome);
    for (node, (name, own)) in traffic.network.names.iter().zip(&traffic.nodes).enumerate() {
        rows.add(&[
            &cell::escape(name),
            &cell::escape(experiment.scheme_of(node)),
            &offline.contains(&node),
            &own.paid,
            &own.received,
            &own.forwarded,
            &own.fees_earned,
            &cell::escape(&agents[node].join(" ")),
            &own.agent_fees_paid,
            &own.net_income(),
        ])?;
    }
    Ok(())
}

fn channels(rows: &mut Rows<'_>, outcome: &Outcome, traffic: &Traffic<'_>) -> io::Result<()> {
    let network = traffic.network;
    for ((id, spec), own) in
        outcome.channel_ids.iter().zip(&network.channels).zip(&traffic.channels)
    {
        let [a, b] = spec.ends.map(|end| cell::escape(&network.names[end.index()]));
        let [carried_ab, carried_ba] = own.carried;
        let counts = [
            own.refusals,
            own.liquidity_refusals,
            own.agent_refusals,
            own.parts_waited,
            own.wait_us,
        ];
        let mut cells: Vec<&dyn Display> = vec![id, &a, &b, &carried_ab, &carried_ba];
        cells.extend(counts.as_flattened().iter().map(|count| count as &dyn Display));
        rows.add(&cells)?;
    }
    Ok(())
}
