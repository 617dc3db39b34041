//! Reads and checks the inputs of every point of a comparison, before any run.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::Result;
use flash_report::Engine;
use flash_routing::Registry;
use serde_json::{Map, Value, json};

use super::{Args, entrants};
use crate::{
    cli::{inputs::Inputs, sweep::Sweeps},
    compare::{Entrants, Plan},
};

const DEFAULT_RUNS: usize = 5;

/// A comparison that is ready to run.
pub(super) struct Points<'a> {
    sweeps: &'a Sweeps,
    engine: Engine,
    runs: usize,
    /// As they were written, with any placeholders.
    entrants: Entrants,
    /// In the order of the grid.
    points: Vec<LoadedPoint>,
}

struct LoadedPoint {
    inputs: Inputs,
    entrants: Entrants,
    /// The flags that applied, defaults included.
    settings: Map<String, Value>,
}

impl<'a> Points<'a> {
    /// `all_args` has the flags of each point of the sweeps.
    pub(super) fn load(sweeps: &'a Sweeps, all_args: &[Args], registry: &Registry) -> Result<Self> {
        let named = entrants::named(sweeps, all_args, registry)?;
        let load = |point: usize, args: &Args| -> Result<LoadedPoint> {
            args.experiment.check_engine(args.engine)?;
            let inputs = args.experiment.load_for_runs(registry)?;
            // Making the first experiment shows any value that does not suit the network.
            let first = inputs.experiment(0)?;
            let fill = |name: &str| sweeps.fill(name, point);
            let entrants = entrants::at_point(&named, fill, args, &first.routing, registry)?;
            Ok(LoadedPoint { settings: inputs.settings_for_runs(&first), inputs, entrants })
        };
        let mut points = Vec::new();
        for (point, args) in all_args.iter().enumerate() {
            points.push(load(point, args).map_err(|error| sweeps.explain(point, error))?);
        }
        let runs = match (all_args[0].runs, points[0].inputs.payment_files()) {
            (Some(runs), _) => runs.into(),
            (None, files @ 2..) => files,
            (None, _) => DEFAULT_RUNS,
        };
        Ok(Self { sweeps, engine: all_args[0].engine, runs, entrants: named, points })
    }

    pub(super) fn plan(&self) -> Plan<'_> {
        Plan {
            engine: self.engine,
            labels: self.entrants.labels(),
            entrants: self.points.iter().map(|point| point.entrants.clone()).collect(),
            points: self.sweeps.grid.points(),
            runs: self.runs,
            inputs: Box::new(|point, run| self.points[point].inputs.experiment(run)),
        }
    }

    /// Every file that some point reads.
    pub(super) fn files(&self) -> Vec<PathBuf> {
        let mut files = BTreeSet::new();
        for (point, loaded) in self.points.iter().enumerate() {
            files.extend(self.sweeps.files(point));
            files.extend(loaded.inputs.other_files().iter().cloned());
        }
        files.into_iter().collect()
    }

    /// The flags that repeat the comparison. A default that differs between points is left out.
    pub(super) fn settings(&self) -> Value {
        let mut settings = self.points[0].settings.clone();
        settings.retain(|key, value| {
            self.points.iter().all(|point| point.settings.get(key) == Some(value))
        });
        self.sweeps.record(&mut settings);
        if let Entrants::Schemes(_) = self.entrants {
            settings.remove("scheme");
            settings.insert("schemes".into(), self.entrants.labels().join(",").into());
        }
        settings.insert("runs".into(), self.runs.into());
        settings.insert("engine".into(), json!(self.engine));
        settings.into()
    }
}
