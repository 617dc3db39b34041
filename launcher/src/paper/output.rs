//! The table of claims: for a terminal, as JSON, as CSV and in a report.

use std::{
    fmt,
    io::{self, Write},
};

use flash_report::{
    Error, Folder, human,
    page::{Block, Headline, Page, Table, Tone},
};
use flashd::terminal;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{
    Claim, Finding, Study,
    claim::{RULES, Verdict},
};

/// The version of `paper.json` and `claims.csv`.
const VERSION: u32 = 1;
const HEADER: [&str; 6] = ["experiment", "claim", "paper", "measured", "needs", "holds"];
/// The width of the text on a terminal.
const COLUMNS: usize = 100;

/// What `paper` prints and writes.
#[derive(Debug)]
pub(crate) struct Results {
    pub(super) findings: Vec<(Study, Finding)>,
    pub(crate) interrupted: bool,
    /// Where each input came from, a sentence each.
    pub(super) sources: Vec<String>,
    pub(super) quick: bool,
    pub(super) runs: usize,
    pub(super) seed: u64,
    pub(crate) failed_audits: Vec<String>,
    pub(super) settings: Value,
}

impl Results {
    pub(crate) fn write(&self, folder: &Folder) -> Result<(), Error> {
        folder.write_json("paper.json", self)?;
        folder.write("claims.csv", |out| self.write_claims(out))?;
        folder.write("claims.md", |out| self.write_markdown(out))?;
        self.page().write(folder)
    }

    fn claims(&self) -> impl Iterator<Item = (Study, &Claim)> {
        (self.findings.iter())
            .flat_map(|(study, found)| found.claims.iter().map(|claim| (*study, claim)))
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.claims().filter(|(_, claim)| claim.verdict == verdict).count()
    }

    fn judged(&self) -> usize {
        self.claims().filter(|(_, claim)| claim.verdict.holds().is_some()).count()
    }

    /// The count of claims, as the terminal and the report both give it.
    fn tally(&self) -> String {
        let judged = self.judged();
        let mut text =
            format!("{} of {judged} claims with a verdict hold.", self.count(Verdict::Holds));
        let others = [
            (
                Verdict::NotJudged,
                "are about Ripple or Lightning, and get none on a generated network",
            ),
            (Verdict::NotMeasured, "could not be measured with these inputs"),
        ];
        for (verdict, why) in others.into_iter().filter(|&(verdict, _)| self.count(verdict) > 0) {
            text += &format!(" Another {} {why}.", self.count(verdict));
        }
        text
    }

    /// The table for a terminal: an experiment is a heading, and a long claim takes several lines.
    fn terminal_table(&self) -> String {
        let rows = self.rows();
        let figures: Vec<_> = rows.iter().map(|row| row[2..].to_vec()).collect();
        let taken = terminal::table(&figures, 0).lines().map(|line| line.chars().count()).max();
        let room = COLUMNS.saturating_sub(taken.unwrap_or(0) + 4);
        let mut lines = vec![rows[0][1..].to_vec()];
        for row in &rows[1..] {
            lines.extend((!row[0].is_empty()).then(|| vec![row[0].clone()]));
            for (position, line) in human::wrap(&row[1], room).iter().enumerate() {
                let figures = row[2..].iter().filter(|_| position == 0).cloned();
                lines.push([format!("  {line}")].into_iter().chain(figures).collect());
            }
        }
        terminal::table(&lines, 1)
    }

    fn runs(&self) -> String {
        match self.runs {
            1 => format!("One run with seed {}.", self.seed),
            runs => format!("Means of {runs} runs with seeds from {}.", self.seed),
        }
    }

    fn description(&self) -> String {
        let quick = self
            .quick
            .then_some(" A quick pass, smaller than the paper's: its verdicts are only rough.");
        let cut_short =
            self.interrupted.then_some(" Interrupted: the unfinished experiments are left out.");
        [self.runs().as_str()].into_iter().chain(quick).chain(cut_short).collect()
    }

    /// The header, then a row per claim. An experiment is named on its first row.
    fn rows(&self) -> Vec<Vec<String>> {
        let mut last = None;
        let row =
            |(study, Claim { claim, paper, measured, needs, verdict, .. }): (Study, &Claim)| {
                let name =
                    if last.replace(study) == Some(study) { String::new() } else { study.name() };
                vec![
                    name,
                    claim.clone(),
                    paper.clone(),
                    measured.clone(),
                    needs.clone(),
                    verdict.to_string(),
                ]
            };
        [HEADER.map(String::from).into()].into_iter().chain(self.claims().map(row)).collect()
    }

    /// Holds `value` and not `measured`, whose sign would start a formula in a spreadsheet.
    fn write_claims(&self, out: impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(["experiment", "claim", "value", "holds", "detail"])?;
        for (study, claim) in self.claims() {
            let value = claim.value.map(|value| value.to_string()).unwrap_or_default();
            csv.write_record([
                &study.name(),
                &claim.claim,
                &value,
                &claim.verdict.to_string(),
                &claim.detail,
            ])?;
        }
        csv.flush()
    }

    fn write_markdown(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(
            out,
            "| {} | detail |\n| --- | --- | --: | --: | --: | --- | --- |",
            HEADER.join(" | ")
        )?;
        for (row, (_, claim)) in self.rows()[1..].iter().zip(self.claims()) {
            writeln!(out, "| {} | {} |", row.join(" | "), claim.detail)?;
        }
        Ok(())
    }

    fn page(&self) -> Page {
        let tally = |label, verdict: Verdict, detail: &str| Headline {
            label,
            value: self.count(verdict).to_string(),
            detail: detail.into(),
            tone: if self.count(verdict) == 0 { Tone::Plain } else { verdict.tone() },
        };
        let judged = self.judged();
        let mut headlines = vec![
            tally("Claims that hold", Verdict::Holds, &format!("of {judged} with a verdict")),
            tally("Smaller than claimed", Verdict::Smaller, "the paper's way, but short"),
            tally("Not confirmed", Verdict::Fails, "no such effect, or another figure"),
        ];
        let others = [
            ("No verdict", Verdict::NotJudged, "on a generated network"),
            ("Not measured", Verdict::NotMeasured, "the inputs give no figure"),
        ];
        let others = others.into_iter().filter(|&(_, verdict, _)| self.count(verdict) > 0);
        headlines.extend(others.map(|(label, verdict, detail)| tally(label, verdict, detail)));
        headlines.push(Headline::audit(self.failed_audits.is_empty(), "of every run".into()));

        let mut rows = self.rows();
        for (row, (study, claim)) in rows[1..].iter_mut().zip(self.claims()) {
            let aside = format!("{}: {}", study.name(), claim.detail);
            row[1] = format!("{}\n{}", claim.claim, aside.trim_end_matches(": "));
        }
        for row in &mut rows {
            // Fewer columns fit a phone.
            let needs = row.remove(4);
            row[3] += &format!("\n{needs}");
            row.remove(0);
        }
        let tones = self.claims().map(|(_, claim)| claim.verdict.tone()).collect();
        let mut blocks = vec![Block::Headlines(headlines)];
        blocks.extend(self.sources.iter().chain(&self.failed_audits).cloned().map(Block::Text));
        blocks.push(Block::Heading("Claims against measurements".into()));
        blocks.extend([self.tally(), RULES.into()].map(Block::Text));
        blocks.push(Block::Table(Table { rows, text_columns: 1, tones }));
        blocks.push(Block::Text(
            "Below, a line or a bar is the mean of the runs, and its band or whisker is the 95% \
             confidence interval."
                .into(),
        ));
        for (_, Finding { title, setup, charts, .. }) in &self.findings {
            blocks.extend([
                Block::Heading((*title).into()),
                Block::Text(setup.clone()),
                Block::Charts(charts.clone()),
            ]);
        }
        blocks.push(Block::Settings(self.settings.clone()));
        let title = "The Flash paper, measured again".into();
        Page {
            command: "paper",
            title,
            subtitle: self.description(),
            footnote: self.runs(),
            blocks,
        }
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let claims = self.claims().map(|(study, claim)| {
            let mut row = json!(claim);
            row["experiment"] = json!(study);
            row["holds"] = json!(claim.verdict.holds());
            row
        });
        let results = json!({
            "version": VERSION,
            "quick": self.quick,
            "runs": self.runs,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "inputs": self.sources,
            "audit": { "ok": self.failed_audits.is_empty(), "problems": self.failed_audits },
            "claims": claims.collect::<Vec<_>>(),
            "settings": self.settings,
        });
        results.serialize(serializer)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wrap = |text: &str| human::wrap(&terminal::plain(text), COLUMNS).join("\n");
        self.sources.iter().try_for_each(|source| writeln!(f, "{}", wrap(source)))?;
        writeln!(f, "{}\n{}\n", wrap(&self.description()), wrap(RULES))?;
        write!(f, "{}\n\n{}", self.terminal_table(), wrap(&self.tally()))
    }
}
