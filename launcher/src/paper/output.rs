//! The table of claims: for a terminal, as JSON, as CSV and in a report.

use std::{
    fmt,
    io::{self, Write},
};

use flash_report::{
    Error, Folder,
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

/// What `paper` prints and writes.
#[derive(Debug)]
pub(crate) struct Results {
    pub(super) findings: Vec<(Study, Finding)>,
    pub(super) interrupted: bool,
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

    fn runs(&self) -> String {
        match self.runs {
            1 => format!("One run with seed {}.", self.seed),
            runs => format!("Means of {runs} runs with seeds from {}.", self.seed),
        }
    }

    fn description(&self) -> String {
        let quick = self
            .quick
            .then_some(" A quick pass, smaller than the paper's: take its verdicts as a sketch.");
        let cut_short = self.interrupted.then_some(" The testbed was interrupted and is left out.");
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
        let mut headlines = vec![
            tally("Claims that hold", Verdict::Holds, &format!("of {}", self.claims().count())),
            tally("Smaller than claimed", Verdict::Smaller, "the paper's way, but short"),
            tally("Not confirmed", Verdict::Fails, "no such effect, or another figure"),
        ];
        if self.count(Verdict::NotMeasured) > 0 {
            headlines.push(tally(
                "Not measured",
                Verdict::NotMeasured,
                "the inputs give no figure",
            ));
        }
        headlines.push(Headline::audit(self.failed_audits.is_empty(), "of every run".into()));

        let mut rows = self.rows();
        for (row, (_, claim)) in rows[1..].iter_mut().zip(self.claims()) {
            row[1] = format!("{}\n{}", claim.claim, claim.detail);
        }
        let tones = self.claims().map(|(_, claim)| claim.verdict.tone()).collect();
        let mut blocks = vec![Block::Headlines(headlines)];
        blocks.extend(self.sources.iter().chain(&self.failed_audits).cloned().map(Block::Text));
        blocks.push(Block::Heading("Claims against measurements".into()));
        blocks.push(Block::Text(RULES.into()));
        blocks.push(Block::Table(Table { rows, text_columns: 2, tones }));
        blocks.push(Block::Text(
            "Below, a line or a bar is the mean of the runs, and its band or whisker goes from the \
             least to the most."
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
            row["holds"] = json!(claim.value.map(|_| claim.verdict == Verdict::Holds));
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
        self.sources.iter().try_for_each(|source| writeln!(f, "{}", terminal::plain(source)))?;
        writeln!(f, "{}\n{RULES}\n\n{}\n", self.description(), terminal::table(&self.rows(), 2))?;
        let measured = self.claims().count() - self.count(Verdict::NotMeasured);
        write!(f, "{} of {measured} measured claims hold.", self.count(Verdict::Holds))
    }
}
