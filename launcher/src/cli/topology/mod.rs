//! `flash-launcher topology`.

mod info;

use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::Context;
use flash_proto::Amount;
use flash_topologies::{Export, Topology};
use flashd::terminal::print;
use info::Info;

use super::{
    CommandResult,
    inputs::{FileArgs, GeneratorArgs, NetworkSource, SeedArg, ShapeArgs, one_of},
};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Make a connected random network
    Generate {
        #[command(flatten)]
        generator: GeneratorArgs,
        #[command(flatten)]
        shape: ShapeArgs,
        #[command(flatten)]
        seed: SeedArg,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Write a network of any known format as native CSV, GraphML or DOT
    Convert {
        #[command(flatten)]
        input: InputArgs,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Count a network's nodes, channels and capacity
    Info {
        #[command(flatten)]
        input: InputArgs,
        /// Print one JSON value and nothing else
        #[arg(long)]
        json: bool,
    },
}

#[derive(Debug, clap::Args)]
struct InputArgs {
    /// The network, in any known format
    #[arg(value_name = "FILE")]
    path: PathBuf,
    #[command(flatten)]
    file: FileArgs,
    /// Range of each direction's balance, for a file that has no capacities
    #[arg(long, value_name = "LOW..HIGH", value_parser = FileArgs::parse_balance)]
    balance: Option<(Amount, Amount)>,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    seed: SeedArg,
}

#[derive(Debug, clap::Args)]
struct OutputArgs {
    /// Where to write it, compressed if the name ends in .gz [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The format to write [default: by the ending of --out, else native]
    #[arg(long, value_name = "FORMAT")]
    #[arg(value_parser = one_of(vec![
        ("native", Export::Native), ("graphml", Export::GraphMl), ("dot", Export::Dot),
    ]))]
    to: Option<Export>,
    /// Describe what was written as one JSON value
    #[arg(long, requires = "out")]
    json: bool,
}

pub(super) fn run(args: Args) -> CommandResult {
    match args.command {
        Command::Generate { generator, shape, seed, output } => {
            output.write(&NetworkSource::generated(&generator, &shape)?.topology(seed.seed)?)
        }
        Command::Convert { input, output } => {
            output.write(&input.read()?.topology(input.seed.seed)?)
        }
        Command::Info { input, json } => {
            let network = input.read()?;
            let info = Info::of(&network.topology(input.seed.seed)?, network.format());
            print(if json { serde_json::to_string_pretty(&info)? } else { info.to_string() });
            Ok(())
        }
    }
}

impl InputArgs {
    fn read(&self) -> anyhow::Result<NetworkSource> {
        NetworkSource::read(&self.path, &self.file, self.balance, &self.shape, self.seed.seed)
    }
}

impl OutputArgs {
    fn write(&self, topology: &Topology) -> CommandResult {
        let Some(path) = &self.out else {
            return match topology.export(io::stdout().lock(), self.to.unwrap_or(Export::Native)) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
                _ => Ok(()),
            };
        };
        save(topology, path, self.to.unwrap_or(Export::for_path(path)))
            .with_context(|| format!("cannot write {}", path.display()))?;
        if self.json {
            print(serde_json::to_string_pretty(&Info::of(topology, None))?);
        } else {
            let (nodes, channels) = (topology.names.len(), topology.channels.len());
            print(format!("wrote {nodes} nodes and {channels} channels to {}", path.display()));
        }
        Ok(())
    }
}

fn save(topology: &Topology, path: &Path, format: Export) -> io::Result<()> {
    path.parent().map(std::fs::create_dir_all).transpose()?;
    topology.save(path, format)
}
