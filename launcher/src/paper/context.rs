//! What the studies share: their inputs, their size, and sweeps of one parameter.

use flash_report::{
    Engine,
    chart::{Axis, Chart, Plot},
    compare::{Comparison, Metric, Point, Sweep},
    human,
};
use flash_sim::Experiment;

use super::inputs::{Inputs, StudiedNetwork};
use crate::compare::{Contender, Entrants, Plan};

/// What every simulated study multiplies the balances by, unless it varies that.
pub(super) const SCALE: u32 = 10;

pub(crate) struct StudyContext {
    pub(super) inputs: Inputs,
    pub(super) quick: bool,
    pub(super) runs: usize,
    pub(super) seed: u64,
    /// Drawn beside the paper's schemes, and part of no claim.
    guests: Vec<Contender>,
}

impl StudyContext {
    pub(crate) fn new(
        inputs: Inputs,
        quick: bool,
        runs: usize,
        seed: u64,
        guests: Vec<Contender>,
    ) -> Self {
        Self { inputs, quick, runs, seed, guests }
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

    /// A sweep of `contenders` on what `inputs` makes of each point's position and each seed.
    pub(super) fn plan<'a>(
        &self,
        engine: Engine,
        contenders: &[Contender],
        points: Vec<Point>,
        inputs: impl Fn(usize, u64) -> anyhow::Result<Experiment> + Sync + 'a,
    ) -> Plan<'a> {
        let (entrants, seed) = (Entrants::Schemes(contenders.to_vec()), self.seed);
        let inputs =
            Box::new(move |point, run: usize| inputs(point, seed.wrapping_add(run as u64)));
        let labels = entrants.labels();
        let entrants = vec![entrants; points.len()];
        Plan { engine, labels, entrants, points, runs: self.runs, inputs }
    }

    /// For each network, a simulated sweep over the `values` of a parameter.
    pub(super) fn on_networks<'a>(
        &'a self,
        contenders: &[Contender],
        values: &'a [u32],
        inputs: impl Fn(&StudiedNetwork, u32, u64) -> anyhow::Result<Experiment> + Copy + Sync + 'a,
    ) -> Vec<Plan<'a>> {
        let point = |&value: &u32| Point { label: value.to_string(), x: value.into() };
        let plan = |network| {
            let inputs = move |point: usize, seed| inputs(network, values[point], seed);
            self.plan(Engine::Sim, contenders, values.iter().map(point).collect(), inputs)
        };
        self.inputs.networks.iter().map(plan).collect()
    }

    /// Pairs the results of [`StudyContext::on_networks`] with their networks.
    pub(super) fn by_network(&self, sweeps: Vec<Sweep>) -> Vec<NetworkSweep<'_>> {
        let pairs = self.inputs.networks.iter().cycle().zip(sweeps);
        pairs.map(|(network, sweep)| NetworkSweep { network, sweep }).collect()
    }
}

/// One network's sweep. Flash is its first contender.
pub(super) struct NetworkSweep<'a> {
    pub(super) network: &'a StudiedNetwork,
    pub(super) sweep: Sweep,
}

impl NetworkSweep<'_> {
    /// Flash's mean at one value of the parameter.
    pub(super) fn flash(&self, value: u32, metric: &Metric) -> Option<f64> {
        let (_, comparison) =
            self.sweep.points.iter().find(|(point, _)| point.x == f64::from(value))?;
        Some(comparison.spread(0, metric)?.mean)
    }

    /// Flash's mean as a multiple of the `baseline`'s, wherever there is one.
    pub(super) fn times(&self, baseline: usize, metric: &Metric) -> Vec<f64> {
        self.sweep.points.iter().filter_map(|(_, at)| at.times(0, baseline, metric)).collect()
    }

    /// One line per contender.
    pub(super) fn lines(&self, study: &str, x: &Axis, metric: &Metric) -> Chart {
        self.titled(study, metric, self.sweep.lines(x.clone(), metric))
    }

    /// The same as columns, for a parameter with nothing between its values.
    pub(super) fn columns(&self, study: &str, x: &Axis, metric: &Metric) -> Chart {
        let figure = |at: &Comparison, scheme| at.spread(scheme, metric);
        self.titled(
            study,
            metric,
            self.sweep.columns(x.clone(), self.sweep.first().axis(metric), figure),
        )
    }

    /// One bar per contender, for a sweep of one point.
    pub(super) fn bars(&self, study: &str, metric: &Metric) -> Chart {
        let only = self.sweep.first();
        self.titled(
            study,
            metric,
            Plot::Bars { value: only.axis(metric), series: only.bars(metric) },
        )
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
    sweeps: &[NetworkSweep<'a>],
    metrics: &[Metric],
    chart: impl Fn(&NetworkSweep<'a>, &Metric) -> Chart,
) -> Vec<Chart> {
    let pairs = metrics.iter().flat_map(|metric| sweeps.iter().map(move |sweep| (sweep, metric)));
    pairs.map(|(sweep, metric)| chart(sweep, metric)).collect()
}

/// Each network's name and its figure, for [`super::Claim::across`].
pub(super) fn each<'a>(
    sweeps: &'a [NetworkSweep<'a>],
    figure: impl Fn(&NetworkSweep<'a>) -> Option<f64>,
) -> impl Iterator<Item = (&'a str, Option<f64>)> {
    sweeps.iter().map(move |sweep| (sweep.network.name, figure(sweep)))
}
