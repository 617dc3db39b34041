//! The closing table of a run.

use std::fmt;

use flash_node::Reason;
use flash_proto::terminal;

use crate::{Delays, Figures, Load, NodeGroup, Summary, chart::Unit, human, summary::LATE_US};

type Statistic = fn(Delays) -> f64;

const DELAY_STATISTICS: [(&str, Statistic); 5] = [
    ("mean", |delays| delays.mean),
    ("p50", |delays| delays.p50 as f64),
    ("p90", |delays| delays.p90 as f64),
    ("p99", |delays| delays.p99 as f64),
    ("max", |delays| delays.max as f64),
];

impl Summary {
    /// How large the run was.
    pub(crate) fn size(&self) -> String {
        let [nodes, channels, payments] =
            [self.nodes, self.channels, self.all.payments].map(human::count);
        format!("{nodes} nodes, {channels} channels, {payments} payments")
    }

    /// What ran, in a sentence.
    pub(crate) fn description(&self) -> String {
        let elapsed = human::micros(self.elapsed_s * 1e6);
        format!(
            "{} on the {}, seed {}; {elapsed} of wall time",
            self.size(),
            self.engine,
            self.seed
        )
    }

    /// A header, then one row per figure, with a column for all payments and for each class.
    pub(crate) fn rows(&self) -> Vec<Vec<String>> {
        self.rows_of(&[("all", &self.all), ("mice", &self.mice), ("elephants", &self.elephants)])
    }

    /// The same with a column for each scheme, if the network is mixed.
    pub(crate) fn rows_by_scheme(&self) -> Option<Vec<Vec<String>>> {
        let columns: Vec<_> =
            self.by_scheme.iter().map(|(name, own)| (&**name, &own.all)).collect();
        if columns.is_empty() {
            return None;
        }
        let mut rows = self.rows_of(&columns);
        let nodes = self.by_scheme.values().map(|own| human::count(own.nodes));
        rows.insert(1, ["nodes".into()].into_iter().chain(nodes).collect());
        Some(rows)
    }

    /// A header and the figures of the nodes with an agent and without, if the run has agents.
    pub(crate) fn rows_by_agent(&self) -> Option<Vec<Vec<String>>> {
        let groups = self.agents.as_ref()?.groups();
        let row = |label: &str, cell: fn(&NodeGroup) -> String| {
            let cells = groups.map(|(_, group)| cell(group));
            [label.to_owned()].into_iter().chain(cells).collect()
        };
        let names = groups.map(|(name, _)| name);
        Some(vec![
            [""].into_iter().chain(names).map(String::from).collect(),
            row("nodes", |group| human::count(group.nodes)),
            row("fees earned", |group| human::money(group.fees_earned)),
            row("fees paid by agents", |group| human::money(group.agent_fees_paid)),
            row("net income per node", |group| Unit::Number.or_dash(group.net_income_per_node())),
            row("payments sent", |group| human::count(group.payments)),
            row("success ratio", |group| Unit::Share.or_dash(group.success_ratio())),
        ])
    }

    fn rows_of(&self, columns: &[(&str, &Figures)]) -> Vec<Vec<String>> {
        let row = |label: &str, cell: &dyn Fn(&Figures) -> String| {
            let cells = (columns.iter())
                .map(|(_, figures)| if figures.payments == 0 { "-".into() } else { cell(figures) });
            [label.to_owned()].into_iter().chain(cells).collect()
        };
        let micros = |us: u64| human::micros(us as f64);
        let mut rows = vec![
            [""].into_iter()
                .chain(columns.iter().map(|column| column.0))
                .map(String::from)
                .collect(),
            row("payments", &|f| human::count(f.payments)),
            row("success ratio", &|f| human::percent(f.success_ratio)),
        ];
        if self.all.feasible.is_some() {
            rows.extend([
                row("feasible payments", &|f| human::count(f.feasible.unwrap_or(0))),
                row("success ratio if feasible", &|f| {
                    Unit::Share.or_dash(f.feasible_success_ratio)
                }),
            ]);
        }
        if self.all.timed_out > 0 {
            rows.push(row("timed out", &|f| human::count(f.timed_out)));
        }
        rows.extend([
            row("success volume", &|f| human::money(f.success_volume)),
            row("fees", &|f| human::money(f.fees)),
            row("attempts per payment", &|f| human::number(f.each(f.attempts))),
            row("messages per payment", &|f| human::number(f.each(f.messages))),
            row("probe hops", &|f| human::count(f.probe_hops)),
        ]);
        // Taken together, their delays would favour a scheme that gives up early.
        for (kind, is_delivered) in [("delivered", true), ("undelivered", false)] {
            let subtotal = |f: &Figures| if is_delivered { f.delivered } else { f.undelivered };
            if subtotal(&self.all).payments == 0 {
                continue;
            }
            let attempts = |f: &Figures| Unit::Number.or_dash(subtotal(f).attempts_per_payment());
            rows.push(row(&format!("{kind}: payments"), &|f| human::count(subtotal(f).payments)));
            rows.push(row(&format!("{kind}: attempts each"), &attempts));
            for (name, statistic) in DELAY_STATISTICS {
                let delay = |f: &Figures| Unit::Micros.or_dash(subtotal(f).delays().map(statistic));
                rows.push(row(&format!("{kind}: delay {name}"), &delay));
            }
        }
        if self.load.is_some() {
            rows.extend([
                row("wait p50", &|f| micros(f.wait_us.p50)),
                row("wait p99", &|f| micros(f.wait_us.p99)),
                row("wait and delay p99", &|f| micros(f.response_us.p99)),
            ]);
        }
        rows
    }

    /// Whether more than one payment in a hundred was late.
    pub(crate) fn fell_behind(&self) -> bool {
        self.load.is_some_and(|load| load.late * 100 > self.all.payments)
    }

    fn load_notes(&self, Load { offered_per_s, late }: Load) -> Vec<String> {
        let ended = human::number(self.all.payments_per_s);
        let rates = offered_per_s.map(human::number);
        let rates =
            rates.map(|due| format!("Payments per second: {due} offered, {ended} completed."));
        let behind = self.fell_behind().then(|| {
            format!(
                "Fell behind schedule: {} payments started over {} late, and one {} late.",
                human::count(late),
                human::micros(LATE_US as f64),
                human::micros(self.all.wait_us.max as f64),
            )
        });
        rates.into_iter().chain(behind).collect()
    }

    /// What a reader must know beside the figures, the audit's verdict last.
    pub(crate) fn notes(&self) -> Vec<String> {
        let clock = self.engine.clock_note();
        let mut notes = vec![format!("Elephants are above {}. {clock}", self.threshold)];
        if let Some(share) = self.recurring_share.filter(|&share| share > 0.0) {
            let share = human::percent(share);
            notes.push(format!("Sent to a receiver that their sender had paid before: {share}."));
        }
        if let Some(removed) = self.removed {
            notes.push(format!(
                "Nodes removed: {}. Their channels: {}. Payments from or to them: {}.",
                human::count(removed.nodes),
                human::count(removed.channels),
                human::count(removed.payments),
            ));
        }
        if let Some(&count) = self.failures.get(&Reason::NoRoute) {
            notes.push(format!("Failed for want of any enabled path: {}.", human::count(count)));
        }
        if self.all.timed_out > 0 {
            notes.push(
                "A payment that timed out counts as failed, even if it settled later.".into(),
            );
        }
        if self.warmup > 0 {
            notes.push(format!("Left out as warm-up: the first {}.", human::count(self.warmup)));
        }
        notes.extend(self.load.into_iter().flat_map(|load| self.load_notes(load)));
        if let Some(outages) = self.outages {
            notes.push(format!(
                "Nodes down: {}. Amount held behind them: {} in {} parts.",
                human::count(outages.nodes),
                human::money(outages.amount_held_up),
                human::count(outages.parts_held_up),
            ));
        }
        if self.interrupted {
            notes.push(format!("Interrupted: {} payments not sent.", human::count(self.unsent)));
        }
        if self.all.pending > 0 {
            let pending = human::count(self.all.pending);
            notes.push(format!("Still pending, and left out of the delays: {pending}."));
        }
        if let Some(&count) = self.failures.get(&Reason::SchemeError) {
            notes.push(format!("Failed because the scheme panicked or broke a rule: {count}."));
        }
        if let Some(chaos) = self.chaos {
            notes.push(format!(
                "Faults injected: {} crashes, {} disconnects, {} delays.",
                chaos.crashes, chaos.disconnects, chaos.delays
            ));
        }
        if !self.agent_failures.is_empty() {
            notes.push(format!("Agents STOPPED: {}.", human::count(self.agent_failures.len())));
            notes.extend(human::first_few(&self.agent_failures));
        }
        if self.audit.ok {
            let channels = human::count(self.audit.channels);
            notes.push(format!("Audit passed: all {channels} channels add up."));
        } else {
            notes.push("Audit FAILED:".into());
            notes.extend(human::first_few(&self.audit.problems));
        }
        notes
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}\n", terminal::plain(&self.scheme), self.description())?;
        writeln!(f, "{}", terminal::table(&self.rows(), 1))?;
        if let Some(rows) = self.rows_by_scheme() {
            writeln!(f, "\nBy the sender's scheme:\n{}", terminal::table(&rows, 1))?;
        }
        if let Some(rows) = self.rows_by_agent() {
            writeln!(f, "\nNodes with an agent and without:\n{}", terminal::table(&rows, 1))?;
        }
        self.notes().iter().try_for_each(|note| write!(f, "\n{}", terminal::plain(note)))
    }
}
