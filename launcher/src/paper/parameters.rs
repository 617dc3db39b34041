//! Flash's own design choices, in the simulator.

use flash_report::{
    chart::{Axis, Unit},
    compare::{Metric, metric},
};
use flash_sim::Experiment;
use flash_topologies::Fees;

use super::{
    Claim, Design, Finding, StudyContext,
    claim::{Form, Rule, least, most},
    context::{self, NetworkSweep, SCALE},
    inputs,
};
use crate::compare::{Contender, Plan};

/// Flash alone on the standard run, with one setting at each of `values`.
fn vary<'a>(
    context: &'a StudyContext,
    values: &'a [u32],
    set: fn(&mut Experiment, u32),
) -> Vec<Plan<'a>> {
    let count = context.payments();
    context.on_networks(&[Contender::from("flash")], values, move |network, value, seed| {
        let mut experiment = network.experiment(SCALE, count, seed)?;
        set(&mut experiment, value);
        Ok(experiment)
    })
}

/// How a figure at one value of the parameter differs from that at another.
fn change(sweep: &NetworkSweep<'_>, metric: &Metric, value: u32, base: u32) -> Option<f64> {
    Some(sweep.flash(value, metric)? / sweep.flash(base, metric)? - 1.0)
}

pub(super) fn fees(context: &StudyContext) -> Design<'_> {
    let contenders = ["flash", "flash:lp=off"].map(Contender::from);
    let count = context.payments();
    let plans = context.on_networks(&contenders, &[SCALE], move |network, scale, seed| {
        let mut experiment = network.experiment(scale, count, seed)?;
        experiment.topology.set_fees(Fees::Paper, seed);
        Ok(experiment)
    });
    Design::new(plans, move |sweeps| {
        let sweeps = context.by_network(sweeps);
        let claim = |sweep: &NetworkSweep<'_>| {
            let comparison = sweep.sweep.first();
            let [on, off] = [0, 1].map(|contender| comparison.spread(contender, &metric::FEE_RATE));
            let [on, off] = [on, off].map(|rate| Unit::Share.or_dash(rate.map(|rate| rate.mean)));
            let [change, elephants] = [metric::FEE_RATE, metric::ELEPHANT_FEE_RATE]
                .map(|rate| comparison.times(0, 1, &rate).map(|times| times - 1.0));
            let detail =
                format!("{on} against {off}; elephants alone {}", Form::Change.or_dash(elephants));
            let claim = format!("Fee per unit with the cheapest split, {}", sweep.network.name);
            Claim::new(claim, Rule::Change(-0.4), change).with_detail(detail).about([sweep])
        };
        Finding {
            title: "Splitting for the lowest fee",
            setup: format!(
                "{}. Nine channels in ten charge 0.1–1% and the rest 1–10%. With lp=off, an elephant \
             fills its paths in the order found.",
                context.standard()
            ),
            charts: sweeps.iter().map(|sweep| sweep.bars("fees", &metric::FEE_RATE)).collect(),
            claims: sweeps.iter().map(claim).collect(),
        }
    })
}

pub(super) fn threshold(context: &StudyContext) -> Design<'_> {
    let percents =
        context.size(&[0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100][..], &[0, 50, 80, 90, 100]);
    let plans = vary(context, percents, |experiment, percent| {
        inputs::set_mice_share(experiment, f64::from(percent) / 100.0);
    });
    Design::new(plans, move |sweeps| {
        let sweeps = context.by_network(sweeps);
        let claims = [
            Claim::across(
                "Volume with 80% mice against none",
                Rule::AtLeast { paper: "steady", least: -0.1, form: Form::Change },
                context::each(&sweeps, |sweep| change(sweep, &metric::VOLUME, 80, 0)),
                least,
            ),
            Claim::across(
                "Probe hops with no mice against 90%",
                Rule::AtLeast { paper: "far more", least: 2.0, form: Form::Plain(Unit::Times) },
                context::each(&sweeps, |sweep| {
                    Some(change(sweep, &metric::PROBE_HOPS, 0, 90)? + 1.0)
                }),
                least,
            ),
        ];
        let x = Axis::new("percent of payments that are mice", Unit::Number);
        Finding {
            title: "The threshold between mice and elephants",
            setup: format!("Flash on {}.", context.standard()),
            charts: context::charts(
                &sweeps,
                &[metric::VOLUME, metric::PROBE_HOPS],
                |sweep, metric| sweep.lines("threshold", &x, metric),
            ),
            claims: claims.map(|claim| claim.about(&sweeps)).into(),
        }
    })
}

pub(super) fn mice_paths(context: &StudyContext) -> Design<'_> {
    let paths = context.size(&[0, 1, 2, 4, 6, 8][..], &[0, 4, 6, 8]);
    let mut plans =
        vary(context, paths, |experiment, m| experiment.routing.mice_paths = m as usize);
    // Without fees an elephant's search stops once the amount is covered; the paper's goes on.
    plans.extend(vary(context, &[0, 4], |experiment, m| {
        experiment.routing.mice_paths = m as usize;
        experiment.topology.set_fees(Fees::Paper, experiment.seed);
    }));
    Design::new(plans, move |sweeps| {
        let mut sweeps = context.by_network(sweeps);
        let with_fees = sweeps.split_off(sweeps.len() / 2);
        let volume = |m, base| {
            context::each(&sweeps, move |sweep| change(sweep, &metric::MICE_VOLUME, m, base))
        };
        let saving =
            |sweep: &NetworkSweep<'_>| Some(change(sweep, &metric::MICE_PROBE_HOPS, 0, 4)? + 1.0);
        // The paper's figures are for Ripple, which is the first network.
        let (name, ripple) = (sweeps[0].network.name, |values: &[f64]| values.first().copied());
        let close = Rule::AtLeast { paper: "within 15%", least: -0.15, form: Form::Change };

        let mut claims = [
            Claim::across(
                format!("Mice's volume, m = 6 against m = 0, {name}"),
                close,
                volume(6, 0),
                ripple,
            ),
            Claim::across(
                format!("Mice's volume, m = 8 against m = 6, {name}"),
                Rule::Same,
                volume(8, 6),
                ripple,
            ),
            Claim::across(
                format!("Mice's probe hops, m = 0 against m = 4, {name}"),
                Rule::Times(12.0),
                context::each(&sweeps, saving),
                ripple,
            ),
        ];
        let with_fees = with_fees.iter().map(|sweep| Unit::Times.or_dash(saving(sweep)));
        claims[2].detail += &format!("; with fees {}", with_fees.collect::<Vec<_>>().join(" and "));
        let x = Axis::new("paths for a mouse, m", Unit::Number);
        Finding {
            title: "Paths for a mouse",
            setup: format!(
                "Flash on {}. With m = 0, mice are routed as elephants.",
                context.standard()
            ),
            charts: context::charts(
                &sweeps,
                &[metric::MICE_VOLUME, metric::MICE_PROBE_HOPS],
                |sweep, metric| sweep.columns("mice-paths", &x, metric),
            ),
            claims: claims.map(|claim| claim.about(&sweeps[..1])).into(),
        }
    })
}

pub(super) fn elephant_paths(context: &StudyContext) -> Design<'_> {
    let paths = context.size(&[1, 5, 10, 20, 30, 40, 60][..], &[1, 5, 20, 30, 60]);
    let plans =
        vary(context, paths, |experiment, k| experiment.routing.elephant_paths = k as usize);
    Design::new(plans, move |sweeps| {
        let sweeps = context.by_network(sweeps);
        let share_of_best = |sweep: &NetworkSweep<'_>| {
            let volumes: Option<Vec<_>> =
                paths.iter().map(|&k| sweep.flash(k, &metric::VOLUME)).collect();
            Some(sweep.flash(30, &metric::VOLUME)? / most(&volumes?)?)
        };
        let rule = Rule::AtLeast { paper: "good", least: 0.9, form: Form::Plain(Unit::Share) };
        let claim = "Volume with k = 30, of the best up to k = 60";
        let x = Axis::new("paths for an elephant, k", Unit::Number);
        Finding {
            title: "Paths for an elephant",
            setup: format!("Flash on {}. The paper recommends 20 to 30 paths.", context.standard()),
            charts: context::charts(
                &sweeps,
                &[metric::VOLUME, metric::PROBE_HOPS],
                |sweep, metric| sweep.lines("elephant-paths", &x, metric),
            ),
            claims: vec![
                Claim::across(claim, rule, context::each(&sweeps, share_of_best), least)
                    .about(&sweeps),
            ],
        }
    })
}
