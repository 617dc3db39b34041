//! `payments.csv`: one row for each payment sent.

use std::{
    fmt::{Display, Write as _},
    io::{self, Write},
};

use flash_node::Reason;
use flash_topologies::cell;

use flash_sim::{Experiment, Outcome};

pub(crate) const FILE: &str = "payments.csv";
pub(crate) const COLUMNS: [&str; 12] = [
    "index",
    "sender",
    "receiver",
    "amount",
    "class",
    "status",
    "reason",
    "fee",
    "parts",
    "probe_hops",
    "messages",
    "delay_us",
];

pub(crate) fn write(out: impl Write, experiment: &Experiment, outcome: &Outcome) -> io::Result<()> {
    let names: Vec<_> = experiment.topology.names.iter().map(|name| cell::escape(name)).collect();
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(COLUMNS)?;
    let mut text = String::new();
    for (index, (sent, record)) in experiment.workload.iter().zip(&outcome.payments).enumerate() {
        let cells: [&dyn Display; COLUMNS.len()] = [
            &index,
            &names[sent.sender.index()],
            &names[sent.receiver.index()],
            &record.amount,
            &record.class,
            &record.status,
            &record.reason.map_or("", Reason::code),
            &record.fee,
            &record.parts.len(),
            &record.probe_hops,
            &record.messages,
            &record.delay_us,
        ];
        for cell in cells {
            text.clear();
            write!(text, "{cell}").map_err(io::Error::other)?;
            csv.write_field(&text)?;
        }
        csv.write_record(None::<&[u8]>)?;
    }
    csv.flush()
}
