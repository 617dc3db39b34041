//! `flash-launcher compare`.

use anyhow::{Context, anyhow, ensure};
use flash_report::{Engine, Folder, compare::Results};
use flash_routing::{Registry, Settings, schemes::Oracle};

use super::{
    CommandError, CommandResult,
    inputs::{ExperimentArgs, note},
};
use crate::compare::{self, Contender, Plan, RUNS_MAX};

const DEFAULT_RUNS: usize = 5;
const CONTENDERS_MAX: usize = 16;

#[derive(Debug, clap::Args)]
#[command(mut_arg("scheme", |scheme| scheme.hide(true).conflicts_with("schemes")))]
pub(super) struct Args {
    /// The schemes; the others are compared with the first. Each may have parameters, as
    /// in flash:k=8, flash:m=0, flash:lp=off or flash-plus:without=INGREDIENT [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    schemes: Vec<Contender>,
    /// Runs of each scheme, with seeds counting up from --seed [default: 5, or one for each of
    /// several --payments files]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=RUNS_MAX))]
    runs: Option<u16>,
    /// What runs them
    #[arg(long, value_enum, default_value = "sim")]
    engine: Engine,
    #[command(flatten)]
    experiment: ExperimentArgs,
}

pub(super) fn run(
    Args { mut schemes, runs, engine, experiment: args }: Args,
    registry: &Registry,
) -> CommandResult {
    if schemes.is_empty() {
        let oracle = (engine == Engine::Sim).then_some(Oracle::NAME);
        schemes = match &args.routing.scheme {
            Some(only) => vec![Contender::from(only.as_str())],
            None => registry.names().chain(oracle).map(Contender::from).collect(),
        };
    }
    check(&schemes, engine, registry)?;
    let inputs = args.load_for_runs()?;
    let files = inputs.payment_files();
    let runs = runs.map_or(if files > 1 { files } else { DEFAULT_RUNS }, usize::from);
    let folder = Folder::for_command(args.out.as_deref(), "compare")?;

    let mut settings = inputs.settings_for_runs(&inputs.experiment(args.seed)?);
    settings["schemes"] = schemes.iter().map(Contender::label).collect::<Vec<_>>().join(",").into();
    settings["runs"] = runs.into();
    settings["engine"] = serde_json::json!(engine);

    let plan = Plan {
        engine,
        schemes: registry,
        contenders: &schemes,
        runs,
        progress: &compare::progress_bar(),
    };
    let comparison = plan.measure(|run| inputs.experiment(args.seed.wrapping_add(run as u64)));
    plan.progress.finish_and_clear();
    let results = Results { comparison: comparison.map_err(stopped)?, settings };
    folder.announce(results.write(&folder), &results, args.json)?;
    audited(&results.comparison.failed_audits())
}

/// Refuses, before the first run, any contender that an engine would refuse later.
pub(super) fn check(
    contenders: &[Contender],
    engine: Engine,
    schemes: &Registry,
) -> anyhow::Result<()> {
    ensure!(contenders.len() <= CONTENDERS_MAX, "at most {CONTENDERS_MAX} schemes can be compared");
    for (position, contender) in contenders.iter().enumerate() {
        let label = contender.label();
        ensure!(!contenders[..position].contains(contender), "{label:?} is named twice");
        let mut settings = Settings::default();
        contender.apply(&mut settings);
        if settings.scheme_name() == Oracle::NAME {
            ensure!(label == Oracle::NAME, "the oracle has no settings");
            ensure!(engine == Engine::Sim, "the oracle exists only in the simulator");
        } else {
            schemes.build(&settings).with_context(|| format!("cannot run {label:?}"))?;
            settings.scheme = label.into();
            if let Err(ignored) = schemes.build(&settings) {
                note(&format!("{ignored}, so that has no effect"));
            }
        }
    }
    Ok(())
}

pub(super) fn stopped(error: compare::Error) -> CommandError {
    match &error {
        compare::Error::Input(_) | compare::Error::Sim(_) => CommandError::Input(error.into()),
        compare::Error::Testbed(cause) if cause.is_input() => CommandError::Input(error.into()),
        _ => CommandError::Failed(error.into()),
    }
}

/// Fails if any audit did.
pub(super) fn audited(failures: &[String]) -> CommandResult {
    let Some(first) = failures.first() else { return Ok(()) };
    let first = flashd::terminal::plain(first);
    Err(CommandError::Failed(anyhow!("{} audits failed, first that of {first}", failures.len())))
}
