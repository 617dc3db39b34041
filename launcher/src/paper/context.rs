//! What the studies share: their inputs, their size, and sweeps of one parameter.

use std::sync::{Mutex, PoisonError};

use flash_report::{
    Engine,
    chart::{Axis, Chart, Group, Plot, Series, Spread},
    compare::{Comparison, Metric},
    human,
};
use flash_routing::Registry;
use flash_sim::Experiment;
use indicatif::ProgressBar;
use rayon::prelude::*;

use super::inputs::{Inputs, Network};
use crate::compare::{self, Contender, Error, Plan};

/// What every simulated study multiplies the balances by, unless it varies that.
pub(super) const SCALE: u32 = 10;

pub(crate) struct StudyContext {
    pub(super) inputs: Inputs,
    pub(super) quick: bool,
    pub(super) runs: usize,
    pub(super) seed: u64,
    /// Drawn beside the paper's schemes, and part of no claim.
    guests: Vec<Contender>,
    schemes: Registry,
    pub(super) progress: ProgressBar,
    failed_audits: Mutex<Vec<String>>,
}

impl StudyContext {
    pub(crate) fn new(
        inputs: Inputs,
        quick: bool,
        runs: usize,
        seed: u64,
        guests: Vec<Contender>,
        schemes: Registry,
    ) -> Self {
        let (progress, failed_audits) = (compare::progress_bar(), Mutex::default());
        Self { inputs, quick, runs, seed, guests, schemes, progress, failed_audits }
    }

    /// The paper's choice, or the smaller one for `--quick`.
    pub(super) fn size<T>(&self, full: T, quick: T) -> T {
        if self.quick { quick } else { full }
    }

    /// How many payments a simulated run sends, unless the study varies that.
    pub(super) fn payments(&self) -> usize {
        self.size(2000, 1000)
    }

    /// The standard simulated run, for a study's setup.
    pub(super) fn standard(&self) -> String {
        format!(
            "{} payments with every balance multiplied by {SCALE}",
            human::count(self.payments())
        )
    }

    /// The paper's `schemes`, in order, then the guests.
    pub(super) fn with_guests(&self, schemes: &[&str]) -> Vec<Contender> {
        let guests = self.guests.iter().filter(|guest| !schemes.contains(&guest.label()));
        schemes.iter().map(|scheme| Contender::from(*scheme)).chain(guests.cloned()).collect()
    }

    /// Compares `contenders` on what `inputs` makes of each run's seed.
    pub(super) fn compare(
        &self,
        engine: Engine,
        contenders: &[Contender],
        inputs: impl Fn(u64) -> anyhow::Result<Experiment> + Sync,
    ) -> Result<Comparison, Error> {
        let (runs, seed) = (self.runs, self.seed);
        let plan =
            Plan { engine, schemes: &self.schemes, contenders, runs, progress: &self.progress };
        let comparison = plan.measure(|run| inputs(seed.wrapping_add(run as u64)))?;
        self.failed_audits
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(comparison.failed_audits());
        if comparison.interrupted { Err(Error::Interrupted) } else { Ok(comparison) }
    }

    /// One line for each run so far whose audit failed.
    pub(super) fn failed_audits(&self) -> Vec<String> {
        self.failed_audits.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Simulates `contenders` at each of the `values` of a parameter, on both networks.
    pub(super) fn sweep(
        &self,
        contenders: &[Contender],
        values: &[u32],
        inputs: impl Fn(&Network, u32, u64) -> anyhow::Result<Experiment> + Sync,
    ) -> Result<Vec<Sweep<'_>>, Error> {
        let sweep = |network| {
            let point = |&value| {
                let inputs = |seed| inputs(network, value, seed);
                Ok((value, self.compare(Engine::Sim, contenders, inputs)?))
            };
            Ok(Sweep {
                network,
                points: values.par_iter().map(point).collect::<Result<_, Error>>()?,
            })
        };
        self.inputs.networks.iter().map(sweep).collect()
    }
}

/// One network's comparisons along a parameter. Flash is the first contender of each.
pub(super) struct Sweep<'a> {
    pub(super) network: &'a Network,
    pub(super) points: Vec<(u32, Comparison)>,
}

impl Sweep<'_> {
    /// Flash's mean at one value of the parameter.
    pub(super) fn flash(&self, value: u32, metric: &Metric) -> Option<f64> {
        let (_, comparison) = self.points.iter().find(|point| point.0 == value)?;
        Some(comparison.spread(0, metric)?.mean)
    }

    /// Flash's mean as a multiple of the `baseline`'s, wherever there is one.
    pub(super) fn times(&self, baseline: usize, metric: &Metric) -> Vec<f64> {
        self.points
            .iter()
            .filter_map(|(_, comparison)| comparison.times(0, baseline, metric))
            .collect()
    }

    /// One line per contender.
    pub(super) fn lines(&self, study: &str, x: &Axis, metric: &Metric) -> Chart {
        let line = |(position, label, look)| {
            let point = |(value, at): &(u32, Comparison)| {
                Some((f64::from(*value), at.spread(position, metric)?))
            };
            Series::new(label, look, self.points.iter().filter_map(point))
        };
        let series = self.points.iter().take(1).flat_map(|(_, first)| first.contenders()).map(line);
        let plot = Plot::Lines { x: x.clone(), y: metric.axis(), series: series.collect() };
        self.titled(study, metric, plot)
    }

    /// The same as columns, for a parameter with nothing between its values.
    pub(super) fn columns(&self, study: &str, x: &Axis, metric: &Metric) -> Chart {
        let plot =
            columns(&self.points, x.clone(), metric.axis(), |at, scheme| at.spread(scheme, metric));
        self.titled(study, metric, plot)
    }

    /// One bar per contender, for a sweep of one point.
    pub(super) fn bars(&self, study: &str, metric: &Metric) -> Chart {
        let series =
            self.points.iter().flat_map(|(_, comparison)| comparison.bars(metric)).collect();
        self.titled(study, metric, Plot::Bars { value: metric.axis(), series })
    }

    fn titled(&self, study: &str, metric: &Metric, plot: Plot) -> Chart {
        let name = self.network.name;
        Chart {
            name: format!("{study}-{}-{}", name.to_lowercase(), metric.slug()),
            title: format!("{} on {name}", metric.title()),
            caption: String::new(),
            plot,
        }
    }
}

/// A chart of each metric on each network, the networks side by side.
pub(super) fn charts<'a>(
    sweeps: &[Sweep<'a>],
    metrics: &[Metric],
    chart: impl Fn(&Sweep<'a>, &Metric) -> Chart,
) -> Vec<Chart> {
    let pairs = metrics.iter().flat_map(|metric| sweeps.iter().map(move |sweep| (sweep, metric)));
    pairs.map(|(sweep, metric)| chart(sweep, metric)).collect()
}

/// A group for each labelled comparison, with a column for each contender's `figure`.
pub(super) fn columns(
    groups: &[(impl ToString, Comparison)],
    x: Axis,
    y: Axis,
    figure: impl Fn(&Comparison, usize) -> Option<Spread>,
) -> Plot {
    let contenders = groups.iter().take(1).flat_map(|(_, first)| first.contenders());
    let series = contenders.map(|(contender, label, look)| {
        let point =
            |(x, (_, at)): (u32, &(_, Comparison))| Some((x.into(), figure(at, contender)?));
        Series::new(label, look, (0..).zip(groups).filter_map(point))
    });
    let labels = groups.iter().map(|(label, _)| Group { label: label.to_string(), payments: None });
    Plot::Columns { x, groups: labels.collect(), y, series: series.collect() }
}

/// Each network's name and its figure, for [`super::Claim::across`].
pub(super) fn each<'a>(
    sweeps: &'a [Sweep<'a>],
    figure: impl Fn(&Sweep<'a>) -> Option<f64>,
) -> impl Iterator<Item = (&'a str, Option<f64>)> {
    sweeps.iter().map(move |sweep| (sweep.network.name, figure(sweep)))
}
