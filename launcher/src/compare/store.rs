//! Keeps each finished run in the results folder, for a later command or another machine to use.
//!
//! A run's file is named by a checksum of all that decides its result: this program, the engine,
//! the experiment and the scheme. So a run is never reused for other inputs, and commands that
//! share a folder need no lock.

use std::{collections::BTreeSet, fmt::Write, fs};

use flash_report::{Engine, Error, Folder, Summary, compare::Deliveries};
use flash_sim::{Experiment, Outcome};
use serde::{Deserialize, Serialize};

use crate::{agent_trouble::AgentTrouble, checksum::Checksum};

pub(crate) const FOLDER: &str = "runs";
/// The version of a run's file. An older one is left as it is and measured again: version 1 counted
/// a payment that timed out as delivered, and version 2 lacks the timeline.
const VERSION: u32 = 3;
/// 128 bits of the checksum name a run.
const NAME_DIGITS: usize = 32;

/// What a comparison needs of one run.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Run {
    version: u32,
    pub(super) summary: Summary,
    #[serde(default, skip_serializing_if = "AgentTrouble::is_empty")]
    pub(super) agent_trouble: AgentTrouble,
    #[serde(flatten)]
    pub(super) deliveries: Deliveries,
}

pub(super) struct Store<'a> {
    folder: &'a Folder,

    program: Checksum,
}

/// The part of a run's name that the contenders share.
pub(super) struct Inputs(Checksum);

impl Inputs {
    pub(super) fn name(&self, contender: &str) -> String {
        let mut checksum = self.0.clone();
        let _ = checksum.write_str(contender);
        format!("{FOLDER}/{}", &checksum.hex()[..NAME_DIGITS])
    }
}

impl<'a> Store<'a> {
    pub(super) fn new(folder: &'a Folder, program: Checksum) -> Self {
        Self { folder, program }
    }

    /// The name of each run that it has, whatever its inputs.
    pub(super) fn names(&self) -> BTreeSet<String> {
        let entries = fs::read_dir(self.folder.path().join(FOLDER)).into_iter().flatten().flatten();
        let files = entries.filter_map(|entry| entry.file_name().into_string().ok());
        files.filter_map(|file| Some(format!("{FOLDER}/{}", file.strip_suffix(".json")?))).collect()
    }

    pub(super) fn inputs(&self, engine: Engine, experiment: &Experiment) -> Inputs {
        let mut checksum = self.program.clone();
        let _ = writeln!(checksum, "{} {engine} {experiment:?}", env!("CARGO_PKG_VERSION"));
        Inputs(checksum)
    }

    /// `None` if there is no such run. One that cannot be read is as good as none.
    pub(super) fn load(&self, name: &str) -> Option<Run> {
        let text = fs::read(self.folder.path().join(format!("{name}.json"))).ok()?;
        serde_json::from_slice(&text).ok().filter(|run: &Run| run.version == VERSION)
    }

    /// Where every attempt was kept, this writes all of the run's result files too.
    pub(super) fn save(
        &self,
        name: &str,
        engine: Engine,
        experiment: &Experiment,
        outcome: &Outcome,
    ) -> Result<Run, Error> {
        let settings = serde_json::to_value(&experiment.routing).unwrap_or_default();
        let mut summary = Summary::new(experiment, outcome, engine, settings);
        if experiment.keeps_steps {
            let files = Folder::for_run(Some(&self.folder.path().join(name)), engine)?;
            flash_report::write(&files, experiment, outcome, &summary)?;
            summary.settings["files"] = name.into();
        }
        let deliveries = Deliveries::of(experiment, outcome);
        let agent_trouble = AgentTrouble::of(outcome);
        let run = Run { version: VERSION, summary, agent_trouble, deliveries };
        let text = serde_json::to_vec(&run).expect("a run has string keys");
        self.folder.replace(&format!("{name}.json"), &text).map(|()| run)
    }
}
