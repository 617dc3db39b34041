//! `flash-launcher compare`.

mod entrants;
mod points;

use anyhow::anyhow;
use clap::{ArgMatches, Command};
use flash_report::{Engine, Folder, compare::Results};
use flashd::terminal;
use serde_json::json;

pub(super) use self::entrants::check;
use self::points::Points;
use super::{
    CommandError, CommandResult,
    config::{self, ConfigArgs, ExperimentFile},
    inputs::ExperimentArgs,
    notes::note,
    sweep::{SweepArgs, Sweeps},
};
use crate::{
    compare::{self, Contender, RUNS_FOLDER, RUNS_MAX, RunTally, Runner, Shard},
    program::Program,
};

const EXAMPLES: &str = "\
Examples:
  flash-launcher compare --schemes flash-plus,flash,spider
  flash-launcher compare --schemes flash-plus,flash,spider --sweep scale=1,5,20
  flash-launcher compare --schemes 'flash:m={m}' --sweep m=1,4,16 --sweep split=even,bimodal
  flash-launcher compare --fees paper --agent 'fees:times={times}:on=20%' --sweep times=1,2
  flash-launcher compare --schemes flash --engine testbed --sweep rate=500,2000,8000
  flash-launcher compare --sweep offline=0,0.1,0.2 --shard 0/4 --out shared/offline";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("scheme", |scheme| scheme.hide(true).conflicts_with("schemes")))]
struct Args {
    #[command(flatten)]
    config: ConfigArgs,
    /// The schemes; the others are compared with the first. Each may have parameters, as
    /// in flash:k=8, flash:m=0, flash:lp=off or flash-plus:without=INGREDIENT [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "mix")]
    schemes: Vec<Contender>,
    /// Runs of each scheme, with seeds counting up from --seed [default: 5, or one for each of
    /// several --payments files]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=RUNS_MAX))]
    runs: Option<u16>,
    /// Where the runs take place
    #[arg(long, value_enum, default_value = "sim")]
    engine: Engine,
    #[command(flatten)]
    sweep: SweepArgs,
    /// Do only every Nth run, from the Ith, into the shared folder --out. The same command without
    /// this flag does the rest and writes the report
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

/// The flags of [`Args`], left as text. They are parsed for each point of a sweep.
#[derive(Debug)]
pub(super) struct Unparsed(ConfigArgs);

impl clap::FromArgMatches for Unparsed {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        ConfigArgs::from_arg_matches(matches).map(Self)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.update_from_arg_matches(matches)
    }
}

impl clap::Args for Unparsed {
    fn augment_args(command: Command) -> Command {
        Args::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Args::augment_args_for_update(command)
    }
}

pub(super) fn run(Unparsed(flags): Unparsed, program: &Program) -> CommandResult {
    let mut config = flags.load::<Args>()?;
    let sweeps = Sweeps::new(&mut config)?;
    let parse =
        |point| config.parse(&sweeps.flags(point)).map_err(|error| sweeps.explain(point, error));
    let all_args = (0..sweeps.grid.size()).map(parse).collect::<anyhow::Result<Vec<Args>>>()?;
    // What is read from these is the same at every point.
    let args = &all_args[0];
    let (out, json) = (args.experiment.out.as_deref(), args.experiment.json);
    if args.shard.is_some() && out.is_none() {
        return Err(anyhow!("--shard needs --out: a folder that all the shards share").into());
    }
    let points = Points::load(&sweeps, &all_args, &program.schemes)?;
    let settings = points.settings();
    let folder = Folder::for_command(out, "compare")?;
    ExperimentFile::new(&config, program, "compare", &points.files(), &folder)?
        .write(&folder, &settings)?;

    let plan = points.plan();
    let runner = Runner::new(program, &folder, args.shard.unwrap_or_default(), plan.len())?;
    let sweep = runner.run(&plan).map_err(stopped)?;
    let (was_interrupted, tally) = (runner.was_interrupted(), runner.finish());
    note_reuse(&tally, &folder, args.shard.is_some());
    if tally.awaited_incomplete_round {
        note(flash_node::INCOMPLETE_ROUND_WARNING);
    }
    for text in tally.agent_trouble.notes() {
        note(&text);
    }
    if let Some(shard) = args.shard {
        report_shard(shard, tally, plan.len(), json)?;
    } else if let Some(sweep) = sweep {
        let results = Results { sweep, grid: sweeps.grid.clone(), settings };
        program.announce(&folder, results.write(&folder), &results, json)?;
        audited(&results.sweep.failed_audits())?;
    }
    if was_interrupted {
        return Err(interrupted(program, "compare", &folder));
    }
    Ok(())
}

fn report_shard(shard: Shard, tally: RunTally, total: usize, json: bool) -> CommandResult {
    let RunTally { made, reused, finished, failed_audits, .. } = tally;
    let result = json!({
        "shard": shard.to_string(), "made": made, "reused": reused, "total": total,
        "audit": { "ok": failed_audits == 0 },
    });
    terminal::print(match json {
        true => result.to_string(),
        false => format!(
            "Shard {shard} has finished {finished} of the {total} runs. For the report, repeat the command \
             without --shard."
        ),
    });
    match failed_audits {
        0 => Ok(()),
        _ => Err(CommandError::Failed(anyhow!("{failed_audits} audits failed"))),
    }
}

/// Says what became of the runs that were in the folder already. A shard finds those of the others.
pub(super) fn note_reuse(
    &RunTally { ref unused, reused, .. }: &RunTally,
    folder: &Folder,
    is_shard: bool,
) {
    let path = folder.path().join(RUNS_FOLDER);
    let path = path.display();
    if reused > 0 {
        note(&format!("reused {reused} finished runs; to measure them again, delete {path}"));
    } else if !unused.is_empty() && !is_shard {
        let found = unused.len();
        note(&format!(
            "the {found} runs that were in {path} are of other inputs or another build, and were \
             not used"
        ));
    }
}

pub(super) fn interrupted(program: &Program, command: &str, folder: &Folder) -> CommandError {
    let (out, file) = (folder.path(), folder.path().join(config::FILE));
    if program.prints_results {
        note(&format!(
            "interrupted, with the finished runs kept; to go on, use `{} {command} \
             --config {file:?} --out {out:?}`",
            program.invocation.words
        ));
    }
    CommandError::Interrupted
}

pub(super) fn stopped(error: compare::Error) -> CommandError {
    match &error {
        compare::Error::Testbed(cause) if !cause.is_input() => CommandError::Failed(error.into()),
        _ => CommandError::Input(error.into()),
    }
}

/// Fails if any audit did.
pub(super) fn audited(failures: &[String]) -> CommandResult {
    let Some(first) = failures.first() else { return Ok(()) };
    let first = flashd::terminal::plain(first);
    Err(CommandError::Failed(anyhow!("{} audits failed, first that of {first}", failures.len())))
}
