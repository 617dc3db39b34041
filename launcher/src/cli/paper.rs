//! `flash-launcher paper`.

use std::path::PathBuf;

use flash_report::{Engine, Folder};

use serde_json::json;

use super::{
    CommandResult, compare,
    config::{ConfigArgs, ExperimentFile},
    inputs::SeedArg,
    notes::file_notes,
};
use crate::{
    compare::{Contender, RUNS_MAX, Runner, Shard},
    paper::{Files, Inputs, Studies, Study, StudyContext},
    program::Program,
};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// Which experiments to run [default: all]
    #[arg(value_enum, value_name = "EXPERIMENT", value_delimiter = ',')]
    experiments: Vec<Study>,
    /// The Ripple network, raw or pruned [default: a generated scale-free one]
    #[arg(long, value_name = "FILE")]
    ripple: Option<PathBuf>,
    /// The Lightning network, raw or pruned [default: a generated scale-free one]
    #[arg(long, value_name = "FILE")]
    lightning: Option<PathBuf>,
    /// The Ripple trace [default: built-in amounts between uniform pairs, and no trace study]
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Fewer points, payments and runs: about a minute
    #[arg(long)]
    quick: bool,
    /// Runs at each point [default: 5, or 2 with --quick]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=RUNS_MAX))]
    runs: Option<u16>,
    /// Also draw these schemes wherever the paper compares schemes
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    with: Vec<Contender>,
    #[command(flatten)]
    seed: SeedArg,
    /// Where the results go [default: a new folder under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON value and nothing else
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args, program: &Program) -> CommandResult {
    let config = args.config.load::<Args>()?;
    let Args { experiments, ripple, lightning, trace, quick, runs, with, seed, out, json, .. } =
        config.args()?;
    let on_testbed = experiments.is_empty() || experiments.contains(&Study::Testbed);
    let engine = if on_testbed { Engine::Testbed } else { Engine::Sim };
    compare::check(&with, engine, &Default::default(), &program.schemes)?;
    let (runs, seed) = (runs.map_or(if quick { 2 } else { 5 }, usize::from), seed.seed);
    let text = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
    let guests = with.iter().map(Contender::label).collect::<Vec<_>>().join(",");
    let settings = json!({
        "ripple": text(&ripple),
        "lightning": text(&lightning),
        "trace": text(&trace),
        "quick": quick,
        "runs": runs,
        "with": (!guests.is_empty()).then_some(guests),
        "seed": seed,
    });
    let inputs = Inputs::load(&Files { ripple, lightning, trace }, seed, file_notes)?;
    let folder = Folder::for_command(out.as_deref(), "paper")?;
    ExperimentFile::new(&config, program, "paper", &inputs.other_files, &folder)?
        .write(&folder, &settings)?;
    let context = StudyContext::new(inputs, quick, runs, seed, with);
    let studies = Studies::new(&context, &experiments);
    let runner = Runner::new(program, &folder, Shard::default(), studies.runs())?;
    let results = studies.run(&runner, settings).map_err(compare::stopped)?;
    compare::note_reuse(&runner.finish(), &folder, false);
    folder.announce(results.write(&folder), &results, json)?;
    compare::audited(&results.failed_audits)?;
    if results.interrupted {
        return Err(compare::interrupted(program, "paper", &folder));
    }
    Ok(())
}
