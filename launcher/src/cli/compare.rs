//! `flash-launcher compare`.

use anyhow::{Context, anyhow, ensure};
use flash_proto::Rules;
use flash_report::{
    Engine, Folder,
    compare::{Point, Results},
};
use flash_routing::{Registry, Settings, schemes::Oracle};
use flashd::terminal;
use serde_json::{Value, json};

use super::{
    CommandError, CommandResult,
    config::{self, Config, ConfigArgs, ExperimentFile},
    inputs::{ExperimentArgs, Inputs},
    notes::note,
    sweep::SweepArg,
};
use crate::{
    compare::{self, Contender, Entrants, Plan, RUNS_FOLDER, RUNS_MAX, RunTally, Runner, Shard},
    program::Program,
};

const EXAMPLES: &str = "\
Examples:
  flash-launcher compare --schemes flash-plus,flash,spider
  flash-launcher compare --schemes flash-plus,flash,spider --sweep scale=1,5,20
  flash-launcher compare --schemes flash --engine testbed --sweep rate=500,2000,8000
  flash-launcher compare --sweep offline=0,0.1,0.2 --shard 0/4 --out shared/offline";

const DEFAULT_RUNS: usize = 5;
const CONTENDERS_MAX: usize = 16;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("scheme", |scheme| scheme.hide(true).conflicts_with("schemes")))]
pub(super) struct Args {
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
    /// Repeat the comparison for each value of a numeric flag, as in scale=1,10,20
    #[arg(long, value_name = "FLAG=V1,V2")]
    sweep: Option<SweepArg>,
    /// Do only every Nth run, from the Ith, into the shared folder --out. The same command without
    /// this flag does the rest and writes the report
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

pub(super) fn run(args: Args, program: &Program) -> CommandResult {
    let config = args.config.load::<Args>()?;
    let args: Args = config.args()?;
    let (out, json) = (args.experiment.out.as_deref(), args.experiment.json);
    if args.shard.is_some() && out.is_none() {
        return Err(anyhow!("--shard needs --out: a folder that all the shards share").into());
    }
    args.experiment.check_engine(args.engine)?;
    let entrants = args.entrants(&program.schemes)?;
    let inputs = args.load(&config, &program.schemes)?;
    let files = inputs[0].payment_files();
    let runs = args.runs.map_or(if files > 1 { files } else { DEFAULT_RUNS }, usize::from);
    let settings = args.settings(&inputs[0], &entrants, runs)?;
    let folder = Folder::for_command(out, "compare")?;
    ExperimentFile::new(&config, program, "compare", inputs[0].other_files(), &folder)?
        .write(&folder, &settings)?;

    let (flag, points) = args.sweep.map(|sweep| (sweep.flag, sweep.points)).unzip();
    let plan = Plan {
        engine: args.engine,
        entrants,
        points: points.unwrap_or_else(|| vec![Point::default()]),
        runs,
        inputs: Box::new(|point, run| inputs[point].experiment(run)),
    };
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
        let results = Results { sweep, flag, settings };
        program.announce(&folder, results.write(&folder), &results, json)?;
        audited(&results.sweep.failed_audits())?;
    }
    if was_interrupted {
        return Err(interrupted(program, "compare", &folder));
    }
    Ok(())
}

impl Args {
    fn entrants(&self, registry: &Registry) -> anyhow::Result<Entrants> {
        let ExperimentArgs { mix, routing, .. } = &self.experiment;
        if !mix.is_empty() {
            let mix: Vec<_> = mix.iter().map(|name| Contender::from(name.as_str())).collect();
            mix.chunks(1).try_for_each(|one| check(one, self.engine, routing.rules(), registry))?;
            return Ok(Entrants::Mix(mix.iter().map(|scheme| scheme.label().into()).collect()));
        }
        let oracle = (self.engine == Engine::Sim).then_some(Oracle::NAME);
        let schemes = match (&self.schemes[..], &routing.scheme) {
            ([], Some(only)) => vec![Contender::from(only.as_str())],
            ([], None) => {
                let (fit, unfit): (Vec<_>, _) =
                    registry.names().partition(|name| registry.suits(name, routing.rules()));
                if !unfit.is_empty() {
                    note(&format!("left out for needing probes: {}", unfit.join(", ")));
                }
                fit.into_iter().chain(oracle).map(Contender::from).collect()
            }
            (schemes, _) => schemes.to_vec(),
        };
        check(&schemes, self.engine, routing.rules(), registry).map(|()| Entrants::Schemes(schemes))
    }

    /// The inputs of each point. Each makes its first experiment, so a fault shows before any run.
    fn load(&self, config: &Config, registry: &Registry) -> anyhow::Result<Vec<Inputs>> {
        let Some(SweepArg { flag, points }) = &self.sweep else {
            return Ok(vec![self.experiment.load_for_runs(registry)?]);
        };
        let name = flag.replace('_', "-");
        ensure!(!config.typed.has(flag), "--sweep sets --{name}, so leave that flag out");
        let load = |value: &str| {
            let inputs =
                config.args_with::<Self>(flag, value)?.experiment.load_for_runs(registry)?;
            inputs.experiment(0).map(|_| inputs)
        };
        let labels = points.iter().map(|point| &point.label);
        labels.map(|value| load(value).with_context(|| format!("--sweep {name}={value}"))).collect()
    }

    fn settings(&self, inputs: &Inputs, entrants: &Entrants, runs: usize) -> anyhow::Result<Value> {
        let mut settings = inputs.settings_for_runs(&inputs.experiment(0)?);
        if let Entrants::Schemes(schemes) = entrants {
            settings["schemes"] =
                Vec::from_iter(schemes.iter().map(Contender::label)).join(",").into();
        }
        (settings["runs"], settings["engine"]) = (runs.into(), json!(self.engine));
        if let (Some(sweep), Some(settings)) = (&self.sweep, settings.as_object_mut()) {
            settings.remove(&sweep.flag);
            settings.insert("sweep".into(), sweep.text().into());
        }
        Ok(settings)
    }
}

fn report_shard(shard: Shard, tally: RunTally, total: usize, json: bool) -> CommandResult {
    let RunTally { made, reused, failed_audits, .. } = tally;
    let result = json!({
        "shard": shard.to_string(), "made": made, "reused": reused, "total": total,
        "audit": { "ok": failed_audits == 0 },
    });
    terminal::print(match json {
        true => result.to_string(),
        false => format!(
            "Shard {shard} has finished {} of the {total} runs. For the report, repeat the command \
             without --shard.",
            made + reused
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

/// Refuses, before the first run, any contender that an engine would refuse later.
pub(super) fn check(
    contenders: &[Contender],
    engine: Engine,
    rules: Rules,
    schemes: &Registry,
) -> anyhow::Result<()> {
    ensure!(contenders.len() <= CONTENDERS_MAX, "at most {CONTENDERS_MAX} schemes can be compared");
    for (position, contender) in contenders.iter().enumerate() {
        let label = contender.label();
        ensure!(!contenders[..position].contains(contender), "{label:?} is named twice");
        let mut settings = Settings::default();
        settings.rules = rules;
        contender.apply(&mut settings);
        if settings.scheme_name() == Oracle::NAME {
            ensure!(label == Oracle::NAME, "the oracle has no settings");
            ensure!(engine == Engine::Sim, "the oracle exists only in the simulator");
        } else {
            schemes.build(&settings).with_context(|| format!("cannot run {label:?}"))?;
            settings.scheme = label.into();
            super::inputs::excuse_unused_parameters(&mut settings);
        }
    }
    Ok(())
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
