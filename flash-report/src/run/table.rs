//! The closing table of a run.

use std::fmt;

use flash_node::Reason;
use flash_topologies::terminal;

use crate::{Figures, Summary, human};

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
        let row = |label: &str, cell: &dyn Fn(&Figures) -> String| {
            let cells = [&self.all, &self.mice, &self.elephants]
                .map(|figures| if figures.payments == 0 { "-".into() } else { cell(figures) });
            [label.to_owned()].into_iter().chain(cells).collect()
        };
        vec![
            ["", "all", "mice", "elephants"].map(String::from).into(),
            row("payments", &|f| human::count(f.payments)),
            row("success ratio", &|f| human::percent(f.success_ratio)),
            row("success volume", &|f| human::money(f.success_volume)),
            row("fees", &|f| human::money(f.fees)),
            row("messages per payment", &|f| human::number(f.each(f.messages))),
            row("probe hops", &|f| human::count(f.probe_hops)),
            row("delay mean", &|f| human::micros(f.delay_us.mean)),
            row("delay p50", &|f| human::micros(f.delay_us.p50 as f64)),
            row("delay p90", &|f| human::micros(f.delay_us.p90 as f64)),
            row("delay p99", &|f| human::micros(f.delay_us.p99 as f64)),
            row("delay max", &|f| human::micros(f.delay_us.max as f64)),
        ]
    }

    /// What a reader must know beside the figures, the audit's verdict last.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes = vec![format!("Elephants are above {}.", self.threshold)];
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
        self.notes().iter().try_for_each(|note| write!(f, "\n{}", terminal::plain(note)))
    }
}
