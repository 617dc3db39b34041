//! A comparison as tables for a person.

use std::{collections::BTreeSet, fmt, mem};

use flash_proto::terminal;

use super::{Comparison, Metric, Results, metric, shared::SHARED_METRICS};
use crate::{Summary, chart::Unit, human};

/// How to read a table's intervals.
const LEGEND: &str = "± or a range in brackets gives the 95% confidence interval of a mean.";
const PAIRED_LEGEND: &str = "Differences are paired: each is taken within one run, on the same \
    inputs. One whose interval excludes zero is unlikely to be chance.";
const CHANGE_LEGEND: &str = "Changes are paired by seed: each is taken from the run of the same scheme \
    and seed at the first value.";
const AGENT_LEGEND: &str = "Income and the fees paid by agents are per node. The gap is the net \
    income with an agent less that without.";
const GROUPS_LEGEND: &str = "The values put agents on different numbers of nodes, so a change in a \
    group's income is not that of the same nodes.";

impl Results {
    /// What ran, in a sentence.
    pub(super) fn description(&self) -> String {
        let comparison = self.sweep.first();
        let (first, runs) = (comparison.first_run(), comparison.rounds.len());
        let runs = match runs {
            1 => format!("one run with seed {}", first.seed),
            _ => format!("{runs} runs with seeds from {}", first.seed),
        };
        let cut_short = if comparison.interrupted { ", then interrupted" } else { "" };
        let each = if self.grid.is_sweep() { " at each value" } else { "" };
        format!("{} on the {}; {runs}{each}{cut_short}", self.size(), comparison.engine)
    }

    /// How large each run is, or else the first and the last.
    pub(super) fn size(&self) -> String {
        let size = |comparison: &Comparison| {
            comparison.all_runs().max_by_key(|run| run.all.payments).map(Summary::size)
        };
        let mut sizes: Vec<_> = self.sweep.comparisons().filter_map(size).collect();
        sizes.dedup();
        match &sizes[..] {
            [first, .., last] => format!("from {first} to {last}"),
            _ => sizes.concat(),
        }
    }

    /// Says what the seeds varied, at each value of a sweep if that differs. One run needs no note.
    pub(super) fn variation_notes(&self) -> Vec<String> {
        if self.sweep.first().rounds.len() == 1 {
            return Vec::new();
        }
        let mut notes = Vec::<(String, Vec<&str>)>::new();
        for (point, comparison) in &self.sweep.points {
            let note = comparison.variation().note();
            match notes.iter_mut().find(|(known, _)| *known == note) {
                Some((_, values)) => values.push(&point.label),
                None => notes.push((note, vec![&point.label])),
            }
        }
        let is_general = notes.len() == 1;
        let placed = |(note, points): (String, Vec<&str>)| match is_general {
            true => note,
            false => format!("At {}: {note}", points.join("; ")),
        };
        notes.into_iter().map(placed).collect()
    }

    pub(super) fn has_intervals(&self) -> bool {
        self.sweep.comparisons().any(Comparison::has_intervals)
    }

    /// How to read the tables.
    pub(super) fn legend(&self) -> String {
        let first = self.sweep.first();
        let mut sentences = vec![first.engine.clock_note()];
        if self.has_intervals() {
            sentences.push(LEGEND);
            sentences.extend((first.labels.len() > 1).then_some(PAIRED_LEGEND));
        }
        sentences.extend((self.grid.size() > 1).then_some(CHANGE_LEGEND));
        sentences.extend(self.has_agents().then_some(AGENT_LEGEND));
        sentences.extend(self.has_varying_groups().then_some(GROUPS_LEGEND));
        sentences.join(" ")
    }

    pub(super) fn has_agents(&self) -> bool {
        self.sweep.comparisons().flat_map(Comparison::all_runs).any(|run| run.agents.is_some())
    }

    /// Whether the values of a sweep differ in how many nodes have an agent.
    fn has_varying_groups(&self) -> bool {
        let size = |at: &Comparison| Some(at.first_run().agents.as_ref()?.with_agent.nodes);
        self.sweep.comparisons().filter_map(size).collect::<BTreeSet<_>>().len() > 1
    }

    /// How many agents were stopped, over every run.
    pub(super) fn stopped_agent_count(&self) -> usize {
        let runs = self.sweep.comparisons().flat_map(Comparison::all_runs);
        runs.map(|run| run.agent_failures.len()).sum()
    }

    /// Says in which runs agents were stopped, if any were.
    pub(super) fn stopped_agent_notes(&self) -> Vec<String> {
        let runs: Vec<_> = self.sweep.comparisons().flat_map(Comparison::stopped_agents).collect();
        if runs.is_empty() {
            return Vec::new();
        }
        let mut notes =
            vec![format!("Agents STOPPED: {}.", human::count(self.stopped_agent_count()))];
        notes.extend(human::first_few(&runs));
        notes
    }

    /// Whether payments had their own start times.
    pub(super) fn has_load(&self) -> bool {
        self.sweep.comparisons().any(|comparison| comparison.first_run().load.is_some())
    }

    /// The metrics for a table: fewer in a sweep, and none that has nothing to say.
    pub(super) fn metrics(&self) -> Vec<Metric> {
        use metric::*;

        let is_sweep = self.grid.is_sweep();
        let mut metrics = vec![RATIO, FEASIBLE, FEASIBLE_SUCCESS, TIMED_OUT, VOLUME, MESSAGES];
        if !is_sweep {
            metrics.extend([PROBE_HOPS, ATTEMPTS]);
        }
        metrics.extend([DELIVERED_ATTEMPTS, UNDELIVERED_ATTEMPTS]);
        metrics.extend([DELIVERED_DELAY, UNDELIVERED_DELAY, DELIVERED_P99]);
        if self.has_load() {
            metrics.extend([WAIT, RESPONSES[2], THROUGHPUT]);
        }
        if !is_sweep {
            metrics.push(FEES);
        }
        metrics.push(FEE_RATE);
        metrics.extend(WORKLOAD);
        // One group's size gives the other's.
        metrics.extend(BY_AGENT.iter().filter(|metric| metric.key != NODES_WITHOUT_AGENT.key));
        metrics.retain(|metric| self.is_worth_a_row(metric));
        metrics
    }

    pub(super) fn is_worth_a_row(&self, metric: &Metric) -> bool {
        use metric::{FEE_RATE, FEES, PROBE_HOPS, REMOVED_ENDS, TIMED_OUT};

        let runs = || self.sweep.comparisons().flat_map(Comparison::all_runs);
        let mut values = runs().filter_map(|run| metric.of(run));
        let is_any_of = |metrics: &[Metric]| metrics.iter().any(|other| other.key == metric.key);
        if is_any_of(&[TIMED_OUT]) && runs().any(|run| run.outages.is_some()) {
            return true;
        }
        // Where agents pay nothing, these two would only repeat the net income.
        if is_any_of(&[metric::INCOME_WITH_AGENT, metric::AGENT_FEES]) {
            return runs().filter_map(|run| metric::AGENT_FEES.of(run)).any(|fees| fees != 0.0);
        }
        // No scheme changes it, so it is shown only where the flags speak of it.
        if is_any_of(&[metric::RECURRING]) {
            let is_swept = self.grid.variables.iter().any(|own| own.name == "recurring");
            return is_swept || !self.settings["recurring"].is_null();
        }
        // These are zero wherever the experiment has no such thing.
        if is_any_of(&[TIMED_OUT, PROBE_HOPS, FEES, FEE_RATE, REMOVED_ENDS]) {
            return values.any(|value| value != 0.0);
        }
        values.next().is_some()
    }

    /// Says where runs fell behind their schedule, if any did.
    pub(super) fn lag_note(&self) -> Option<String> {
        let behind =
            self.sweep.points.iter().filter(|(_, at)| at.all_runs().any(Summary::fell_behind));
        let points: Vec<_> = behind.map(|(point, _)| point.label.as_str()).collect();
        let place =
            if self.grid.is_sweep() { format!(" at {}", points.join("; ")) } else { String::new() };
        (!points.is_empty()).then(|| format!("Runs fell behind schedule{place}: see the waits."))
    }

    /// The header of a table whose rows come from [`Results::rows_of`].
    pub(super) fn header(&self, figures: impl IntoIterator<Item = String>) -> Vec<String> {
        let mut header = vec![String::new()];
        header.extend(self.grid.names());
        header.push("scheme".into());
        header.extend(figures);
        header
    }

    /// A row for each point and contender that has `figures`. Only the first row has the `name`,
    /// and only the first of a point its values.
    pub(super) fn rows_of(
        &self,
        mut name: &str,
        figures: impl Fn(usize, usize) -> Option<Vec<String>>,
    ) -> Vec<Vec<String>> {
        let mut rows = Vec::new();
        for (point, comparison) in self.sweep.comparisons().enumerate() {
            let mut values = self.grid.labels(point);
            for (contender, label, _) in comparison.contenders() {
                let Some(figures) = figures(point, contender) else { continue };
                let mut row = vec![mem::take(&mut name).into()];
                row.extend(values.iter_mut().map(mem::take));
                row.push(label.into());
                row.extend(figures);
                rows.push(row);
            }
        }
        rows
    }

    pub(super) fn rows(&self) -> Vec<Vec<String>> {
        let mut header = self.header(["mean".into()]);
        if let [first, _, ..] = &self.sweep.first().labels[..] {
            header.extend([format!("of {first}"), "difference".into()]);
        }
        let mut rows = vec![header];
        for metric in self.metrics() {
            rows.extend(self.rows_of(metric.label, |point, contender| {
                let comparison = self.at(point);
                let mut cells =
                    vec![metric.unit.with_margin(comparison.spread(contender, &metric))];
                if comparison.is_paired(contender) {
                    cells.push(Unit::Times.or_dash(comparison.times(contender, 0, &metric)));
                    cells.push(metric.unit.difference(comparison.difference(contender, &metric)));
                }
                Some(cells)
            }));
        }
        rows
    }

    /// How many columns of each table hold text.
    pub(super) fn text_columns(&self) -> usize {
        2 + self.grid.variables.len()
    }

    pub(super) fn shared_title(&self) -> String {
        format!("On the payments that {} delivers too", self.sweep.first().labels[0])
    }

    /// Each other contender's figures and the first's, on the payments that both delivered. `None`
    /// if there are no such payments.
    pub(super) fn shared_rows(&self) -> Option<Vec<Vec<String>>> {
        let first = &self.sweep.first().labels[0];
        let figures = ["payments", "its own", &format!("{first}'s"), "ratio"].map(String::from);
        let mut rows = vec![self.header(figures)];
        for metric in &SHARED_METRICS {
            rows.extend(self.rows_of(metric.label, |point, contender| {
                let comparison = self.at(point);
                let own = comparison.shared(contender, 0, metric);
                let base = comparison.shared(0, contender, metric);
                let means = [own, base].map(|spread| spread.map(|spread| spread.mean));
                if contender == 0 || means.iter().flatten().all(|&mean| mean == 0.0) {
                    return None;
                }
                let mut cells =
                    vec![human::count(comparison.shared_payments(contender, 0).round())];
                cells.extend(means.map(|mean| metric.unit.or_dash(mean)));
                cells.push(Unit::Times.with_margin(comparison.shared_ratio(contender, 0, metric)));
                Some(cells)
            }));
        }
        (rows.len() > 1).then_some(rows)
    }
}

impl Comparison {
    /// A cell of a page for each contender: its mean, and below that its difference from the first.
    pub(super) fn cells(&self, metric: &Metric) -> impl Iterator<Item = String> {
        self.contenders().map(|(contender, ..)| {
            let mean = metric.unit.with_margin(self.spread(contender, metric));
            let cell = match self.difference(contender, metric) {
                None => mean,
                difference => format!("{mean}\n{}", metric.unit.difference(difference)),
            };
            // On a narrow screen, a line may break only before the interval.
            cell.replace(' ', "\u{a0}").replace("\u{a0}±", " ±").replace("\u{a0}(", " (")
        })
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let table = terminal::table(&self.rows(), self.text_columns());
        writeln!(f, "{}\n\n{table}\n", self.description())?;
        if let Some(rows) = self.shared_rows() {
            writeln!(f, "{}:", terminal::plain(&self.shared_title()))?;
            writeln!(f, "{}\n", terminal::table(&rows, self.text_columns()))?;
        }
        for changes in self.change_tables() {
            writeln!(f, "{}:", terminal::plain(&changes.title))?;
            writeln!(f, "{}\n", terminal::table(&changes.rows, self.text_columns()))?;
        }
        for note in self.variation_notes().into_iter().chain([self.legend()]) {
            writeln!(f, "{}", human::wrap(&note, 100).join("\n"))?;
        }
        writeln!(f)?;
        self.lag_note().iter().try_for_each(|note| writeln!(f, "{note}"))?;
        for note in self.stopped_agent_notes() {
            writeln!(f, "{}", terminal::plain(&note))?;
        }
        match self.sweep.failed_audits().len() {
            0 => write!(f, "Every audit passed."),
            failed => write!(f, "Audits FAILED: {failed}."),
        }
    }
}
