//! The closing table of a run.

use std::fmt;

use flash_node::Reason;
use flash_topologies::terminal;

use crate::{Figures, Load, Summary, human, summary::LATE_US};

/// How many of the audit's problems a person is shown. `summary.json` has the rest.
const PROBLEMS_SHOWN_MAX: usize = 10;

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
        format!("{} in {elapsed} on the {}, seed {}", self.size(), self.engine, self.seed)
    }

    /// A header, then one row per figure, with a column for all payments and for each class.
    pub(crate) fn rows(&self) -> Vec<Vec<String>> {
        self.rows_of(&[("all", &self.all), ("mice", &self.mice), ("elephants", &self.elephants)])
    }

    /// The same with a column for each scheme, if the network is mixed.
    pub(crate) fn rows_by_scheme(&self) -> Option<Vec<Vec<String>>> {
        let columns: Vec<_> =
            self.by_scheme.iter().map(|(name, own)| (&**name, &own.all)).collect();
        let mut rows = (!columns.is_empty()).then(|| self.rows_of(&columns))?;
        let nodes = self.by_scheme.values().map(|own| human::count(own.nodes));
        rows.insert(1, ["nodes".into()].into_iter().chain(nodes).collect());
        Some(rows)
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
            row("success volume", &|f| human::money(f.success_volume)),
            row("fees", &|f| human::money(f.fees)),
            row("attempts per payment", &|f| human::number(f.each(f.attempts))),
            row("messages per payment", &|f| human::number(f.each(f.messages))),
            row("probe hops", &|f| human::count(f.probe_hops)),
            row("delay mean", &|f| human::micros(f.delay_us.mean)),
            row("delay p50", &|f| micros(f.delay_us.p50)),
            row("delay p90", &|f| micros(f.delay_us.p90)),
            row("delay p99", &|f| micros(f.delay_us.p99)),
            row("delay max", &|f| micros(f.delay_us.max)),
        ];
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
        let mut notes = vec![format!("Elephants are above {}.", self.threshold)];
        if self.warmup > 0 {
            notes.push(format!("Left out as warm-up: the first {}.", human::count(self.warmup)));
        }
        notes.extend(self.load.into_iter().flat_map(|load| self.load_notes(load)));
        if let Some(outages) = self.outages {
            notes.push(format!(
                "Nodes down: {}. Amount held behind them: {} in {} parts. Payments that timed out: {}.",
                human::count(outages.nodes),
                human::money(outages.amount_held_up),
                human::count(outages.parts_held_up),
                human::count(outages.payments_timed_out),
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
        let problems = &self.audit.problems;
        if self.audit.ok {
            let channels = human::count(self.audit.channels);
            notes.push(format!("Audit passed: all {channels} channels add up."));
        } else {
            notes.push("Audit FAILED:".into());
            notes.extend(problems.iter().take(PROBLEMS_SHOWN_MAX).map(|text| format!("  {text}")));
        }
        if problems.len() > PROBLEMS_SHOWN_MAX {
            notes.push(format!("  and {} more", problems.len() - PROBLEMS_SHOWN_MAX));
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
        self.notes().iter().try_for_each(|note| write!(f, "\n{}", terminal::plain(note)))
    }
}
