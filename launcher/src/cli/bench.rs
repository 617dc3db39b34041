//! `flash-launcher bench`.

use std::path::PathBuf;

use clap::ValueEnum;
use flash_topologies::{ReadOptions, Topology};
use flashd::terminal;
use serde_json::json;

use super::{CommandError, CommandResult, notes::note};
use crate::bench::{self, Part, Plan, Row, Target};

const EXAMPLES: &str = "\
Examples:
  flash-launcher bench                       everything, in a few minutes
  flash-launcher bench --only serial,parallel --repeats 9 --json
  flash-launcher bench --only searches --topology graph.json";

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
    /// The network for the searches [default: scale-free, 6,006 nodes]
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

/// The processes that the benchmark starts.
#[derive(Debug, clap::Subcommand)]
enum Helper {
    #[command(hide = true)]
    Floor { callers: usize, callees: Vec<u16> },
    #[command(hide = true)]
    Simulation { nodes: usize, payments: usize },
}

pub(super) fn run(args: Args) -> CommandResult {
    match args.helper {
        // A neighbour that ends first is how the floor stops, so that is no error.
        Some(Helper::Floor { callers, callees }) => {
            let _ = bench::relay_tokens(callers, &callees);
        }
        Some(Helper::Simulation { nodes, payments }) => {
            terminal::print(json!(bench::measure_one(nodes, payments)?));
        }
        None => measure(&args)?,
    }
    Ok(())
}

fn measure(args: &Args) -> CommandResult {
    let loaded = args.topology.as_deref().map(|path| Topology::read(path, &ReadOptions::default()));
    let topology = loaded.transpose()?.map(|loaded| loaded.topology);
    let plan = Plan { repeats: args.repeats.into(), is_quick: args.quick, topology };
    if cfg!(debug_assertions) {
        note("this is a debug build: use --release for figures that mean something");
    }
    let mut rows = Vec::new();
    for &part in if args.only.is_empty() { Part::value_variants() } else { &args.only } {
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
