//! `flash-launcher bench`.

use std::{ffi::OsString, path::PathBuf};

use clap::{Parser, ValueEnum, builder::RangedU64ValueParser};
use flash_sim::Experiment;
use flash_topologies::{ReadOptions, Topology, limits};
use flashd::terminal;
use serde_json::json;

use super::{
    CommandError, CommandResult,
    inputs::ExperimentArgs,
    notes::{self, note},
};
use crate::{
    bench::{self, GROWTH, LongRuns, Part, Plan, Row, Target},
    program::Program,
};

/// What `long-run` simulates if it is given no network and no flags. Each sender pays often enough
/// for its memory to grow.
const LONG_RUN_FLAGS: &str = "--model scale-free --nodes 2000 --fees paper --senders 50";
const COUNT_MAX: u64 = (limits::PAYMENTS / GROWTH) as u64;

const EXAMPLES: &str = "\
Examples:
  flash-launcher bench                       everything, in a few minutes
  flash-launcher bench --only serial,parallel --repeats 9 --json
  flash-launcher bench --only searches --topology graph.json
  flash-launcher bench --only long-run --topology graph.json --schemes lnd -- --rules bolt";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub(super) struct Args {
    #[command(subcommand)]
    helper: Option<Helper>,
    /// Measure only these parts
    #[arg(long, value_name = "PARTS", value_delimiter = ',')]
    only: Vec<Part>,
    /// How many pairs of measurements each median is taken from
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..))]
    repeats: u8,
    /// Do a twentieth of the work, to check that it runs; the figures are then unreliable
    #[arg(long)]
    quick: bool,
    /// The network for searches and long-run [default: scale-free, of 6,006 and 2,000 nodes]
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,
    /// The schemes for long-run
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_value = "flash-plus,lnd")]
    schemes: Vec<String>,
    /// The payments of long-run's short workload; the long one has ten times as many
    #[arg(long, value_name = "N", default_value_t = 500)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=COUNT_MAX))]
    count: usize,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
    /// Other flags of `sim`, for long-run. With any, the default network is that of `sim`
    #[arg(last = true, value_name = "SIM_FLAGS")]
    sim_flags: Vec<OsString>,
}

/// The flags of one simulation of `long-run`.
#[derive(Debug, Parser)]
#[command(name = "flash-launcher bench --", no_binary_name = true)]
struct SimFlags {
    #[command(flatten)]
    experiment: ExperimentArgs,
}

/// The processes that the benchmark starts.
#[derive(Debug, clap::Subcommand)]
enum Helper {
    #[command(hide = true)]
    Floor { callers: usize, callees: Vec<u16> },
    #[command(hide = true)]
    Simulation { nodes: usize, payments: usize },
    #[command(hide = true)]
    Workload { sim_flags: Vec<OsString> },
}

pub(super) fn run(args: Args, program: &Program) -> CommandResult {
    match args.helper {
        // A neighbour that ends first is how the floor stops, so that is no error.
        Some(Helper::Floor { callers, callees }) => {
            let _ = bench::relay_tokens(callers, &callees);
        }
        Some(Helper::Simulation { nodes, payments }) => {
            terminal::print(json!(bench::measure_one(nodes, payments)?));
        }
        Some(Helper::Workload { sim_flags }) => {
            // The process that started this one has printed the notes.
            notes::begin(false);
            terminal::print(json!(bench::measure_run(&experiment(sim_flags, program)?)?));
        }
        None => measure(&args, program)?,
    }
    Ok(())
}

fn experiment(sim_flags: Vec<OsString>, program: &Program) -> CommandResult<Experiment> {
    let flags = SimFlags::try_parse_from(sim_flags).map_err(CommandError::Usage)?;
    Ok(flags.experiment.load(&program.schemes)?.experiment(0)?)
}

fn long_runs(args: &Args) -> LongRuns {
    let mut flags = args.sim_flags.clone();
    if let Some(path) = &args.topology {
        flags.extend(["--topology".into(), path.into()]);
    }
    if flags.is_empty() {
        flags.extend(LONG_RUN_FLAGS.split(' ').map(OsString::from));
    }
    LongRuns { schemes: args.schemes.clone(), count: args.count, flags }
}

/// Reads and checks the inputs of these parts, so that a mistake shows before any measuring.
fn plan(args: &Args, parts: &[Part], program: &Program) -> CommandResult<Plan> {
    let mut topology = None;
    if let Some(path) = &args.topology
        && parts.contains(&Part::Searches)
    {
        topology = Some(Topology::read(path, &ReadOptions::default())?.topology);
    }
    let long_runs = long_runs(args);
    if parts.contains(&Part::LongRun) {
        for scheme in &long_runs.schemes {
            let short = experiment(long_runs.flags_of_run(scheme, long_runs.count), program)?;
            program.schemes.build(&short.routing)?;
        }
    }
    Ok(Plan { repeats: args.repeats.into(), is_quick: args.quick, topology, long_runs })
}

fn measure(args: &Args, program: &Program) -> CommandResult {
    let parts = if args.only.is_empty() { Part::value_variants() } else { &args.only };
    let plan = plan(args, parts, program)?;
    if cfg!(debug_assertions) {
        note("this is a debug build: use --release for figures that mean something");
    }
    let mut rows = Vec::new();
    for &part in parts {
        if let Some(name) = part.to_possible_value() {
            note(&format!("measuring {}", name.get_name()));
        }
        rows.extend(plan.run(part).map_err(CommandError::Failed)?);
    }
    if args.json {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        terminal::print(
            json!({ "cores": cores, "repeats": plan.repeats, "quick": plan.is_quick, "rows": rows }),
        );
    } else {
        terminal::print(table(&rows));
    }
    Ok(())
}

fn table(rows: &[Row]) -> String {
    let figure = |value: f64| format!("{value:.0$}", if value < 100.0 { 2 } else { 0 });
    let cells = |row: &Row| {
        let target = match row.target {
            Some(Target::AtMost(limit)) => format!("≤ {limit}"),
            Some(Target::AtLeast(limit)) => format!("≥ {limit}"),
            None => String::new(),
        };
        let verdict = row.met.map_or("", |met| if met { "met" } else { "MISSED" });
        let texts = [&row.work, row.unit, &row.against].map(String::from);
        let figures = [row.measured, row.baseline, row.ratio].map(figure);
        texts.into_iter().chain(figures).chain([target, verdict.into()]).collect()
    };
    let header = ["work", "unit", "against", "ours", "theirs", "ratio", "target"].map(String::from);
    let table = terminal::table(
        &[header.into()].into_iter().chain(rows.iter().map(cells)).collect::<Vec<_>>(),
        3,
    );
    let notes =
        rows.iter().filter_map(|row| Some(format!("\n{}: {}", row.work, row.note.as_ref()?)));
    format!("{table}\n{}", notes.collect::<String>()).trim_end().into()
}
