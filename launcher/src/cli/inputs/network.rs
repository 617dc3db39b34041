//! The flags that read or generate a network, and reshape it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use flash_proto::{Amount, Policy, Rules};
use flash_topologies::{
    DecimalMark, Encoding, Fees, Format, Generator, Model, ReadOptions, Split, TextOptions,
    Topology, Unit, limits,
};
use serde::{Serialize, Serializer};

use super::{
    record,
    values::{self, FlagValueError, Keyword},
};
use crate::cli::notes::{file_notes, note};

const DEFAULT_NODES: usize = 50;

impl Keyword for Model {
    const WORDS: &[(&str, Self)] =
        &[("small-world", Self::SmallWorld), ("scale-free", Self::ScaleFree)];
}

impl Keyword for Fees {
    const WORDS: &[(&str, Self)] = &[("none", Self::None), ("paper", Self::Paper)];
}

impl Keyword for Split {
    const WORDS: &[(&str, Self)] = &[
        ("even", Self::Even),
        ("random", Self::Random),
        ("bimodal", Self::Bimodal),
        ("measured", Self::Measured),
    ];
}

impl Keyword for Unit {
    const WORDS: &[(&str, Self)] = &[("sat", Self::Satoshi), ("plain", Self::Plain)];
}

impl Keyword for DecimalMark {
    const WORDS: &[(&str, Self)] = &[("point", Self::Point), ("comma", Self::Comma)];
}

fn record_format<S: Serializer>(format: &Option<Format>, to: S) -> Result<S::Ok, S::Error> {
    format.map(Format::name).serialize(to)
}

/// A network from a file or a generator.
#[derive(Debug, Clone, clap::Args, Serialize)]
#[command(next_help_heading = "Network")]
pub(in crate::cli) struct NetworkArgs {
    /// Read the network from this file, in any known format
    #[arg(long, value_name = "FILE", conflicts_with_all = ["nodes", "model", "degree", "rewire"])]
    #[serde(serialize_with = "record::path")]
    pub(in crate::cli) topology: Option<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    generator: GeneratorArgs,
    #[command(flatten)]
    #[serde(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    #[serde(flatten)]
    pub(super) file: FileArgs,
}

/// How to generate a network.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize)]
pub(in crate::cli) struct GeneratorArgs {
    /// Generate a connected network of this many nodes [default: 50]
    #[arg(long, value_name = "N", value_parser = values::count(2, limits::NODES))]
    nodes: Option<usize>,
    /// Watts–Strogatz, or Barabási–Albert with hubs [default: small-world]
    #[arg(long, value_parser = Model::parser())]
    #[serde(serialize_with = "record::keyword")]
    model: Option<Model>,
    /// Mean number of channels per node [default: 8]
    #[arg(long, value_name = "N", value_parser = values::count(1, limits::NODES))]
    degree: Option<usize>,
    /// Chance that a small-world channel is moved off the ring [default: 0.8]
    #[arg(long, value_name = "P", value_parser = values::share, allow_negative_numbers = true)]
    rewire: Option<f64>,
    /// Range of each direction's balance, in a generated network [default: 1000..1500] or in a
    /// file that has no capacities
    #[arg(long, value_name = "LOW..HIGH", value_parser = values::range)]
    #[serde(serialize_with = "record::range")]
    balance: Option<(Amount, Amount)>,
}

/// Changes to a network, made in the order of the fields.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize)]
pub(in crate::cli) struct ShapeArgs {
    /// The unit of the amounts, which selects the built-in payment sizes [default: as in the file]
    #[arg(long, value_parser = Unit::parser())]
    #[serde(serialize_with = "record::keyword")]
    unit: Option<Unit>,
    /// Drop empty channels, then nodes with fewer than two neighbours, repeatedly
    #[arg(long)]
    prune: bool,
    /// Keep a connected piece of this many nodes
    #[arg(long, value_name = "N", value_parser = values::count(2, limits::NODES))]
    sample: Option<usize>,
    /// Divide each channel's capacity between its ends. measured is as on Lightning, and bimodal
    /// puts nearly all on one side [default: the file's balances, else even]
    #[arg(long, value_parser = Split::parser())]
    #[serde(serialize_with = "record::keyword")]
    split: Option<Split>,
    /// Multiply every balance [default: 1]
    #[arg(long, value_name = "X", value_parser = values::factor, allow_negative_numbers = true)]
    scale: Option<Amount>,
    /// Replace the fees; paper: 90% of channels charge 0.1–1%, the rest 1–10%
    #[arg(long, value_parser = Fees::parser())]
    #[serde(serialize_with = "record::keyword")]
    fees: Option<Fees>,
}

/// Overrides for what is otherwise detected from a file's content.
#[derive(Debug, Clone, Default, clap::Args, Serialize)]
pub(in crate::cli) struct FileArgs {
    /// The network file's format [default: detected]
    #[arg(long, value_parser = values::one_of(Format::ALL.iter().map(|&f| (f.name(), f)).collect()))]
    #[serde(serialize_with = "record_format")]
    format: Option<Format>,
    /// The code page of files that are not Unicode, such as windows-1252 [default: detected]
    #[arg(long, value_name = "NAME")]
    #[serde(serialize_with = "record::text")]
    encoding: Option<Encoding>,
    /// Whether 1,500 is fifteen hundred (point) or one and a half (comma) [default: detected]
    #[arg(long, value_name = "MARK", value_parser = DecimalMark::parser())]
    #[serde(serialize_with = "record::keyword")]
    decimal_mark: Option<DecimalMark>,
    #[arg(skip)]
    #[serde(skip)]
    rules: Rules,
}

impl FileArgs {
    /// Parses `--balance`, for a command that reads a file and has no [`GeneratorArgs`].
    pub(in crate::cli) fn parse_balance(text: &str) -> Result<(Amount, Amount), FlagValueError> {
        values::range(text)
    }

    pub(super) fn text_options(&self) -> TextOptions {
        let mut options = TextOptions::default();
        options.encoding = self.encoding;
        options.decimal_mark = self.decimal_mark;
        options.rules = self.rules;
        options
    }
}

impl NetworkArgs {
    /// Whether any flag chooses or changes the network.
    pub(in crate::cli) fn given(&self) -> bool {
        self.topology.is_some()
            || self.file.format.is_some()
            || self.generator != GeneratorArgs::default()
            || self.shape != ShapeArgs::default()
    }

    /// Reads the file, if there is one, and prints its notes.
    pub(in crate::cli) fn load(&self, seed: u64, rules: Rules) -> Result<NetworkSource> {
        let file = FileArgs { rules, ..self.file.clone() };
        if let Some(path) = &self.topology {
            return NetworkSource::read(path, &file, self.generator.balance, &self.shape, seed);
        }
        ensure!(self.file.format.is_none(), "--format describes a file: give --topology too");
        Ok(NetworkSource { file, ..NetworkSource::generated(&self.generator, &self.shape)? })
    }
}

#[derive(Debug)]
enum Origin {
    /// Pruned already, unless balances are drawn: only then does pruning depend on the seed.
    File {
        format: Format,
        topology: Topology,
        drawn: Option<DrawnBalances>,
        other_files: Vec<PathBuf>,
    },
    Generator(Generator),
    Existing(Topology),
}

/// The channels of a file that get their balances from `--balance`, anew for each seed.
#[derive(Debug)]
struct DrawnBalances {
    channels: Vec<usize>,
    range: (Amount, Amount),
}

/// A network before its random choices are made. [`NetworkSource::topology`] makes them for a seed.
#[derive(Debug)]
pub(in crate::cli) struct NetworkSource {
    origin: Origin,
    shape: ShapeArgs,
    file: FileArgs,
}

impl NetworkSource {
    pub(in crate::cli) fn read(
        path: &Path,
        file: &FileArgs,
        balance: Option<(Amount, Amount)>,
        shape: &ShapeArgs,
        seed: u64,
    ) -> Result<Self> {
        let mut options = ReadOptions::default();
        options.format = file.format;
        options.text = file.text_options();
        options.split = shape.split.map(|split| (split, seed));
        options.balance = balance.map(|range| (range, seed));
        let mut loaded = Topology::read(path, &options)?;
        loaded.notes.retain(|note| shape.unit.is_none() || !note.ends_with("give --unit plain"));
        file_notes(path, &loaded.notes);
        let mut topology = loaded.topology;
        let drawn = balance.map(|range| DrawnBalances { channels: loaded.drawn, range });
        if shape.prune && drawn.is_none() {
            let before = (topology.names.len(), topology.channels.len());
            prune(&mut topology)?;
            let (nodes, channels) = (topology.names.len(), topology.channels.len());
            note(&format!(
                "--prune kept {nodes} of {} nodes and {channels} of {} channels",
                before.0, before.1
            ));
        }
        let policies = || topology.channels.iter().flat_map(|channel| &channel.policies);
        if shape.scale.is_some() && policies().any(|policy| policy.max.is_some()) {
            note("--scale multiplies balances only: each channel's largest part stays as it is");
        }
        let is_prohibitive = |policy: &&Policy| policy.enabled && policy.fee_ppm > 1_000_000;
        let prohibitive = policies().filter(is_prohibitive).count();
        if prohibitive > 0 && shape.fees.is_none() && file.rules == Rules::Flash {
            note(&format!(
                "directions with a fee above 100%: {prohibitive}; they may dominate the total of \
                 fees, unless --max-fee limits them"
            ));
        }
        let (format, other_files) = (loaded.format, loaded.other_files);
        let origin = Origin::File { format, topology, drawn, other_files };
        Ok(Self { origin, shape: shape.clone(), file: file.clone() })
    }

    pub(in crate::cli) fn generated(args: &GeneratorArgs, shape: &ShapeArgs) -> Result<Self> {
        let mut generator = Generator::new(args.nodes.unwrap_or(DEFAULT_NODES));
        generator.model = args.model.unwrap_or(generator.model);
        generator.degree = args.degree.unwrap_or(generator.degree);
        generator.rewire = args.rewire.unwrap_or(generator.rewire);
        generator.balance = args.balance.unwrap_or(generator.balance);
        ensure!(
            args.rewire.is_none() || generator.model == Model::SmallWorld,
            "--rewire applies only to --model small-world"
        );
        let origin = Origin::Generator(generator);
        Ok(Self { origin, shape: shape.clone(), file: FileArgs::default() })
    }

    pub(super) fn existing(topology: Topology) -> Self {
        let origin = Origin::Existing(topology);
        Self { origin, shape: ShapeArgs::default(), file: FileArgs::default() }
    }

    pub(super) fn is_existing(&self) -> bool {
        matches!(self.origin, Origin::Existing(_))
    }

    /// The format of its file, if it has one.
    pub(in crate::cli) fn format(&self) -> Option<Format> {
        match self.origin {
            Origin::File { format, .. } => Some(format),
            _ => None,
        }
    }

    /// The files that were read beside the one that was named.
    pub(super) fn other_files(&self) -> &[PathBuf] {
        match &self.origin {
            Origin::File { other_files, .. } => other_files,
            _ => &[],
        }
    }

    /// The network for a seed.
    pub(in crate::cli) fn topology(&self, seed: u64) -> Result<Topology> {
        let shape = &self.shape;
        let mut topology = match &self.origin {
            Origin::File { topology, .. } | Origin::Existing(topology) => topology.clone(),
            Origin::Generator(generator) => {
                generator.generate(seed).context("cannot generate the network")?
            }
        };
        if let Origin::File { drawn: Some(drawn), .. } = &self.origin {
            topology.draw_balances(&drawn.channels, drawn.range, seed).context("--balance")?;
        }
        if shape.prune && !matches!(self.origin, Origin::File { drawn: None, .. }) {
            prune(&mut topology)?;
        }
        topology.unit = shape.unit.unwrap_or(topology.unit);
        if let Some(nodes) = shape.sample {
            topology = topology.sample(nodes, seed).context("--sample")?;
        }
        if let Some(split) = shape.split {
            topology.split(split, seed);
        }
        if let Some(factor) = shape.scale {
            topology.scale(factor).context("--scale")?;
        }
        if let Some(fees) = shape.fees {
            topology.set_fees(fees, seed);
        }
        topology.round(self.file.rules);
        Ok(topology)
    }

    /// Completes the flags with the defaults that applied, and with what was detected.
    pub(super) fn fill_defaults(&self, args: &mut NetworkArgs) {
        match &self.origin {
            Origin::File { format, .. } => args.file.format = Some(*format),
            Origin::Generator(generator) => {
                args.generator.nodes = Some(generator.nodes);
                args.generator.model = Some(generator.model);
                args.generator.degree = Some(generator.degree);
                args.generator.balance = Some(generator.balance);
                if generator.model == Model::SmallWorld {
                    args.generator.rewire = Some(generator.rewire);
                }
            }
            // Any flags for the network were only checked against it.
            Origin::Existing(_) => {
                args.topology = None;
                args.generator = GeneratorArgs::default();
                args.shape = ShapeArgs::default();
                args.file.format = None;
            }
        }
    }
}

fn prune(topology: &mut Topology) -> Result<()> {
    topology.prune();
    ensure!(
        !topology.channels.is_empty(),
        "--prune leaves nothing: no funded channels form a loop"
    );
    Ok(())
}
